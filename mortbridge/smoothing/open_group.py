"""When the open age group cannot stand for one age, and how it is then smoothed.

The rule is applied to the data, before either backend.
"""

from typing import NamedTuple

import numpy as np

from mortbridge.arrays import Bools, Floats
from mortbridge.backends import get_backend
from mortbridge.smoothing.basis import b_splines
from mortbridge.smoothing.support import FEWEST_DEATHS

#: An open group holds many ages if it has more people than this many years of age just below it.
YEARS_OF_AGE = 1.5
#: So does one whose log rate lies this far above the line through the two ages below it.
ABOVE_THE_LINE = 0.05


class SmoothGap(NamedTuple):
    """The log of the open group's rate over that of the ages below, by year."""

    by_year: Floats
    edf: float
    converged: bool


def holds_many_ages(deaths: Floats, exposure: Floats, ages: Floats) -> Bools:
    """By series: whether the last age group, which is open, must be kept out of a curve through the others.

    Such a group is older than its lower bound, by a margin that differs between populations, causes and
    years. It can be set apart only if both it and the ages below it have deaths.

    Args:
        deaths: By series, age and year; zero in the cells that do not count.
        exposure: The same.
        ages: The lower bounds.
    """
    if len(ages) < 3:
        return np.zeros(len(deaths), dtype=bool)
    dead, exposed = deaths[:, -3:].sum(2), exposure[:, -3:].sum(2)
    widths = np.diff(ages[-3:])
    crowded = exposed[:, 2] > YEARS_OF_AGE * exposed[:, 1] / widths[1]
    with np.errstate(divide="ignore", invalid="ignore"):
        rises = np.diff(np.log(dead / exposed))
        on_the_line = rises[:, 1] - rises[:, 0] * widths[1] / widths.mean() <= ABOVE_THE_LINE
    return (crowded | ~on_the_line) & (dead[:, 2] > 0) & np.any(deaths[:, :-1] > 0, (1, 2))


def without_open_group(cells: Floats, apart: Bools) -> Floats:
    """A copy of `cells`, by series, age and year, with zero in the open group of the series set `apart`."""
    closed = np.array(cells)
    closed[apart, -1] = 0
    return closed


def smooth_gap(
    deaths: Floats, expected: Floats, years: Floats, *, penalty: Floats | None, edf_cost: float, backend: str
) -> SmoothGap:
    """A P-spline over the years of the open group's `deaths` against those `expected` at the rates below it.

    With few deaths the gap is level. `penalty` and `edf_cost` are as for a surface.
    """
    if deaths.sum() < FEWEST_DEATHS or np.count_nonzero(deaths) < 3:
        return SmoothGap(np.full(years.size, np.log(deaths.sum() / expected.sum())), 1.0, True)
    estimate = get_backend(backend).smooth_surface(
        deaths[None], expected[None], np.ones((1, 1)), b_splines(years), penalty, edf_cost
    )
    return SmoothGap(estimate.log_rate[0], estimate.edf, estimate.converged)
