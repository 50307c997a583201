"""The underlying level of noisy rates, and the size of their noise: what the ensemble estimates."""

from typing import NamedTuple, Protocol

from mortbridge.arrays import Bools, Floats


class Levels(NamedTuple):
    """Filtered log rates. Their errors are those of the last year that has data."""

    log_rate: Floats  # series, age, year
    common_error: Floats  # series: the standard error that all ages share
    own_error: Floats  # series, age


class Movement(NamedTuple):
    """How true log rates move from one year of the data to the next.

    Attributes:
        slope: By series and age: the expected change.
        common_variance: Of the change that all ages make together.
        own_variance: Of the change at one age alone.
        recoded: By series and year: whether the level is free to jump into that year.
    """

    slope: Floats
    common_variance: float
    own_variance: float
    recoded: Bools


class Filters(Protocol):
    """Arrays are by series, age and year. `weight` is by year, from 0 to 1."""

    def filter_counts(self, deaths: Floats, exposure: Floats, weight: Floats, movement: Movement) -> Levels:
        """A Kalman filter for Poisson counts. Large counts give back the observed rates.

        What all ages did together in a year is filtered first. A year with a weight below 1 moves the level
        by that share of what it would. `exposure` is by age and year, and 0 in a cell that is left out.
        """

    def mean_square_change(self, values: Floats, weight: Floats, lag: int, differences: int) -> Floats:
        """By series and age: the weighted mean square of the `differences` at that `lag`, or 0 for none.

        A difference has the least weight of its years, and is left out if one of them is NaN.
        """
