"""A test for a shift in the mean step of a random walk, at a chosen rate of false alarms.

The statistic is the largest share of the steps' variance that one split explains, which orders series as
the largest F of Quandt (1960) does. With normal steps its distribution depends only on their number.
That holds too for a principal component of several series' steps, whatever their correlation (Läuter, 1996).
"""

from functools import lru_cache

import numpy as np

from mortbridge.arrays import Floats
from mortbridge.backends.steps import largest_share
from mortbridge.execution import stream

#: Walks that are simulated for that distribution, and the lowest rate of false alarms that they can fix.
WALKS = 40_000
LOWEST_RATE = 0.001


def critical_share(count: int, min_length: int, false_alarm: float) -> float:
    """The share that a split of `count` steps exceeds in `false_alarm` of random walks with no shift."""
    return float(np.quantile(_without_a_shift(count, min_length), 1 - false_alarm))


@lru_cache(maxsize=64)
def _without_a_shift(count: int, min_length: int) -> Floats:
    rng = stream(0, "false alarms", count)
    blocks = [largest_share(rng.standard_normal((WALKS // 20, count)), min_length) for _ in range(20)]
    return np.concatenate(blocks)
