"""Single ages in place of the open group, on plain arrays with age as the last axis."""

from collections.abc import Callable

import numpy as np
import scipy

from mortbridge.arrays import Floats
from mortbridge.data.oldest_ages import stable_rate
from mortbridge.demography import kannisto
from mortbridge.demography.kannisto import LAST_AGE, Extended

#: The yearly rise in the logit of the rate that is usual.
USUAL_SLOPE = 0.125
#: The range of that rise in national populations.
LEAST_SLOPE = 0.08
MOST_SLOPE = 0.17
#: The rate of a wider group says too little of its last ages for the curve to join it.
WIDEST_JOINED = 10


def extend(m: Floats, age: np.ndarray, width: Floats, growth: Floats | float) -> Extended:
    """Replace the open group by single ages up to an open group at `LAST_AGE`. Closed groups are kept.

    The rates follow a logistic curve that gives back the open group's own rate, in a population that has
    grown steadily by `growth` a year (Horiuchi and Coale, 1982). `growth` broadcasts against `m` without
    its last axis. A closed last group has no such rate, so the Kannisto line continues it by single ages.
    """
    if np.isfinite(width[-1]):
        return kannisto.extend(m, age, width, step=1)
    added = np.arange(age[-1], max(LAST_AGE, age[-1]) + 1)
    rate = m[..., -1]
    known = (rate > 0) & np.isfinite(rate)
    below = np.full_like(rate, np.nan)
    gap = 1.0
    if age.size > 1 and width[-2] <= WIDEST_JOINED:
        below = m[..., -2]
        gap = (width[-2] + 1) / 2
    tail = np.repeat(rate[..., None], added.size, -1)
    growth = np.broadcast_to(growth, rate.shape)
    tail[known] = _curve(rate[known], below[known], gap + np.arange(added.size, dtype=float), growth[known])
    return Extended(
        m=np.concatenate([m[..., :-1], tail], -1),
        age=np.append(age[:-1], added),
        width=np.concatenate([width[:-1], np.ones(added.size - 1), [np.inf]]),
        level=np.zeros(rate.shape, dtype=bool),
    )


def _curve(rate: Floats, below: Floats, distance: Floats, growth: Floats) -> Floats:
    """A row of rates by single age for each open group's `rate`.

    `below` is the rate of the last closed group, and `distance` the years from its middle to each age. The
    curve passes through that rate if a usual slope allows; otherwise its level gives way.
    """
    # The curve levels off at 1, or higher where a few lives have given the group a rate near or above 1.
    ceiling = np.maximum(1.0, 1.25 * rate)
    wanted = scipy.special.logit(rate / ceiling)

    def rates(level: Floats, slope: Floats) -> Floats:
        return ceiling[:, None] * scipy.special.expit(level[:, None] + slope[:, None] * distance)

    def excess(level: Floats, slope: Floats) -> Floats:
        return scipy.special.logit(stable_rate(rates(level, slope), growth) / ceiling) - wanted

    joins = (below > 0) & (below < rate)
    # No usual slope climbs from under a hundredth of the rate, so the search need not start lower.
    start = scipy.special.logit(np.where(joins, np.maximum(below, rate / 100), rate) / ceiling)
    ends = np.full_like(rate, LEAST_SLOPE), np.full_like(rate, MOST_SLOPE)
    slope = _root(lambda trial: excess(start, trial), *ends, within=(LEAST_SLOPE, MOST_SLOPE), steps=3)
    slope = np.select([joins, below >= rate], [slope, LEAST_SLOPE], USUAL_SLOPE)
    return rates(_root(lambda trial: excess(trial, slope), start, start - 0.1), slope)


def _root(
    function: Callable[[Floats], Floats],
    first: Floats,
    second: Floats,
    within: tuple[float, float] = (-np.inf, np.inf),
    steps: int = 20,
) -> Floats:
    """Where each element of a rising, nearly straight `function` is 0, by the secant method."""
    before = function(first)
    for _ in range(steps):
        value = function(second)
        moved = np.abs(value - before) > 1e-12
        step = np.divide(value * (second - first), value - before, out=np.zeros_like(value), where=moved)
        first = second
        before = value
        second = np.clip(second - step, *within)
        if not (np.abs(step) > 1e-6).any():
            break
    return second
