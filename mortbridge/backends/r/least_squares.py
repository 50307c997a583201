"""Weighted least squares by R's `lm.wfit`, and log-linear trends by its `glm.fit`."""

from mortbridge.arrays import Floats
from mortbridge.backends.contracts.least_squares import Design, LinearFit
from mortbridge.backends.r.session import call
from mortbridge.errors import BackendError


def least_squares(design: Design, weight: Floats, response: Floats) -> LinearFit | None:
    """See `LeastSquares.least_squares`."""
    fit = call(
        "constrained_least_squares",
        design=design.matrix().toarray(),
        constraints=design.constraints,
        weights=weight,
        response=response.T,
    )
    return LinearFit(fit["coefficients"].T, fit["inverse"]) if fit["identified"][0] else None


def log_linear_trends(deaths: Floats, exposure: Floats, time: Floats) -> Floats:
    """See `LeastSquares.log_linear_trends`."""
    fit = call("log_linear_trends", deaths=deaths, exposure=exposure, time=time)
    if not fit["converged"].all():
        raise BackendError(
            "R's glm.fit did not converge on a trend. Pool sparse causes or ages, and try again."
        )
    return fit["coefficients"]
