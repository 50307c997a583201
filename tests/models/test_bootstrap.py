"""The bootstrap, period effects and the splitting of age groups."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import mortbridge as mb
from tests.sources import grid, real
from tests.surfaces import MODELS, noisy


@pytest.mark.parametrize("method", ["poisson", "residual"])
def test_the_spread_of_alpha_is_one_over_the_root_of_its_deaths(method):
    x, t = np.ogrid[:10, :30]
    deaths = np.random.default_rng(1).poisson(400 * np.exp(0.1 * x - 0.005 * t))
    fit = mb.fit(grid(deaths, 1e5, range(60, 70), range(1980, 2010)), "lc")
    alpha = mb.bootstrap(fit, 400, method=method, seed=1)["alpha"]
    assert_allclose(alpha.std("sample")[0], deaths.sum(1) ** -0.5, rtol=0.25)
    assert_allclose(alpha.mean("sample"), fit["alpha"], atol=0.002)


def test_residuals_keep_the_overdispersion_that_poisson_draws_lose():
    fit = mb.fit(noisy(exposure=1e7), "lc")
    poisson, residual = (
        mb.bootstrap(fit, 100, method=method, seed=1)["kappa"].std("sample").mean()
        for method in ("poisson", "residual")
    )
    assert residual / poisson == pytest.approx(np.sqrt(fit["deviance"] / fit["nobs"]).mean(), rel=0.25)


@pytest.mark.parametrize("model", [*MODELS, "cce"])
def test_with_countless_deaths_the_samples_are_the_fit(model):
    data = noisy(causes=3, exposure=1e15)
    fit = mb.fit(data, model, 1)
    samples = mb.bootstrap(fit, 2, seed=1)
    for name in {"alpha", "beta", "kappa", "gamma"} & set(fit.dataset):
        assert_allclose(samples[name][1][fit["converged"]], fit[name][fit["converged"]], atol=1e-3)
    plain, resampled = (
        mb.forecast(source, 5, paths=50, seed=1, drift_uncertainty=False) for source in (fit, samples)
    )
    assert_allclose(resampled["total_quantile"], plain["total_quantile"], rtol=1e-4)


def test_a_forecast_from_a_bootstrap_follows_each_samples_own_parameters():
    x, t = np.ogrid[:4, :12]
    fit = mb.fit(grid(100 * np.exp(0.1 * x - 0.03 * t), 1e4, range(60, 64), range(2000, 2012)), "lc")
    samples = mb.bootstrap(fit, 20, seed=1)
    paths = next(mb.forecast(samples, 5, None, paths=20, seed=1).simulate())
    kappa = samples["kappa"].isel(year=-1) + 5 * samples["kappa"].diff("year").mean("year")
    assert_allclose(paths.sel(year=2016), np.exp(samples["alpha"] + samples["beta"] * kappa), rtol=1e-6)


def test_period_effects_follow_their_definitions():
    fit = mb.fit(noisy(), "cbdx")
    effects, kappa = mb.period_effects(fit), fit["kappa"].sel(term=1).values
    assert_allclose(
        effects["upper"] - effects["kappa"], 1.959964 / np.sqrt(fit["deaths"].sum("age")), rtol=1e-6
    )
    assert_allclose(effects["volatility"], np.diff(kappa).std(1, ddof=1))
    fall = kappa[:, :1] - kappa
    assert_allclose(effects.relative_improvement(cause=("A", "B")), fall[0] - fall[1])


def test_split_ages_are_close_to_the_true_single_ages():
    single = real("us-hmd-allcause").select(years=(1950, 2019)).group_ages(range(101))
    error = abs(single.group_ages([0, 1, *range(5, 101, 5)]).ungroup().rate / single.rate - 1)
    assert error.sel(age=slice(20, 89)).mean() < 0.02
    assert error.sel(age=slice(1, 19)).mean() < 0.08


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.sampled_from([0.05, 2, 1000]), st.booleans())
def test_splitting_keeps_every_groups_totals(seed, mean, open_age):
    rng, bounds = np.random.default_rng(seed), [0, 1, 5, 10, 20, 30]
    deaths = rng.poisson(mean * rng.exponential(size=(2, 6, 3))).astype(float)
    deaths[0, 3, 1] = np.nan
    data = grid(deaths, rng.uniform(1e4, 1e5, (6, 3)), bounds, range(2000, 2003), open_age=open_age)
    split = data.ungroup()
    assert not (split["deaths"] < 0).any() and split["deaths"].isnull().sum() == 10
    assert mb.compare(split.group_ages(bounds), data).ok
