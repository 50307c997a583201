"""Cohort life tables, annuities and valuation sheets."""

import numpy as np
import pandas as pd
import pytest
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


def test_the_improvement_scale_turns_the_base_table_into_the_projection(future, tmp_path):
    table = mb.valuation_table(future)
    table.to_excel(tmp_path / "sheets.xlsx")
    table.to_csv(tmp_path / "q.csv")
    sheets = pd.read_excel(tmp_path / "sheets.xlsx", ["q", "improvement"], index_col="age")
    q, scale = sheets["q"].iloc[:-1], sheets["improvement"].iloc[:-1, 1:]
    assert q.columns.tolist() == list(range(2005, 2018))
    assert_allclose((1 - scale).cumprod(axis=1).mul(q[2005], axis=0), mb.life_table(future)["q"][:-1])
    assert_allclose(pd.read_csv(tmp_path / "q.csv", index_col="age"), sheets["q"])
