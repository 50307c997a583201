"""Where each cause starts: its rate and its improvement in the last years, by age."""

from typing import NamedTuple

import numpy as np

from mortbridge.arrays import Bools, Floats
from mortbridge.backends import Backend

#: The weights of the last twelve years, oldest first.
WEIGHTS = np.array([0.2, 0.4, 0.6, 0.8, 1, 1, 1, 1, 1, 1, 2, 3])
#: The share of a worsening that is carried on.
WORSENING = 0.75
#: An age with fewer deaths in those years, or with a year of none, has no slope of its own.
LEAST_DEATHS = 300
#: With fewer deaths than this, the mean of the log rates lies noticeably below the log of their mean.
DEATHS_FOR_LOGS = 3000


class Start(NamedTuple):
    """By cause and age, in the last year of the data."""

    rate: Floats
    improvement: Floats  # NaN for a cause with too few deaths for any slope
    thin: Bools


def start_of(
    engine: Backend, deaths: Floats, exposure: Floats, used: Bools, years: np.ndarray, step: int
) -> Start:
    """A weighted line through the log rates of the last twelve years that count, or of three longer steps."""
    columns = np.flatnonzero(np.any(used, (0, 1)))[-max(WEIGHTS.size // step, 3) :]
    weight = WEIGHTS[-columns.size :]
    elapsed = (years[columns] - years[-1]).astype(float)
    used = used[..., columns]
    deaths = np.where(used, deaths[..., columns], 0.0)
    exposure = np.where(used, exposure[:, columns], 0.0)

    def line(log_rates: Floats) -> Floats:
        """The level in the last year, and the slope, of each row."""
        root = np.sqrt(weight)[:, None]
        return engine.regress(np.column_stack([np.ones(elapsed.size), elapsed]) * root, log_rates.T * root)

    own = np.all(deaths > 0, 2) & (deaths.sum(2) >= LEAST_DEATHS)
    level, slope = np.full((2, *own.shape), np.nan)
    if own.any():
        level[own], slope[own] = line(np.log(deaths[own] / exposure[own]))

    # A thin age takes the slope of its cause: that of the deaths over those expected at each age's mean rate.
    mean_rate = deaths.sum(2, keepdims=True) / np.maximum(exposure.sum(2, keepdims=True), 1e-300)
    observed = deaths.sum(1)
    expected = (mean_rate * exposure).sum(1)
    has_slope = np.all(observed > 0, 1) & (observed.sum(1) >= LEAST_DEATHS)
    of_cause = np.full(len(deaths), np.nan)
    if has_slope.any():
        of_cause[has_slope] = line(np.log(observed[has_slope] / expected[has_slope]))[1]
    slope = np.where(own, slope, of_cause[:, None])
    at_last_level = (weight * exposure * np.exp(np.nan_to_num(slope)[..., None] * elapsed)).sum(2)
    by_deaths = (weight * deaths).sum(2) / np.where(at_last_level > 0, at_last_level, np.nan)

    improvement = -np.expm1(slope)
    return Start(
        rate=np.where(own & (deaths.sum(2) >= DEATHS_FOR_LOGS), np.exp(level), by_deaths),
        improvement=np.where(improvement < 0, WORSENING * improvement, improvement),
        thin=~own & (deaths.sum(2) > 0),
    )
