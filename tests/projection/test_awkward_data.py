"""Forecasts from data with coding steps, gaps, suppressed counts, few deaths and shocks."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import mortbridge as mb
from mortbridge.data.missing import Suppression, complete, find_suppression
from tests.sources import grid, real
from tests.surfaces import all_paths, nation, noisy, warnings_of


def with_deaths(data, deaths, exposure=None):
    exposure = data["exposure"].values if exposure is None else exposure
    return grid(deaths, exposure, data["age"].values, data["year"].values, data.causes)


def thinned(data, share, seed):
    deaths = np.random.default_rng(seed).poisson(share * data["deaths"].values).astype(float)
    return with_deaths(data, deaths, share * data["exposure"].values)


def improvement(future):
    rate = future["rate"].sum("cause")
    return 1 - (rate.isel(year=-1) / rate.isel(year=0)) ** (1 / (rate.sizes["year"] - 1))


def e65(future):
    return float(mb.life_table(future, intervals=False)["e"].sel(age=65).isel(year=-1))


def recoded(causes):
    """All improve by 2% a year, and the first cause is coded 40% higher at 80 and over from 2009."""
    data = nation([0.02] * causes, ages=range(60, 100, 5), years=range(1999, 2019))
    deaths = data["deaths"].values.copy()
    deaths[0, 4:, 10:] *= 1.4
    return with_deaths(data, deaths)


@pytest.mark.parametrize("causes", [1, 2])
@pytest.mark.parametrize("model", ["lc", "api", "cbd"])
def test_a_coding_step_at_some_ages_bends_no_models_trend(model, causes, backend):
    data = recoded(causes)
    fit = mb.fit(data, model, backend=backend)
    future = mb.forecast(fit, 10, coding_years=[2009], jump_off="observed", paths=2)
    assert_allclose(improvement(future), 0.02, atol=1e-5)
    assert_allclose(future["jump_off_rate"], data.rate.isel(year=-1), rtol=1e-6)


@pytest.mark.parametrize("shape", [lambda data: data, lambda data: data.total()])
@pytest.mark.parametrize("causes", [1, 2])
def test_nor_does_it_bend_the_ensembles(causes, shape):
    data = shape(recoded(causes))
    future = mb.ensemble(data, 10, coding_years=[2009], long_term_improvement=None, paths=2)
    assert_allclose(improvement(future), 0.02, atol=2e-5)
    assert any("may jump in the coding years too" in note for note in future.notes)


def test_the_total_of_a_nation_is_free_of_coding_steps():
    data = real("us-chapters-5y").select(years=(1985, 2009))
    plain, told = (mb.ensemble(data, 5, paths=2, coding_years=years) for years in (None, [1999]))
    assert_allclose(told["rate"].sum("cause"), plain["rate"].sum("cause"))
    assert any("free of coding steps" in note for note in told.notes)


def test_a_coding_step_is_taken_out_of_noisy_counts_and_of_a_bootstrap():
    fit = mb.fit(thinned(recoded(1), 0.2, seed=1), "lc")
    for source in (fit, mb.bootstrap(fit, 40, seed=1)):
        future = mb.forecast(source, 20, None, coding_years=[2009], paths=400, seed=1)
        assert_allclose(improvement(future), 0.02, atol=0.003)
        assert_allclose(future["total_quantile"].sel(quantile=0.5), future["rate"][0], rtol=0.02)


def test_breakpoints_sees_the_same_index_as_the_forecast():
    fit = mb.fit(recoded(1), "lc")
    found = mb.breakpoints(fit, coding_years=[2009])
    assert_allclose(found["drift"], mb.forecast(fit, coding_years=[2009], paths=1)["drift"])


@pytest.mark.parametrize("share", [0.001, 0.2, 0.9])
@pytest.mark.parametrize("gap", [np.s_[6:, -5:], np.s_[6:, :5], np.s_[:, -3:], np.s_[2, 5:15]])
def test_a_gap_in_one_cause_is_not_filled_with_a_level(share, gap):
    data = nation([0.02, 0.03], shares=[1 - share, share])
    deaths = data["deaths"].values.copy()
    deaths[1][gap] = np.nan
    whole, holed = (
        mb.ensemble(each, 20, long_term_improvement=None, paths=2)
        for each in (data, with_deaths(data, deaths))
    )
    assert_allclose(holed["rate"].sum("cause"), whole["rate"].sum("cause"), rtol=0.02)
    assert any("issing" in note for note in holed.notes[len(data.notes) :])


@pytest.mark.parametrize("sex", ["female", "male"])
def test_suppressed_counts_give_the_life_expectancy_of_the_whole_data(sex):
    data = thinned(real("us-11-causes").select(sex=sex, years=(1999, 2018)), 0.01, seed=3)
    counts = data["deaths"].values
    hidden = with_deaths(data, np.where((counts >= 1) & (counts <= 9), np.nan, counts))
    for make in (
        lambda d: mb.ensemble(d, 20, paths=2),
        lambda d: mb.forecast(mb.fit(d, "lc"), 5, None, paths=2),
    ):
        future, said = warnings_of(lambda make=make: make(hidden))
        assert e65(future) == pytest.approx(e65(make(data)), abs=0.15)
        assert any("suppressed counts of 1 to 9" in text for text in said)


def test_hidden_counts_are_estimated_without_bias_and_a_large_gap_is_not_taken_for_one():
    rng = np.random.default_rng(1)
    mean = np.geomspace(0.5, 400, 30)[:, None] * np.exp(-0.03 * np.arange(25))
    counts = rng.poisson(mean, (4, 30, 25)).astype(float)
    small = (counts >= 1) & (counts <= 9)
    shown = np.where(small, np.nan, counts)
    shown[0, -1, -1] = np.nan
    assert find_suppression(shown) == Suppression(1, 9) and find_suppression(counts) is None
    found = complete(shown, np.ones((30, 25)), np.arange(2000, 2025), Suppression(1, 9))
    assert (found.suppressed == small).all() and found.gaps.sum() == 1
    assert found.deaths[small].sum() == pytest.approx(counts[small].sum(), rel=0.02)
    assert found.deaths[0, -1, -1] == pytest.approx(mean[-1, -1], rel=0.12)


def test_a_cause_that_is_missing_for_whole_years_is_not_invented():
    deaths = np.full((2, 3, 6), 50.0)
    deaths[1, :, :4] = np.nan
    assert np.isnan(complete(deaths, np.ones((3, 6)), np.arange(6), None).deaths[1, :, :4]).all()


@pytest.fixture(scope="module")
def scheme():
    """About 230 deaths a year, by single age."""
    data = nation([0.015], ages=range(60, 101))
    return mb.ensemble(thinned(data, 230 / float(data["deaths"][..., -1].sum()), seed=2), 45, seed=1)


def test_the_chance_in_a_small_schemes_deaths_does_not_lower_its_annuity(scheme):
    for source in (scheme, scheme.scenario(mb.Cut("A", 0.1)), mb.reconcile(scheme, scheme)):
        annuity = mb.annuity(source, 65, 0.03)
        assert annuity["value_quantile"].sel(quantile=0.5).item() == pytest.approx(
            annuity["value"].item(), rel=0.01
        )
    table = mb.life_table(scheme).dataset.sel(age=65, year=2030)
    assert table["e_quantile"].sel(quantile=0.5) == pytest.approx(table["e"].item(), rel=0.01)


def test_its_underlying_paths_keep_the_error_of_the_level(scheme):
    observed = np.log(all_paths(scheme)[:, 0, :, 0]).std(0)
    underlying = np.log(
        np.concatenate([block.values for block in scheme.simulate(underlying=True)])[:, 0, :, 0]
    )
    # A level that rests on one to five years of 230 deaths.
    assert 1 / np.sqrt(5 * 230) < scheme["total_level_error"] < 1 / np.sqrt(230)
    assert underlying.mean(1).std() > 0.9 * scheme["total_level_error"]
    assert (observed > 2 * underlying.std(0)).mean() > 0.9


def test_every_break_is_noted_with_its_effect():
    fit = mb.fit(real("us-hmd-allcause").select(sex="male", years=(1970, 2019)), "lc")
    broken, plain = (mb.forecast(fit, 50, breaks, paths=2) for breaks in ("auto", None))
    effect = e65(broken) - e65(plain)
    assert effect < -1 and broken["break_effect"].item() == pytest.approx(effect, abs=1e-6)
    assert any(f"break in 2010, by {effect:+.1f} years" in note and "2069" in note for note in broken.notes)
    assert not plain["break_effect"].any() and not any("break" in note for note in plain.notes)


@pytest.mark.parametrize("model", ["lc", "api"])
def test_a_causes_break_has_the_effect_of_forecasting_it_without(model):
    data = real("us-11-causes").select(sex="male", ages=(40, 100), years=(1995, 2018))
    fit, causes = mb.fit(data, model), data.causes
    breaks = dict.fromkeys(causes) | {causes[0]: 2010, causes[1]: 2008}
    targets = [mb.Target(causes[1], 0.02, until=2025)]
    future = mb.forecast(fit, 20, breaks, targets=targets, paths=1)
    for cause in causes[:2]:
        without = mb.forecast(fit, 20, breaks | {cause: None}, targets=targets, paths=1)
        assert future["break_effect"].sel(cause=cause) == pytest.approx(e65(future) - e65(without), abs=1e-5)


@pytest.mark.parametrize(("years", "max_breaks"), [(20, 1), (50, 1), (35, 3)])
def test_false_alarms_hold_their_rate_and_a_real_break_is_still_found(years, max_breaks):
    steps = np.random.default_rng(years).normal(-1, 1, (2000, years))
    walks = xr.DataArray(steps.cumsum(1), {"year": np.arange(years)}, ("region", "year"))
    found = mb.breakpoints(walks, max_breaks=max_breaks, false_alarm=0.05)
    assert float(found["break_year"].notnull().mean()) == pytest.approx(0.05, abs=0.013)
    bent = walks[:100] + 3 * np.maximum(walks["year"] - years // 2, 0)
    assert mb.breakpoints(bent, false_alarm=0.05)["break_year"].notnull().mean() > 0.95


@pytest.mark.parametrize(
    ("in_fit", "in_forecast", "warned"),
    [
        (None, [2009], "2020-2021"),
        ([2009], None, "2020-2021"),
        ([2020], None, "2021"),
        ([], [2009], "2020-2021"),
        ([2020], [2021], None),
        (None, {2020: 1.0, 2021: 0.0}, None),
        (None, [], None),
        ([], None, None),
        ([2009], [], None),
    ],
)
def test_each_pandemic_year_that_is_not_named_is_warned_of(in_fit, in_forecast, warned):
    data = nation([0.015], years=range(2000, 2022))
    made = [lambda: mb.forecast(mb.fit(data, "lc", shock_years=in_fit), shock_years=in_forecast, paths=1)]
    if in_fit is None:
        made.append(lambda: mb.ensemble(data, shock_years=in_forecast, paths=1))
    for make in made:
        said = warnings_of(make)[1]
        assert [f"years ({warned})" in text for text in said] == ([] if warned is None else [True])


def test_a_weight_of_one_keeps_a_year_in():
    data = noisy()
    for make in (lambda **o: mb.forecast(mb.fit(data, "lc"), **o), lambda **o: mb.ensemble(data, **o)):
        assert_allclose(make(shock_years={2005: 1.0}, paths=1)["rate"], make(paths=1)["rate"])


def test_the_record_keeps_the_fits_clip_and_shock_years_beside_the_forecasts():
    data = noisy(years=22)
    first = mb.fit(data, "apc", clip=3, shock_years=[2005])
    future = mb.forecast(first, shock_years=[2010], paths=2)
    assert future.options["shock_years"] == [2005, 2010] and future.options["clip"] == 3
    assert set(first.notes) < set(future.notes) and any(note.endswith("2010.") for note in future.notes)
    at_once = mb.forecast(mb.fit(data, "apc", clip=3, shock_years=[2005, 2010]), paths=2)
    assert_allclose(future["rate"], at_once["rate"])


@pytest.mark.parametrize(
    "call", [mb.reconcile, mb.pessimism, lambda a, b: mb.compare_scenarios(a, {"other": b})]
)
def test_parts_that_are_not_the_whole_are_refused(call):
    data = nation([0.01, 0.02, 0.03], shares=[0.2, 0.78, 0.02])

    def forecast(each):
        return mb.forecast(mb.fit(each, "lc"), 5, paths=2)

    whole = forecast(data.total())
    with pytest.raises(mb.MortbridgeError, match="only some of the causes"):
        call(forecast(data.select(causes=["A", "B"])), whole)
    with pytest.raises(mb.MortbridgeError, match="22% of those of the second"):
        call(forecast(nation([0.01, 0.03], shares=[0.2, 0.02])), whole)
    with pytest.warns(mb.MortbridgeWarning, match="start apart.*90%"):
        call(forecast(nation([0.01, 0.03], shares=[0.2, 0.7])), whole)


def test_a_method_that_fails_once_scores_as_its_twin_does():
    def steady(past, horizon, seed):
        return mb.forecast(mb.fit(past, "lc"), horizon, seed=seed, paths=50)

    def fragile(past, horizon, seed):
        if past["year"][-1] == 2001:
            raise ValueError("no luck")
        return steady(past, horizon, seed)

    test = mb.backtest(noisy(), [steady, fragile], 10, 3, [2000, 2001, 2002], seed=1)
    table = test.key_figures()
    assert_allclose(table.loc["steady"], table.loc["fragile"])
    by_hand = test["log_rate_error"].sel(model="steady", origin=[2000, 2002]).mean()
    assert table.loc["steady", "log_rate_error"] == pytest.approx(float(by_hand))
    assert "every method has a score" in test.notes[-1]


def test_a_target_for_a_cause_of_one_sex_applies_where_there_are_deaths():
    men = nation([0.01, 0.01]).dataset.to_dataframe().reset_index().drop(columns="width").assign(sex="male")
    women = men.assign(sex="female", deaths=men["deaths"].where(men["cause"] == "A", 0.0))
    fit = mb.fit(mb.from_frame(pd.concat([men, women])), "lc")
    future = mb.forecast(fit, 10, targets=[mb.Target("B", 0.03)], paths=2)
    rate = future["rate"].sel(cause="B", year=2029)
    assert_allclose(rate.sel(sex="male") / future["jump_off_rate"].sel(cause="B", sex="male"), 0.97**10)
    assert not rate.sel(sex="female").any()
    assert any("does not apply" in note and note.endswith("B (sex=female).") for note in future.notes)
    with pytest.raises(mb.MortbridgeError, match="no trend at those ages"):
        mb.forecast(mb.fit(mb.from_frame(women), "lc"), targets=[mb.Target("B", 0.03)])


def test_a_fit_that_did_not_converge_is_forecast_with_a_simpler_trend(backend):
    data = nation([0.02, 0.01], ages=range(60, 72), years=range(2005, 2020)).select(ages=(60, 70))
    fit = mb.fit(data, "apc", backend=backend)
    fit.dataset["status"].values[0] = "not converged"
    fit.dataset["kappa"].values[0] *= -50
    future, said = warnings_of(lambda: mb.forecast(fit, 10, paths=2))
    assert_allclose(
        future["rate"].sel(year=2029) / data.rate.sel(year=2019),
        [[0.98**10] * 11, [0.99**10] * 11],
        rtol=1e-5,
    )
    assert any("simpler model" in text and text.endswith(": A.") for text in said)


@pytest.mark.parametrize("model", ["lc", "apc", "cce"])
def test_a_failed_series_among_many_populations_gets_the_trend_of_its_own(model):
    pace = {"a": 0.01, "b": 0.02, "c": 0.03, "d": 0.04, "e": 0.005}
    parts = {
        region: nation([own, own / 2], ages=range(60, 72), years=range(2005, 2020)).select(ages=(60, 70))
        for region, own in pace.items()
    }
    data = mb.concat(parts, "region")
    fit = mb.fit(data, model, effects=1 if model == "cce" else None)
    sound = mb.forecast(fit, 10, paths=2)["rate"]
    failed = {"region": ["b", "d"]} | ({} if model == "cce" else {"cause": "B"})
    fit.dataset["status"].loc[failed] = "not converged"
    fit.dataset["kappa"].loc[failed] *= -50
    future, said = warnings_of(lambda: mb.forecast(fit, 10, paths=2))
    assert_allclose(future["rate"], sound, rtol=1e-5)
    assert any("simpler model" in text and "region=d" in text and "region=c" not in text for text in said)


def test_a_straight_trend_has_the_spread_of_its_sampling_error():
    data = nation([0.015])
    small = thinned(data, 25 / float(data["deaths"][..., -1].sum()), seed=4)
    fit = mb.fit(small, "lc")
    assert fit.fallback.item() == "straight trend"
    spread = np.log(all_paths(mb.forecast(fit, 10, paths=4000, seed=1))[:, 0, 3, -1]).std()
    # The slope of a Poisson trend has a variance of 1 over the deaths times the variance of their years.
    assert spread == pytest.approx(10 / np.sqrt(float(small["deaths"].sum()) * np.arange(20).var()), rel=0.06)
