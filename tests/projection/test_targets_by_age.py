"""Several targets for one cause, each for a band of ages."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import mortbridge as mb
from tests.sources import grid

AGES = np.arange(50, 95, 5)
YEARS = np.arange(2000, 2016)


def population(years=YEARS):
    """Two causes on straight trends that flatten with age."""
    age = AGES[:, None]
    exposure = 2e6 * np.exp(-0.05 * (age - 50)) * np.ones(years.size)
    pace = np.array([0.03, 0.01])[:, None, None] * (1 - (age - 50) / 60)
    return grid(exposure * np.exp(-11 + 0.095 * age - pace * (years - 2000)), exposure, AGES, years)


FIT = mb.fit(population(), "lc")


def forecast(*targets, fit=FIT, horizon=10):
    return mb.forecast(fit, horizon, targets=targets, breaks=None, paths=20, seed=1)


def improvement(future, ages, year):
    band = future.dataset.sel(cause="A", age=slice(*ages))
    ratio = band["rate"].sel(year=year).dot(band["jump_off_exposure"]) / band["jump_off_rate"].dot(
        band["jump_off_exposure"]
    )
    return 1 - ratio.item() ** (1 / (year - future.jump_off_year))


@settings(max_examples=5)
@given(st.lists(st.floats(-0.03, 0.05), min_size=3, max_size=3), st.permutations(range(3)))
def test_each_band_meets_its_own_target_in_its_own_year(paces, order):
    bands = [((50, 59), 2020), ((65, 74), 2025), ((80, 89), 2018)]
    future = forecast(*(mb.Target("A", paces[j], *bands[j]) for j in order))
    for pace, (ages, until) in zip(paces, bands, strict=True):
        assert improvement(future, ages, until) == pytest.approx(pace, abs=1e-10)
    assert_allclose(future["rate"].sel(cause="B"), forecast()["rate"].sel(cause="B"))


def test_an_age_outside_the_bands_moves_as_under_the_nearest_target_alone():
    young, old = mb.Target("A", 0.04, (55, 64), until=2020), mb.Target("A", 0.0, (80, 89))
    both = forecast(old, young)
    for target, ages in ((young, slice(50, 70)), (old, slice(75, 90))):
        alone = forecast(target)
        assert_allclose(both["rate"].sel(age=ages), alone["rate"].sel(age=ages))
        drift = alone["drift"].sel(cause="A").item()
        # A target of no change gives a drift of zero, which no relative tolerance can match.
        assert_allclose(both["drift_by_age"].sel(cause="A", age=ages), drift, atol=1e-14)
        assert_allclose(both["rate_quantile"].sel(age=ages), alone["rate_quantile"].sel(age=ages))
    assert any("at ages=(80, 89)" in note for note in both.notes)


def test_bands_that_ask_for_what_one_target_gives_them_reproduce_it():
    one = forecast(mb.Target("A", 0.01))
    two = forecast(*(mb.Target("A", improvement(one, ages, 2025), ages) for ages in [(50, 69), (70, 90)]))
    for name in ("rate", "kappa", "drift"):
        assert_allclose(two[name], one[name], rtol=1e-8)


def test_targets_by_band_are_yearly_where_the_years_step_by_five():
    fit = mb.fit(population(np.arange(1970, 2016, 5)), "lc")
    future = forecast(mb.Target("A", 0.03, (50, 69)), mb.Target("A", 0.01, (70, 90)), fit=fit)
    assert improvement(future, (70, 90), 2025) == pytest.approx(0.01)
    yearly = np.log(future["rate"].sel(year=2025) / future["jump_off_rate"]) / 10
    assert_allclose(future["loading"] * future["drift_by_age"], yearly, atol=1e-8)


def test_a_step_that_opens_between_bands_is_warned_of():
    targets = mb.Target("A", 0.04, (50, 69)), mb.Target("A", 0.0, (70, 90))
    assert not any("where two bands meet" in note for note in forecast(*targets, horizon=5).notes)
    with pytest.warns(mb.MortbridgeWarning, match="where two bands meet.*for: A"):
        forecast(*targets, horizon=30)


def test_bands_may_not_overlap():
    with pytest.raises(mb.ArgumentError, match="two targets at age 70"):
        forecast(mb.Target("A", 0.02, (50, 70)), mb.Target("A", 0.01, (70, 90)))
