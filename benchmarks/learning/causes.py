"""The constants of the causes' shares; and whether the causes can improve the forecast of the total."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np
from scipy.special import logsumexp, softmax

from benchmarks import cause_data, testbed
from benchmarks.learning.losses import best, interval_score, least_absolute
from benchmarks.learning.total import life_expectancy
from benchmarks.learning.trials import AHEAD, Trial, trials
from mortbridge.projection.ensembles import errors
from mortbridge.projection.ensembles.constants import Constants
from mortbridge.projection.ensembles.spread import share_errors, total_errors

#: A cell with fewer deaths, observed or expected, says more of chance than of a trend.
LEAST_DEATHS = 10
#: A miss counts half as much again as in the usual score. A change of coding strikes a few causes hard, and
#: the intervals are to hold for each cause, not only for the average one.
PENALTY = 1.5 * testbed.PENALTY


@cache
def all_trials() -> list[Trial]:
    """The five countries in six causes and the four in ICD chapters, from every fifth year."""
    sets = cause_data.six_causes() | cause_data.chapters()
    return [trial for name, data in sets.items() for trial in trials(name, data, cause_data.origins(data, 1))]


def learn(chosen: Sequence[Trial], constants: Constants) -> Constants:
    """`constants` with the causes' weights and spread that did best in these trials."""
    design, response, weight = [], [], []
    for trial in chosen:
        share, signals = softmax(trial.start[1:], axis=0), trial.signals[1:]
        counts = (trial.deaths[1:] >= LEAST_DEATHS) & (share > 0)[..., None]
        with np.errstate(divide="ignore", invalid="ignore"):
            response.append(np.log(trial.deaths[1:] / trial.deaths[0] / share[..., None])[counts])
        # What all causes do together leaves their shares as they are.
        design.append((signals - (signals * share[..., None, None]).sum(0))[counts])
        weight.append(np.broadcast_to(1 / AHEAD / len(share), counts.shape)[counts])
    period, cohort = least_absolute(*map(np.concatenate, (design, response, weight))).tolist()
    return _with_spread(chosen, replace(constants, cause_period_weight=period, cause_cohort_weight=cohort))


def _with_spread(chosen: Sequence[Trial], constants: Constants) -> Constants:
    """Minimise the interval score of the causes' log rates."""
    cells = np.concatenate([_cells(trial, constants) for trial in chosen], axis=1)
    error, fixed, scale, step_variance, ahead, weight = cells
    walked, drifted = scale * errors.step_variance(ahead), scale * errors.drift_variance(ahead)

    def loss(tried: Constants) -> float:
        volatility, drift_error = share_errors(step_variance, tried)
        variance = fixed + volatility**2 * walked + drift_error**2 * drifted
        return np.log(interval_score(variance, error, PENALTY) @ weight)

    start = {"cause_drift_error": 0.01, "cause_variance_weight": 1.0, "cause_drift_weight": 0.1}
    return best(constants, start, loss)


def _cells(trial: Trial, constants: Constants) -> np.ndarray:
    """A column for each cell that counts: its error, and what the variance of that is made of."""
    moved = trial.start[1:, :, None] + trial.signals[1:] @ _weights(constants, "cause_")
    share = softmax(moved, axis=0)
    expected = share * np.exp(_total(trial, constants)) * trial.exposure

    def of_share(variance: np.ndarray) -> np.ndarray:
        # Of the log share, if each cause's log rate has an independent error with this variance.
        return (1 - 2 * share) * variance[..., None] + (share**2 * variance[..., None]).sum(0)

    volatility, drift_error = total_errors(trial.ages, trial.step_variance[0], constants)
    noise = 2 * trial.yearly**2 + trial.scatter**2 + trial.level_error[:, None] ** 2
    total = np.outer(volatility**2, errors.step_variance(AHEAD)) + noise[0, :, None]
    total += np.outer(drift_error**2, errors.drift_variance(AHEAD))
    scale, counts = of_share(np.ones(noise[1:].shape)), (expected >= LEAST_DEATHS) & (trial.deaths[1:] > 0)
    with np.errstate(divide="ignore", invalid="ignore"):
        columns = (
            np.log(trial.deaths[1:] / expected),
            total + of_share(noise[1:]) + (1 - share) / expected,
            scale,
            of_share(trial.step_variance[1:]) / scale,
            AHEAD,
            AHEAD**-0.75 / len(share),
        )
    return np.array([np.broadcast_to(column, counts.shape)[counts] for column in columns])


def informed_errors(constants: Constants, weights: Sequence[float]) -> dict[int, list[float]]:
    """By years ahead, the error in life expectancy at 65 if the total heeds its causes with each weight.

    As the causes that improve fastest lose their share, a sum of causes slows down. With a weight of 1, the
    total slows as it would if each cause kept its slope over the window. With 0, it is the ensemble's.
    """
    found: dict[int, list[np.ndarray]] = {10: [], 30: []}
    for trial in all_trials():
        share, moved = softmax(trial.start[1:], axis=0)[..., None], trial.steady[1:, :, None] * AHEAD
        slowing = logsumexp(moved, axis=0, b=share) - (share * moved).sum(0)
        forecasts = np.array([(_total(trial, constants) + weight * slowing).T for weight in weights])
        observed = np.log((trial.deaths[0] + 0.5) / trial.exposure).T
        error = np.abs(life_expectancy(trial.ages, forecasts) - life_expectancy(trial.ages, observed))
        for horizon, rows in found.items():
            if np.isfinite(error[:, horizon >= AHEAD]).all():
                rows.append(error[:, horizon == AHEAD][:, 0])
    return {horizon: np.mean(rows, axis=0).tolist() for horizon, rows in found.items()}


def _total(trial: Trial, constants: Constants) -> np.ndarray:
    return trial.start[0, :, None] + trial.long_term + trial.signals[0] @ _weights(constants)


def _weights(constants: Constants, prefix: str = "") -> list[float]:
    return [getattr(constants, f"{prefix}{name}_weight") for name in ("period", "cohort")]
