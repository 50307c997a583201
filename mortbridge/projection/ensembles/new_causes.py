"""Causes that are too new for a trend, such as COVID-19: which they are, and how fast they fade."""

import numpy as np

from mortbridge.arrays import Bools, Floats, Ints
from mortbridge.axes import PANDEMIC_YEARS
from mortbridge.projection.core.safeguards import holding

#: What `held` says of a new cause that is not held level.
FADING = "fading"
#: A cause came with the pandemic if it had this many deaths in it, at this many times its earlier pace.
LEAST_DEATHS, LEAST_RISE = 10, 100


def came_with_pandemic(deaths: Floats, years: Ints, known: Bools, pandemic: list[int]) -> Bools:
    """By cause: whether it had next to no deaths in the ten years before the pandemic, and many in it."""
    first = min([*pandemic, PANDEMIC_YEARS[0]])
    before = known & (years < first) & (years >= first - holding.RECENT_YEARS)
    during = known & np.isin(years, pandemic)
    if not before.any() or not during.any():
        return np.zeros(len(deaths), dtype=bool)
    yearly = deaths.sum(1)
    has_risen = yearly[:, during].mean(1) > LEAST_RISE * yearly[:, before].mean(1)
    return has_risen & (yearly[:, during].sum(1) >= LEAST_DEATHS)


def yearly_fall(deaths: Floats, exposure: Floats, used: Bools, years: Ints) -> Floats:
    """By cause: the yearly change in its log rate since its recent peak if it is still falling, and else 0.

    The fall from the peak must be more than twice its standard error.
    """
    recent = np.flatnonzero(np.any(used, 0))[-holding.RECENT_YEARS :]
    # The deaths that each year's rates would give in the last year's population.
    scale = np.divide(exposure[:, recent[-1:]], exposure, out=np.zeros(exposure.shape), where=used)
    yearly = np.nansum(deaths * scale, 1)[:, recent]
    last, peak = yearly[:, -1], yearly.max(1)
    is_falling = (last > 0) & (last < yearly[:, -2]) & (peak - last > 2 * np.sqrt(peak + last))
    since = years[recent[-1]] - years[recent][yearly.argmax(1)]
    change = np.zeros(len(deaths))
    change[is_falling] = np.log(last[is_falling] / peak[is_falling]) / since[is_falling]
    return change
