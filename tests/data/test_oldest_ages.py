"""The open group's growth and typical age, and ages where nobody is left."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from mortbridge.data.oldest_ages import fill_empty_ages, open_group_age, open_group_growth, stable_rate
from tests.sources import grid, real


def growth_of(people, years, open_age=True):
    exposure = np.array([np.full(len(people), 5e4), people])
    data = grid(0 * exposure, exposure, (80, 85), years, open_age=open_age)
    return open_group_growth(data["exposure"]).values


@pytest.mark.parametrize("years", [range(2000, 2012), (2000, 2001), range(1990, 2011, 5), (1990, 2000, 2010)])
def test_steady_growth_is_found_in_every_year_at_any_step(years):
    assert_allclose(growth_of(1e4 * np.exp(0.03 * (np.array(years) - 2000)), years), 0.03)


def test_growth_looks_back_five_years_and_the_first_years_take_the_first_five():
    people = 1e4 * np.exp(np.cumsum([0, 0.01, 0.01, 0.01, 0.01, 0.02, 0.03, 0.03, 0.03]))
    assert_allclose(growth_of(people, range(2000, 2009)), [*[0.012] * 6, 0.016, 0.02, 0.024])


def test_gaps_and_a_census_do_not_count_as_growth():
    people = 1e4 * np.exp(0.03 * np.arange(20))
    people[12:] *= 0.9
    people[[0, 3, 4]] = np.nan, 0, np.nan
    assert_allclose(growth_of(people, range(2000, 2020)), 0.03)


def test_growth_is_unknown_from_one_year_or_a_closed_group():
    assert np.isnan(growth_of([1e4], [2000])).all()
    assert np.isnan(growth_of([1e4, 2e4], [2000, 2001], open_age=False)).all()


@pytest.mark.parametrize("growth", [-0.02, 0, 0.05])
def test_the_rate_of_a_stable_group_matches_a_fine_sum(growth):
    hazard = np.concatenate([np.repeat([0.1, 0.2], 1000), np.full(80_000, 0.4)])
    people = np.exp(-np.cumsum(hazard + growth) / 1000)
    found = stable_rate(np.array([0.1, 0.2, 0.4]), growth)
    assert found == pytest.approx(np.average(hazard, weights=people), rel=1e-4)


@pytest.mark.parametrize("bound", [60, 70, 80, 85, 90, 100])
def test_the_open_groups_age_is_near_that_with_its_rate_in_the_united_states(bound):
    data = real("us-hmd-allcause").select(ages=(60, 110), years=(1980, 2019)).dataset
    pooled = data.sum(["sex", "cause", "year"]).sel(age=slice(bound, None))
    own = pooled["deaths"].sum() / pooled["exposure"].sum()
    single = (pooled["deaths"] / pooled["exposure"]).sel(age=slice(None, 105))
    assert open_group_age(bound) == pytest.approx(np.interp(own, single, single["age"]), abs=1)


def filled(deaths, exposure):
    data = grid(np.array(deaths)[..., None], np.array(exposure)[:, None], range(100, 105), [2000])
    rate, notes = fill_empty_ages(data.rate, data["exposure"])
    return rate.values[..., 0], notes


def test_empty_ages_take_each_causes_rate_from_the_nearest_younger_age_with_a_person_year():
    rate, notes = filled([[4, 0, 1, 0, 0], [1, 0, 0, 0, 0]], [10, 0, 0.1, 0, 0])
    assert_allclose(rate, [[0.4, 0.4, 10, 0.4, 0.4], [0.1, 0.1, 0, 0.1, 0.1]])
    assert "no exposure" in notes[0]


def test_a_missing_rate_is_never_filled_and_a_rate_of_zero_stands():
    rate, _ = filled([[0, 0, np.nan, 0, 1]], [0, 10, 10, 0, 2])
    assert_allclose(rate[0], [np.nan, 0, np.nan, np.nan, 0.5])
