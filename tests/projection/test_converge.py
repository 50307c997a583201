"""Causes that converge to their own long-term rates, against the published method and its result."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import mortbridge as mb
from tests.projection.test_awkward_data import e65, recoded, thinned, with_deaths
from tests.sources import grid, real
from tests.surfaces import all_paths, nation, noisy, warnings_of

#: From the working list of eleven causes to the Social Security Administration's six. Model-labelled.
SIX = {
    "Cardiovascular": ["Cardiovascular", "Cerebrovascular"],
    "Cancer": ["Smoking-related neoplasms", "Other neoplasms"],
    "Accidents and violence": ["Drug abuse", "External"],
    "Respiratory": ["Influenza", "Respiratory"],
    "Dementia": ["Dementia"],
    "Other": ["Diabetes", "Other"],
}


def test_the_preset_implies_the_published_all_cause_rates_on_us_data():
    future = mb.converge(real("us-11-causes").group_causes(SIX), "ssa-2025", 81, paths=1)
    deaths = future["rate"].sum("cause") * future["jump_off_exposure"].sum("sex")
    for ages, published, ours in (
        ((65, 84), [0.73, 0.66], [0.70, 0.64]),
        ((85, None), [0.58, 0.53], [0.53, 0.49]),
    ):
        band = deaths.sel(age=slice(*ages), sex=["male", "female"]).sum("age")
        implied = 100 * (1 - (band.sel(year=2099) / band.sel(year=2049)) ** (1 / 50))
        assert_allclose(implied, published, atol=0.15)
        assert_allclose(implied, ours, atol=0.006)


def test_the_preset_steps_at_the_published_ages():
    data = nation([0.01], ages=range(100))
    rates = mb.converge(data, {"A": "Other"}, 1, paths=1)["long_term"][0]
    assert_allclose(100 * rates.sel(age=[14, 15, 49, 50, 64, 65]), [1.7, 0.8, 0.8, 0.6, 0.6, 0.3])


def test_the_start_is_the_weighted_line_through_twelve_years(backend):
    data = noisy()
    future = mb.converge(data, 0.01, 1, paths=1, backend=backend)
    weights = np.sqrt([0.2, 0.4, 0.6, 0.8, 1, 1, 1, 1, 1, 1, 2, 3])
    slope, level = np.polyfit(
        np.arange(-11, 1), np.log(data.rate.values[..., -12:]).reshape(-1, 12).T, 1, w=weights
    )
    improvement = 1 - np.exp(slope)
    assert_allclose(future["jump_off_rate"].values.ravel(), np.exp(level))
    assert_allclose(
        future["starting_improvement"].values.ravel(), np.where(improvement < 0, 0.75, 1) * improvement
    )


@pytest.mark.parametrize("step", [1, 5])
def test_four_fifths_of_the_gap_remain_each_year_and_none_from_year_25(step):
    data = nation([0.03, -0.02], years=range(1989, 2020, step))
    future = mb.converge(data, {"A": {0: 0.01, 85: 0.002}, "B": 0.005}, 30, paths=1)
    for cause, age, start, final in (("A", 80, 0.03, 0.01), ("A", 85, 0.03, 0.002), ("B", 60, -0.015, 0.005)):
        yearly = [final + (start - final) * 0.8**year if year < 25 else final for year in range(1, 31)]
        expected = data.rate.sel(cause=cause, age=age, year=2019).item() * np.cumprod(1 - np.array(yearly))
        assert_allclose(future["rate"].sel(cause=cause, age=age), expected[step - 1 :: step])


@settings(max_examples=8)
@given(st.lists(st.floats(-0.01, 0.04), min_size=2, max_size=2), st.sampled_from([1, 5]))
def test_the_causes_parts_add_up_to_the_fall_of_the_total(rates, step):
    data = nation([0.02, 0.0], years=range(1989, 2020, step))
    future = mb.converge(data, dict(zip("AB", rates, strict=True)), 40, paths=1)
    total = np.hstack([future["jump_off_rate"].sum("cause").values[:, None], future["rate"].sum("cause")])
    assert_allclose(
        future["implied_improvement"], 1 - (total[:, 1:] / total[:, :-1]) ** (1 / step), atol=1e-12
    )
    assert_allclose(future["contribution"].sum("cause"), future["implied_improvement"], atol=1e-12)


def test_a_pandemic_needs_no_flag_and_its_new_cause_is_noted():
    data = nation([0.02, 0.0], years=range(2000, 2025))
    deaths = data["deaths"].values.copy()
    deaths[0, :, 20:23] *= 1.2
    deaths[1] *= np.array([0] * 20 + [0.3, 0.4, 0.2, 0.1, 0.02])
    future, said = warnings_of(
        lambda: mb.converge(with_deaths(data, deaths), {"A": 0.02, "B": 0.05}, 10, paths=1)
    )
    assert_allclose(future["improvement"], np.array([0.02, 0.05])[:, None, None] * np.ones((2, 10, 10)))
    assert_allclose(future["jump_off_rate"], deaths[..., -1] / data["exposure"].values[:, -1])
    assert not said and any("new cause" in note and note.endswith(": B.") for note in future.notes)
    kept_in = mb.converge(with_deaths(data, deaths), 0.02, 1, paths=1, shock_years=[])
    assert (kept_in["starting_improvement"][0] < 0.018).all()


def test_a_coding_step_is_no_improvement():
    future = mb.converge(recoded(2), 0.02, 5, coding_years=[2009], paths=1)
    assert_allclose(future["improvement"], 0.02, atol=1e-6)


def test_a_small_population_is_forecast_as_the_whole_one_is():
    data = real("us-11-causes").select(sex="male", ages=(40, 100))
    samples = [e65(mb.converge(thinned(data, 0.002, seed), 0.01, 30, paths=1)) for seed in range(4)]
    assert np.mean(samples) == pytest.approx(e65(mb.converge(data, 0.01, 30, paths=1)), abs=0.4)


def test_its_paths_are_the_ensembles_about_its_own_central_path_also_after_saving(tmp_path):
    data, options = noisy(), {"paths": 30, "seed": 1}
    mb.converge(data, 0.01, 6, **options).save(tmp_path / "views.nc")
    future, ensemble = mb.load(tmp_path / "views.nc"), mb.ensemble(data, 6, **options)
    ours, theirs = (all_paths(each) / each["rate"].values for each in (future, ensemble))
    assert_allclose(ours[:, 0] / ours[:, 1], theirs[:, 0] / theirs[:, 1])
    assert_allclose(*(all_paths(each).sum(1) / each["rate"].values.sum(0) for each in (future, ensemble)))
    assert_allclose(
        future["total_quantile"], np.quantile(all_paths(future).sum(1), future["quantile"], axis=0)
    )


def test_the_figure_marks_the_implied_improvement():
    future = mb.converge(nation([0.03, -0.01]), {"A": "cancer", "B": "Dementia"}, 10, paths=1)
    marked = future.plot(age=72).axes[0].lines[-1].get_ydata()
    assert_allclose(marked, 100 * future["implied_improvement"].sel(age=70))


@pytest.mark.parametrize(
    ("long_term", "message"),
    [
        ({"A": 0.01}, "no rate for 'B'"),
        ({"A": 0.01, "B": 0.01, "C": 0.01}, "cannot be 'C'"),
        ({"A": 1.5, "B": 0.01}, "fraction"),
        ({"A": 0.5, "B": 0.01}, "fraction"),
        ({"A": {65: 0.01}, "B": 0.01}, "start at age 65"),
        ({"A": {"65+": 0.01}, "B": 0.01}, "lower bounds"),
        ({"A": "Heart", "B": 0.01}, "not one of"),
        ({65: 0.01, 85: 0.0}, "long_term is"),
        ("ssa-2025", "Map each cause"),
        ("cmi", "long_term cannot be"),
        (None, "long_term is"),
    ],
)
def test_views_that_do_not_cover_the_data_are_refused(long_term, message):
    with pytest.raises(mb.MortbridgeError, match=message):
        mb.converge(nation([0.01, 0.02]), long_term, 5)


def test_a_cause_with_deaths_in_shock_years_alone_is_said_to_be_forecast_at_zero():
    data = nation([0.02, 0.0], years=range(2000, 2021))
    deaths = data["deaths"].values.copy()
    deaths[1, :, 1:-1] = 0
    future = mb.converge(with_deaths(data, deaths), 0.01, 5, paths=1)
    assert not future["rate"][1].any() and any(note.endswith("at 0: B.") for note in future.notes)
    assert not any("new cause" in note for note in future.notes)


@pytest.mark.parametrize("deaths", [9, 30])
def test_small_counts_do_not_lower_the_jump_off(deaths):
    counts = np.random.default_rng(deaths).poisson(deaths, (60, 50, 12))
    data = grid(counts, 1e4 * deaths, range(40, 90), range(2000, 2012))
    assert mb.converge(data, 0.0, 1, paths=1)["jump_off_rate"].mean() == pytest.approx(1e-4, rel=0.008)


def test_an_open_group_that_would_mislead_a_life_table_is_warned_of():
    data = nation([0.015], ages=range(50, 86, 5)).total()
    assert any(
        'closure="extend"' in text for text in warnings_of(lambda: mb.converge(data, 0.015, 40, paths=1))[1]
    )
    assert not warnings_of(lambda: mb.converge(data, 0.015, 5, paths=1))[1]
