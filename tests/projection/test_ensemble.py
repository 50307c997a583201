"""The ensemble, and the backtest that measures it."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mortbridge as mb
from tests.sources import grid, real
from tests.surfaces import all_paths, from_steps, nation, noisy, warnings_of


def test_a_steady_trend_continues_or_fades_to_the_long_term_one(backend):
    data = from_steps([-0.03] * 19, first_year=1990)
    own = mb.ensemble(data, 10, long_term_improvement=None, backend=backend)
    assert_allclose(own["rate"][0], data.rate.values[0, :, -1:] * np.exp(-0.03 * np.arange(1, 11)), rtol=1e-3)
    steps = np.diff(np.log(mb.ensemble(data, 80, paths=1, backend=backend)["rate"][0, 0]))
    assert steps[-1] == pytest.approx(np.log(0.985), abs=1e-5)


def large(data, factor=1.0):
    """A thousand times the people, so that chance counts for nothing. `factor` multiplies the deaths."""
    deaths, exposure = 1e3 * data["deaths"].values * factor, 1e3 * data["exposure"].values
    return grid(deaths, exposure, data["age"].values, data["year"].values, open_age=False)


@pytest.mark.parametrize("step", [1, 5])
def test_four_tenths_of_a_recent_trend_carry_on_and_fade_by_a_tenth_a_year(step):
    data = large(nation([0.03], ages=range(20, 81), years=range(1980, 2020, step)))
    future = mb.ensemble(data, 20, paths=1)
    assumed, beyond = np.log(0.985), np.log(0.97 / 0.985)
    yearly = assumed + 0.4 * beyond * 0.9 ** np.arange(20)
    change = np.log(future["rate"] / future["jump_off_rate"]).sel(age=60)[0]
    # The cohort's trend is the period's here, but for the little credibility that both lack.
    assert_allclose(change, yearly.cumsum()[step - 1 :: step], rtol=0.03)


def test_a_cohort_that_improved_faster_does_so_at_older_ages_too():
    data = nation([0.015], ages=range(30, 85))
    born = data["year"].values - data["age"].values[:, None]
    # Each of the cohorts of 1955-1965 has 2% less mortality than the one before.
    future = mb.ensemble(large(data, 0.98 ** np.clip(born - 1954, 0, 11)), 15, paths=1)
    improvement = -np.log(future["rate"][0]).diff("year")
    for year in (2022, 2034):
        fastest = improvement.sel(year=year).idxmax("age")
        assert year - fastest == pytest.approx(1960, abs=1.5)
    assert improvement.sel(year=2022).max() > 0.025


def test_a_cause_that_gains_share_goes_on_gaining_ever_more_slowly():
    future = mb.ensemble(large(nation([0.03, -0.01], ages=range(20, 81))), 30, paths=1)
    odds = np.log(future["rate"][1] / future["rate"][0]).sel(age=60)
    assert_allclose(odds, 0.6 * np.log(1.01 / 0.97) * (0.9 ** np.arange(30)).cumsum(), rtol=0.05)


def test_the_trend_of_few_deaths_gets_little_credibility():
    data = nation([0.05], ages=range(50, 80, 5))
    deaths = np.full(data["deaths"].shape, 5.0)
    few = grid(
        deaths, deaths[0] / data.rate.values[0], data["age"].values, data["year"].values, open_age=False
    )
    rate = mb.ensemble(few, 2, paths=1)["rate"][0, 2]
    # Full credibility would give 2.8%, and none 1.5%.
    assert 0.015 < 1 - rate[1] / rate[0] < 0.023


def test_a_forecast_past_the_evidence_says_so():
    data = nation([0.01, 0.02])
    for source, horizon, text in [(data, 51, "after 2069"), (data.select(causes=["A"]), 5, "only some")]:
        assert any(
            "past the evidence" in n and text in n for n in mb.ensemble(source, horizon, paths=1).notes
        )
    assert any("evidence" in note for note in mb.ensemble(data, long_term_improvement=0.01, paths=1).notes)
    assert not any("evidence" in note for note in mb.ensemble(data, 50, paths=1).notes)


def test_an_open_group_that_keeps_its_own_trend_for_long_is_warned_of():
    data = nation([0.01, 0.01], ages=range(60, 86, 5))
    for horizon, count in ((50, 1), (20, 0)):
        said = warnings_of(lambda h=horizon: mb.ensemble(data, h, long_term_improvement=None, paths=1))[1]
        assert sum("open group 85+" in text for text in said) == count


def test_an_age_with_no_usable_cell_is_nan_and_losing_the_last_years_is_warned_of():
    data = nation([0.01, 0.02], shares=[0.1, 0.9])
    ages, years = data["age"].values, data["year"].values
    for gap, has_nan in ((np.s_[1, -1], True), (np.s_[1, :, -2:], False)):
        deaths = data["deaths"].values.copy()
        deaths[gap] = np.nan
        holed = grid(deaths, data["exposure"].values, ages, years)
        future, said = warnings_of(lambda holed=holed: mb.ensemble(holed, paths=2))
        assert future["rate"].isnull().all(["cause", "year"]).values.tolist() == [False] * 9 + [has_nan]
        assert any(("not plausible" if has_nan else "lack a cause") in text for text in said)


def test_the_ensembles_quantiles_are_those_of_its_paths(example):
    future = mb.ensemble(example.select(sex="male", ages=(70, 100), years=(2000, 2019)), 4, paths=60, seed=1)
    paths = all_paths(future, block=25)
    assert_allclose(future["total_quantile"], np.quantile(paths.sum(1), future["quantile"], axis=0))
    assert (paths[:, -1] == future["rate"].values[-1]).all() and future["held"][-1] == "new or rare"


def test_deaths_moved_by_a_coding_change_bend_no_causes_trend():
    deaths = np.full((2, 3, 15), 1e5)
    deaths[:, :, 11:] *= np.array([0.6, 1.4])[:, None, None]
    future = mb.ensemble(grid(deaths, 1e7, (60, 61, 62), range(1990, 2005)), coding_years=[2001])
    assert_allclose(future["rate"][0] / future["rate"].sum("cause"), 0.3, rtol=1e-3)


def test_a_shock_year_leaves_no_trace():
    data = noisy()
    deaths = data["deaths"].values * np.where(data["year"] == 2005, 1.5, 1)
    shocked = grid(deaths, 2e5, data["age"].values, data["year"].values)
    assert mb.compare(*(mb.ensemble(d, shock_years=[2005], seed=1) for d in (data, shocked))).ok


@pytest.mark.parametrize("name", ["nor-chapters-5y", "us-103-causes"])
def test_sparse_causes_have_finite_forecasts(name):
    future = mb.ensemble(real(name).select(years=(1990, 2009)), paths=50, seed=1)
    assert all(np.isfinite(future[key]).all() for key in ("rate", "rate_quantile", "total_quantile"))


def test_a_method_sees_only_its_window_and_is_scored_as_by_hand():
    seen = []

    def no_change(past, horizon):
        seen.append(past["year"].values[[0, -1]].tolist())
        return past.rate.isel(year=-1, drop=True).expand_dims(year=seen[-1][1] + np.arange(1, horizon + 1))

    data = from_steps([-0.1] * 9, ages=[60])
    test = mb.backtest(data, no_change, window=5, horizon=3)
    assert seen == [[2000, 2004], [2001, 2005], [2002, 2006]]
    assert_allclose(test["log_rate_error"][0], [[0.1, 0.2, 0.3]] * 3)
    assert_allclose(test["e_error"][0, 0], np.exp(4.4) * (1 - np.exp([0.1, 0.2, 0.3])))
    assert test["coverage"].isnull().all() and "No such interval" in test.notes[-1]


def test_coverage_and_interval_score_follow_their_definitions():
    data = noisy()
    future = mb.forecast(mb.fit(data.select(years=(1990, 2001)), "lc"), 4, seed=1)
    test = mb.backtest(data, lambda past: future, 12, 4, level=0.8)
    low, high = np.log(future["total_quantile"].sel(quantile=[0.1, 0.9]).values)
    truth = np.log(data.rate.sum("cause").values[:, 12:])
    assert_allclose(test["coverage"][0, 0], ((low <= truth) & (truth <= high)).mean(0))
    penalty = 10 * ((low - truth) * (truth < low) + (truth - high) * (truth > high))
    assert_allclose(test["interval_score"][0, 0], (high - low + penalty).mean(0))


def test_an_origin_at_which_a_method_fails_is_named_and_the_others_are_kept():
    def fragile(past, horizon):
        if past["year"][-1] == 2001:
            raise ValueError("no luck")
        return mb.fit(past, "lc")

    test = mb.backtest(noisy(), fragile, 10, 3, [2000, 2001])
    assert test["e_error"].notnull().all("horizon").values.tolist() == [[True, False]]
    assert any("2001" in note and "no luck" in note for note in test.notes)


def test_too_few_years_for_a_backtest_are_refused():
    with pytest.raises(mb.MortbridgeError, match="need 30 years"):
        mb.backtest(noisy(), "lc")
