"""How far the total and each cause's share may stray from their central paths."""

from typing import NamedTuple

import numpy as np

from mortbridge.arrays import Floats
from mortbridge.backends import Backend, get_backend
from mortbridge.projection.ensembles.ages import Ages
from mortbridge.projection.ensembles.constants import Constants
from mortbridge.projection.ensembles.trends import History, Trends

#: The steps of a log rate are measured over this many years.
SPAN = 5
#: Years of age over which variances are smoothed.
BANDWIDTH = 7.0
#: The yearly deaths at which an age's own variances get half of their full weight.
HALF_CREDIBLE = 30
#: The standard deviation of a yearly step in national all-cause rates, for what the data cannot show.
TYPICAL_VOLATILITY = 0.015
#: The added volatility of the young falls to nothing between these ages.
YOUNG = (30, 70)
#: The error of drift falls to half between these ages, since the oldest have improved least and most alike.
OLD = (70, 85)
#: The least standard deviation of what one year alone does to all ages, as a mild or a hard winter does.
LEAST_YEARLY = 0.01


class Variances(NamedTuple):
    """What a population's past shows of its log rates, by series and age."""

    step: Floats  # of a yearly step that lasts
    yearly: Floats  # of a year's own move, which nearby ages share
    scatter: Floats  # of the rest of a year's noise, most of which is the chance in its deaths


class Spread(NamedTuple):
    """Standard deviations of the errors in the log rates, by series and age."""

    volatility: Floats  # of a yearly step
    drift_error: Floats  # of the improvement, per year
    yearly: Floats


def past_variances(history: History, trends: Trends, backend: str) -> Variances:
    """Split the residuals about the steady lines into steps that last and noise that does not."""
    ages, residual, deaths = history.ages, trends.residual, history.mean_deaths
    credibility = deaths / (deaths + HALF_CREDIBLE * np.minimum(ages.width, 5) / 5)
    credibility = credibility * np.any(~np.isnan(residual), -1)
    engine = get_backend(backend)
    noise = _noise(engine, residual, history.weight)
    lag = min(max(1, SPAN // history.step), history.years.size - 1)
    strayed = engine.mean_square_change(residual, history.weight, lag=lag, differences=1)
    step = ages.smoothed(strayed - 2 * noise, credibility, BANDWIDTH, prior=0.2) / (lag * history.step)
    # A line through few years absorbs much of their steps, and few deaths hide them.
    by_years = max(0, 1 - lag / max(history.weight.sum() - 1, 1))
    shown = by_years * ages.smoothed(np.ones(deaths.shape), credibility, BANDWIDTH, prior=0.2)
    step = np.maximum(step, 0) + (1 - shown) * TYPICAL_VOLATILITY**2

    # What is left of the noise after a mean over ages, less the Poisson part of that, is shared by them.
    kernel = ages.kernel(BANDWIDTH)
    weights = deaths / (1 + deaths / 1000)
    total = np.maximum(weights @ kernel, 1e-12)
    mean = (np.nan_to_num(residual) * weights[..., None]).mT @ kernel / total[:, None]
    mean = np.where(np.isnan(residual), np.nan, mean.mT)
    chance = (weights**2 / np.maximum(deaths, 1e-12)) @ kernel**2 / total**2
    yearly = np.maximum(_noise(engine, mean, history.weight) - chance, 0) * total / (total + HALF_CREDIBLE)
    return Variances(step, yearly, np.maximum(noise - yearly, 0))


def spread_of(ages: Ages, variances: Variances, constants: Constants) -> Spread:
    """The errors of the total's log rate, and after it those of each cause's log share."""
    total = total_errors(ages, variances.step[:1], constants)
    volatility, drift_error = np.concatenate([total, share_errors(variances.step[1:], constants)], axis=1)
    return Spread(volatility, drift_error, np.sqrt(np.maximum(variances.yearly, LEAST_YEARLY**2)))


def total_errors(ages: Ages, step_variance: Floats, constants: Constants) -> tuple[Floats, Floats]:
    """The total's volatility and its error of drift. The latter is the same for every population."""
    young = np.interp(ages.middle, YOUNG, (constants.young_volatility, 0))
    volatility = np.sqrt(young**2 + constants.own_variance_weight * step_variance)
    drift_error = constants.drift_error * np.interp(ages.middle, OLD, (1, 0.5))
    return volatility, np.broadcast_to(drift_error, volatility.shape)


def share_errors(step_variance: Floats, constants: Constants) -> tuple[Floats, Floats]:
    """A cause's volatility and its error of drift."""
    volatility = np.sqrt(constants.cause_variance_weight * step_variance)
    return volatility, np.sqrt(constants.cause_drift_error**2 + constants.cause_drift_weight * step_variance)


def _noise(engine: Backend, residual: Floats, weight: Floats) -> Floats:
    """The variance of noise that is new each year, from second differences, which have six times it."""
    return engine.mean_square_change(residual, weight, lag=1, differences=2) / 6
