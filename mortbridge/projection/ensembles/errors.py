"""The simulated errors of log rates, which the populations of a group have largely in common.

The constants here, and the order of the draws, are part of the saved format.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from mortbridge.arrays import Floats
from mortbridge.execution import stream

#: The share of a step that is left after each year. Below 1, it bounds the gaps between populations.
STEP_LEFT = 0.98
#: The correlation of the steps, and of a single year's moves, between the populations of a group.
CORRELATION = 0.8
#: A population's own error of drift, as a multiple of its group's. It fades as a step does.
OWN_DRIFT = 0.5
#: Years of age between the centres of the local errors: in the total, and in a cause's share.
TOTAL_SPACING, CAUSE_SPACING = 15.0, 60.0
#: The share of an error's variance that all ages have in common.
ALL_AGES = 1 / 3


def age_profiles(middle: Floats, spacing: float) -> Floats:
    """Loadings by term and age whose squares sum to 1: a term for all ages, and local ones.

    Every data set has the same terms, so that an age's errors do not depend on which others are there.
    """
    centres = np.arange(spacing / 2, 120, spacing)
    local = np.exp(-(((np.minimum(middle, 120) - centres[:, None]) / spacing) ** 2))
    local *= np.sqrt((1 - ALL_AGES) / (local**2).sum(0))
    return np.vstack([np.full(middle.size, np.sqrt(ALL_AGES)), local])


def step_variance(elapsed: Floats) -> Floats:
    """The variance after `elapsed` years of yearly steps that have variance 1."""
    return (1 - STEP_LEFT ** (2 * elapsed)) / (1 - STEP_LEFT**2)


def own_drift(elapsed: Floats) -> Floats:
    """What a population's own error of drift has added up to, if its group's is 1 a year."""
    return OWN_DRIFT * (1 - STEP_LEFT**elapsed) / (1 - STEP_LEFT)


def drift_variance(elapsed: Floats) -> Floats:
    """The variance after `elapsed` years of the group's error of drift, of variance 1, and the own one."""
    return elapsed**2 + own_drift(elapsed) ** 2


@dataclass(frozen=True)
class Errors:
    """The errors of some series. Each array is a standard deviation of the log rate, by series and age."""

    key: tuple[Any, ...]
    group_key: tuple[Any, ...] | None  # None for a population that moves alone
    step: int
    years: int
    profiles: Floats  # term, age
    volatility: Floats  # of a yearly step
    drift_error: Floats  # of the improvement, per year
    yearly: Floats  # of one year's move, which the next does not keep
    start_error: Floats  # of such moves in the jump-off
    level_error: Floats  # of the jump-off, from the chance in its deaths

    def changes(self, sizes: Iterable[int]) -> Iterator[Callable[[int, slice], Floats]]:
        """For each block of paths, a function from a year and some ages to errors by series, age and path."""
        shaped = [each[..., None] * self.profiles.T for each in (self.volatility, self.drift_error)]
        plain = [each[..., None] for each in (self.yearly, self.start_error, self.level_error)]
        loading = np.concatenate([*shaped, *plain], -1)
        own = stream(*self.key, "own")
        shared = stream(*(self.group_key or self.key), "shared")
        for size in sizes:
            yield self._block(loading, *self._draw(own, shared, size))

    def _draw(
        self, own: np.random.Generator, shared: np.random.Generator, paths: int
    ) -> tuple[Floats, Floats]:
        """Standard normal numbers: the group's errors of drift, and the population's own.

        The latter are by row, series, term and path. Row 0 holds the errors of drift and, last, of the
        level. Row 1 is the jump-off and the rest are the years: their steps and, last, the year's own move.
        """
        rows, terms = self.years + 2, len(self.profiles) + 1
        numbers = np.empty((rows, len(self.volatility), terms, paths))
        group_drift = np.empty(numbers.shape[1:])
        for first in range(0, paths, 250):
            some = slice(first, min(first + 250, paths))
            # A path's numbers are drawn together, so that it is the same in a block of any size.
            shape = (some.stop - first, *numbers.shape[:-1])
            normal = own.standard_normal(shape)
            if self.group_key is None:
                common = shared.standard_normal((shape[0], 1, *shape[2:]))
            else:
                common = shared.standard_normal(shape)
                normal[:, 1:] *= np.sqrt(1 - CORRELATION)
                normal[:, 1:] += np.sqrt(CORRELATION) * common[:, 1:]
            numbers[..., some] = np.moveaxis(normal, 0, -1)
            group_drift[..., some] = np.moveaxis(common[:, 0], 0, -1)
        return group_drift[:, :-1], numbers

    def _block(self, loading: Floats, group_drift: Floats, numbers: Floats) -> Callable[[int, slice], Floats]:
        drift, level, start = numbers[0, :, :-1], numbers[0, :, -1:], numbers[1, :, -1:]
        walk, yearly = numbers[2:, :, :-1], numbers[2:, :, -1:]
        elapsed = self.step * np.arange(1.0, self.years + 1)
        walk *= np.sqrt(step_variance(elapsed)[0])
        for year in range(1, self.years):
            walk[year] += STEP_LEFT**self.step * walk[year - 1]
        faded = own_drift(elapsed)

        @lru_cache(maxsize=1)
        def indices(year: int) -> Floats:
            drifted = elapsed[year] * group_drift + faded[year] * drift
            return np.concatenate([walk[year], drifted, yearly[year], start, level], axis=1)

        return lambda year, ages: loading[:, ages] @ indices(year)
