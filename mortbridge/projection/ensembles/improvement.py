"""How the log rates are expected to change: the total's by period and cohort, and each cause's against it."""

from typing import NamedTuple

import numpy as np

from mortbridge.arrays import Floats
from mortbridge.projection.ensembles.ages import Ages, taper
from mortbridge.projection.ensembles.constants import Constants
from mortbridge.projection.ensembles.trends import Trends

#: Years of age: the standard deviations of the kernels for a period's trend, a cohort's, and a steady one.
PERIOD_BANDWIDTH, COHORT_BANDWIDTH, STEADY_BANDWIDTH = 15.0, 4.0, 7.0
#: How far true yearly slopes differ. An estimate that is less precise than this gets little credibility.
SLOPE_SPREAD = 0.01
#: The recent trend is centred this many years before the last year, when each cohort was that much younger.
LAG = 3
#: The share of a recent trend that is left after each year.
PERSISTENCE = 0.9


class Signals(NamedTuple):
    """The changes in the log rate, by age and step ahead, that each trend gives with a weight of 1."""

    period: Floats
    cohort: Floats  # beyond the period's


def signals(ages: Ages, recent: Floats, precision: Floats, elapsed: Floats) -> Signals:
    """Carry slopes on, fading. They are differences from a reference, towards which thin data are drawn.

    The period's trend at an age is the mean of the `recent` slopes over a wide range of ages. The cohort's
    is the mean over a narrow range, around the age that the cohort then had. A cohort that is too young to
    be in the data takes the trend of the first age.
    """
    prior, step = 1 / SLOPE_SPREAD**2, elapsed[0]
    period = ages.smoothed(recent, precision, PERIOD_BANDWIDTH, prior)
    grid = np.arange(ages.middle[0], ages.middle[-1] + 1)
    by_cohort = ages.smoothed(recent, precision, PERIOD_BANDWIDTH, prior, at=grid)
    by_cohort += ages.smoothed(recent - period, precision, COHORT_BANDWIDTH, prior, at=grid)
    middle_of_step = elapsed - (step - 1) / 2
    age_then = ages.middle[:, None] - middle_of_step - LAG
    cohort = by_cohort[..., np.maximum(np.rint(age_then - grid[0]).astype(int), 0)]
    left = step * PERSISTENCE ** (middle_of_step - 1)
    return Signals(
        period=period[..., None] * left.cumsum(),
        cohort=((cohort - period[..., None]) * left).cumsum(-1),
    )


def steady_slope(ages: Ages, trends: Trends) -> Floats:
    """By age: the total's slope over all the years."""
    return ages.smoothed(trends.steady[0], trends.precision[0], STEADY_BANDWIDTH)


def total_signals(
    ages: Ages, trends: Trends, long_term: float | None, elapsed: Floats, to_group: Floats | float = 0.0
) -> tuple[Floats, Signals]:
    """The long-term change in the total's log rate, and the recent trends' departures from it.

    With no `long_term` improvement each age has its own steady slope, which moves in time by `to_group`.
    """
    if long_term is None:
        reference = trends.steady[0]
        moved = elapsed - PERSISTENCE * (1 - PERSISTENCE**elapsed) / (1 - PERSISTENCE)
        change = np.outer(steady_slope(ages, trends), elapsed) + np.outer(to_group, moved)
    else:
        reference = np.log1p(-long_term * taper(ages.middle))
        change = np.outer(reference, elapsed)
    found = signals(ages, trends.recent[0] - reference, trends.precision[0], elapsed)
    return change, Signals(*(each * taper(ages.middle)[:, None] for each in found))


def cause_signals(ages: Ages, trends: Trends, elapsed: Floats) -> Signals:
    """The trends of each cause's log share of the total."""
    return signals(ages, trends.recent[1:] - trends.recent[0], trends.precision[1:], elapsed)


def total_departure(found: Signals, constants: Constants) -> Floats:
    """How far the total's log rate is expected to depart from its long-term change."""
    return constants.period_weight * found.period + constants.cohort_weight * found.cohort


def share_change(found: Signals, constants: Constants) -> Floats:
    """The expected change in each cause's log share, before the shares are made to add up."""
    return constants.cause_period_weight * found.period + constants.cause_cohort_weight * found.cohort
