"""Combinations of awkward data and options, each against the outcome that is known to be right."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import mortbridge as mb
from mortbridge.data.missing import Suppression, complete, find_suppression
from mortbridge.projection.core.combined_paths import add_up
from tests.projection.test_awkward_data import e65, thinned, with_deaths
from tests.sources import grid, real
from tests.surfaces import nation, noisy, warnings_of


def test_a_gap_among_middling_counts_is_not_taken_for_suppression():
    deaths = np.random.default_rng(0).poisson(np.array([45.0, 60, 80, 25])[:, None], (1, 4, 20)).astype(float)
    deaths[0, 0, -3:] = np.nan
    assert 10 < np.nanmin(deaths) <= 20 and find_suppression(deaths) is None


@pytest.mark.parametrize("lowest", [0, 1])
def test_a_rare_cause_that_is_hidden_at_every_age_costs_no_year(lowest):
    data = thinned(
        real("deu-26-causes").select(sex="female", ages=(50, 85), years=(2000, 2019)), 0.03, seed=0
    )
    counts = data["deaths"].values
    hidden = with_deaths(data, np.where((counts >= lowest) & (counts <= 9), np.nan, counts))
    assert hidden["deaths"].isnull().all("age").any()
    for make in (
        lambda d: mb.ensemble(d, 10, paths=2),
        lambda d: mb.forecast(mb.fit(d, "lc"), 1, None, paths=2),
    ):
        assert e65(make(hidden)) == pytest.approx(e65(make(data)), abs=0.2)


def test_with_zeros_hidden_a_cause_is_zero_before_it_begins_and_missing_in_a_later_gap():
    deaths = np.full((2, 3, 8), 500.0)
    deaths[1, :, [0, 1, 2, 6]] = np.nan
    found = complete(deaths, np.ones((3, 8)), np.arange(8), Suppression(0, 9)).deaths[1]
    assert not found[:, :3].any() and np.isnan(found[:, 6]).all()


def test_a_coding_year_among_the_last_shock_years_is_warned_of():
    data, options = nation([0.01, 0.02]), {"coding_years": [2019], "paths": 1}
    for make in (
        lambda **more: mb.forecast(mb.fit(data, "lc"), **more),
        lambda **more: mb.ensemble(data, **more),
    ):
        said = warnings_of(lambda make=make: make(shock_years=[2018, 2019], **options))[1]
        assert any("on the earlier coding" in text for text in said)
        assert not warnings_of(lambda make=make: make(shock_years=[2018], **options))[1]


def test_a_target_that_changes_little_is_not_blamed():
    fit = mb.fit(nation([0.015, -0.04, 0.0], shares=[0.6, 0.38, 0.02]), "lc")
    said = warnings_of(lambda: mb.forecast(fit, 30, targets=[mb.Target("C", -0.01)], paths=1))[1]
    assert "the rise of B" in said[-1]


def test_a_large_cause_alone_is_not_held_to_the_limits():
    future = mb.forecast(mb.fit(nation([0.01, -0.02]).select(causes="B"), "lc"), 40, paths=1)
    assert future["plausible"] and any("applies no limits" in note for note in future.notes)


def test_cutting_a_cause_gains_as_much_from_an_extended_open_group_as_from_single_ages():
    data = real("us-single-age").select(sex="female", ages=(50, 100), years=(2000, 2019))
    largest = str(data["deaths"].sum(["age", "year"]).idxmax().item())
    data = data.group_causes({largest: largest}, rest="Other")
    gains = []
    for ages in (data, data.group_ages(range(50, 86))):
        base = mb.forecast(mb.fit(ages, "lc"), 45, None, paths=20, seed=1)
        cut = base.scenario(mb.Cut(largest))
        table = mb.life_table(cut, closure="extend")
        removed = mb.life_table(base, closure="extend", without=largest)
        assert_allclose(table["e"], removed["e"])
        assert_allclose(table["e_quantile"], removed["e_quantile"])
        annuities = [mb.annuity(each, 65, 0.03, closure="extend") for each in (base, cut)]
        gains.append(annuities[1]["value"].item() - annuities[0]["value"].item())
        median = annuities[1]["value_quantile"].sel(quantile=0.5).item()
        assert median == pytest.approx(annuities[1]["value"].item(), rel=0.01)
    assert gains[1] == pytest.approx(gains[0], rel=0.1)


def test_causes_with_no_deaths_share_a_total_alike():
    assert_allclose(add_up(np.zeros(4), np.array(2.0)), 0.5)


def test_a_change_that_ends_inside_an_age_group_says_which_ages_it_reaches():
    base = mb.forecast(mb.fit(nation([0.01], ages=range(50, 86, 5)), "lc"), 2, paths=1)
    assert base.scenario(mb.Cut("A", 0.1, ages=(62, 87))).notes[-1].endswith("on ages 65+.")
    assert base.scenario(mb.Cut("A", 0.1, ages=(60, 72))).notes[-1].endswith("on ages 60-74.")
    assert base.scenario(mb.Cut("A", 0.1, ages=(60, 74))).notes[-1].startswith("Scenario")


def test_a_forecast_that_rests_on_straight_trends_is_warned_of():
    data = nation([0.015])
    small = thinned(data, 25 / float(data["deaths"][..., -1].sum()), seed=4)
    assert any(
        "much too narrow" in text
        for text in warnings_of(lambda: mb.forecast(mb.fit(small, "lc"), paths=1))[1]
    )


def test_a_forecast_keeps_the_last_growth_of_its_open_group():
    data = nation([0.01])
    growing = np.exp(0.04 * np.maximum(np.arange(20) - 10, 0))
    data = with_deaths(data, data["deaths"].values * growing, data["exposure"].values * growing)
    for future in (mb.ensemble(data, 2, paths=1), mb.forecast(mb.fit(data, "lc"), 2, paths=1)):
        assert future.scenario(mb.Cut("A", 0.1))["open_group_growth"] == pytest.approx(0.04)


@pytest.mark.parametrize("step", [1, 5])
def test_the_cohort_index_is_given_per_year_whatever_the_step(step):
    by_column = noisy(causes=1, ages=14, years=16)
    ages, years = 30 + step * np.arange(14), 1900 + step * np.arange(16)
    stretched = grid(by_column["deaths"].values, 2e5, ages, years, open_age=False)
    yearly = grid(by_column["deaths"].values, 2e5, range(30, 44), range(1900, 1916), open_age=False)
    one, other = (
        mb.forecast(mb.fit(data, "apc", clip=2), 2 * width, None, paths=50, seed=1, drift_uncertainty=True)
        for data, width in ((yearly, 1), (stretched, step))
    )
    for name, power in (("cohort_drift", 1), ("cohort_drift_se", 1), ("cohort_sigma", 0.5)):
        assert_allclose(other[name] * step**power, one[name], rtol=1e-5)
    assert_allclose(other["total_quantile"], one["total_quantile"], rtol=1e-5)


def test_a_lower_weight_in_the_fit_is_not_passed_off_as_one_in_the_trend():
    fit = mb.fit(nation([0.01]), "lc", shock_years={2017: 0, 2018: 0.5, 2019: 1})
    future, said = warnings_of(lambda: mb.forecast(fit, paths=1))
    assert len(said) == 1 and "lower weight to 2018," in said[0]
    assert future.options["shock_years"] == [2017, 2018]
    assert not warnings_of(lambda: mb.forecast(fit, shock_years=[2018], paths=1))[1]


def test_only_a_series_with_too_few_steps_is_said_to_have_them():
    series = np.random.default_rng(1).normal(size=(2, 11)).cumsum(1)
    series[1, 0] = np.nan
    found = mb.breakpoints(xr.DataArray(series, {"region": ["whole", "short"], "year": np.arange(11)}))
    assert found.notes == ["Too few steps to look for a break: region=short."]


def test_the_lead_counts_the_shock_years_at_the_end_and_is_zero_for_a_cause_with_no_index():
    fit = mb.fit(nation([0.01, 0.0], shares=[1.0, 0.0]), "lc")
    assert mb.forecast(fit, shock_years=[2018, 2019], paths=1)["lead"].values.tolist() == [2, 0]


@pytest.mark.parametrize(("rate", "verb"), [(0.045, "rises"), (-0.01, "falls")])
def test_the_warning_quotes_the_life_tables_own_figures(rate, verb):
    data = nation([rate])
    future, said = warnings_of(lambda: mb.forecast(mb.fit(data, "lc"), 40, paths=1))
    start = mb.life_table(data)["e"].sel(age=65, year=2019).item()
    assert f"at 65 {verb} from {start:.1f} in 2019 to {e65(future):.1f} in 2059" in said[-1]


def test_a_rise_that_is_later_made_up_for_is_quoted_in_its_last_year_beyond_the_limit():
    base = mb.forecast(mb.fit(nation([0.0]), "lc"), 40, paths=1)
    future, said = warnings_of(lambda: base.scenario(mb.Cut("A", 0.45)))
    gain = e65(future) - e65(base)
    assert f"in {2019 + int((gain - 1) / 0.225)}, faster" in said[-1]


def test_a_target_moves_the_first_period_term_of_a_model_with_several():
    fit = mb.fit(noisy(), "cbd")
    plain, aimed = (
        mb.forecast(fit, 10, targets=targets, paths=1) for targets in (None, mb.Target("A", 0.06))
    )
    shift = (aimed["kappa"] - plain["kappa"]).sel(cause="A", term=1, drop=True)
    assert_allclose(np.log(aimed["rate"] / plain["rate"]).sel(cause="A"), np.tile(shift, (12, 1)), atol=1e-10)


def test_an_age_that_is_never_known_is_suppressed_only_if_a_neighbour_is_small():
    deaths = np.array([900.0, 800, 700, np.nan, 12, np.nan, 600, np.nan, 500])[None, :, None] * np.ones(5)
    found = complete(deaths, np.ones((9, 5)), np.arange(5), Suppression(1, 9))
    assert np.flatnonzero(found.suppressed[0, :, 0]).tolist() == [3, 5] and np.isnan(found.deaths[0, 7]).all()


def test_the_test_for_a_break_sees_one_at_either_end():
    steps = np.random.default_rng(3).normal(0, 0.01, 10) + np.repeat([0.0, 1.0], 5)
    assert mb.breakpoints(np.cumsum([0, *steps]), false_alarm=0.05)["break_year"] == 5


@pytest.mark.parametrize("method", ["ensemble", "lc"])
def test_a_last_year_that_is_half_counted_is_warned_of(method):
    data = nation([0.015]).total()
    deaths = data["deaths"].values * np.where(data["year"] == 2019, 0.5, 1.0)
    part = with_deaths(data, deaths)
    said = warnings_of(lambda: mb.forecast(part, 5, method=method, paths=1))[1]
    assert any("in 2019 are up to 51% below" in text for text in said)
    assert not warnings_of(lambda: mb.forecast(part, 5, method=method, shock_years=[2019], paths=1))[1]
