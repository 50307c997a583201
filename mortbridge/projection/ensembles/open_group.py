"""The rate of an open age group, such as 85+, whose members grow older as the forecast goes on."""

import numpy as np

from mortbridge.arrays import Floats
from mortbridge.data.oldest_ages import stable_rate
from mortbridge.demography.extension import extend
from mortbridge.projection.ensembles.ages import Ages, taper

#: The years over which the growth of the open group falls, in a straight line, to nothing.
GROWTH_YEARS = 50
#: A rate that would let the group's members reach this age on average is not that of all causes.
OLDEST_MEAN_AGE = 105


def growth_after(growth: float, elapsed: Floats) -> Floats:
    """The group's yearly growth, `elapsed` years after the jump-off. No population grows for ever."""
    return growth * np.maximum(1 - elapsed / GROWTH_YEARS, 0)


def can_age(ages: Ages, rate: Floats, growth: float) -> bool:
    """Whether the last group is open, and its `rate` and `growth` tell which ages it holds."""
    if not np.isinf(ages.width[-1]) or not np.isfinite(growth) or taper(ages.middle[-1]) == 0:
        return False
    return bool(rate[-1] > 0 and ages.lower[-1] + 1 / rate[-1] <= OLDEST_MEAN_AGE)


def aged_change(ages: Ages, rate: Floats, growth: float, change: Floats, elapsed: Floats) -> Floats:
    """The change in the open group's log rate, if `change` is that of its typical member.

    The group is split into single ages, as `closure="extend"` does. Each improves by its own part of the
    taper. The group's rate then falls by less than theirs, since more of its members reach the oldest ages,
    and fewer join it.
    """
    extended = extend(rate, ages.lower, ages.width, growth)
    inside, age = extended.m[ages.lower.size - 1 :], extended.age[ages.lower.size - 1 :]
    later = inside * np.exp(np.outer(change, taper(age) / taper(ages.middle[-1])))
    return np.log(stable_rate(later, growth_after(growth, elapsed)) / stable_rate(inside, growth))
