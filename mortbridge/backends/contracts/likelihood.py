"""Maximum-likelihood estimates of models by age, period and cohort."""

from typing import NamedTuple, Protocol

from mortbridge.arrays import Bools, Floats
from mortbridge.backends.structure import Parameters, Structure
from mortbridge.families import Cells


class Maximum(NamedTuple):
    """Any one of the equivalent sets of parameters at the maximum; zero where no cell informs one."""

    parameters: Parameters
    converged: Bools


class SeparableFit(NamedTuple):
    """By series: the coefficients of the functions of age and of year; any one set that is at the maximum."""

    age: Floats
    year: Floats
    converged: Bools


class LikelihoodEstimators(Protocol):
    """The `cells` hold the deaths by series, age and year, with their family."""

    def fit_each(self, structure: Structure, cells: Cells, start: Parameters | None = None) -> Maximum:
        """Fit each series on its own."""

    def fit_common_cohorts(self, structure: Structure, cells: Cells, effects: int) -> Maximum:
        """Fit a linear model to all series jointly, with their gammas spanning only `effects` directions."""

    def fit_separable(self, cells: Cells, by_age: Floats, by_year: Floats) -> SeparableFit:
        """Fit the predictor age @ by_age + year @ by_year, an age pattern and one trend, to each series.

        `by_age` and `by_year` have a row for each known function. Together they span a constant.
        """

    def fit_size(
        self, deaths: Floats, fitted: Floats, weight: Floats, smallest: float, largest: float
    ) -> float:
        """The negative binomial's size at which these cells of one series are likeliest, given their means.

        It is infinite where that is `largest`.
        """
