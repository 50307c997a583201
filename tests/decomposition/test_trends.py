import numpy as np
import pytest
from hypothesis import given

import mortbridge as mb
from tests.decomposition.sources import awkward, groupings, orders, seeds
from tests.sources import grid


@pytest.fixture
def crossing():
    time = np.arange(11) / 10
    return grid([[70 * (50 / 70) ** time], [30 * (50 / 30) ** time]], 1000, [60], range(2000, 2011))


def test_the_lines_continue_as_in_boumezoued_2019(crossing, backend):
    deaths = 1000 * mb.log_linear_trends(crossing, 10, backend=backend)["rate"].sel(age=60)
    np.testing.assert_allclose(deaths.sel(year=[2011, 2020]), [[48.3, 35.7], [52.6, 83.3]], atol=0.05)
    np.testing.assert_allclose(deaths.sum("cause").sel(year=[2011, 2020]), [101.0, 119.0], atol=0.05)


def test_the_all_cause_slope_is_the_share_weighted_mean_and_drifts(crossing):
    found = mb.log_linear_trends(crossing)
    slopes = np.log([50 / 70, 50 / 30]) / 10
    np.testing.assert_allclose(found["slope"].squeeze(), slopes)
    np.testing.assert_allclose(found["total_slope"][0, [0, -1]], [slopes @ [0.7, 0.3], slopes.mean()])
    np.testing.assert_allclose(found["change"].squeeze(), [-0.02, 0.02])


@given(seeds, orders, groupings)
def test_parts_add_up_whatever_the_order_and_grouping_of_causes(seed, order, grouping):
    data = awkward(seed)
    found = mb.log_linear_trends(data.select(causes=order), 5)
    rate = mb.log_linear_trends(data, 5)["rate"].sum("cause")
    for parts in (found, found.group_causes(grouping)):
        change = (parts["slope"] * parts["mean_rate"] * 11).sum("cause", skipna=False)
        np.testing.assert_allclose(change, rate[:, -1] - rate[:, 0], rtol=0, atol=1e-10)
        np.testing.assert_allclose(
            parts["contribution"].sum("cause", skipna=False), -found["total_slope"], atol=1e-10
        )


def test_the_lines_solve_the_poisson_score_equations():
    data = awkward(2)
    found = mb.log_linear_trends(data.select(causes=["A", "B", "C"]))
    residual = data["deaths"] - found["rate"] * data["exposure"]
    np.testing.assert_allclose(residual.sum("year"), 0, atol=1e-7)
    np.testing.assert_allclose((residual * (data["year"] - 2000)).sum("year"), 0, atol=1e-6)


def test_a_new_cause_has_no_trend():
    found = mb.log_linear_trends(awkward(1), 10)
    assert (found["slope"].sel(cause="E") == 0).all()
    assert any(note.startswith("No trend") for note in found.notes)
