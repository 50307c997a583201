"""Two-dimensional Poisson P-splines, fitted by mgcv."""

from mortbridge.arrays import Floats
from mortbridge.backends.contracts.smoothing import PENALTY_POWERS, SurfaceEstimate
from mortbridge.backends.r.session import call


def smooth_surface(
    deaths: Floats,
    exposure: Floats,
    age_basis: Floats,
    year_basis: Floats,
    penalty: Floats | None,
    edf_cost: float,
) -> SurfaceEstimate:
    """See `Smoothers.smooth_surface`."""
    fit = call(
        "smooth_surface",
        deaths=deaths,
        exposure=exposure,
        age_basis=age_basis,
        year_basis=year_basis,
        penalty=penalty,
        edf_cost=edf_cost,
        powers=PENALTY_POWERS,
    )
    return SurfaceEstimate(fit["log_rate"], fit["penalty"], fit["edf"].item(), fit["converged"].item())
