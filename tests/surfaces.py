"""Small surfaces whose truth is known."""

import warnings

import numpy as np

import mortbridge as mb
from tests.sources import grid

ALPHA, BETA, KAPPA = np.array([-6.0, -5, -4]), np.array([0.5, 0.3, 0.2]), np.array([3.0, 1, -1, -3])
LEVEL_MODELS = ["lc", "rh", "apc", "cbd", "m6", "m7", "plat", "cbdx"]
IMPROVEMENT_MODELS = ["apci", "pci", "aci", "api", "plati"]
MODELS = LEVEL_MODELS + IMPROVEMENT_MODELS


def exact_deaths():
    return 1e6 * np.exp(ALPHA[:, None] + BETA[:, None] * KAPPA)


def exact(ages=(60, 61, 62), years=range(2000, 2004)):
    """Lee-Carter rates with unrounded deaths."""
    return grid(exact_deaths(), 1e6, ages, years)


def noisy(seed=0, causes=2, ages=12, years=16, exposure=2e5, first_year=1990):
    """Poisson deaths around rates with age, period and cohort effects."""
    rng = np.random.default_rng(seed)
    x, t = np.ogrid[:ages, :years]
    kappa = rng.normal(-0.03, 0.02, (causes, 1, years)).cumsum(-1)
    gamma = rng.normal(0, 0.03, (causes, ages + years))[:, t - x + ages]
    log_rate = -5 + 0.09 * x + (1.3 + np.cos(x / 2.5)) * kappa + gamma
    deaths = rng.poisson(exposure * np.exp(log_rate))
    return grid(deaths, exposure, range(60, 60 + ages), range(first_year, first_year + years))


def from_steps(*steps, first_year=2000, ages=(60, 61)):
    """One cause for each list of yearly steps in the log rate, the same at every age."""
    log_rate = -4 + np.cumsum(np.pad(np.array(steps, dtype=float), [(0, 0), (1, 0)]), axis=1)
    deaths = 1e6 * np.exp(log_rate[:, None] + 0.1 * np.arange(len(ages))[:, None])
    return grid(deaths, 1e6, ages, range(first_year, first_year + log_rate.shape[1]))


def nation(improvements, shares=None, ages=range(50, 100, 5), years=range(2000, 2020)):
    """Rates of a human level, without noise. Each cause has an improvement, and a share in the last year."""
    ages, years = np.array(ages), np.array(years)
    shares = np.full(len(improvements), 1 / len(improvements)) if shares is None else np.array(shares)
    exposure = 1e6 * np.exp(-(((ages[:, None] - 45) / 28) ** 2)) * np.ones(years.size)
    trend = (1 - np.array(improvements))[:, None, None] ** (years - years[-1])
    rate = shares[:, None, None] * np.exp(-10.6 + 0.1 * ages[:, None]) * trend
    return grid(rate * exposure, exposure, ages, years)


def warnings_of(make):
    """What `make` returns, and the texts of the library's warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = make()
    return result, [str(each.message) for each in caught if each.category is mb.MortbridgeWarning]


def all_paths(forecast, block=None):
    return np.concatenate([part.values for part in forecast.simulate(block)])
