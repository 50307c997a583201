"""Intervals and rankings on deaths with four times the Poisson variance."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mortbridge as mb
from tests.sources import grid

X, T = np.ogrid[:15, :20]
LOG_RATE = -5 + 0.09 * X - 0.02 * T
PERIODS = mb.Model("periods", [mb.Age(), mb.Period()], [mb.Orthogonal("kappa")])
KAPPA = -0.02 * (T[0] - 9.5)


def scattered(causes, dispersion=4):
    mean = np.broadcast_to(1e5 * np.exp(LOG_RATE), (causes, 15, 20))
    deaths = dispersion * np.random.default_rng(1).poisson(mean / dispersion)
    return grid(deaths, 1e5, range(60, 75), range(2000, 2020), [f"C{j}" for j in range(causes)], False)


def says_to_allow_for_it(result):
    return any("Pass overdispersion=True" in note for note in result.notes)


@pytest.mark.parametrize("dispersion", [1, 4])
def test_a_fit_measures_the_dispersion(dispersion):
    assert_allclose(mb.fit(scattered(20, dispersion), "apc").dispersion().mean(), dispersion, rtol=0.05)


def test_period_effects_hold_their_coverage():
    fit = mb.fit(scattered(40), PERIODS)
    plain, widened = (mb.period_effects(fit, overdispersion=flag) for flag in (False, True))
    assert 0.92 < (abs(widened["kappa"] - KAPPA) < widened["upper"] - widened["kappa"]).mean() < 0.98
    assert says_to_allow_for_it(plain) and not says_to_allow_for_it(widened)


@pytest.mark.parametrize("method", ["poisson", "residual"])
def test_the_bootstrap_holds_its_coverage(method):
    fit = mb.fit(scattered(20), "lc")
    samples = mb.bootstrap(fit, 200, method=method, overdispersion=True, seed=1)
    for name, truth in (("kappa", 15 * KAPPA), ("beta", 1 / 15), ("alpha", LOG_RATE.mean(1))):
        lower, upper = samples[name].quantile([0.025, 0.975], "sample").values
        assert 0.92 <= ((lower < truth) & (truth < upper)).mean() <= 0.98


def test_a_poisson_bootstrap_notes_the_dispersion_only_where_there_is_some():
    assert says_to_allow_for_it(mb.bootstrap(mb.fit(scattered(2), "lc"), 2))
    assert not says_to_allow_for_it(mb.bootstrap(mb.fit(scattered(2, 1), "lc"), 2))


def test_a_ranking_does_not_take_the_scatter_for_cohort_effects():
    data = scattered(5, dispersion=12)
    plain, scaled = (mb.rank_models(data, ["cbd", "m7"], overdispersion=flag) for flag in (False, True))
    assert (plain["rank"].sel(model="m7") == 1).all() and says_to_allow_for_it(plain)
    assert (scaled["rank"].sel(model="cbd") == 1).all()


def test_smooths_note_the_dispersion_or_allow_for_it():
    data = scattered(1, dispersion=12)
    assert says_to_allow_for_it(mb.smooth(data))
    plain, scaled = (mb.fit(data, "pci", smooth=True, overdispersion=flag) for flag in (False, True))
    assert says_to_allow_for_it(plain) and not says_to_allow_for_it(scaled)
    assert scaled["npar"] < plain["npar"] / 2
