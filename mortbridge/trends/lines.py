"""Choosing the count of joinpoints, for series that have rates in the same years."""

from dataclasses import dataclass
from functools import cached_property
from math import comb
from typing import NamedTuple

import numpy as np

from mortbridge.arrays import Bools, Floats, Ints
from mortbridge.backends import Backend
from mortbridge.backends.contracts.joinpoints import SPACING, JoinedLines
from mortbridge.errors import ArgumentError

#: The years of data that each joinpoint needs beyond the first two. With fewer, noise passes for a turn.
YEARS_PER_JOINPOINT = 5
#: The search refuses more placements than this for one series.
MOST_PLACEMENTS = 100_000_000
#: Residuals of the log rate below this are rounding, and no reason for another joinpoint.
EXACT = 1e-9


@dataclass(frozen=True)
class Sample:
    """Log rates and their weights, by series and year, with no gaps.

    Attributes:
        coding_years: The first years of new coding, each of which shifts the level.
        has_errors: Whether the weights are the inverses of sampling variances.
    """

    log_rate: Floats
    weight: Floats
    years: Ints
    coding_years: list[int]
    has_errors: bool

    @cached_property
    def steps(self) -> Ints:
        """The positions at which the level shifts."""
        positions = np.unique(np.searchsorted(self.years, self.coding_years))
        return positions[(positions > 0) & (positions < self.years.size)]

    @property
    def freedom(self) -> int:
        """The degrees of freedom that a straight line leaves."""
        return self.years.size - 2 - self.steps.size

    def design(self, years: Ints) -> Floats:
        """A constant, the years since the first, and the shifts."""
        shifted = years[:, None] >= self.years[self.steps]
        return np.column_stack([np.ones(years.size), years - self.years[0], shifted])

    def line(self, fit: JoinedLines, years: Ints) -> Floats:
        """The fitted log rate of each series in these years."""
        fixed = self.design(years)
        hinges = np.maximum(years[:, None] - self.years[fit.position][:, None, :], 0)
        level, turns = np.split(fit.coefficients, [fixed.shape[1]], axis=1)
        return level @ fixed.T + (hinges * turns[:, None, :]).sum(-1)


class Candidates(NamedTuple):
    """The best fit with each count of joinpoints, and its `criterion` by count and series."""

    fits: list[JoinedLines]
    criterion: Floats

    @property
    def chosen(self) -> Ints:
        """The count that is chosen for each series."""
        return self.criterion.argmin(0)


def candidates(sample: Sample, max_joinpoints: int, engine: Backend) -> Candidates:
    """The criterion is n times the BIC3 of NCI's program, which charges 3 log n for each joinpoint."""
    n = sample.years.size
    most = min(max_joinpoints, sample.freedom // YEARS_PER_JOINPOINT)
    _require_feasible(n, most)
    time = (sample.years - sample.years[0]).astype(float)
    fits = engine.best_joinpoints(
        sample.log_rate, sample.weight, time, sample.design(sample.years), _allowed(sample), most
    )
    squares = np.maximum([fit.squares for fit in fits], EXACT**2 * sample.weight.sum(-1))
    penalty = (3 * np.arange(most + 1) + 2) * np.log(n)
    return Candidates(fits, n * np.log(squares / n) + penalty[:, None])


def _allowed(sample: Sample) -> Bools:
    """A joinpoint in the year before a shift gives the same fit as one in its year, which stands for both."""
    return ~np.isin(np.arange(sample.years.size) + 1, sample.steps)


def _require_feasible(n: int, most: int) -> None:
    for count in range(1, most + 1):
        placements = comb(n - SPACING * (count + 1), count)
        if placements > MOST_PLACEMENTS:
            raise ArgumentError(
                f"{count} joinpoints can be placed in {placements:,} ways in {n} years, which is too many to "
                f"try. Pass max_joinpoints={count - 1}, or select fewer years."
            )
