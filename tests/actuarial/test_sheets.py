"""Valuation sheets, read as a valuation system reads them."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mortbridge as mb
from tests.sources import grid, real
from tests.surfaces import noisy


@pytest.fixture(scope="module")
def future():
    return mb.forecast(mb.fit(noisy(), "lc"), 12, paths=5, seed=1)


def annuity_from(table, age, year, interest):
    """1 a year in advance along a diagonal of the sheet, whose last year repeats."""
    q = table.sheet().set_index("age")
    value, worth = 0.0, 1.0
    for reached in range(age, q.index[-1] + 1):
        value += worth
        worth *= (1 - q.loc[reached, min(year + reached - age, q.columns[-1])]) / (1 + interest)
    return value


def test_the_improvement_scale_turns_the_base_table_into_the_projection(future, tmp_path):
    table = mb.valuation_table(future)
    table.to_excel(tmp_path / "sheets.xlsx")
    table.to_csv(tmp_path / "q.csv")
    sheets = pd.read_excel(tmp_path / "sheets.xlsx", ["q", "improvement"], index_col="age")
    q, scale = sheets["q"].loc[:70], sheets["improvement"].loc[:70, 2006:]
    assert q.columns.tolist() == list(range(2005, 2018))
    assert_allclose((1 - scale).cumprod(axis=1).mul(q[2005], axis=0), mb.life_table(future)["q"][:-1])
    assert_allclose(pd.read_csv(tmp_path / "q.csv", index_col="age"), sheets["q"])


@pytest.mark.parametrize(
    ("bounds", "last", "closure"),
    [
        (range(60, 86, 5), 110, None),
        (range(60, 86, 5), 110, "extend"),
        (range(60, 81), 110, "temporary"),
        (range(60, 111), 110, None),
        (range(60, 96, 5), 110, "kannisto"),
        (range(60, 90), 89, "extend"),
        (range(60, 90, 5), 89, "temporary"),
    ],
)
def test_a_sheet_gives_the_annuity(bounds, last, closure):
    data = real("us-hmd-allcause").select(sex="female", ages=(60, last), years=(1990, 2019))
    forecast = mb.forecast(mb.fit(data.group_ages(bounds), "lc"), 60, paths=2, seed=1)
    for method in ("uniform", "constant-hazard"):
        table = mb.valuation_table(forecast, method=method, closure=closure)
        found = mb.annuity(forecast, [65, 88], 0.03, method=method, closure=closure)["value"]
        assert_allclose([annuity_from(table, age, 2020, 0.03) for age in (65, 88)], found, rtol=1e-6)
    if last == 89 and closure == "temporary":
        assert table["age"][-1] == 89 and any("stops at age 89" in note for note in table.notes)
    else:
        assert table["age"].values.tolist() == list(range(60, 121))
        assert (table["q"][-1] == 1).all() and (table["q"][:-1] < 1).all()
        expectancy = mb.cohort_life_table(forecast, 65, closure=closure)["e"][0].item()
        assert annuity_from(table, 65, 2020, 0.0) == pytest.approx(expectancy + 0.5, abs=0.02)


def test_an_open_group_does_not_end_every_life():
    data = grid([[1e5, 1e5], [1.5e5, 1.5e5]], 1e6, (84, 85), (2020, 2021))
    exact = mb.annuity(data, 84, 0.03)["value"].item()
    assert exact == pytest.approx(6.344, abs=1e-3)
    # All that the sheet lacks is the payments after age 120.
    beyond = 0.95 / 1.05 / 1.03 * (np.exp(-0.15) / 1.03) ** 36 / (1 - np.exp(-0.15) / 1.03)
    assert annuity_from(mb.valuation_table(data), 84, 2020, 0.03) == pytest.approx(exact - beyond)


def test_a_sheet_that_ends_many_lives_at_120_is_warned_of(future):
    with pytest.warns(mb.MortbridgeWarning, match="reach age 120"):
        mb.valuation_table(future)


def test_the_scales_of_rates_that_fall_by_a_tenth():
    q = np.outer([0.02, 0.0, 0.2], [1, 0.9, 0.81])
    table = mb.valuation_table(
        grid(-1e6 * np.log1p(-q), 1e6, (83, 84, 85), range(3)), method="constant-hazard"
    )
    falling, level = table.dataset.sel(age=[83, 85, 119]), table.dataset.sel(age=[84, 120])
    assert_allclose(falling["reduction"], [[1, 0.9, 0.81]] * 3)
    assert_allclose(falling["improvement"], [[np.nan, 0.1, 0.1]] * 3)
    assert_allclose(level["reduction"], 1)
    assert_allclose(level["improvement"], [[np.nan, 0, 0]] * 2)


def test_a_scale_from_a_rate_of_zero_is_missing_with_a_note():
    table = mb.valuation_table(grid([[0, 10], [200, 200]], 1000, (84, 85), (2000, 2001)))
    assert table["improvement"].sel(age=84).isnull().all() and "age=84" in table.notes[-1]


@pytest.mark.parametrize("last", [2005, 2004])
def test_the_scale_holds_no_jump_off_gap(future, last):
    data = noisy().select(years=(1990, last))
    table = mb.valuation_table(future, observed=data)
    past, alone = mb.valuation_table(data), mb.valuation_table(future)
    for name in ("q", "improvement", "reduction"):
        assert_allclose(table[name].sel(year=past["year"]), past[name])
    for name in ("q", "improvement"):
        assert_allclose(table[name].sel(year=future["year"]), alone[name].sel(year=future["year"]))
    assert_allclose(table["improvement"].sel(year=last + 1), alone["improvement"].sel(year=2006))
    assert_allclose(table["reduction"][:, 1:], (1 - table["improvement"][:, 1:]).cumprod("year"))
    assert any(f"observed up to {last}" in note for note in table.notes)
