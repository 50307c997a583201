"""The level of each rate, with the chance in its number of deaths filtered out."""

from typing import NamedTuple

import numpy as np

from mortbridge.arrays import Floats
from mortbridge.projection.ensembles.trends import History, Trends

#: The yearly movement of a true log rate about its trend, against which Poisson noise is weighed:
#: that of all ages together, and that of one age alone.
COMMON_MOVEMENT, OWN_MOVEMENT = 0.03, 0.02
#: Years of age over which the slope that the filter follows is smoothed.
BANDWIDTH = 7.0


class Levels(NamedTuple):
    """Filtered log rates. Their errors are those of the last year that has data."""

    log_rate: Floats  # series, age, year; -inf at an age with no deaths, and NaN at one with no data
    common_error: Floats  # series: the standard error that all ages share
    own_error: Floats  # series, age


def filter_levels(history: History, trends: Trends) -> Levels:
    """A Kalman filter for Poisson counts. Large counts give back the observed rates.

    What all ages did together in a year is filtered first. A year with a weight below 1 moves the level by
    that share of what it would.
    """
    counted, step = history.counted, history.step
    deaths, exposed = history.deaths * counted, np.where(counted, history.exposure, 0.0)
    slope = step * history.ages.smoothed((trends.recent + trends.steady) / 2, trends.precision, BANDWIDTH)
    level = np.log((deaths.sum(2) + 1e-9) / np.maximum(exposed.sum(1), 1e-300))
    variance, common_variance = np.ones(level.shape), np.ones(len(deaths))
    log_rate, errors = np.empty(deaths.shape), (np.sqrt(common_variance), np.sqrt(variance))
    for t, weight in enumerate(history.weight):
        free = history.recoded[:, t]
        common_variance = common_variance + step * COMMON_MOVEMENT**2 + free
        variance = variance + step * OWN_MOVEMENT**2 + free[:, None]
        level = level + slope
        if np.any(counted[:, t]):
            observed, expected = deaths[..., t], np.exp(level) * exposed[:, t]
            ratio, common_variance = _common_move(observed, expected, variance, common_variance)
            # A gamma prior of this variance, updated by the Poisson count, is the filter's step at any count.
            own = (1 / variance + observed) / (1 / variance + expected * ratio[:, None])
            level = level + weight * np.log(ratio[:, None] * own)
            variance = 1 / (1 / variance + observed)
            errors = np.sqrt(np.minimum(common_variance, 1)), np.sqrt(np.minimum(variance, 1))
        log_rate[..., t] = level
    log_rate[deaths.sum(2) == 0] = -np.inf
    # An age may have people in shock years alone, as the very oldest can.
    uncounted = ~np.any(counted, 1)
    with np.errstate(divide="ignore", invalid="ignore"):
        pooled = np.log(history.deaths.sum(2) / np.where(history.used, history.exposure, 0.0).sum(1))
    log_rate[:, uncounted] = pooled[:, uncounted, None]
    return Levels(log_rate, *errors)


def _common_move(
    observed: Floats, expected: Floats, variance: Floats, common_variance: Floats
) -> tuple[Floats, Floats]:
    """By series: the factor by which all ages moved in a year, and the variance that is left of its log."""
    weight = 1 / (1 + variance * expected)
    ratio = ((weight * observed).sum(1) + 0.5) / ((weight * expected).sum(1) + 0.5)
    noise = 1 / np.maximum(np.maximum(observed.sum(1), expected.sum(1)), 1e-9)
    # A move that chance cannot explain, as in an epidemic, is taken whole.
    is_plain = np.log(ratio) ** 2 > 9 * (common_variance + noise)
    common_variance = np.where(is_plain, 1.0, common_variance)
    gain = common_variance / (common_variance + noise)
    return 1 + gain * (ratio - 1), (1 - gain) * common_variance
