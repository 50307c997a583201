"""The check that every forecast passes through, and its warning."""

import numpy as np
import pandas as pd
import pytest

import mortbridge as mb
from benchmarks.plausibility import verdicts
from mortbridge.demography.plausibility import departures
from tests.sources import grid, real
from tests.surfaces import nation, warnings_of


def forecast_of(data, horizon=40, **options):
    return mb.forecast(mb.fit(data, "lc"), horizon, paths=20, seed=1, **options)


@pytest.fixture(scope="module")
def absurd():
    women = real("us-hmd-allcause").select(sex="female", ages=(55, 89), years=(1960, 2019))
    return mb.forecast(mb.fit(women, "rh", clip=3), 60, paths=20, seed=1)


def test_an_absurd_total_is_flagged_with_its_figure_its_reason_and_a_way_out(absurd):
    assert not absurd["plausible"]
    (note,) = (note for note in absurd.notes if "not plausible" in note)
    assert all(
        part in note for part in ("sex=female", "life expectancy at 65 rises", "cohort", "mb.ensemble")
    )


@pytest.mark.parametrize(
    "make",
    [
        lambda future: mb.annuity(future, 65, 0.03, closure="kannisto"),
        lambda future: mb.life_table(future, closure="kannisto"),
        lambda future: mb.cohort_life_table(future, 65, closure="kannisto"),
        lambda future: mb.valuation_table(future, closure="kannisto"),
        lambda future: mb.asdr(future),
        lambda future: future.scenario(mb.Shock(2025, 0.1)),
    ],
)
def test_whatever_is_made_from_it_carries_the_warning_on(absurd, make, tmp_path):
    absurd.save(tmp_path / "absurd.nc")
    result, said = warnings_of(lambda: make(mb.load(tmp_path / "absurd.nc")))
    assert any("not plausible" in text and text in result.notes for text in said)


def test_a_forecast_that_was_saved_without_the_check_is_checked_when_it_is_used(absurd):
    older = type(absurd)(absurd.dataset.drop_vars("plausible"))
    _, said = warnings_of(lambda: mb.annuity(older, 65, 0.03, closure="kannisto"))
    assert any("not plausible" in text for text in said)


def test_national_forecasts_are_flagged_by_their_life_expectancy():
    found = verdicts(real("hmd-19-countries"), ["lc", "m6"])
    absurd = found[(found["gain"] < -1) | (found["gain"] > 10)]
    assert len(absurd) >= 10 and absurd["flagged"].all()
    assert found["flagged"][found["gain"].between(1, 7)].mean() <= 0.1


def test_no_country_has_improved_or_worsened_faster_than_the_limits_allow():
    """Lasting falls in life expectancy are the exception: the east of Europe has had them."""
    data = real("hmd-19-countries").select(years=(1959, 2019)).group_ages([0, 1, *range(5, 91, 5)])
    data = data.select(country=[name for name in data["country"].values if name != "Iceland"])
    for first in range(1959, 2010, 10):
        later = data.select(years=(first, 2019))
        found = departures(
            later.rate.sum("cause"), later["exposure"].isel(year=0, drop=True), all_causes=True
        )
        assert all("crisis" in departure.figure for departure in found.values()), found


def test_causes_that_together_lower_life_expectancy_are_flagged_and_the_culprit_is_named():
    future, said = warnings_of(lambda: forecast_of(real("deu-26-causes"), 15))
    assert not future["plausible"].sel(sex="female")
    assert any("sex=female is not plausible" in text and "falls from" in text for text in said)


@pytest.mark.parametrize(
    ("improvement", "plausible"),
    [(0.015, True), (0.0, True), (-0.001, True), (-0.006, False), (0.045, False)],
)
def test_a_steady_trend_is_plausible_within_bounds(improvement, plausible):
    future, said = warnings_of(lambda: forecast_of(nation([improvement])))
    assert future["plausible"].item() is plausible
    assert bool(said) is not plausible


def test_each_population_has_its_own_verdict():
    frames = [
        nation([improvement]).dataset.to_dataframe().reset_index().assign(region=name)
        for name, improvement in (("North", 0.01), ("South", -0.02))
    ]
    data = mb.from_frame(pd.concat(frames).drop(columns="width"))
    future, said = warnings_of(lambda: forecast_of(data))
    assert future["plausible"].values.tolist() == [True, False]
    assert "region=South" in said[0] and "North" not in said[0]


def test_the_ensemble_a_target_a_scenario_and_a_reconciliation_are_checked_too():
    data = nation([0.015, 0.015])
    base = forecast_of(data)
    made = {
        "long-term": lambda: mb.ensemble(data, 40, long_term_improvement=0.08, paths=5),
        "targets": lambda: forecast_of(data, targets=[mb.Target("A", -0.05)]),
        "scenario's changes": lambda: base.scenario(mb.Cut("A"), mb.Cut("B", 0.9)),
        "continued unchanged": lambda: mb.reconcile(base, forecast_of(nation([-0.02]))),
    }
    for reason, make in made.items():
        future, said = warnings_of(make)
        assert not future["plausible"] and reason in said[-1]


def test_a_pandemic_year_is_plausible_and_a_tripling_is_not():
    base = forecast_of(nation([0.0]))
    assert base.scenario(mb.Shock(2025, 0.25))["plausible"]
    assert not base.scenario(mb.Shock(2025, 2.0))["plausible"]
    assert not base.scenario(mb.Cut("A", -0.25, start=2025), mb.Cut("A", 0.2, start=2035))["plausible"]


def test_a_scenario_that_mends_a_forecast_drops_its_warning():
    base = forecast_of(nation([0.015, -0.03]))
    assert any("the rise of B" in note for note in base.notes)
    mended = base.scenario(mb.Fade("B", half_life=20))
    assert mended["plausible"] and not any("not plausible" in note for note in mended.notes)


def test_a_target_is_advised_only_where_the_method_takes_one():
    one = nation([0.015, -0.04], shares=[0.8, 0.2])
    both = mb.MortalityData.build(one.dataset.expand_dims(region=["north", "south"]), source="two regions")
    for model, way_out in (("lc", "a target"), ("li-lee", "a scenario")):
        said = warnings_of(lambda model=model: mb.forecast(mb.fit(both, model), 40, paths=1))[1]
        advice = [text for text in said if "runs away" in text or "the rise of B" in text]
        assert len(advice) == 2 and all(way_out in text for text in advice)
        assert model == "lc" or not any("target" in text for text in said)


def test_rates_that_run_away_where_few_die_are_flagged():
    ages, years = np.arange(20, 95, 5), np.arange(2000, 2020)
    worsening = np.where(ages < 40, 0.05, -0.02)[:, None] * (years - 2019)
    deaths = 1e6 * np.exp(-11.5 + 0.11 * ages[:, None] + worsening)
    future, said = warnings_of(lambda: forecast_of(grid(deaths, 1e6, ages, years), 30))
    assert (
        not future["plausible"] and f"ages 20-39 rises {np.exp(1.5):.1f}-fold from 2019 to 2049" in said[-1]
    )


def test_one_cause_alone_is_not_held_to_the_limits_of_all_causes():
    data = nation([0.015, -0.04], shares=[0.97, 0.03])
    assert forecast_of(data.select(causes="B"))["plausible"]


def test_a_forecast_with_missing_rates_names_the_cause_and_age():
    data = nation([0.015, 0.015])
    deaths = data["deaths"].values.copy()
    deaths[1, 4] = np.nan
    holed = grid(deaths, data["exposure"].values, data["age"].values, data["year"].values)
    for make in (lambda: forecast_of(holed), lambda: mb.ensemble(holed, paths=5)):
        future, said = warnings_of(make)
        assert not future["plausible"] and "missing" in said[-1] and "from age 70" in said[-1]


def test_a_fit_that_misses_the_last_year_is_warned_of():
    data = nation([0.015], ages=range(50, 100))
    # A young-old excess that no straight line in age can follow.
    deaths = data["deaths"].values * np.where(data["age"] < 60, 12.0, 1.0)[:, None]
    bent = grid(deaths, data["exposure"].values, data["age"].values, data["year"].values)
    line = mb.fit(bent.select(ages=(50, 89)), "cbd")
    assert any("poor fit" in text for text in warnings_of(lambda: mb.forecast(line, paths=2))[1])
    assert not warnings_of(lambda: mb.forecast(line, jump_off="observed", paths=2))[1]
    assert not warnings_of(lambda: forecast_of(bent))[1]


def test_the_recovery_from_a_pandemic_is_not_taken_for_a_trend():
    women = real("hmd-19-countries").select(
        country="Bulgaria", sex="female", ages=(60, 110), years=(1995, 2021)
    )
    future = mb.ensemble(women, 10, paths=2, seed=1)
    before, during = mb.life_table(women)["e"].sel(age=65, year=[2019, 2021]).values
    end = mb.life_table(future, intervals=False)["e"].sel(age=65, year=2031).item()
    assert end - during > 3 and end - before < 1.5
    assert future["plausible"]


@pytest.mark.parametrize(("improvement", "horizon"), [(0.09, 10), (0.035, 40)])
def test_a_start_in_the_pandemic_does_not_excuse_a_runaway_trend(improvement, horizon):
    data = nation([improvement], years=range(2011, 2022))
    assert not forecast_of(data, horizon, shock_years=[])["plausible"]
