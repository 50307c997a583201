import numpy as np
import pytest
from hypothesis import given

import mortbridge as mb
from tests.decomposition.sources import awkward, groupings, orders, seeds
from tests.sources import grid, reference


def test_the_covid_year_matches_r():
    data, values = reference("contributions")
    found = mb.contributions(data, bands=[70])
    assert found["total"].item() == pytest.approx(values["improvement"], abs=1e-8)
    parts = found["contribution"].sel(cause=list(values["contribution"])).squeeze()
    np.testing.assert_allclose(parts, list(values["contribution"].values()), rtol=0, atol=1e-8)
    np.testing.assert_array_equal(
        mb.contributions(data.group_ages([70]))["contribution"], found["contribution"]
    )


def test_a_new_cause_contributes_but_has_no_improvement():
    found = mb.contributions(grid([[[80, 60]], [[20, 20]], [[0, 30]]], 1000, [70], [2019, 2020]))
    np.testing.assert_allclose(found["weight"].squeeze(), [0.8, 0.2, 0])
    np.testing.assert_allclose(found["improvement"].squeeze(), [0.25, 0, np.nan])
    np.testing.assert_allclose(found["contribution"].squeeze(), [0.2, 0, -0.3])
    assert any("has no improvement: C" in note for note in found.notes)


@given(seeds, orders, groupings)
def test_parts_add_up_whatever_the_order_and_grouping_of_causes(seed, order, grouping):
    data = awkward(seed)
    found = mb.contributions(data.select(causes=order))
    rate = data.rate.sum("cause")
    before = rate.shift(year=1)
    improvement = (1 - rate / before.where(before > 0))[:, 1:]
    rolled = found.group_causes(grouping)
    for parts in (found, rolled):
        np.testing.assert_allclose(
            parts["contribution"].sum("cause", skipna=False), improvement, rtol=0, atol=1e-10
        )
        main = parts.contributors()
        assert main["contribution"].sum().item() == pytest.approx(main["total"].item(), abs=1e-10)
    product = found["weight"] * found["improvement"]
    np.testing.assert_allclose(found["contribution"].where(product.notnull()), product, rtol=0, atol=1e-12)
    assert mb.compare(rolled, mb.contributions(data.group_causes(grouping))).ok


def test_ageing_is_not_read_as_worsening_when_ages_are_combined():
    exposure = np.array([[2000.0, 1000], [1000, 2000]])
    found = mb.contributions(grid(exposure * [[0.01, 0.009], [0.1, 0.09]], exposure, [60, 80], [2000, 2001]))
    assert found.contributors()["total"].item() == pytest.approx(0.1)
    assert found.over_ages()["total"].item() == pytest.approx(0.1)


def test_a_drill_down_into_one_cell_is_that_cell(example):
    found = mb.contributions(example, bands=[20, 65, 85])
    drilled = found.contributors(ages=65, period=(2009, 2010))
    for name in ("contribution", "contribution_se", "total", "total_se"):
        np.testing.assert_allclose(drilled[name], found[name].sel(age=65, year=2010))


def test_missing_deaths_give_nan_with_a_note():
    found = mb.contributions(
        grid([[[80, np.nan, 60, 50]], [[20, 20, 20, 20]]], 1000, [70], range(2000, 2004))
    )
    assert found["contribution"].isnull().values.tolist() == [[[True, True, False]]] * 2
    assert any(note.startswith("No contributions") for note in found.notes)
