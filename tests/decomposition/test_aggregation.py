import numpy as np
import pytest

import mortbridge as mb
from tests.sources import grid, real


@pytest.fixture
def ageing():
    exposure = np.array([[3000.0, 1000], [1000, 3000]])
    return grid(exposure * [[0.010, 0.009], [0.020, 0.018]], exposure, [50, 51], [2000, 2001], open_age=False)


def test_a_band_that_ages_hides_a_true_improvement(ageing):
    found = mb.aggregation_bias(ageing)
    np.testing.assert_allclose(found["mean_age"], [[50.75, 51.25]])
    assert found["corrected_improvement"][0, 0, 1] == pytest.approx(0.1)
    assert found["crude_improvement"][0, 0, 1] == pytest.approx(1 - 63 / 50)
    assert found["total_bias"][0, 1] == pytest.approx(1 - 63 / 50 - 0.1)


def test_the_mix_is_that_of_all_years_or_of_one(ageing):
    assert mb.aggregation_bias(ageing)["corrected_rate"][0, 0, 0] == pytest.approx(0.015)
    found = mb.aggregation_bias(ageing, mix_year=2000)
    assert found["corrected_rate"][0, 0, 0] == pytest.approx(found["crude_rate"][0, 0, 0].item())


def test_americans_aged_45_to_54_grew_older_as_gelman_and_auerbach_found():
    data = real("us-hmd-allcause").select(ages=(45, 54), years=(1999, 2013))
    age = mb.aggregation_bias(data, bands=[45])["mean_age"]
    np.testing.assert_allclose(age.sel(year=2013) - age.sel(year=1999), 0.4, atol=0.1)


def test_grouped_ages_are_refused_unless_the_bands_are_wider(example):
    grouped = example.group_ages(range(40, 90, 5))
    with pytest.raises(mb.MortbridgeError, match="single ages"):
        mb.aggregation_bias(grouped)
    assert mb.aggregation_bias(grouped, bands=[40, 50, 60])["age"].values.tolist() == [40, 50, 60]
