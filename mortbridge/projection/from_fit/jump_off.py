"""The rates from which a model's forecast starts."""

import numpy as np

from mortbridge.arrays import Bools, Floats
from mortbridge.axes import last_known
from mortbridge.families import BINOMIAL
from mortbridge.projection.core.safeguards import holding
from mortbridge.projection.core.safeguards.holding import Held
from mortbridge.projection.from_fit.plan import FittedPopulation


def jump_off(population: FittedPopulation, held: np.ndarray, log_rate: Floats) -> tuple[Floats, Bools]:
    """The rates in the data's last year, and which of them come from observed ones."""
    deaths = population.deaths
    exposure = population.exposure
    used = population.used
    parameters = population.parameters
    last = population.grid.years.size - 1
    family = population.plan.family
    if population.offset is not None:
        offset = population.offset[..., : last + 1]
        log_rate = log_rate[..., : last + 1] + offset
    start = family.rate(np.minimum(log_rate[..., last], 100.0))
    # An age whose own parameters are unknown had no deaths, or no data.
    unknown = np.any(np.isnan(parameters.alpha), 1) | np.any(np.isnan(parameters.beta), 1)
    unknown &= ~np.any(used & (deaths > 0), 2)
    start = np.where(unknown, np.where(np.any(used, 2), 0.0, np.nan), start)
    # Shock years at the end are passed over: the last year with weight is carried on by the trend.
    year = np.maximum(last_known(np.where(np.any(used, 1), 0.0, np.nan))[:, -1], 0)[:, None, None]
    seen, exposed, then = (
        np.take_along_axis(np.broadcast_to(a, (*start.shape, a.shape[-1])), year, 2)[..., 0]
        for a in (deaths, exposure, log_rate)
    )
    observed = population.plan.from_observed & (seen > 0) & (exposed > 0)
    if family == BINOMIAL:
        observed &= seen < 2 * exposed
    if observed.any():
        since = np.minimum(log_rate[..., last] - then, 100.0)
        start = np.where(observed, family.moved(seen / np.where(observed, exposed, 1.0), since), start)
    for reason, years in (
        (Held.NEW, 1),
        (Held.NOT_ESTIMATED, 5),
        (Held.NO_TREND, last + 1),
        (Held.NO_DEATHS, last + 1),
        (Held.UNKNOWN, 1),
    ):
        if (which := held == reason.value).any():
            weighed = exposure
            if population.offset is not None:
                # Earlier deaths are set against those expected at the offset of their year.
                weighed = exposure * np.exp(offset - offset[..., -1:])[which]
            start[which] = holding.recent_rates(deaths[which], weighed, used[which], years)
    return start, observed
