"""What a backend estimates for smooth surfaces, coding breaks and smooth improvement models."""

from dataclasses import dataclass
from typing import Protocol

from mortbridge.arrays import Floats

#: The penalties of a surface are sought between these powers of ten.
PENALTY_POWERS = (-4.0, 8.0)


@dataclass(frozen=True)
class SurfaceEstimate:
    """A Poisson P-spline surface: `log_rate` by age and year, and its `penalty` as (age, year)."""

    log_rate: Floats
    penalty: Floats
    edf: float
    converged: bool


@dataclass(frozen=True)
class AdditiveEstimate:
    """An additive model. Its predictor is `intercept + terms.sum(axis=1) + indicators @ step`.

    Attributes:
        terms: Each smooth at each observation. Smooths of collinear covariates share their linear
            part in an arbitrary way.
        step_se: Standard errors from the Bayesian covariance (Wood, 2017, section 6.10).
    """

    intercept: float
    terms: Floats
    step: Floats
    step_se: Floats
    edf: float
    converged: bool


class Smoothers(Protocol):
    """Penalised regression splines."""

    def smooth_surface(
        self,
        deaths: Floats,
        exposure: Floats,
        age_basis: Floats,
        year_basis: Floats,
        penalty: Floats | None,
        edf_cost: float,
    ) -> SurfaceEstimate:
        """Fit Poisson deaths by age and year on the tensor product of two bases.

        The coefficients' second differences along each axis are penalised. A cell with zero exposure and
        zero deaths is left out. With no `penalty`, both minimise `deviance + edf_cost * edf`.
        """

    def additive_model(
        self,
        response: Floats,
        exposure: Floats | None,
        covariates: Floats,
        sizes: tuple[int, ...],
        indicators: Floats,
        penalty: Floats | None,
    ) -> AdditiveEstimate:
        """Fit a thin-plate spline of `sizes[i]` functions to each covariate, and a step to each indicator.

        The response is Gaussian, or Poisson where there is an `exposure`. Each `penalty` multiplies the
        integral of its smooth's squared second derivative. With none, they minimise GCV, or for Poisson
        data UBRE, which is `deviance + 2 * edf`.
        """
