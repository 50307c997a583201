"""A series with few deaths falls back on a simpler model that still has a trend, and says so."""

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

import mortbridge as mb
from tests.sources import grid, real
from tests.surfaces import MODELS

AGES, YEARS = range(60, 80), range(1990, 2020)
X, T = np.ogrid[:20, :30]


def few(mean=0.2, seed=1, by_year=1.0):
    """Poisson deaths, `mean` to a cell, that fall by 3% a year on an exposure that varies."""
    exposure = 1000 * np.exp(-0.03 * X + 0.01 * T)
    expected = exposure * np.exp(0.08 * X - 0.03 * T) * by_year
    deaths = np.random.default_rng(seed).poisson(mean * expected / expected.mean())
    return grid(deaths, exposure, AGES, YEARS, open_age=False)


def thinned(data, deaths_a_year, rng):
    share = deaths_a_year / data["deaths"].sum(["cause", "age"]).mean().item()
    deaths = rng.poisson(data["deaths"].values * share)
    return grid(deaths, data["exposure"].values * share, data["age"].values, data["year"].values)


@pytest.mark.parametrize("model", MODELS)
def test_every_model_falls_back_on_the_straight_trend_of_a_dense_glm(model):
    data = few()
    fit = mb.fit(data, model)
    assert (fit["status"].item(), fit["fallback"].item()) == ("ok", "straight trend")
    assert any("one straight trend" in note for note in fit.notes)
    x, t = (axis.ravel() for axis in np.indices((20, 30)))
    by_age = {"cbd": np.vander(x, 2), "m6": np.vander(x, 2), "m7": np.vander(x, 3)}.get(model, np.eye(20)[x])
    deaths, exposure = (data[name].values.ravel() for name in ("deaths", "exposure"))
    dense = sm.GLM(deaths, np.column_stack([by_age, t]), sm.families.Poisson(), exposure=exposure).fit(
        tol=1e-12
    )
    assert_allclose(fit["rate"].values.ravel() * exposure, dense.fittedvalues, rtol=1e-6)
    assert_allclose(fit["trend_se"], dense.bse[-1], rtol=1e-5)
    assert_allclose(fit["bic"], dense.bic_llf)
    rate = mb.forecast(fit, 10, paths=2, seed=1)["rate"].sel(year=2029)
    assert_allclose(rate, fit["rate"].sel(year=2019) * np.exp(10 * dense.params[-1]), rtol=1e-5)


@pytest.mark.parametrize("model", ["lc", "rh"])
def test_an_epidemic_keeps_its_year(model):
    fit = mb.fit(few(1, by_year=np.where(T == 20, 4, 1)), model)
    assert fit["fallback"].item() == "one beta"
    assert fit["npar"].item() == 20 + 30 - 1
    assert_allclose((fit["rate"] * fit["exposure"]).sum("age"), fit["deaths"].sum("age"))


def test_ages_that_clearly_differ_keep_their_betas():
    data = few(10, by_year=np.exp(0.005 * (X - 10) * (T - 15)))
    assert mb.fit(data, "lc")["fallback"].item() == ""
    without_cohorts = mb.fit(data, "rh")
    assert without_cohorts["fallback"].item() == "no cohorts"
    for name in ("rate", "npar", "beta"):
        assert_allclose(without_cohorts[name], mb.fit(data, "lc")[name])


def test_a_handful_of_deaths_gives_no_trend():
    fit = mb.fit(few(0.03), "lc")
    assert fit["status"].item() == "no trend"
    assert_allclose(fit["rate"].isel(year=-1), fit["deaths"].sum("year") / fit["exposure"].sum("year"))


def test_a_model_that_fell_back_has_no_rank():
    ranking = mb.rank_models(few(4), ["lc", "cbd"])
    assert_allclose(ranking["rank"][0], [np.nan, 1])
    assert any("that of a simpler one" in note for note in ranking.notes)


def test_the_bootstrap_refits_the_simpler_model():
    fit = mb.fit(few(), "lc")
    samples = mb.bootstrap(fit, 300, seed=1)
    slope = (samples["beta"].mean("age") * samples["kappa"].diff("year")).mean("year")
    assert samples["converged"].all()
    assert_allclose(slope.std("sample"), fit["trend_se"], rtol=0.15)


def test_a_small_population_converges_and_is_forecast_with_little_bias():
    whole = real("us-11-causes").select(sex="male", ages=(40, 100))
    rng = np.random.default_rng(1)
    fits = [mb.fit(thinned(whole, 570, rng), "lc") for _ in range(8)]

    def expectancy(fit):
        return mb.life_table(mb.forecast(fit, 30, None, paths=2, seed=1))["e"].sel(age=65)[-1].item()

    assert all(fit["converged"].all() for fit in fits)
    assert abs(np.mean([expectancy(fit) for fit in fits]) - expectancy(mb.fit(whole, "lc"))) < 0.75


@pytest.mark.r
@pytest.mark.parametrize("model", ["lc", "m7", "apci"])
@pytest.mark.parametrize("data", [few(), few(0.03), few(0.4, by_year=np.where(T == 20, 6, 1))])
def test_both_backends_fall_back_alike(model, data):
    assert mb.compare(mb.fit(data, model), mb.fit(data, model, backend="r")).ok


@pytest.mark.parametrize("model", ["cbd", "m7", "plat"])
def test_a_series_with_no_trend_is_forecast_at_its_own_level(model):
    data = grid((X == T % 20) & (T > 4), 1000, AGES, YEARS)
    rate = mb.forecast(mb.fit(data, model), 5, paths=2)["rate"].isel(year=-1)
    assert_allclose((rate * data["exposure"]).sum(), data["deaths"].sum())


def test_a_joint_fit_lets_its_sparse_causes_go():
    large, small = few(300), few()
    deaths = np.concatenate([large["deaths"].values, small["deaths"].values])
    fit = mb.fit(grid(deaths, large["exposure"].values, AGES, YEARS, open_age=False), "cce", effects=2)
    alone = [mb.fit(data, "cbdx") for data in (large, small)]
    assert fit["fallback"].values.tolist() == ["", "straight trend"]
    assert_allclose(fit["rate"], np.concatenate([one["rate"] for one in alone]), rtol=1e-6)
    assert fit["npar"] == sum(one["npar"].item() for one in alone)


@pytest.mark.parametrize("call", [lambda data: mb.fit(data, "lc"), mb.smooth])
def test_suppressed_counts_are_warned_of(call):
    data = few(15)
    hidden = grid(data["deaths"].where(data["deaths"] > 9), data["exposure"].values, AGES, YEARS)
    with pytest.warns(mb.MortbridgeWarning, match="suppressed counts"):
        assert any("suppressed counts" in note for note in call(hidden).notes)


def test_a_cause_with_no_deaths_is_not_taken_for_one_with_no_trend():
    exposure = np.where(X > 17, 5, 1000) * np.ones_like(T)
    assert mb.fit(grid(0 * exposure, exposure, AGES, YEARS), "m6")["status"].item() == "no deaths"
