"""`closure="extend"`, and what life tables say of the oldest ages."""

import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.special import expit, logit

import mortbridge as mb
from tests.sources import grid, real
from tests.surfaces import all_paths

AGES = np.arange(60, 140)


def stable(bound, growth=0.03, slope=0.125, years=range(2000, 2007), step=1, improvement=0.0, causes=(1.0,)):
    """Exact deaths in a steadily growing population with logistic rates, pooled from `bound`."""
    t = np.array(years) - years[0]
    m = expit(slope * (AGES[:, None] - 103)) * np.exp(-improvement * t)
    leaving = m + growth
    people = 1e6 * np.exp(growth * t + leaving - leaving.cumsum(0)) * (1 - np.exp(-leaving)) / leaving
    deaths = np.multiply.outer(causes, m * people)
    return grid(deaths, people, AGES, years).group_ages(range(60, bound + 1, step))


def one_year(deaths, exposure, ages, open_age=True):
    return grid(np.array(deaths)[..., None], np.array(exposure)[:, None], ages, [2000], open_age=open_age)


def noted(result, text):
    return any(text in note for note in result.notes)


def without_warnings(call, *arguments, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("error", mb.MortbridgeWarning)
        return call(*arguments, **options)


@pytest.mark.parametrize("bound", [80, 85, 100, 110])
@pytest.mark.parametrize(("growth", "slope"), [(-0.01, 0.1), (0.05, 0.15)])
def test_the_extension_recovers_the_rates_inside_the_open_group(bound, growth, slope):
    table = without_warnings(mb.life_table, stable(bound, growth, slope), closure="extend")
    assert table["age"].values.tolist() == list(range(60, 121))
    assert table["width"].values.tolist() == [*[1] * 60, np.inf]
    assert_allclose(table["m"].isel(year=-1), expit(slope * (np.arange(60, 121) - 103)), rtol=0.005)


def test_five_year_groups_are_kept_and_joined():
    table = mb.life_table(stable(85, step=5), closure="extend")
    assert table["age"].values.tolist() == [60, 65, 70, 75, 80, *range(85, 121)]
    assert table["width"].values[:6].tolist() == [5, 5, 5, 5, 5, 1]
    ages = np.array([85, 90, 100])
    assert_allclose(table["m"].sel(age=ages, year=2006), expit(0.125 * (ages - 103)), rtol=0.02)


@given(st.floats(0.02, 12), st.floats(0, 2), st.floats(-0.02, 0.1), st.sampled_from([80, 85, 100, 110]))
def test_any_extension_rises_and_gives_back_the_groups_rate(rate, share_below, growth, bound):
    people = 1e4 * np.exp(growth * np.arange(2)) * np.ones((2, 1))
    data = grid(people * [[share_below * rate], [rate]], people, [bound - 5, bound], [2000, 2001])
    m = mb.life_table(data, closure="extend")["m"].values[1:, 0]
    hazard = np.repeat(np.append(m, np.full(300, m[-1])), 200)
    alive = np.exp(-np.cumsum(hazard + growth) / 200)
    assert (np.diff(m) > 0).all()
    assert np.average(hazard, weights=alive) == pytest.approx(rate, rel=1e-3)


@pytest.mark.parametrize(
    ("below", "width", "slope"),
    [(0.01, 5, 0.17), (0.14, 5, 0.08), (0.3, 5, 0.08), (0, 5, 0.125), (np.nan, 5, 0.125), (0.14, 20, 0.125)],
)
def test_a_curve_that_cannot_join_the_age_below_has_a_usual_slope(below, width, slope):
    data = one_year([1e4 * below, 1500], [1e4, 1e4], [85 - width, 85])
    m = mb.life_table(data, closure="extend")["m"].values[1:, 0]
    assert_allclose(np.diff(logit(m)), slope)


def test_the_extension_follows_horiuchi_and_coales_formula():
    data = stable(85, growth=0.04, step=5)
    rate = data.rate.sel(age=85, year=2006).item()
    found = mb.life_table(data, closure="extend")["e"].sel(age=85, year=2006).item()
    assert found == pytest.approx(np.exp(-0.095 * 0.04 * rate**-1.4) / rate, rel=0.04)


@pytest.mark.parametrize(("bound", "most"), [(80, 0.07), (85, 0.05), (95, 0.05)])
def test_life_expectancy_at_65_from_five_year_groups_is_near_that_of_single_ages(bound, most):
    data = real("hmd-19-countries").select(ages=(65, 110))
    grouped = mb.life_table(data.group_ages(range(65, bound + 1, 5)), closure="extend")
    error = grouped["e"].sel(age=65) - mb.life_table(data)["e"].sel(age=65)
    assert error.count() > 2500 and abs(error).mean() < most


def test_one_over_m_is_noted_only_where_it_matters():
    assert noted(without_warnings(mb.life_table, stable(85)), 'closure="extend"')
    assert not noted(mb.life_table(stable(105)), "1 / m")
    assert not noted(mb.life_table(stable(85), closure="extend"), "1 / m")


def test_a_low_open_group_is_extended_with_a_warning():
    with pytest.warns(mb.MortbridgeWarning, match="starts at 75"):
        table = mb.life_table(stable(75), closure="extend")
    assert_allclose(table["e"][0], mb.life_table(stable(120))["e"][0], atol=0.01)


def test_a_closed_last_group_is_continued_by_single_ages():
    rates = expit(0.11 * (np.array([82.5, 87.5]) - 103))
    table = mb.life_table(one_year(1e6 * rates, [1e6, 1e6], [80, 85], open_age=False), closure="extend")
    assert_allclose(table["m"][2:, 0], expit(0.11 * (np.arange(90, 121) + 0.5 - 103)))
    assert noted(table, "Kannisto") and not noted(table, "typical")


def test_kannisto_on_too_few_ages_points_to_the_extension():
    with pytest.raises(mb.MortbridgeError, match='closure="extend"'):
        mb.life_table(stable(85, step=5), closure="kannisto")


def test_unknown_growth_is_taken_as_typical_with_a_note():
    data = stable(85, growth=0.03)
    alone, known = (mb.life_table(part, closure="extend") for part in (data.select(years=2006), data))
    assert noted(alone, "typical 3%") and not noted(known, "typical")
    assert_allclose(alone["e"][:, 0], known["e"][:, -1])


def test_a_removed_cause_is_cut_from_the_extension_of_all_causes():
    data = stable(85, causes=(0.4, 0.6))
    whole, rest = (mb.life_table(data, without=names, closure="extend") for names in (None, "A"))
    assert_allclose(rest["m"], 0.6 * whole["m"])


def test_a_forecast_and_its_paths_keep_the_growth_of_the_jump_off_year():
    data = stable(85, step=5, improvement=0.01, causes=(0.4, 0.6))
    data = grid(
        np.random.default_rng(1).poisson(data["deaths"]), data["exposure"], data["age"].values, range(7)
    )
    future = mb.forecast(mb.fit(data, "lc"), 2, paths=11, seed=1)
    future.dataset = future.dataset.drop_vars("open_group_growth", errors="ignore")
    assert noted(mb.life_table(future, closure="extend"), "typical")
    future.dataset["open_group_growth"] = 0.06
    people = 1e6 * np.exp(0.06 * np.arange(2))
    each = [
        mb.life_table(grid(path * people, people, data["age"].values, [7, 8]), closure="extend")["e"]
        for path in all_paths(future)
    ]
    found = mb.life_table(future, closure="extend")["e_quantile"]
    assert_allclose(found, np.quantile(each, future["quantile"], axis=0), rtol=1e-6)


def test_an_age_with_nobody_between_exposed_ages_takes_the_rate_below():
    data = one_year([5000, 12, 0, 1], [50_000, 30, 0, 1], [80, 100, 103, 104])
    table = mb.life_table(data, "constant-hazard")
    assert_allclose(table["m"][:, 0], [0.1, 0.4, 0.4, 1])
    assert table["e"].notnull().all() and noted(table, "no exposure")


@pytest.mark.parametrize("closure", [None, "extend"])
@pytest.mark.parametrize(("deaths", "exposure"), [(1, 0.1), (0, 3), (0, 0)])
def test_a_handful_in_the_open_group_does_no_harm(deaths, exposure, closure):
    data = stable(110).select(years=2000)
    thin = data.dataset.copy(deep=True)
    thin["deaths"][..., -1, :], thin["exposure"][-1] = deaths, exposure
    table = without_warnings(mb.life_table, mb.MortalityData(thin), closure=closure)
    assert np.isfinite(table["e"]).all()
    assert_allclose(table["e"][0], mb.life_table(data)["e"][0], atol=1e-3)


@pytest.mark.parametrize(
    ("deaths", "exposure", "message"),
    [
        ([10, 20, 0], [1000, 1000, 0], "Many lives reach"),
        ([100, 200, 1], [1000, 1000, 50], "under half"),
        ([0, 0, 0], [1000, 1000, 50], "No one dies"),
    ],
)
def test_an_end_that_decides_life_expectancy_is_warned_of(deaths, exposure, message):
    with pytest.warns(mb.MortbridgeWarning, match=message):
        table = mb.life_table(one_year(deaths, exposure, [75, 80, 85]))
    assert noted(table, message)


@pytest.fixture(scope="module")
def small():
    """A population with a gap at 103, and nobody ever at 106 or above."""
    rng = np.random.default_rng(3)
    ages = np.arange(95, 108)
    people = np.array([400, 300, 200, 150, 100, 60, 30, 10, 0, 2, 1, 0, 0.0])[:, None] * np.ones(12)
    deaths = rng.poisson(people * expit(0.12 * (ages[:, None] - 103)) / 2, (2, 13, 12))
    return grid(deaths, people, ages, range(2000, 2012))


SOURCES = {
    "data": lambda data: data,
    "fit": lambda data: mb.fit(data, "lc"),
    "smooth": mb.smooth,
    "forecast": lambda data: mb.forecast(mb.fit(data, "lc"), 15, paths=20, seed=1),
    "ensemble": lambda data: mb.ensemble(data, 15, paths=20, seed=1),
}


@pytest.mark.parametrize("kind", SOURCES)
def test_ages_with_nobody_leave_every_result_finite(small, kind):
    source = SOURCES[kind](small)
    for closure in (None, "extend"):
        results = [
            mb.life_table(source, closure=closure),
            mb.cohort_life_table(source, 97, closure=closure),
            mb.annuity(source, [97, 103, 108], 0.03, closure=closure),
        ]
        for result in results:
            assert all(np.isfinite(values).all() for values in result.dataset.data_vars.values())
            assert noted(result, "no exposure")
        assert np.isfinite(mb.valuation_table(source, closure=closure)["q"]).all()


CALLS = {
    "life_table": mb.life_table,
    "cohort_life_table": lambda source, **options: mb.cohort_life_table(source, 82, **options),
    "annuity": lambda source, **options: mb.annuity(source, 82, 0.03, **options),
    "valuation_table": mb.valuation_table,
}


@pytest.mark.parametrize("closure", [None, "extend"])
@pytest.mark.parametrize("call", CALLS)
@pytest.mark.parametrize("age", [83, 85])
def test_a_suppressed_count_gives_nan_and_a_warning_that_names_its_cause(call, age, closure):
    data = stable(85, causes=(0.4, 0.6))
    data["deaths"].loc[{"cause": "B", "age": age, "year": 1918 + age}] = np.nan
    with pytest.warns(mb.MortbridgeWarning, match=rf"missing.*B \(age={age}, year={1918 + age}\)"):
        result = CALLS[call](data, closure=closure)
    assert next(iter(result.dataset.data_vars.values())).isnull().any()


def test_a_missing_rate_that_the_cohort_never_needs_is_passed_over():
    data, whole = stable(85), stable(85)
    data["deaths"].loc[{"age": 83, "year": 2000}] = np.nan
    data["deaths"].loc[{"year": [2005, 2006]}] = np.nan
    assert_allclose(
        without_warnings(mb.annuity, data, 82, 0.03)["value"], mb.annuity(whole, 82, 0.03)["value"]
    )


def test_a_year_with_no_data_is_noted_without_a_warning():
    data = stable(85)
    data["deaths"].loc[{"year": 2006}] = np.nan
    assert noted(
        without_warnings(mb.life_table, data), "Every rate is missing, so the results are NaN: year=2006"
    )


@pytest.mark.parametrize("call", CALLS)
def test_some_causes_are_not_passed_off_as_all(call):
    data = stable(85, causes=(0.4, 0.6))
    with pytest.warns(mb.MortbridgeWarning, match="Only some causes"):
        assert noted(CALLS[call](mb.fit(data.select(causes="B"), "lc"), closure="extend"), "Only some causes")
    without_warnings(CALLS[call], data, closure="extend")
