"""Forecasts from each family, with an offset, and with ARIMA orders for each index."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy.special import logit
from statsmodels.tsa.arima.model import ARIMA

import mortbridge as mb
from mortbridge.backends import get_backend
from tests.sources import grid

AGES, YEARS = np.arange(85, 100), np.arange(1985, 2015)
NB = "negative-binomial"


def very_old(seed=0, scale=1.0):
    """Rates so high that the logit of q is far from the log rate."""
    rng, age = np.random.default_rng(seed), AGES[:, None] - 85
    exposure = scale * 5e4 * np.exp(-0.2 * age) * np.ones(YEARS.size)
    level, slope = np.cumsum(rng.normal([[-0.02], [0.0005]], [[0.02], [0.001]], (2, YEARS.size)), 1)
    cohort = rng.normal(0, 0.02, 50)[YEARS - AGES[:, None] - 1885]
    rate = 0.2 * np.exp(0.11 * age + level + slope * age + cohort)
    return grid([rng.poisson(rate * exposure)], exposure, AGES, YEARS, open_age=False)


@pytest.fixture(scope="module")
def binomial():
    return mb.fit(very_old(), "cbd", family="binomial")


def logit_of(rate):
    return logit(rate / (1 + rate / 2))


def test_a_binomial_forecast_and_its_saved_paths_are_straight_lines_in_the_logit(binomial, tmp_path):
    mb.forecast(binomial, 25, None, paths=2000, seed=1).save(tmp_path / "future.nc")
    future = mb.load(tmp_path / "future.nc")
    line = future["kappa"].sel(term=1) + (future["age"] - 92) * future["kappa"].sel(term=2)
    assert_allclose(logit(future["q"]), line.transpose(*future["q"].dims), atol=1e-10)
    assert_allclose(future["rate"], future["q"] / (1 - future["q"] / 2))
    paths = next(future.simulate())
    assert_allclose(logit_of(paths).diff("age", 2), 0, atol=1e-10)
    spread = logit_of(paths).sel(age=92, year=2039).std()
    assert float(spread) == pytest.approx(5 * future["sigma"].sel(term=1).item(), rel=0.05)
    assert_allclose(future["rate_quantile"].sel(quantile=0.9), paths.quantile(0.9, "path"))
    assert "logit of q" in future["kappa"].attrs["definition"] and "binomial" in future.heading()


def test_an_observed_jump_off_moves_in_the_logit_and_passes_over_a_rate_above_two():
    data = very_old()
    exposure = data["exposure"].values.copy()
    exposure[-1, -1] = data["deaths"].values[0, -1, -1] / 3
    data = grid(data["deaths"].values, exposure, AGES, YEARS, open_age=False)
    fit = mb.fit(data, "lc", family="binomial")
    fitted, observed = (
        mb.forecast(fit, 5, None, start, paths=20, seed=1) for start in ("fitted", "observed")
    )
    expected = (data["deaths"] / data["exposure"]).values[0, :, -1]
    assert_allclose(observed["jump_off_rate"][0], [*expected[:-1], fit["rate"][0, -1, -1]])
    gap = logit(observed["q"]) - logit(fitted["q"])
    assert_allclose(gap.diff("year"), 0, atol=1e-10)
    assert_allclose(
        observed["rate_quantile"].sel(quantile=0.9), next(observed.simulate()).quantile(0.9, "path")
    )


def test_a_target_and_a_scenario_act_on_the_rate_of_a_binomial_forecast(binomial):
    future = mb.forecast(binomial, 20, targets=[mb.Target("A", 0.04)], paths=10, seed=1)
    start, end = future["jump_off_rate"], future["rate"].sel(year=2034)
    deaths = [(rate * future["jump_off_exposure"]).sum() for rate in (start, end)]
    assert float(deaths[1] / deaths[0]) == pytest.approx(0.96**20, rel=1e-9)
    halved = future.scenario(mb.Cut("A", 0.5))
    assert_allclose(halved["rate"][..., -1], end / 2)
    assert_allclose(halved["q"], halved["rate"] / (1 + halved["rate"] / 2))
    with pytest.raises(mb.ArgumentError, match="No drift"):
        mb.forecast(binomial, 20, targets=[mb.Target("A", -0.2)], paths=10)


@pytest.mark.parametrize("family", ["binomial", NB])
def test_each_family_goes_through_to_values_backtests_and_exports(example, family, tmp_path):
    data = example.select(ages=(75, None), years=(2000, 2015), causes=["Cardiovascular", "Respiratory"])
    fit, poisson = mb.fit(data, "lc", family=family), mb.fit(data, "lc")
    options = {"breaks": None, "paths": 50, "seed": 1, "shock_years": [2010], "across": "sex"}
    future, expected = mb.forecast(fit, 10, **options), mb.forecast(poisson, 10, **options)
    assert_allclose(
        mb.life_table(future)["e"].sel(age=75), mb.life_table(expected)["e"].sel(age=75), rtol=0.02
    )
    assert ("q" if family == "binomial" else "size") in future and mb.compare(future, future).ok
    resampled = mb.forecast(mb.bootstrap(fit, 3, seed=1), 3, paths=6, seed=1)
    assert np.isfinite(resampled["total_quantile"]).all()
    for name, result in (("fit", fit), ("future", future)):
        result.to_rds(tmp_path / f"{name}.rds")
        assert (tmp_path / f"{name}.rds").stat().st_size > 1000


STANDARD = xr.DataArray(
    -0.03 * np.arange(40) + 0.1 * (AGES[:, None] - 85), {"age": AGES, "year": np.arange(1985, 2025)}
)


@pytest.mark.parametrize("family", ["poisson", "binomial"])
@pytest.mark.parametrize("jump_off", ["fitted", "observed"])
def test_an_offset_that_the_terms_could_have_held_changes_no_forecast(family, jump_off):
    options = {"breaks": None, "jump_off": jump_off, "paths": 20, "seed": 1, "shock_years": [2014]}
    plain = mb.forecast(mb.fit(very_old(), "cbd", family=family), 10, **options)
    with pytest.warns(mb.MortbridgeWarning, match="taken as known"):
        future = mb.forecast(
            mb.fit(very_old(), "cbd", family=family, offset=STANDARD), 10, offset=STANDARD, **options
        )
    for name in ("rate", "jump_off_rate", "rate_quantile"):
        assert_allclose(future[name], plain[name], rtol=1e-6)


def test_a_scheme_too_small_for_a_trend_of_its_own_follows_the_offset():
    fit = mb.fit(very_old(scale=5e-6), "lc", offset=STANDARD)
    future = mb.forecast(fit, 10, offset=STANDARD, paths=5, seed=1)
    assert future["held"].item()
    assert_allclose(future["rate"][..., -1], future["jump_off_rate"] * np.exp(-0.3))


def test_only_an_offset_that_never_changed_goes_on_by_itself(binomial):
    level = mb.fit(very_old(), "cbd", family="binomial", offset=STANDARD.isel(year=0, drop=True))
    assert_allclose(
        mb.forecast(level, 5, None, paths=2)["rate"], mb.forecast(binomial, 5, None, paths=2)["rate"]
    )
    moving = mb.fit(very_old(), "cbd", offset=STANDARD)
    with pytest.raises(mb.ArgumentError, match="needs it for 2015 to 2019"):
        mb.forecast(moving, 5)
    with pytest.raises(mb.ArgumentError, match="2025 is missing"):
        mb.forecast(moving, 15, offset=STANDARD)
    with pytest.raises(mb.ArgumentError, match="this fit has none"):
        mb.forecast(binomial, 5, offset=STANDARD)


def by_statsmodels(index, model, ahead):
    """The forecast and its standard error, with the differences left to the state-space model."""
    trend = ["c", "t", "n"][model.d] if model.constant else "n"
    scale = np.diff(index).std()
    fit = ARIMA(index / scale, order=(model.p, model.d, model.q), trend=trend).fit()
    found = fit.get_forecast(ahead)
    return scale * found.predicted_mean, scale * found.se_mean


ORDERS = [
    mb.Arima(2, 0, 0),
    mb.Arima(1, 0, 0, constant=False),
    mb.Arima(1, 1, 0, constant=False),
    mb.Arima(0, 1, 0, constant=False),
    mb.Arima(1, 2, 0),
]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("model", ORDERS, ids=repr)
def test_each_index_follows_its_own_order(model, backend):
    fit = mb.fit(very_old(), "m6", clip=2)
    future = mb.forecast(fit, 6, None, paths=2, period_model={2: model}, cohort_model=model, backend=backend)
    first, second = fit["kappa"].values[0]
    assert_allclose(future["kappa"][0, 0], first[-1] + np.diff(first).mean() * np.arange(1, 7))
    for index, path, sigma, response in (
        (second, future["kappa"][0, 1], future["sigma"][0, 1], future["response"][0, 1, 1]),
        (
            fit["gamma"].values[0, 2:-2],
            future["gamma"][0, -8:],
            future["cohort_sigma"],
            future["cohort_response"][0],
        ),
    ):
        mean, error = by_statsmodels(index, model, path.size)
        assert_allclose((path - mean) / error, 0, atol=0.01)
        assert_allclose(sigma.item() * np.sqrt(np.cumsum(response.values**2))[: path.size], error, rtol=0.03)


def with_a_pause(years):
    """Simulated: the index falls by 0.02 a year, and stands still across `years`."""
    rng = np.random.default_rng(5)
    steps = rng.normal(-0.02, 0.01, YEARS.size) * ~np.isin(YEARS, years)
    rate = 0.2 * np.exp(0.11 * (AGES[:, None] - 85) + np.cumsum(steps))
    return grid([rate * 1e5], 1e5, AGES, YEARS, open_age=False)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("order", [(1, 1, 0), (0, 1, 1), (0, 2, 1)], ids=str)
def test_an_arima_model_keeps_the_change_across_years_that_are_left_out(order, backend):
    """Against the exact likelihood of the index with those years missing, in statsmodels."""
    gap = [2011, 2012, 2013] if order[1] == 2 else [2009, 2010, 2011]
    fit = mb.fit(with_a_pause([*gap, gap[-1] + 1]), "lc", shock_years=gap)
    future = mb.forecast(fit, 20, None, paths=2, period_model=order, backend=backend)
    index = np.where(np.isin(YEARS, gap), np.nan, fit["kappa"].values.ravel())
    exact = ARIMA(index, order=order, trend="t" if order[1] == 1 else "n").fit().forecast(20)
    usual_fall = index[0] - index[20]
    assert future["kappa"].values.ravel()[-1] == pytest.approx(exact[-1], abs=0.05 * usual_fall)


@pytest.mark.filterwarnings("ignore")
def test_an_index_differenced_twice_goes_on_at_its_mean_pace_across_the_last_missing_years(backend):
    fit = mb.fit(with_a_pause([2011, 2012]), "lc", shock_years=[2011, 2012, 2013])
    future = mb.forecast(fit, 20, None, paths=2, period_model=(0, 2, 0), backend=backend)
    before, after = fit["kappa"].sel(year=[2010, 2014]).values.ravel()
    assert_allclose(future["kappa"].values.ravel(), after + (after - before) / 4 * np.arange(1, 21))


def test_no_break_is_reported_in_an_index_that_has_no_drift(example):
    fit = mb.fit(example.select(sex="male", ages=(60, 89), years=(1995, 2019), causes="Cardiovascular"), "lc")
    assert mb.forecast(fit, 5, paths=2)["break_year"].item() == 2008
    with mb.cautions.quietly():
        assert mb.forecast(fit, 5, paths=2, period_model=(1, 0, 0))["break_year"].isnull().all()


def test_a_coding_step_that_the_offset_holds_is_not_allowed_for_twice():
    standard = STANDARD + 0.3 * (STANDARD["year"] >= 2000) - 2
    rate = 0.8 * np.exp(standard.sel(year=YEARS).values)
    fit = mb.fit(
        grid([rate * 1e5], 1e5, AGES, YEARS, open_age=False), mb.Model("level", [mb.Age()]), offset=standard
    )
    with mb.cautions.quietly():
        future = mb.forecast(fit, 10, offset=standard, coding_years=[2000], paths=2)
    assert_allclose(future["rate"][0], 0.8 * np.exp(standard.sel(year=future["year"])), rtol=1e-6)


@pytest.mark.r
def test_a_forecast_in_r_says_that_python_made_the_bootstrap(binomial):
    samples = mb.bootstrap(binomial, 2, seed=1)
    for backend in ("python", "r"):
        notes = mb.forecast(samples, 2, None, paths=2, seed=1, backend=backend).notes
        assert any("refits were made in Python" in note for note in notes) == (backend == "r")


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_an_arma_model_is_projected_one_step_with_no_warning_from_numpy():
    values = np.random.default_rng(0).standard_normal(200)
    for horizon in (1, 2, 30):
        arma = get_backend("python").fit_arma(values, 1, 0, horizon)
        expected = arma.mean + arma.ar ** np.arange(1, horizon + 1) * (values[-1] - arma.mean)
        assert_allclose(arma.forecast, expected)


def test_the_automatic_choice_finds_a_known_process(backend):
    engine, noise = get_backend(backend), np.random.default_rng(3).standard_normal(150)
    values = np.zeros(150)
    for t in range(2, 150):
        values[t] = 0.9 * values[t - 1] - 0.6 * values[t - 2] + noise[t]
    assert engine.choose_arma(values, 2) == (2, 0) and engine.choose_arma(
        noise[1:] + 0.7 * noise[:-1], 2
    ) == (0, 1)
    assert engine.has_unit_root(np.cumsum(noise + 0.3)) and not engine.has_unit_root(values)


def test_chosen_orders_are_saved_and_give_the_forecast_of_those_orders(backend, tmp_path):
    fit = mb.fit(very_old(), "m6", clip=2)
    future = mb.forecast(
        fit, 6, None, paths=5, seed=1, period_model="auto", cohort_model="auto", backend=backend
    )
    future.save(tmp_path / "future.nc")
    saved = mb.load(tmp_path / "future.nc")
    *periods, cohort = (
        tuple(map(int, text[6:11].split(",")))
        for text in [*saved["period_order"].values[0], saved["cohort_order"].item()]
    )
    assert periods[0][1] == 1 and cohort[1] == 0
    given = mb.forecast(fit, 6, None, paths=5, seed=1, period_model=periods, cohort_model=cohort)
    assert_allclose(saved["rate_quantile"], given["rate_quantile"], rtol=1e-4)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"period_model": ["auto"]}, "lists 1 model.*has 2 period"),
        ({"period_model": {3: "auto"}}, "A term in period_model"),
        ({"period_model": ["var1", "auto"]}, "Each item"),
        ({"period_model": (1, 1)}, "must be a name"),
        ({"cohort_model": "auto"}, "has none"),
    ],
)
def test_an_order_that_does_not_suit_the_model_is_refused(binomial, options, words):
    with pytest.raises(mb.ArgumentError, match=words):
        mb.forecast(binomial, **options)
