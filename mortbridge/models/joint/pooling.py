"""Several populations as one series, also where some of them lack years."""

import numpy as np

from mortbridge.arrays import Floats
from mortbridge.models.estimation.records import Batch

#: A population's level relative to the others is that of nearby years, whose weight halves with each step.
NEARNESS = 0.5


def pooled(batch: Batch) -> Batch:
    """The sum of the populations. A cell that lacks some of them is put on the level of them all."""
    weight = batch.weight.max(0)
    share = np.divide(batch.weight, weight, out=np.zeros_like(batch.weight), where=weight > 0)
    deaths, exposure = batch.deaths * share, batch.exposure * share
    total = exposure.sum(0)
    usually_present = np.any(batch.used, 2, keepdims=True) & (weight > 0)
    if (batch.used != usually_present).any():
        total *= _level_of_those_present(deaths, exposure)
    return Batch(deaths.sum(0)[None], total[None], weight[None])


def _level_of_those_present(deaths: Floats, exposure: Floats) -> Floats:
    """By age and year: the rate of the populations with data, over that of all.

    Without it, a country with high rates that enters the data would pass for a rise in the common trend.
    Populations drift apart, so one that is absent keeps the size and relative level of its nearest years.
    """
    present = exposure > 0
    columns = np.arange(deaths.shape[2])
    nearness = NEARNESS ** np.abs(columns[:, None] - columns)
    reach = np.maximum(present @ nearness, 1e-300)

    def nearby(values: Floats) -> Floats:
        return values @ nearness / reach

    # Half a death on each side keeps a population with a handful close to the others.
    level = (nearby(deaths) + 0.5) / (nearby(exposure * _chained_rate(deaths, exposure)) + 0.5)
    size = np.where(present, exposure, nearby(exposure))

    def mean_level(weight: Floats) -> Floats:
        total = weight.sum(0)
        return np.divide((weight * level).sum(0), total, out=np.ones_like(total), where=total > 0)

    return mean_level(exposure) / mean_level(size)


def _chained_rate(deaths: Floats, exposure: Floats) -> Floats:
    """By age and year: a rate that moves from one year with data to the next as those present in both do."""
    chained = np.ones(deaths.shape[1:])
    for age in range(len(chained)):
        years = np.flatnonzero(np.any(exposure[:, age] > 0, 0))
        dead, exposed = deaths[:, age, years], exposure[:, age, years]
        in_both = (exposed[:, :-1] > 0) & (exposed[:, 1:] > 0)
        before, after = (
            ((dead[:, side] * in_both).sum(0) + 0.5) / np.maximum((exposed[:, side] * in_both).sum(0), 1e-9)
            for side in (slice(None, -1), slice(1, None))
        )
        chained[age, years[1:]] = np.cumprod(after / before)
    expected = (chained * exposure).sum((0, 2))
    return chained * (deaths.sum((0, 2)) / np.maximum(expected, 1e-300))[:, None]
