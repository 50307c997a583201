"""Small facts about an axis of years, which every layer needs."""

import numpy as np
from numpy.typing import ArrayLike

from mortbridge.arrays import Floats, Ints


def year_step(years: ArrayLike) -> int:
    """The years between two columns of data, which are evenly spaced. A single year has a step of 1."""
    values = np.asarray(years)
    return int(values[1] - values[0]) if values.size > 1 else 1


def last_known(values: Floats) -> Ints:
    """At each position of the last axis, that of the latest value that is not NaN; -1 before the first."""
    return np.maximum.accumulate(np.where(np.isnan(values), -1, np.arange(values.shape[-1])), axis=-1)
