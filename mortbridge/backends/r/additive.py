"""Additive models, fitted by mgcv."""

from mortbridge.arrays import Floats
from mortbridge.backends.contracts.smoothing import AdditiveEstimate
from mortbridge.backends.r.session import call


def additive_model(
    response: Floats,
    exposure: Floats | None,
    covariates: Floats,
    sizes: tuple[int, ...],
    indicators: Floats,
    penalty: Floats | None,
) -> AdditiveEstimate:
    """See `Smoothers.additive_model`."""
    fit = call(
        "additive_model",
        response=response,
        covariates=covariates,
        sizes=sizes,
        indicators=indicators if indicators.size else None,
        exposure=exposure,
        penalty=penalty,
    )
    single = {name: fit.pop(name).item() for name in ("intercept", "edf", "converged")}
    return AdditiveEstimate(**fit, **single)
