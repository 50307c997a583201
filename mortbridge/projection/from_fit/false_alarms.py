"""A test for a shift in the mean step of a random walk, at a chosen rate of false alarms.

The statistic is the largest share of the steps' variance that one split explains, which orders series as
the largest F of Quandt (1960) does. With normal steps its distribution depends only on their number.
"""

from functools import lru_cache

import numpy as np

from mortbridge.arrays import Floats
from mortbridge.execution import stream

#: Walks that are simulated for that distribution, and the lowest rate of false alarms that they can fix.
WALKS = 40_000
LOWEST_RATE = 0.001


def shift_is_significant(steps: Floats, min_length: int, false_alarm: float) -> bool:
    """Whether a split of `steps` explains more than it would in all but `false_alarm` of random walks."""
    critical = np.quantile(_without_a_shift(steps.size, min_length), 1 - false_alarm)
    return bool(_largest_share(steps, min_length) > critical)


@lru_cache(maxsize=64)
def _without_a_shift(count: int, min_length: int) -> Floats:
    rng = stream(0, "false alarms", count)
    blocks = [_largest_share(rng.standard_normal((WALKS // 20, count)), min_length) for _ in range(20)]
    return np.concatenate(blocks)


def _largest_share(steps: Floats, min_length: int) -> Floats:
    count = steps.shape[-1]
    centred = steps - steps.mean(-1, keepdims=True)
    before = np.arange(min_length, count - min_length + 1)
    explained = centred.cumsum(-1)[..., before - 1] ** 2 * count / (before * (count - before))
    return explained.max(-1) / (centred**2).sum(-1)
