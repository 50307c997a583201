"""The ensemble after a pandemic, on data without noise whose truth is known."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mortbridge as mb
from tests.sources import grid
from tests.surfaces import all_paths, nation, warnings_of

EXCESS = {2020: 0.10, 2021: 0.15, 2022: 0.12}


def with_excess(excess, last, first=2000, new_cause=None, exposure=None):
    """All causes improve by 1.5% a year. `excess` is in the log rate, and `new_cause` a share of 2019's."""
    data = nation([0.015], ages=range(50, 85, 5), years=range(first, last + 1))
    years, people = data["year"].values.tolist(), 100 * data["exposure"].values
    deaths = 100 * data["deaths"].values * np.exp([excess.get(year, 0) for year in years])
    if new_cause is not None:
        added = deaths[..., :1] * [new_cause.get(year, 0) for year in years]
        deaths = np.concatenate([deaths, added])
    if exposure is not None:
        deaths, people = deaths * exposure, people * exposure
    return grid(deaths, people, data["age"].values, years, open_age=False)


def above_trend(data, horizon=6, **options):
    """The log rate at 70 less that of the same data with no pandemic, from the jump-off on."""
    years = data["year"].values
    calm = with_excess({}, years[-1], years[0])
    futures = (mb.ensemble(data, horizon, paths=1, **options), mb.ensemble(calm, horizon, paths=1))
    one, other = (np.append(f["jump_off_rate"][0, 4], f["rate"][0, 4]) for f in futures)
    return np.log(one / other)


@pytest.mark.parametrize("last", [2020, 2021, 2022])
@pytest.mark.parametrize("named", [False, True])
def test_the_excess_of_the_last_year_halves_each_year(last, named):
    options = {"shock_years": range(2020, last + 1)} if named else {}
    found = above_trend(with_excess(EXCESS, last), **options)
    assert_allclose(found, EXCESS[last] * 0.5 ** np.arange(7), atol=2e-4)


@pytest.mark.parametrize("left", [0.0, 0.5])
def test_so_does_what_is_left_of_it_in_later_years(left):
    excess = EXCESS | {2023: 0.12 * left, 2024: 0.12 * left**2}
    assert_allclose(above_trend(with_excess(excess, 2024)), excess[2024] * 0.5 ** np.arange(7), atol=1e-3)


def test_a_setback_that_outlasts_the_pandemic_is_not_taken_for_excess():
    assert above_trend(with_excess(EXCESS | {2023: 0.12, 2024: 0.12}, 2024))[-1] > 0.09


def test_the_pandemic_is_in_no_spread_and_needs_no_warning():
    (calm, _), (shocked, said) = (
        warnings_of(lambda excess=excess: mb.ensemble(with_excess(excess, 2024), paths=1))
        for excess in ({}, EXCESS)
    )
    for name in ("total_volatility", "total_yearly"):
        assert_allclose(shocked[name], calm[name], rtol=1e-3)
    assert not said and shocked.options["shock_years"] == [2020, 2021, 2022]
    assert any("2020-2022" in note for note in shocked.notes)


def test_an_excess_that_may_stay_widens_the_interval():
    future = mb.ensemble(with_excess(EXCESS, 2021), paths=1)
    assert_allclose(future["total_start_error"], np.hypot(0.15 / 3, 0.01), rtol=0.01)


def test_weights_lie_between_out_and_in_and_an_empty_list_turns_it_all_off():
    data = with_excess(EXCESS, 2020)
    lasting = [above_trend(data, 20, shock_years={2020: weight})[-1] for weight in (0, 1e-6, 0.3, 0.7, 1)]
    assert abs(lasting[0]) < 1e-3 and lasting[1] == pytest.approx(lasting[0], abs=1e-3)
    assert (np.diff(lasting[1:]) > 0.02).all()
    assert above_trend(data, 20, shock_years=[])[-1] == pytest.approx(lasting[-1])


@pytest.mark.parametrize(
    ("shares", "options", "left"),
    [
        ({2020: 0.05, 2021: 0.1, 2022: 0.07, 2023: 0.049, 2024: 0.0343}, {}, 0.7),
        ({2020: 0.05, 2021: 0.1, 2022: 0.07, 2023: 0.049, 2024: 0.0343}, {"shock_years": []}, 1.0),
        ({2020: 0.05, 2021: 0.1, 2022: 0.07, 2023: 0.02, 2024: 0.03}, {}, 1.0),
        ({2020: 0.05, 2021: 0.1}, {}, 0.5),
        ({2016: 0.1, 2017: 0.08, 2018: 0.064}, {}, 0.8),
        ({2016: 0.05, 2017: 0.08, 2018: 0.1}, {}, 1.0),
    ],
)
def test_a_new_cause_keeps_falling_or_fades_with_the_pandemic_and_is_else_held(shares, options, left):
    data = with_excess({}, max(shares), new_cause=shares)
    future = mb.ensemble(data, 5, paths=400, seed=1, **options)
    expected = data.rate.values[1, :, -1:] * left ** np.arange(1, 6)
    assert_allclose(future["rate"][1], expected)
    assert future["held"][1] == ("fading" if left < 1 else "new or rare")
    paths = all_paths(future)[:, 1]
    assert_allclose(np.median(paths, 0)[:, 0], expected[:, 0], rtol=0.05)
    assert (np.ptp(paths, axis=0) > 0).all() == (left < 1)


def test_a_method_that_borrows_the_spread_can_hold_new_causes_level():
    data = with_excess({}, 2021, new_cause={2020: 0.05, 2021: 0.1})
    future = mb.forecast(data, 3, method=replace(mb.forecast_methods()["ensemble"], new_causes_fade=False))
    assert_allclose(future["rate"][1, :, -1], data.rate[1, :, -1])


def test_the_excess_has_faded_by_the_jump_off_where_the_data_end_early():
    known = np.where(np.arange(2000, 2025) <= 2021, 1.0, np.nan)
    data = with_excess(EXCESS, 2024, exposure=known)
    assert_allclose(above_trend(data), 0.15 * 0.5 ** np.arange(3, 10), atol=1e-3)
    assert any("data end before" in note for note in mb.ensemble(data, paths=1).notes)


def test_an_age_with_people_in_the_pandemic_alone_has_a_rate():
    known = np.ones((7, 22))
    known[-1, :-1] = 0
    assert np.isfinite(mb.ensemble(with_excess(EXCESS, 2021, exposure=known), paths=2)["rate"]).all()


def test_a_coding_step_in_the_pandemic_does_not_fade():
    data = nation([0.015, 0.015], years=range(2000, 2023))
    deaths = data["deaths"].values.copy()
    deaths[..., -1] *= np.array([[0.6], [1.4]])
    future = mb.ensemble(
        grid(deaths, data["exposure"].values, data["age"].values, range(2000, 2023)), coding_years=[2022]
    )
    assert_allclose(future["rate"][0] / future["rate"].sum("cause"), 0.3, rtol=0.02)


@pytest.mark.parametrize("years", [(2018, 2022), (2019, 2023), (2020, 2024)])
def test_a_short_download_around_the_pandemic_is_forecast_with_a_warning(years):
    data = with_excess(EXCESS, years[1], years[0])
    future, said = warnings_of(lambda: mb.ensemble(data, 20, paths=20))
    assert np.isfinite(future["rate_quantile"]).all() and any("Fewer than 5 years" in text for text in said)
    assert abs(above_trend(data, 20)[-1]) < 0.01
