"""Joinpoint regression against NCI's program, a plain search, and series whose truth is known."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import mortbridge as mb
from benchmarks.joinpoint_coverage import CASES, coverage
from mortbridge.backends import get_backend
from mortbridge.results.labels import population_dims
from tests.sources import grid, shared

YEARS = np.arange(1990, 2020)


def by_year(values, years=YEARS):
    return xr.DataArray(values, {"year": years})


def turning(years=YEARS, noise=0.0):
    """A rise of 1% a year to 2005, and a fall of 3% after."""
    rate = 100 * 1.01 ** np.minimum(years - 2005, 0) * 0.97 ** np.maximum(years - 2005, 0)
    return by_year(rate * np.exp(np.random.default_rng(1).normal(0, noise, years.size)), years)


def finite(array):
    return array.dropna("segment").values.tolist()


def has_note(result, words):
    return any(words in note for note in result.notes)


def test_the_joinpoints_and_changes_are_those_of_nci_s_program(backend):
    given = pd.read_csv(shared("reference/joinpoint-input.csv")).set_index(["sex", "year"])
    expected = pd.read_csv(shared("reference/joinpoint-output.csv"))
    trend = mb.joinpoint(given["rate"], given["se"], backend=backend)
    assert trend.backend == backend
    assert trend["joinpoint"].values[:, :3].ravel().tolist() == expected["to"][expected["to"] < 2009].tolist()
    assert trend["start"].values.ravel().tolist() == expected["from"].tolist()
    np.testing.assert_allclose(100 * trend["annual_change"].values.ravel(), expected["apc"], atol=0.005)


@settings(max_examples=8)
@given(seed=st.integers(0, 10**6), n=st.integers(14, 19))
def test_the_search_finds_the_least_squares_of_all_placements(seed, n):
    rng = np.random.default_rng(seed)
    time = np.cumsum(rng.integers(1, 4, n)).astype(float)
    values, weight = rng.normal(size=(2, n)).cumsum(-1), rng.uniform(0.01, 10, (2, n))
    design = np.column_stack([np.ones(n), time])
    fits = get_backend("python").best_joinpoints(values, weight, time, design, np.ones(n, dtype=bool), 4)
    for count, fit in enumerate(fits):
        for row, root in enumerate(np.sqrt(weight)):
            squares = {}
            for places in combinations(range(2, n - 2), count):
                if (np.diff(places) >= 3).all():
                    columns = np.column_stack([design, np.maximum(time[:, None] - time[list(places)], 0)])
                    squares[places] = np.linalg.lstsq(columns * root[:, None], values[row] * root)[1][0]
            assert tuple(fit.position[row]) == min(squares, key=squares.get)
            assert fit.squares[row] == pytest.approx(min(squares.values()))


@pytest.mark.r
def test_the_backends_agree_with_gaps_shocks_and_coding_years(example):
    data = example.select(sex="male", years=(1992, 2016))
    options = {"shock_years": [2003], "coding_years": [1999, 2010]}
    assert mb.compare(mb.joinpoint(data, **options), mb.joinpoint(data, **options, backend="r")).ok


@pytest.mark.parametrize("years", [YEARS, np.arange(1970, 2020, 5), np.delete(YEARS, [3, 4, 20])])
def test_an_exact_series_gives_its_own_changes_a_year(years, backend):
    rate = turning(years)
    trend = mb.joinpoint(rate, backend=backend)
    assert finite(trend["joinpoint"]) == [2005]
    assert finite(trend["annual_change"]) == pytest.approx([0.01, -0.03])
    average = (rate[-1] / rate[0]).item() ** (1 / (years[-1] - years[0])) - 1
    assert trend["average_annual_change"].item() == pytest.approx(average)
    np.testing.assert_allclose(trend["fitted"], rate)


def test_a_constant_rate_has_no_joinpoint_and_keeps_its_sampling_error():
    trend = mb.joinpoint(by_year(np.full(30, 50.0)), by_year(np.full(30, 5.0)))
    assert trend["count"] == 0
    textbook = 1.959964 * 0.1 / np.sqrt(((YEARS - YEARS.mean()) ** 2).sum())
    assert trend["annual_change_upper"][0].item() == pytest.approx(np.expm1(textbook), rel=1e-5)


def test_the_average_over_a_span_weights_the_slopes_by_their_years():
    trend = mb.joinpoint(turning(), average_over=(2002, 2012))
    assert trend["average_annual_change"].item() == pytest.approx(1.01**0.3 * 0.97**0.7 - 1)


def test_data_their_standardised_rates_and_a_series_give_one_answer(example):
    data = example.select(years=(1990, 2016))
    rates = mb.asdr(data, "who-world")
    trend = mb.joinpoint(data, standard="who-world")
    assert trend.simulated and mb.compare(trend, mb.joinpoint(rates)).ok
    backwards = rates["asdr"].isel(year=slice(None, None, -1)).T
    assert mb.compare(trend, mb.joinpoint(backwards, rates["se"])).ok
    alone = mb.joinpoint(data.select(sex="male", causes="Dementia"), standard="who-world")
    np.testing.assert_allclose(alone["fitted"][0], trend["fitted"].sel(sex="male", cause="Dementia"))


def test_the_standard_error_of_one_age_is_poisson():
    rates = mb.asdr(grid([[[400, 900, 0]]], 1e5, [0], [2000, 2001, 2002]), {0: 1})
    np.testing.assert_allclose(rates["se"][0], [20, 30, 0])


def test_zero_and_missing_years_are_left_out_and_named():
    rate = xr.concat([turning()] * 4, pd.Index(["new", "gap", "none", "two"], name="cause"))
    rate[0, :8] = 0
    rate[1, 20] = np.nan
    rate[1, 25] = 0
    rate[2] = 0
    rate[3, :-2] = 0
    with pytest.warns(mb.MortbridgeWarning, match="rate of 0.*: gap"):
        trend = mb.joinpoint(rate, average_over=(1995, 2015))
    np.testing.assert_array_equal(trend["joinpoint"][:, 0], [2005, 2005, np.nan, np.nan])
    np.testing.assert_array_equal(trend["start"][:2, 0], [1998, 1990])
    assert trend["fitted"][0, :8].isnull().all() and trend["fitted"][1].notnull().all()
    assert trend["average_annual_change"].notnull().values.tolist() == [False, True, False, False]
    assert has_note(trend, "gap (year=2010)") and has_note(trend, "above 0: none; two")
    assert has_note(trend, "after the last are left out: new; two.")
    assert has_note(trend, "No average, since the trend spans fewer years: new.")


def test_a_short_series_is_tried_with_fewer_joinpoints():
    trend = mb.joinpoint(turning(np.arange(2003, 2009)))
    assert trend["count"] == 0 and has_note(trend, "Fewer than 3 joinpoints")
    assert finite(mb.joinpoint(turning(np.arange(2002, 2009)))["joinpoint"]) == [2005]


def test_a_pandemic_is_warned_of_and_can_be_left_out():
    rate = turning(np.arange(1990, 2023), 0.002)
    rate.loc[2020:] *= 1.2
    with pytest.warns(mb.MortbridgeWarning, match="pandemic"):
        assert mb.joinpoint(rate)["count"] > 1
    trend = mb.joinpoint(rate, shock_years=[2020, 2021, 2022])
    assert finite(trend["end"]) == [2005, 2019] and not has_note(trend, "pandemic")


def test_a_coding_break_is_warned_of_and_can_be_taken_out_of_the_trend():
    rate = turning(noise=0.002)
    assert not has_note(mb.joinpoint(rate), "new level")
    rate.loc[1999:] *= 0.8
    with pytest.warns(mb.MortbridgeWarning, match="new level.*year=1999"):
        mb.joinpoint(rate)
    trend = mb.joinpoint(rate, coding_years=[1999])
    assert finite(trend["annual_change"]) == pytest.approx([0.01, -0.03], abs=5e-4)
    assert not has_note(trend, "new level")
    np.testing.assert_allclose(trend["fitted"], rate, rtol=0.01)


def test_data_may_have_a_population_named_segment(example, tmp_path):
    table = example.select(years=(2000, 2012)).total().dataset.to_dataframe().reset_index()
    data = mb.from_frame(table.drop(columns="width").rename(columns={"sex": "segment"}))
    assert data.populations == ["segment"]
    mb.joinpoint(data).save(tmp_path / "trend.nc")
    assert population_dims(mb.load(tmp_path / "trend.nc")["annual_change"]) == ["segment_group"]


def test_few_deaths_are_warned_of():
    with pytest.warns(mb.MortbridgeWarning, match="under 10 deaths"):
        mb.joinpoint(turning(), turning() / 2)


@pytest.mark.parametrize("case", ["one clear turn", "two faint turns", "overdispersed"])
def test_the_intervals_cover_the_true_changes(case):
    found = coverage(CASES[case], 300)
    assert 0.92 < found.segments < 0.995 and 0.92 < found.average < 0.995
    assert found.known < 0.92


def test_a_faint_turn_near_the_end_is_covered_as_the_manual_says():
    assert coverage(CASES["a late turn"], 300).segments == pytest.approx(0.90, abs=0.04)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((turning().values,), "not a ndarray"),
        ((pd.Series(turning().values),), "years as its index"),
        ((turning().rename(year="time"),), "named year"),
        ((turning()[:2],), "3 years or more"),
        ((turning()[[0, 1, 2, 2]],), "1992 twice"),
        ((np.log(turning() / 100),), "negative"),
        ((turning(), turning()[1:]), "no year=1990"),
        ((turning(), 0 * turning()), "not a positive number at year=1990"),
        ((turning(), None, -1), "max_joinpoints"),
        ((turning(np.arange(1900, 2020)), None, 9), "max_joinpoints=4"),
    ],
)
def test_bad_input_is_refused_by_name(arguments, words):
    with pytest.raises(mb.MortbridgeError, match=words):
        mb.joinpoint(*arguments)


@pytest.mark.parametrize("prepare", [lambda data: data, mb.asdr])
def test_years_lost_to_a_suppressed_count_are_warned_of(prepare):
    deaths = np.full((2, 3, 12), 400.0)
    deaths[:, :, 2] = np.nan

    def warned():
        data = grid(deaths, 1e5, [60, 65, 70], range(2000, 2012))
        return [note for note in mb.joinpoint(prepare(data)).notes if "suppressed" in note]

    assert not warned()
    deaths[1, 0, 6:] = np.nan
    with pytest.warns(mb.MortbridgeWarning, match="left out whole"):
        assert warned()[0].endswith("for: B.")
