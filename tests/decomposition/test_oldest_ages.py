"""The open age group, and ages where nobody is left."""

import numpy as np
import pytest
import xarray as xr

import mortbridge as mb
from tests.decomposition.sources import coverage, redrawn
from tests.sources import grid


def gompertz():
    """Exact rates at 60-109, whose improvement falls in a straight line with age."""
    age, time = np.arange(60, 110)[:, None], np.arange(15)
    rate = 0.008 * np.exp(0.1 * (age - 60) - (0.03 - 0.0006 * (age - 60)) * time)
    exposure = 1e5 * np.exp(-np.cumsum(rate[:, :1], axis=0)) * np.ones(time.size)
    return grid(rate * exposure, exposure, age.ravel(), 2000 + time)


def thin_top():
    """Nobody is ever at 110+, nor at 103 in some years."""
    ages, years = [80, 90, 100, 103, 104, 110], range(2000, 2008)
    exposure = np.outer([5e4, 8e3, 30, 4, 2, 0], np.ones(8))
    exposure[3, [2, 3, 7]] = 0
    rate = np.array([0.08, 0.2, 0.45, 0.5, 0.6, 0.7])[:, None] * np.exp(-0.01 * np.arange(8))
    return grid([0.7 * rate * exposure, 0.3 * rate * exposure], exposure, ages, years)


def test_plati_does_not_take_the_open_group_for_one_more_age():
    pooled = gompertz().group_ages(range(60, 86))
    found = mb.decompose_improvement(pooled, "plati", definition="log")
    np.testing.assert_allclose(found["total_kappa"].sel(term=1), 0.03 - 0.0006 * 12, rtol=1e-8)
    np.testing.assert_allclose(found["total_kappa"].sel(term=2), -0.0006, rtol=1e-8)
    assert [note for note in found.notes if "85+" in note and "weight zero" in note]
    assert not [note for note in found.notes if note.startswith("No gamma")]


def with_cohorts():
    """Exact rates at 60-109 with period and cohort effects, whose oldest people grow in number."""
    age, year = np.arange(60, 110)[:, None], np.arange(2000, 2020)
    rate = 0.008 * np.exp(0.1 * (age - 60) - 0.02 * (year - 2000) + 0.03 * np.sin(year))
    rate *= np.exp(0.05 * np.sin((year - age) / 2))
    exposure = 1e5 * np.exp(-np.cumsum(rate[:, :1], axis=0) + 0.001 * (age - 60) * (year - 2000))
    return grid([0.7 * rate * exposure, 0.3 * rate * exposure], exposure, age.ravel(), year)


@pytest.mark.parametrize("model", ["pci", "apci"])
def test_an_open_group_of_many_cohorts_leaves_the_terms_of_the_closed_ages_as_they_are(model, backend):
    pooled = with_cohorts().group_ages(range(60, 86))
    found = mb.decompose_improvement(pooled, model, backend=backend)
    closed = mb.decompose_improvement(pooled.select(ages=(60, 84)), model)
    for name in ("alpha", "kappa", "gamma", "alpha_se", "kappa_se", "gamma_se"):
        np.testing.assert_allclose(found[name].reindex_like(closed[name]), closed[name], atol=1e-10)
    assert [note for note in found.notes if "85+, holds many cohorts" in note]
    assert not [note for note in found.notes if note.startswith("No ")]
    ages = "ages 60-84" if model == "pci" else "ages 60+"
    assert ages in found.contributors().subject


def test_the_cohort_effects_beside_an_open_group_are_those_of_the_poisson_fit():
    pooled = with_cohorts().group_ages(range(60, 86)).total()
    found = mb.decompose_improvement(pooled, "pci", 0, definition="log")["total_gamma"].dropna("cohort")
    fitted = mb.fit(pooled, "pci")["gamma"].squeeze("cause").sel(cohort=found["cohort"])
    np.testing.assert_allclose(found - found.mean(), fitted - fitted.mean(), atol=1e-7)


def test_the_alpha_of_an_open_group_is_its_mean_improvement_less_the_period_effects():
    pooled = with_cohorts().group_ages(range(60, 86))
    found = mb.decompose_improvement(pooled, "apci")
    deaths = pooled["deaths"].sel(age=85).sum("cause")
    weight = (deaths + deaths.shift(year=1)).dropna("year")
    expected = (found["contribution"].sel(age=85) - found["kappa"]).weighted(weight).mean("year")
    np.testing.assert_allclose(found["alpha"].sel(age=85), expected, atol=1e-12)
    rolled = found.group_causes({"A": "Both", "B": "Both"})
    np.testing.assert_allclose(rolled["alpha"].squeeze(), found["alpha"].sum("cause"), atol=1e-12)


def test_the_interval_of_an_open_group_s_alpha_holds_the_truth_95_times_in_100():
    pooled = with_cohorts().group_ages(range(75, 86))
    truth, found = (
        mb.decompose_improvement(data, "apci", 1).dataset.sel(age=85)
        for data in (pooled, redrawn(pooled, 300))
    )
    assert 0.92 < coverage(found, truth, "alpha") < 0.98


def test_each_population_s_open_group_is_judged_on_its_own():
    heavy = gompertz().group_ages(range(60, 86))
    light = heavy.dataset.copy(deep=True)
    for name in ("deaths", "exposure"):
        light[name].loc[{"age": 85}] = gompertz()[name].sel(age=85).values
    both = xr.concat([heavy.dataset, light], "region").assign_coords(region=np.array(["x", "y"], object))
    data = mb.MortalityData.build(both, source="two regions")
    found = mb.decompose_improvement(data, "apci")
    for region, words in (("x", "holds many cohorts"), ("y", "counts as the cohort aged 85")):
        alone = mb.decompose_improvement(data.select(region=region), "apci")
        np.testing.assert_allclose(found["gamma"].sel(region=region), alone["gamma"], atol=1e-12)
        assert [note for note in found.notes if words in note and f"region={region}" in note]


def test_the_mean_age_of_a_band_with_an_open_group_is_near_that_of_its_single_ages():
    single, pooled = gompertz(), gompertz().group_ages(range(60, 86))
    true, found = (mb.aggregation_bias(data, bands=[60, 80])["mean_age"] for data in (single, pooled))
    np.testing.assert_allclose(found, true, atol=0.6)


@pytest.mark.parametrize(
    "decompose",
    [
        mb.decompose_life_expectancy,
        mb.contributions,
        mb.log_linear_trends,
        lambda data: mb.decompose_improvement(data, "api"),
    ],
)
def test_ages_with_nobody_exposed_leave_finite_sums_and_a_note(decompose):
    found = decompose(thin_top())
    for result in (found, found.group_causes({"A": "Both", "B": "Both"})):
        assert np.isfinite(result.contributors().dataset.to_array()).all()
    assert set(found.notes) - set(thin_top().notes)
    if found.kind != "life_expectancy_change":
        assert found.contributors()["total"].item() == pytest.approx(0.01, rel=0.01)


def test_a_band_with_nobody_at_one_age_has_a_corrected_rate():
    found = mb.aggregation_bias(thin_top(), bands=[80, 100])
    assert np.isfinite(found["corrected_rate"]).all()
    assert any("no exposure" in note for note in found.notes)


@pytest.mark.parametrize("kind", ["open", "closed", "thin", "fit", "forecast"])
def test_extended_tables_add_up_to_the_life_expectancies_of_life_table(example, kind):
    data = example.select(years=(2005, 2016)).group_ages(range(60, 90, 5))
    source = {
        "open": lambda: data,
        "closed": lambda: example.select(ages=(60, 94), years=(2010, 2012)),
        "thin": thin_top,
        "fit": lambda: mb.fit(data, "lc"),
        "forecast": lambda: mb.forecast(mb.fit(data.total(), "lc"), 5, paths=10),
    }[kind]()
    found = mb.decompose_life_expectancy(source, closure="extend")
    e = mb.life_table(source, closure="extend")["e"].isel(age=0, drop=True)
    assert np.isfinite(found["contribution"]).all() and np.isinf(found["width"][-1])
    np.testing.assert_allclose(found["e"], e.sel(year=found["year"]), atol=1e-6)
    np.testing.assert_allclose(found["contribution"].sum(["cause", "age"]), found["total"], atol=1e-10)


def test_an_extended_gap_is_that_of_the_life_tables_from_the_open_group_too(example):
    data = example.group_ages(range(0, 90, 5))
    e = mb.life_table(data, closure="extend")["e"]
    for age in (0, 85):
        gap = mb.decompose_life_expectancy(data, age, between=("male", "female"), closure="extend")
        expected = (e.sel(sex="female") - e.sel(sex="male")).sel(age=age)
        np.testing.assert_allclose(gap["contribution"].sum(["cause", "age"]), expected, atol=1e-6)


def test_a_cause_with_no_deaths_in_the_open_group_has_no_part_in_its_extension(example):
    data = example.group_ages(range(60, 90, 5))
    data["deaths"].loc[{"cause": "Dementia", "age": 85}] = 0
    found = mb.decompose_life_expectancy(data, closure="extend")
    assert (found["contribution"].sel(cause="Dementia", age=85) == 0).all()


def test_a_scenario_s_gain_in_an_extended_open_group_is_that_of_its_life_table(example):
    data = example.select(sex="female", ages=(60, 100), years=(2000, 2016)).group_ages(range(60, 86, 5))
    base = mb.forecast(mb.fit(data, "lc"), 5, paths=2, seed=1)
    cut = base.scenario(mb.Cut("Cardiovascular", 0.8, years=3))
    before, after = (
        mb.life_table(f, closure="extend", intervals=False)["e"].sel(age=65) for f in (base, cut)
    )
    gap = mb.decompose_life_expectancy(cut, 65, against=base, closure="extend")
    np.testing.assert_allclose(gap["contribution"].sum(["cause", "age"])[1:], after - before)
    np.testing.assert_allclose(mb.decompose_life_expectancy(cut, 65, closure="extend")["e"], after)


def test_pessimism_extends_the_open_group_as_the_forecasts_own_life_tables_do(example):
    data = example.select(sex="female", ages=(60, 100), years=(2000, 2016)).group_ages(range(60, 86, 5))
    by_cause, all_cause = (mb.forecast(mb.fit(d, "lc"), 5, paths=2, seed=1) for d in (data, data.total()))
    cut = by_cause.scenario(mb.Cut("Cardiovascular", 0.8))
    found = mb.pessimism(cut, all_cause, ages=[65], closure="extend").dataset.sel(age=65)
    gains = [mb.decompose_life_expectancy(f, 65, closure="extend")["total"].sum() for f in (cut, all_cause)]
    np.testing.assert_allclose(found["gain"], 12 * np.array(gains) / 5)
    np.testing.assert_allclose(found["contribution"].sum(), found["gap"])
