"""Shifts in a mean by ruptures, and ARMA models by statsmodels."""

import warnings
from functools import cache
from typing import Any

import numpy as np

from mortbridge.arrays import Floats
from mortbridge.backends.contracts.series import Arma
from mortbridge.errors import ArgumentError

#: A model with a smaller root is next to one that is not stationary, or not invertible.
SMALLEST_AR_ROOT = 1.001
SMALLEST_MA_ROOT = 1.01


def best_splits(values: Floats, min_length: int, max_breaks: int) -> list[list[int]]:
    """Exact dynamic programming. `jump=1` makes ruptures try every position."""
    import ruptures

    search = ruptures.Dynp(custom_cost=_running_squares()(), min_size=min_length, jump=1).fit(values)
    return [[int(end) for end in search.predict(n_bkps=count)[:-1]] for count in range(1, max_breaks + 1)]


def cross_entropy_split(values: Floats, min_length: int, max_breaks: int, seed: int) -> list[int]:
    """Only R has this search."""
    raise ArgumentError('search="cross-entropy" runs in R. Pass backend="r", or keep search="exact".')


def fit_arma(values: Floats, ar: int, ma: int, horizon: int, mean: bool = True) -> Arma | None:
    """statsmodels' state-space ARIMA, with the variance concentrated out of the likelihood."""
    fit = _arma(values, ar, ma, mean)
    if fit is None:
        return None
    errors = fit.filter_results.forecasts_error[0] / np.sqrt(
        fit.filter_results.forecasts_error_cov[0, 0] / fit.scale
    )
    coefficients = fit.params[1:] if mean else fit.params
    level = fit.params[0] if mean else 0.0
    # statsmodels may work out a variance from the projected years alone, which is 0 / 0 and is not used.
    with np.errstate(invalid="ignore"):
        forecast = fit.forecast(horizon)
    return Arma(coefficients[:ar], coefficients[ar:], level, errors, forecast)


def choose_arma(values: Floats, most: int) -> tuple[int, int]:
    """Every order is fitted."""
    count = np.count_nonzero(~np.isnan(values))
    aicc = {}
    for ar in range(most + 1):
        for ma in range(most + 1 - ar):
            fit = _arma(values, ar, ma, mean=True)
            if fit is not None and _is_clear_of_unit_roots(fit):
                parameters = ar + ma + 2
                aicc[ar, ma] = 2 * parameters * count / (count - parameters - 1) - 2 * fit.llf
    return min(aicc, key=aicc.__getitem__, default=(0, 0))


def has_unit_root(values: Floats) -> bool:
    """statsmodels' KPSS test."""
    from statsmodels.tsa.stattools import kpss

    with warnings.catch_warnings(action="ignore"):
        statistic, _, _, critical = kpss(values, "c", nlags=int(3 * np.sqrt(values.size) / 13))
    return bool(statistic > critical["5%"])


def _is_clear_of_unit_roots(fit: Any) -> bool:
    return all(np.abs(fit.arroots) >= SMALLEST_AR_ROOT) and all(np.abs(fit.maroots) >= SMALLEST_MA_ROOT)


def _arma(values: Floats, ar: int, ma: int, mean: bool) -> Any:
    from statsmodels.tsa.arima.model import ARIMA

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            model = ARIMA(values, order=(ar, 0, ma), trend="c" if mean else "n", concentrate_scale=True)
            tight = {"maxiter": 500, "pgtol": 1e-8, "factr": 1e3}
            fit = model.fit(start_params=np.zeros(model.k_params), method_kwargs=tight, cov_type="none")
        except (ValueError, np.linalg.LinAlgError):
            return None
    return fit if np.isfinite(fit.llf) else None


def regress(design: Floats, responses: Floats) -> Floats:
    """Ordinary least squares."""
    return np.linalg.lstsq(design, responses, rcond=None)[0].astype(float)


@cache
def _running_squares() -> Any:
    """ruptures' squared-error cost, from running sums: its own recomputes a variance for every segment."""
    from ruptures.base import BaseCost

    class RunningSquares(BaseCost):
        model, min_size = "running squares", 1

        def fit(self, signal: Floats) -> "RunningSquares":
            self.signal = signal.reshape(-1, 1)
            centred = np.append(0.0, signal - signal.mean())
            self.sums, self.squares = np.cumsum(centred).tolist(), np.cumsum(centred**2).tolist()
            return self

        def error(self, start: int, end: int) -> float:
            total = self.sums[end] - self.sums[start]
            return self.squares[end] - self.squares[start] - total * total / (end - start)

    return RunningSquares
