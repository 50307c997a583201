import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import norm
from statsmodels.tsa.api import ARIMA, VAR

import mortbridge as mb
from tests.sources import grid, real
from tests.surfaces import MODELS, all_paths, exact, from_steps, noisy


def test_five_years_ahead_is_one_step_of_five_year_data(backend):
    future = mb.forecast(mb.fit(exact((0, 1, 5), (1990, 1995, 2000, 2005)), "lc", backend=backend), horizon=5)
    assert future["year"].values.tolist() == [2010]
    assert future["kappa"].item() == pytest.approx(-5)


def test_a_short_series_has_no_break_and_says_why():
    future = mb.forecast(mb.fit(exact(), "lc"))
    assert future["break_year"].isnull().all()
    assert any("Too short to look for a break" in note for note in future.notes)


def test_a_break_that_is_set_leaves_the_other_causes_to_the_search():
    steps = [-0.03] * 7 + [0.01] * 7
    fit = mb.fit(from_steps(steps, steps, steps, ages=[60]), "lc")
    future = mb.forecast(fit, breaks={"A": 2003, "B": None})
    assert_array_equal(future["break_year"], [2003, np.nan, 2007])
    assert_allclose(future["drift"], [np.mean(steps[3:]), np.mean(steps), 0.01])
    assert any("reverses the trend" in note and note.endswith(": C.") for note in future.notes)
    assert_allclose(mb.forecast(fit, breaks=mb.breakpoints(fit))["drift"], 0.01)


def test_quantiles_are_those_of_a_lognormal_random_walk():
    fit = mb.fit(noisy(), "lc")
    future = mb.forecast(fit, 10, paths=40_000, seed=1)
    spread = abs(fit["beta"]) * future["sigma"] * np.sqrt(future["year"] - 2005)
    scores = np.log(future["rate_quantile"] / future["rate"]) / spread
    assert_allclose(scores.mean(["cause", "age", "year"]), norm.ppf(future["quantile"]), atol=0.03)


def test_paths_have_the_estimated_correlations_with_more_causes_than_years():
    future = mb.forecast(mb.fit(noisy(causes=12, years=6), "lc"), 1, paths=20_000, seed=1)
    signs = np.sign(future["loading"].values[:, 0])
    shocks = np.log(all_paths(future)[:, :, 0, 0]) * signs
    assert np.linalg.matrix_rank(future["correlation"], tol=1e-8) == 4
    assert_allclose(np.corrcoef(shocks.T), future["correlation"], atol=0.03)


@pytest.mark.parametrize("model", MODELS)
def test_the_quantiles_are_those_of_the_simulated_paths(model):
    future = mb.forecast(mb.fit(noisy(), model, clip=2), 6, paths=101, seed=3)
    paths, levels = all_paths(future), future["quantile"].values
    assert_allclose(all_paths(future, block=7), paths, rtol=1e-12)
    assert_allclose(future["total_quantile"], np.quantile(paths.sum(1), levels, axis=0), rtol=1e-12)
    assert_allclose(future["rate_quantile"], np.quantile(paths, levels, axis=0).swapaxes(0, 1), rtol=1e-12)


@pytest.mark.parametrize("model", [model for model in MODELS if model != "rh"])
def test_every_model_continues_a_steady_improvement(model):
    x, t = np.ogrid[:8, :22]
    rate = np.exp(-5 + 0.1 * x - 0.02 * t)
    fit = mb.fit(grid(1e6 * rate[:, :15], 1e6, range(60, 68), range(1990, 2005)), model, clip=2)
    assert_allclose(mb.forecast(fit, 7, paths=2)["rate"][0], rate[:, 15:], rtol=1e-6)


@pytest.mark.parametrize("order", [(1, 1, 0), (0, 1, 1), (1, 0, 0)])
def test_arima_gives_the_mean_and_spread_of_statsmodels_on_the_levels(order, backend):
    shocks = np.random.default_rng(4).normal(0, 0.02, 61)
    steps = shocks[1:] + 0.5 * shocks[:-1] - 0.01 if order[1] else np.diff(shocks)
    fit = mb.fit(from_steps(steps, first_year=1950, ages=[60]), "lc")
    future = mb.forecast(fit, 8, None, paths=20_000, seed=1, period_model=order, backend=backend)
    expected = (
        ARIMA(100 * fit["kappa"].values[0], order=order, trend="t" if order[1] else "c").fit().get_forecast(8)
    )
    assert_allclose(100 * future["kappa"][0], expected.predicted_mean, atol=0.01)
    assert_allclose(100 * np.log(all_paths(future)[:, 0, 0]).std(0), expected.se_mean, rtol=0.03)


def test_var_continues_the_improvements_as_statsmodels_does(backend):
    fit = mb.fit(noisy(causes=1, years=30, first_year=1980), "plati")
    future = mb.forecast(fit, 5, None, period_model="var1", backend=backend)
    improvements = fit["kappa"].values[0, :, 1:].T
    levels = np.hstack([fit["level_kappa"].values[0, :, -1:], future["kappa"].values[0]])
    assert_allclose(-np.diff(levels).T, VAR(improvements).fit(1).forecast(improvements[-1:], 5), atol=1e-10)


def test_cohorts_follow_arima_which_also_fills_the_clipped_ones(backend):
    fit = mb.fit(noisy(causes=1, ages=20, years=20), "apc", clip=3)
    future = mb.forecast(fit, 6, None, paths=20_000, seed=1, backend=backend)
    expected = ARIMA(100 * fit["gamma"].values[0, 3:-3], order=(1, 1, 0), trend="t").fit().get_forecast(9)
    assert_allclose(100 * future["gamma"][0, -9:], expected.predicted_mean, atol=0.01)
    variance = np.log(all_paths(future)[:, 0, :, -1]).var(0)
    assert_allclose(variance[-1], 6 * future["sigma"].item() ** 2, rtol=0.04)
    assert_allclose(variance[0] - variance[-1], (expected.se_mean[-1] / 100) ** 2, rtol=0.1)


def test_the_observed_jump_off_keeps_the_trend_and_passes_over_zeros():
    data = noisy(exposure=4000)
    deaths = data["deaths"].values.copy()
    deaths[0, 0, -1] = 0
    fit = mb.fit(grid(deaths, 4000, data["age"].values, data["year"].values), "lc")
    fitted, observed = (mb.forecast(fit, jump_off=start) for start in ("fitted", "observed"))
    assert_allclose(observed["jump_off_rate"], np.where(deaths > 0, deaths / 4000, fit["rate"])[..., -1])
    assert_allclose(observed["rate"] / observed["jump_off_rate"], fitted["rate"] / fitted["jump_off_rate"])


def test_a_coding_jump_enters_neither_drift_nor_volatility():
    steps = np.random.default_rng(1).normal(-0.02, 0.01, 15)
    jumped = steps + 0.4 * (np.arange(15) == 8)
    future = mb.forecast(mb.fit(from_steps(jumped, ages=[60]), "lc"), breaks=None, coding_years=[2009])
    others = np.delete(steps, 8)
    assert_allclose([future["drift"].item(), future["sigma"].item()], [others.mean(), others.std(ddof=1)])


def test_a_step_bridges_a_year_that_is_left_out():
    future = mb.forecast(mb.fit(from_steps([-0.02, 0.5, -0.56, -0.02], ages=[60]), "lc", shock_years=[2002]))
    assert future["drift"].item() == pytest.approx(-0.1 / 4)


@pytest.mark.parametrize("jump_off", ["fitted", "observed"])
def test_a_shock_year_at_the_end_is_as_if_the_data_had_stopped_before_it(jump_off):
    data = real("us-single-age").select(sex="male")
    with warnings.catch_warnings(action="error"):
        kept_out = mb.forecast(mb.fit(data, "lc"), 5, jump_off=jump_off, shock_years=[2020], seed=1)
    before = mb.forecast(mb.fit(data.select(years=(2000, 2019)), "lc"), 6, jump_off=jump_off, seed=1)
    for name in ("rate", "total_quantile"):
        assert_allclose(kept_out[name], before[name].isel(year=slice(1, None)), rtol=1e-6)


def test_covid_19_is_held_level_and_2020_is_warned_of():
    data, covid = real("us-single-age").select(sex="male"), "Codes for special purposes (U00-U99)"
    with pytest.warns(mb.MortbridgeWarning, match=r"shock_years=\[2020\]"):
        from_fit = mb.forecast(mb.fit(data, "lc"))
    for future in (from_fit, mb.ensemble(data, paths=50, shock_years=[])):
        assert_allclose(future["rate"].sel(cause=covid, year=2035), data.rate.sel(cause=covid, year=2020))
        assert any(covid in note and "scenario" in note for note in future.notes)


def test_a_rise_past_tenfold_in_ten_years_is_held_and_a_lesser_one_is_warned_of():
    with pytest.warns(mb.MortbridgeWarning, match="runs away.*: B[.]"):
        future = mb.forecast(mb.fit(from_steps([0.24] * 3, [0.2] * 3, [0] * 3, [0] * 3, [0] * 3), "lc"))
    growth = future["rate"].sel(year=2013) / future["jump_off_rate"]
    assert_allclose(growth[:2, 0], [1, np.exp(2)])
    assert any("10-fold" in note and note.endswith(": A.") for note in future.notes)


def test_all_206_series_are_forecast_in_one_call():
    future = mb.forecast(mb.fit(real("us-103-causes"), "lc"), paths=100, seed=1)
    assert all(np.isfinite(future[name]).all() for name in ("rate", "rate_quantile", "total_quantile"))
    held = future["held"].to_series()
    assert (held == "no deaths").sum() == 7
    assert all(f"{cause} (sex={sex})" in " ".join(future.notes) for sex, cause in held.index[held != ""])


def test_no_twenty_year_window_of_norway_runs_away():
    norway = real("nor-chapters-5y")
    for first in range(1951, 1994):
        data = norway.select(years=(first, first + 19))
        future = mb.forecast(mb.fit(data, "lc"), 10, paths=100, seed=1)
        assert (future["rate"] <= 10 * future["jump_off_rate"]).all()
        highest = data.rate.sum("cause").max("year")
        assert (future["rate"].sum("cause") < 2 * highest).all() and (
            future["total_quantile"] < 10 * highest
        ).all()


def test_a_population_has_the_same_paths_alone_as_among_others(example):
    data = example.select(ages=(80, 100), years=(2005, 2019))
    both, alone = (mb.forecast(mb.fit(d, "lc"), 3, paths=50, seed=5) for d in (data, data.select(sex="male")))
    assert_allclose(both["total_quantile"].sel(sex="male"), alone["total_quantile"], rtol=1e-9)


def test_an_unseeded_forecast_records_the_seed_that_repeats_it():
    fit = mb.fit(noisy(), "lc")
    first = mb.forecast(fit)
    assert_array_equal(
        mb.forecast(fit, seed=first.dataset.attrs["seed"])["total_quantile"], first["total_quantile"]
    )


@settings(max_examples=25)
@given(
    st.sampled_from(["lc", "apc", "cbd", "apci"]),
    st.floats(-0.05, 0.08),
    st.sampled_from([None, (62, 66)]),
    st.sampled_from([None, 2009, 2030]),
)
def test_a_target_is_met_and_changes_nothing_else(model, improvement, ages, until):
    fit = mb.fit(noisy(), model)
    plain = mb.forecast(fit, 25, paths=20, seed=1)
    aimed = mb.forecast(fit, 25, targets=[mb.Target("B", improvement, ages, until)], paths=20, seed=1)
    chosen, year = {"cause": "B", "age": slice(*(ages or [None]))}, until or 2030
    ratio = aimed["rate"].sel(chosen).sel(year=year).sum() / aimed["jump_off_rate"].sel(chosen).sum()
    assert ratio == pytest.approx((1 - improvement) ** (year - 2005), rel=1e-8)
    assert_array_equal(aimed["rate_quantile"].sel(cause="A"), plain["rate_quantile"].sel(cause="A"))
    assert_array_equal(aimed["sigma"], plain["sigma"])
    assert_allclose(
        aimed["kappa"].diff("year")[..., year - 2006 :],
        plain["kappa"].diff("year")[..., year - 2006 :],
        atol=1e-10,
    )


def test_an_unreachable_target_gives_the_range_that_can_be_reached():
    # The mean of exp(2 k) and exp(-k) is lowest at k = -log(2) / 3, which is a fall of 5.5%.
    kappa = np.array([0.03, 0.02, 0.0])
    fit = mb.fit(grid(1e4 * np.exp(np.outer([2, -1], kappa)), 1e6, (60, 61), range(2000, 2003)), "lc")
    with pytest.raises(mb.MortbridgeError, match=r"up to 5\.51% can be reached"):
        mb.forecast(fit, 1, targets=[mb.Target("A", 0.06)])


def test_targets_are_read_from_toml(tmp_path):
    path = tmp_path / "targets.toml"
    path.write_text('[[target]]\ncause = "A"\nimprovement = 0.02\nages = [60, 65]\nuntil = 2010\n')
    assert mb.read_targets(path) == [mb.Target("A", 0.02, (60, 65), 2010)]
    for text, message in (
        ('cause = "A"\nimprovement = 2', "fraction"),
        ('cause = "A"\nrate = 0.1', "'rate'"),
        ("=", "TOML"),
    ):
        path.write_text(f"[[target]]\n{text}")
        with pytest.raises(mb.MortbridgeError, match=message):
            mb.read_targets(path)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"horizon": 0}, "horizon"),
        ({"breaks": {"Z": 2000}}, "cause cannot be 'Z'"),
        ({"breaks": {"A": 2005}}, "break year of 'A'"),
        ({"breaks": True}, "breaks"),
        ({"jump_off": "actual"}, "'fitted', 'observed'"),
        ({"quantiles": [5, 95]}, "fractions"),
        ({"period_model": (1, 3, 0)}, "d of 0, 1 or 2"),
        ({"targets": [mb.Target("A", 0.01, until=2001)]}, "from 2006 on"),
        ({"targets": [mb.Target("A", 0.01), mb.Target("A", 0.02)]}, "two targets"),
        ({"seed": -1}, "seed"),
    ],
)
def test_a_bad_argument_is_named(arguments, message):
    with pytest.raises(mb.MortbridgeError, match=message):
        mb.forecast(mb.fit(noisy(), "lc"), **arguments)
