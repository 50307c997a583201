"""The causes and ages that a forecast holds level, because extrapolating them would mislead."""

from enum import StrEnum

import numpy as np

from mortbridge.arrays import Bools, Floats
from mortbridge.axes import last_known

#: A cause is new, or gone, if it has deaths in fewer than half of this many recent years.
RECENT_YEARS = 10
#: No rate is projected to rise by more than this factor in ten years, nor its interval to span more.
LARGEST_RISE = 10.0


class Held(StrEnum):
    """Why a cause has no projected trend."""

    NO = ""
    NO_DEATHS = "no deaths"
    NEW = "new or rare"
    NO_TREND = "no trend"
    NOT_ESTIMATED = "not estimated"
    UNKNOWN = "unknown"


def is_new(deaths: Floats, used: Bools) -> Bools:
    """By cause: whether it has deaths in fewer than half of its recent years with data."""
    years = np.any(used, 1)
    recent = years & (np.cumsum(years[:, ::-1], axis=1)[:, ::-1] <= RECENT_YEARS)
    return 2 * (recent & np.any(used & (deaths > 0), 1)).sum(1) < recent.sum(1)


def recent_rates(deaths: Floats, exposure: Floats, used: Bools, years: int = 1) -> Floats:
    """By cause and age: the observed rate over the last `years` cells with data; NaN where there are none."""
    recent = used & (np.cumsum(used[..., ::-1], axis=-1)[..., ::-1] <= years)
    exposed = np.where(recent, exposure, 0.0).sum(-1)
    return np.where(recent, deaths, 0.0).sum(-1) / np.where(exposed > 0, exposed, np.nan)


def latest_exposure(exposure: Floats) -> Floats:
    """By age: the last exposure that is known."""
    return np.take_along_axis(exposure, last_known(exposure)[..., -1:], -1)[..., 0]


def runs_away(log_change: Floats, step: int) -> Bools:
    """By cause and age: whether the change in log rate, from the jump-off on, rises too far in ten years."""
    columns = max(1, 10 // step)
    return log_change[..., 1 : columns + 1].max(-1) > np.log(LARGEST_RISE) * columns * step / 10


def damping(variance: Floats) -> Floats:
    """The factor on a rate's noise that keeps its 95% interval, ten years on, from spanning more."""
    return 1 / np.maximum(2 * 1.96 * np.sqrt(np.maximum(variance, 0)) / np.log(LARGEST_RISE), 1.0)
