"""The Poisson likelihood, cell by cell. Deaths may be fractional, and zero deaths count."""

import numpy as np
import scipy

from mortbridge.arrays import Floats


def log_likelihood(deaths: Floats, fitted: Floats) -> Floats:
    """D log(fitted) - fitted - lgamma(D + 1)."""
    return _times_log(deaths, fitted) - fitted - scipy.special.gammaln(deaths + 1)


def deviance(deaths: Floats, fitted: Floats) -> Floats:
    """Twice the log-likelihood lost against a perfect fit."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        return np.maximum(2 * (_times_log(deaths, deaths / fitted) - deaths + fitted), 0.0)


def deviance_residual(deaths: Floats, fitted: Floats) -> Floats:
    """The signed root of the deviance."""
    return np.sign(deaths - fitted) * np.sqrt(deviance(deaths, fitted))


def deaths_with_residual(residual: Floats, fitted: Floats) -> Floats:
    """The deaths whose deviance residual is `residual`; 0 where even none would not be so low."""
    with np.errstate(divide="ignore", invalid="ignore"):
        # With y = deaths / fitted, solve y log y - y + 1 = target, on the residual's side of 1.
        target = np.where(fitted > 0, residual**2 / (2 * fitted), 0.0)
        none = (residual < 0) & (target >= 1)
        root = np.sign(residual) * np.sqrt(2 * np.where(none, 0.0, target))
        y = np.maximum(1 + root + root**2 / 6, 1e-12)
        for _ in range(30):
            step = np.where(np.abs(root) > 1e-4, (y * np.log(y) - y + 1 - target) / np.log(y), 0.0)
            y = np.maximum(y - step, y / 10)
            if np.abs(step).max() < 1e-10:
                break
    return np.where(none, 0.0, y * fitted)


def _times_log(deaths: Floats, value: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        return deaths * np.log(np.where(deaths > 0, value, 1.0))
