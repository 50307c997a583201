import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mortbridge as mb
from mortbridge.smoothing.revisions import revision_years
from tests.sources import grid, keyed, real, reference

AGES, YEARS = [50, 55, 60], np.arange(1980, 2020)
STEADY = np.array([[1.0], [2.0], [4.0]]) * 1e4 * np.exp(-0.02 * (YEARS - 1980))

# Villegas et al. (2021), Table D.1, all causes: ICD 7-8, 8-9 and 9-10.
TABLE_D1 = {
    "female": [(0.98, 1.06), (0.96, 1.03), (0.98, 1.06)],
    "male": [(0.99, 1.05), (0.97, 1.03), (0.97, 1.04)],
}


def test_ratios_and_standard_errors_are_mgcvs(backend):
    data, values = reference("coding-breaks")
    breaks = mb.coding_breaks(data, [1968, 1979, 1999], backend=backend)
    for cause, expected in values.items():
        ours = breaks.dataset.sel(cause=cause)
        ratio, se = keyed(expected["ratio"])[1], keyed(expected["log_se"])[1]
        assert ours["asdr"].sel(period=1990) == pytest.approx(expected["asdr_1990"], rel=1e-6)
        assert ours["log_se"].values == pytest.approx(se, abs=1e-4)
        assert (abs(np.log(ours["ratio"].values / ratio)) < (1e-6 if backend == "r" else 0.1 * se)).all()
        assert ours["significant"].values.tolist() == (abs(np.log(ratio)) > 2.5758 * se).tolist()


def test_all_cause_intervals_are_the_published_ones(backend):
    breaks = mb.coding_breaks(real("us-hmd-allcause").select(years=(1959, 2016)), "USA", backend=backend)
    for sex, published in TABLE_D1.items():
        ours = breaks.table().loc[sex][["lower", "upper"]].round(2)
        assert list(ours.itertuples(index=False, name=None)) == published


def test_the_examples_planted_break_is_recovered(example, backend):
    truth = mb.example_truth()
    breaks = mb.coding_breaks(example, [truth["coding_year"].item()], backend=backend)
    planted = breaks.dataset.sel(cause="Respiratory")
    assert planted["significant"].all()
    assert ((planted["lower"] < truth["coding_ratio"]) & (truth["coding_ratio"] < planted["upper"])).all()
    assert (breaks["lower"].sel(cause="Other") > 1.1).all()
    assert abs(breaks["ratio"].drop_sel(cause=["Respiratory", "Other"]) - 1).max() < 0.03


@given(st.floats(0.3, 3), st.floats(0.3, 3), st.integers(1982, 1998), st.integers(1999, 2018))
def test_each_ratio_is_against_the_coding_just_before(first, second, one, two):
    deaths = STEADY * np.where(one <= YEARS, first, 1) * np.where(two <= YEARS, second, 1)
    breaks = mb.coding_breaks(grid(deaths, 1e7, AGES, YEARS), [two, one])
    assert breaks["year"].values.tolist() == [one, two]
    assert breaks["ratio"].values[0] == pytest.approx([first, second], rel=1e-5)


def test_what_cannot_be_estimated_is_nan_not_significant_and_noted(backend):
    deaths = [STEADY, 0 * STEADY, STEADY * (YEARS >= 1999), STEADY * (YEARS >= 2017)]
    causes = ["steady", "none", "from 1999", "newest"]
    breaks = mb.coding_breaks(grid(deaths, 1e7, AGES, YEARS, causes), [1999, 2008], backend=backend)
    assert breaks["ratio"].notnull().values.tolist() == [[1, 1], [0, 0], [0, 1], [0, 0]]
    assert not breaks["significant"].any()
    assert all(cause in " ".join(breaks.notes) for cause in causes[1:])


def test_two_revisions_in_one_gap_of_the_data_are_not_told_apart():
    deaths = np.where((YEARS >= 1998) & (YEARS <= 2000), np.nan, STEADY * (1 + (YEARS >= 1999)))
    breaks = mb.coding_breaks(grid(deaths, 1e7, AGES, YEARS), [1999, 2000, 2010])
    assert breaks["ratio"].values[0] == pytest.approx([np.nan, np.nan, 1], nan_ok=True)


def test_revision_years_keeps_those_that_make_a_step_and_notes_the_rest():
    years, notes = revision_years("united states", range(1979, 2019))
    assert years == [1999]
    assert "Table 3.1" in notes[0]
    assert "1968, 1979" in notes[1]
    assert "not listed" in revision_years("Norway", range(1951, 2013))[1][1]
    assert revision_years(np.array([1999.0, 1999]), range(1980, 2020, 5))[0] == [2000]
    assert revision_years(None, YEARS) == ([], [])


@pytest.mark.parametrize("years", ["Atlantis", [1999.5], ["1999"], [np.nan], True, [], [1900]])
def test_coding_years_that_name_no_revision_are_refused(example, years):
    with pytest.raises(mb.MortbridgeError, match="coding_years"):
        mb.coding_breaks(example, years)


def test_bridging_keeps_every_total_and_comes_close_to_the_uncoded_truth(example):
    bridged = mb.bridge(example, mb.coding_breaks(example, [1999]))
    before, after = example["deaths"], bridged["deaths"]
    assert after.sum("cause").values == pytest.approx(before.sum("cause").values, rel=1e-12)
    assert (after == before).sel(year=slice(1999, None)).all()
    truth = mb.example_truth()
    latest = 0.8 * truth["uncoded_rate"] * truth["exposure"]
    error = (after.sum("age") / latest.sum("age")).sel(cause="Respiratory")
    # Unbridged, the earlier years are 25% too high. What is left is the error of the estimated ratio.
    assert abs(error - 1).max() < 0.04
    assert any("bridged" in note for note in bridged.notes)


def test_bridging_keeps_a_missing_count_missing_and_multiplies_successive_ratios():
    deaths = STEADY * np.where(YEARS >= 1990, 2, 1) * np.where(YEARS >= 2005, 1.5, 1)
    breaks = mb.coding_breaks(grid(deaths, 1e7, AGES, YEARS), [1990, 2005])
    hole = np.where(YEARS == 1985, np.nan, 1)
    bridged = mb.bridge(grid(deaths * hole, 1e7, AGES, YEARS), breaks, keep_total=False)
    assert bridged["deaths"].values[0] == pytest.approx(3 * STEADY * hole, rel=1e-5, nan_ok=True)


def test_bridging_refuses_steps_of_other_data_and_a_step_given_twice(example):
    males = example.select(sex="male")
    breaks = mb.coding_breaks(males, [1999])
    both = mb.coding_breaks(example, [1999])
    assert mb.compare(mb.bridge(males, both), mb.bridge(males, breaks)).ok
    for data in (example, example.select(sex="female")):
        with pytest.raises(mb.MortbridgeError, match="not estimated for sex='female'"):
            mb.bridge(data, breaks)
    with pytest.raises(mb.MortbridgeError, match="twice"):
        mb.bridge(males, breaks, mb.scan_coding_breaks(males))
    with pytest.raises(mb.MortbridgeError, match="keep_total=False"):
        mb.bridge(males.select(causes="Other"), breaks)
