"""The constants of the total: its trends' weights, its spread, and how fast a pandemic's excess fades."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np

import mortbridge as mb
from benchmarks import testbed
from benchmarks.learning.losses import best, interval_score, least_absolute
from benchmarks.learning.trials import AHEAD, Trial, trials
from mortbridge.demography.convention import Convention
from mortbridge.projection.ensembles import errors
from mortbridge.projection.ensembles.ages import Ages
from mortbridge.projection.ensembles.constants import LEARNED, Constants
from mortbridge.projection.ensembles.method import EnsembleMethod
from mortbridge.projection.ensembles.spread import total_errors

ORIGINS = range(1969, testbed.LAST_YEAR, 2)
#: Ages from 65 count this many times in the weights of the trends, since pensions rest on them.
PENSION_AGES = 3


@cache
def all_trials() -> list[Trial]:
    """Every country of the test bed, from every second year."""
    data = testbed.countries()
    names = data["country"].values.tolist()
    return [trial for name in names for trial in trials(name, data.select(country=name), ORIGINS)]


def learn(chosen: Sequence[Trial], last_year: int = testbed.LAST_YEAR) -> Constants:
    """The trends' weights and the spread that did best in these trials, up to `last_year`."""
    ages = chosen[0].ages
    known = [
        (trial, column)
        for trial in chosen
        for column, ahead in enumerate(AHEAD)
        if trial.origin + ahead <= last_year and np.isfinite(trial.deaths[..., column]).all()
    ]
    ahead = np.array([AHEAD[column] for _, column in known], dtype=float)
    observed = np.array(
        [np.log((t.deaths[0, :, column] + 0.5) / t.exposure[:, column]) for t, column in known]
    )
    assumed = np.array([t.start[0] + t.long_term[:, column] for t, column in known])
    signals = np.array([t.signals[0, :, column] for t, column in known])

    # Errors grow about in step with the years ahead, and each distance is to count alike.
    weight = np.outer(1 / ahead, np.where(ages.lower >= 65, PENSION_AGES, 1))
    weights = least_absolute(signals.reshape(-1, 2), (observed - assumed).ravel(), weight.ravel())
    constants = replace(LEARNED, period_weight=float(weights[0]), cohort_weight=float(weights[1]))
    return _with_spread(constants, [t for t, _ in known], ahead, assumed + signals @ weights, observed)


def _with_spread(
    constants: Constants, rows: list[Trial], ahead: np.ndarray, forecast: np.ndarray, observed: np.ndarray
) -> Constants:
    """Minimise the product of the interval scores of the log rates and of life expectancy at 65."""
    ages = rows[0].ages
    step_variance = np.array([t.step_variance[0] for t in rows])
    yearly, scatter = np.array([t.yearly[0] for t in rows]), np.array([t.scatter[0] for t in rows])
    level_error = np.array([t.level_error[0] for t in rows])
    e65 = life_expectancy(ages, forecast)
    e65_error = life_expectancy(ages, observed) - e65
    nudges = 1e-4 * np.eye(ages.lower.size)
    response = np.column_stack([(life_expectancy(ages, forecast + nudge) - e65) / 1e-4 for nudge in nudges])
    profiles = errors.age_profiles(ages.middle, errors.TOTAL_SPACING)
    walked, drifted = errors.step_variance(ahead), errors.drift_variance(ahead)
    # A year's own move counts in the year that is forecast, and in the jump-off.
    fixed = 2 * yearly**2 + scatter**2 + level_error[:, None] ** 2
    e65_fixed = 2 * (response * yearly).sum(1) ** 2 + (response.sum(1) * level_error) ** 2
    weight = ahead**-0.75

    def loss(tried: Constants) -> float:
        volatility, drift_error = total_errors(ages, step_variance, tried)
        variance = fixed + volatility**2 * walked[:, None] + drift_error**2 * drifted[:, None]
        e65_variance = e65_fixed + walked * ((response * volatility @ profiles.T) ** 2).sum(1)
        e65_variance += drifted * ((response * drift_error @ profiles.T) ** 2).sum(1)
        rates = interval_score(variance, observed - forecast, testbed.PENALTY).mean(1)
        return np.log(rates @ weight) + np.log(
            interval_score(e65_variance, e65_error, testbed.PENALTY) @ weight
        )

    return best(constants, {"drift_error": 0.01, "young_volatility": 0.03, "own_variance_weight": 1.0}, loss)


def life_expectancy(ages: Ages, log_rate: np.ndarray) -> np.ndarray:
    """At 65, from log rates with age last."""
    e = Convention(ages.lower, ages.width, "uniform", None).expectancy(np.exp(log_rate), 0.5)
    return e[..., ages.lower.tolist().index(65)]


def pandemic_errors(constants: Constants = LEARNED, **options: object) -> np.ndarray:
    """Forecast less observed life expectancy at 65 in 2023, from 2020, 2021 and 2022, for each population."""
    method = EnsembleMethod(constants=constants)

    def forecast(past: mb.MortalityData, horizon: int) -> object:
        return mb.forecast(past, horizon, method=method, paths=1, seed=1, **options)["rate"]

    rows = [testbed.scores(forecast, 2023 - origin, [origin]) for origin in (2020, 2021, 2022)]
    return np.array([each["bias"][each["year"] == 2023] for each in rows])


def excess_left() -> float:
    """The share of the excess, in tenths, with the least squared error in 2023."""
    shares = [tenths / 10 for tenths in range(3, 10)]
    return min(shares, key=lambda share: (pandemic_errors(replace(LEARNED, excess_left=share)) ** 2).mean())
