"""The level of each rate, with the chance in its number of deaths filtered out."""

import numpy as np

from mortbridge.backends import get_backend
from mortbridge.backends.contracts.filters import Levels, Movement
from mortbridge.projection.ensembles.trends import History, Trends

#: The yearly movement of a true log rate about its trend, against which Poisson noise is weighed:
#: that of all ages together, and that of one age alone.
COMMON_MOVEMENT, OWN_MOVEMENT = 0.03, 0.02
#: Years of age over which the slope that the filter follows is smoothed.
BANDWIDTH = 7.0


def filter_levels(history: History, trends: Trends, backend: str) -> Levels:
    """The filtered log rates: -inf at an age with no deaths, and NaN at one with no data."""
    counted = history.counted
    step = history.step
    deaths = np.where(counted, history.deaths, 0.0)
    movement = Movement(
        slope=step * history.ages.smoothed((trends.recent + trends.steady) / 2, trends.precision, BANDWIDTH),
        common_variance=step * COMMON_MOVEMENT**2,
        own_variance=step * OWN_MOVEMENT**2,
        recoded=history.recoded,
    )
    exposure = np.where(counted, history.exposure, 0.0)
    levels = get_backend(backend).filter_counts(deaths, exposure, history.weight, movement)
    log_rate = levels.log_rate
    log_rate[deaths.sum(2) == 0] = -np.inf
    # An age may have people in shock years alone, as the very oldest can.
    uncounted = ~np.any(counted, 1)
    with np.errstate(divide="ignore", invalid="ignore"):
        pooled = np.log(history.deaths.sum(2) / np.where(history.used, history.exposure, 0.0).sum(1))
    log_rate[:, uncounted] = pooled[:, uncounted, None]
    return levels
