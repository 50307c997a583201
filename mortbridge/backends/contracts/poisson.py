"""Maximum-likelihood estimates of Poisson models of the log rate."""

from typing import NamedTuple, Protocol

from mortbridge.arrays import Bools, Floats
from mortbridge.backends.structure import Parameters, Structure


class PoissonFit(NamedTuple):
    """Any one of the equivalent sets of parameters at the maximum; zero where no cell informs one."""

    parameters: Parameters
    converged: Bools


class SeparableFit(NamedTuple):
    """By series: the coefficients of the functions of age and of year; any one set that is at the maximum."""

    age: Floats
    year: Floats
    converged: Bools


class PoissonEstimators(Protocol):
    """`deaths` and `exposure` are by series, age and year. A cell that is left out has both at zero."""

    def fit_poisson(
        self, structure: Structure, deaths: Floats, exposure: Floats, start: Parameters | None = None
    ) -> PoissonFit:
        """Fit each series on its own."""

    def fit_common_cohorts(
        self, structure: Structure, deaths: Floats, exposure: Floats, effects: int
    ) -> PoissonFit:
        """Fit a linear model to all series jointly, with their gammas spanning only `effects` directions."""

    def fit_separable(
        self, deaths: Floats, exposure: Floats, by_age: Floats, by_year: Floats
    ) -> SeparableFit:
        """Fit log m = age @ by_age + year @ by_year, an age pattern times one trend, to each series.

        `by_age` and `by_year` have a row for each known function. Together they span a constant.
        """
