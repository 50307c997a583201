"""Cohort life tables and annuities."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import mortbridge as mb
from tests.sources import grid
from tests.surfaces import all_paths, noisy

LEVEL = grid(np.full((3, 6), 1e5), 1e6, (60, 61, 62), range(2020, 2026))


@pytest.fixture(scope="module")
def future():
    return mb.forecast(mb.fit(noisy(), "lc"), 12, paths=41, seed=1)


def test_a_constant_hazard_gives_a_cohort_its_inverse():
    assert mb.cohort_life_table(LEVEL, 60, 2020, method="constant-hazard")["e"][0] == pytest.approx(10)


def test_a_cohort_that_outlives_the_rates_is_refused(future):
    with pytest.raises(mb.MortbridgeError, match="horizon is too short"):
        mb.cohort_life_table(LEVEL, 60, 2025)
    with pytest.raises(mb.MortbridgeError, match="horizon=16"):
        mb.annuity(future, 60, 0.03, 2010)


def test_a_cohort_meets_observed_rates_and_then_projected_ones(future):
    table = mb.cohort_life_table(future, 60, 2002, observed=noisy())
    observed, projected = noisy().rate.sum("cause").values, future["rate"].sum("cause").values
    assert_allclose(table["m"], [*np.diag(observed[:4, -4:]), *np.diag(projected[4:])])
    assert table["year"].values.tolist() == list(range(2002, 2014))


@given(
    st.floats(-0.02, 0.1),
    st.sampled_from(["advance", "arrears"]),
    st.integers(0, 5),
    st.none() | st.integers(1, 7),
)
def test_an_annuity_under_a_constant_hazard_is_a_geometric_sum(interest, timing, deferral, term):
    found = mb.annuity(
        LEVEL, [60, 62], interest, timing=timing, deferral=deferral, term=term, method="constant-hazard"
    )
    times = deferral + (timing == "arrears") + np.arange(term or 1000)
    assert_allclose(found["value"], np.sum((np.exp(-0.1) / (1 + interest)) ** times))


@pytest.mark.parametrize(("timing", "times"), [("advance", [0, 1, 2]), ("arrears", [1, 2, 3])])
def test_a_temporary_annuity_stops_where_the_ages_do(timing, times):
    closed = grid(np.full((3, 6), 1e5), 1e6, (60, 61, 62), range(2020, 2026), open_age=False)
    for term in (None, 4, 9):
        found = mb.annuity(
            closed, 60, 0.0, timing=timing, term=term, method="constant-hazard", closure="temporary"
        )
        assert found["value"].item() == pytest.approx(np.exp(-0.1 * np.array(times)).sum())


def test_an_annuitys_interval_is_that_of_its_value_on_each_path(future):
    m = np.diagonal(all_paths(future).sum(1), axis1=1, axis2=2)[:, :8]
    values = 1 + np.cumprod((1 - m / 2) / (1 + m / 2) / 1.03, axis=1).sum(1)
    found = mb.annuity(future, 60, 0.03, term=9)["value_quantile"]
    assert_allclose(found[:, 0], np.quantile(values, future["quantile"]))


@pytest.mark.parametrize("method", ["uniform", "constant-hazard"])
def test_an_age_inside_the_open_group_is_valued(method):
    data = grid([[1e5], [2e5]], 1e6, (84, 85), [2020])
    with pytest.warns(mb.MortbridgeWarning, match="aged 87, 120 are inside the open group 85"):
        value = mb.annuity(data, [85, 87, 120], 0.03, method=method)["value"]
    assert_allclose(value, 1 / (1 - np.exp(-0.2) / 1.03))
    table = mb.cohort_life_table(data, 87, method=method)
    assert (table["age"].item(), table["width"].item(), table["q"].item()) == (87, np.inf, 1)
    assert table["e"].item() == pytest.approx(5)


def test_in_the_open_group_a_cohort_meets_each_years_rate_and_then_keeps_the_last():
    data = grid([[1e5, 1e5, 1e5], [9e5, 3e5, 2e5]], 1e6, (84, 85), range(2020, 2023))
    alive = np.exp(-np.cumsum([0, 0.1, 0.3, *[0.2] * 400]))
    found = mb.annuity(data, 84, 0.03, method="constant-hazard")
    assert found["value"].item() == pytest.approx(np.sum(alive / 1.03 ** np.arange(alive.size)))
    assert "The rates end in 2022" in found.notes[-1]
    table = mb.cohort_life_table(data, 84)
    assert_allclose(table["m"], [0.1, 0.3])
    assert table["e"][1].item() == pytest.approx((1 - np.exp(-0.3)) / 0.3 + np.exp(-0.3) / 0.2)


@pytest.mark.parametrize(("deferral", "term"), [(0, 70), (58, 5), (60, 2), (65, 3), (65, None)])
def test_payments_after_120_continue_the_geometric_sum(deferral, term):
    found = mb.annuity(LEVEL, 60, 0.01, deferral=deferral, term=term, method="constant-hazard")["value"]
    assert_allclose(found, np.sum((np.exp(-0.1) / 1.01) ** (deferral + np.arange(term or 1000))))


def test_payments_with_no_finite_value_are_refused():
    with pytest.raises(mb.MortbridgeError, match="no finite value"):
        mb.annuity(LEVEL, 60, -0.1)


def test_a_term_that_ends_with_the_datas_ages_keeps_its_last_payment():
    data = grid(np.outer([1e5, 1.1e5, 1.2e5], np.ones(4)), 1e6, (80, 81, 82), range(4), open_age=False)
    found = mb.annuity(data, 80, 0.0, term=4, method="constant-hazard", closure="kannisto")
    assert found["value"].item() == pytest.approx(np.exp(-np.array([0, 0.1, 0.21, 0.33])).sum())


def test_years_at_five_year_steps_give_the_annuity_of_yearly_data():
    ages = np.arange(60, 81)

    def forecast(years, horizon):
        rates = 0.01 * np.exp(0.1 * (ages[:, None] - 60) - 0.02 * (np.array(years) - 2000))
        return mb.forecast(mb.fit(grid(1e8 * rates, 1e8, ages, years), "lc"), horizon, paths=5, seed=1)

    yearly, stepped = forecast(range(1990, 2021), 20), forecast(range(1990, 2021, 5), 20)
    found = mb.annuity(stepped, 65, 0.03, 2022)
    assert_allclose(found["value"], mb.annuity(yearly, 65, 0.03, 2022)["value"], rtol=1e-6)
    assert_allclose(found["value_quantile"], found["value"].item(), rtol=1e-3)
    assert any("interpolated" in note for note in found.notes)
    assert_allclose(mb.valuation_table(stepped)["q"], mb.valuation_table(yearly)["q"], rtol=1e-5)
    with pytest.raises(mb.MortbridgeError, match="horizon=25"):
        mb.annuity(stepped, 60, 0.03, 2021)


def test_a_rate_of_zero_does_not_spread_over_the_years_between():
    data = grid([[0, 100], [200, 200]], 1000, (84, 85), (2000, 2005))
    assert_allclose(mb.valuation_table(data)["m"].sel(age=84), np.linspace(0, 0.1, 6))


def test_observed_years_must_match_and_reach_the_forecast(future):
    with pytest.raises(mb.MortbridgeError, match="ends in 2003"):
        mb.annuity(future, 60, 0.03, 2002, observed=noisy().select(years=(1990, 2003)))
    with pytest.raises(mb.MortbridgeError, match="other populations or ages"):
        mb.annuity(future, 60, 0.03, 2002, observed=noisy(ages=11))


@pytest.mark.parametrize(
    "given",
    [
        {"age": 61.0, "year": 2020.0, "deferral": 1.0, "term": 3.0},
        {"age": np.int8(61), "year": np.int64(2020), "interest": np.float64(0.03), "term": np.float32(3)},
        {"age": xr.DataArray(61), "year": LEVEL["year"][0], "interest": np.array(0.03)},
        {"age": pd.Series([61.0, 61.0], index=[5, 6])},
        {"age": LEVEL["age"][1:2]},
        {"age": (61,), "timing": np.str_("advance")},
    ],
)
def test_numbers_are_understood_in_the_forms_that_tables_hold_them(given):
    plain = {"age": 61, "interest": 0.03, "year": 2020, "deferral": 1, "term": 3}
    found, expected = mb.annuity(LEVEL, **plain | given), mb.annuity(LEVEL, **plain)
    assert found.dataset.identical(expected.dataset)


WRONG = ["65", 60.5, -1, True, np.nan, {60: 1}, [[60, 61]], pd.Series([0.03, 0.04]), np.array(["a", "b"])]
ARGUMENTS = {
    mb.annuity: ("age", "interest", "year", "timing", "deferral", "term", "observed", "method", "closure"),
    mb.cohort_life_table: ("age", "year", "observed", "method", "closure"),
    mb.valuation_table: ("observed", "method", "closure"),
    mb.life_table: ("method", "closure"),
}


@pytest.mark.parametrize(("call", "name"), [(call, name) for call in ARGUMENTS for name in ARGUMENTS[call]])
def test_an_argument_of_the_wrong_kind_is_refused_by_name(call, name):
    required = {mb.annuity: {"age": 60, "interest": 0.03}, mb.cohort_life_table: {"age": 60}}.get(call, {})
    for value in WRONG:
        with pytest.raises(mb.MortbridgeError, match=name):
            call(LEVEL, **required | {name: value})


@pytest.mark.parametrize(
    "given",
    [{"interest": 3}, {"interest": 1}, {"age": []}, {"age": 59}, {"age": 121}, {"term": 0}, {"year": 2019}],
)
def test_a_number_out_of_range_is_refused_by_name(given):
    with pytest.raises(mb.MortbridgeError, match=next(iter(given))):
        mb.annuity(LEVEL, **{"age": 60, "interest": 0.03} | given)


@pytest.mark.parametrize("given", [{"without": {"A": 0.5}}, {"without": 3}, {"intervals": "no"}])
def test_a_life_tables_own_arguments_are_refused_by_name(given):
    with pytest.raises(mb.MortbridgeError, match=next(iter(given))):
        mb.life_table(noisy(), **given)


@pytest.mark.parametrize(("timing", "value"), [("advance", 1), ("arrears", np.exp(-0.1))])
def test_one_payment_needs_one_year_of_rates(timing, value):
    found = mb.annuity(LEVEL, 60, 0.0, 2025, timing=timing, term=1, method="constant-hazard")
    assert found["value"].item() == pytest.approx(value)


def test_a_cohorts_summary_has_every_headline_age():
    data = grid(np.full((3, 41), 1e5), 1e6, (40, 60, 80), range(2000, 2041))
    figures = mb.cohort_life_table(data, 40, method="constant-hazard").key_figures()
    assert figures.columns.tolist() == ["e40", "e60", "e80"]
    assert_allclose(figures, 10)
