"""What `select` keeps, and what the selection knows of itself."""

import numpy as np
import pytest

import mortbridge as mb
from tests.sources import grid


def test_data_know_when_they_hold_only_some_causes(tmp_path):
    data = mb.example().select(sex="male", ages=(60, 80))
    assert not data.has_some_causes
    assert not data.select(causes=data.causes[::-1]).has_some_causes
    assert not data.total().has_some_causes

    some = data.select(cause=data.causes[:2])
    future = mb.forecast(mb.fit(some, "lc"), 5)
    future.save(tmp_path / "future.nc")
    for result in (some, some.total(), some.group_ages([60, 70]), future, mb.load(tmp_path / "future.nc")):
        assert result.has_some_causes
    assert not data.has_some_causes


def test_leaving_out_a_cause_with_no_deaths_leaves_all_causes():
    data = mb.example()
    data["deaths"].loc[{"cause": data.causes[0]}] = 0
    assert not data.select(causes=data.causes[1:]).has_some_causes


@pytest.mark.parametrize("label", ["Female", "F", " women ", "Frauen", 2, "2", np.str_("female")])
def test_a_sex_is_named_as_in_a_file(example, label):
    assert example.select(sex=label)["deaths"].equals(example["deaths"].sel(sex="female"))


def test_a_cause_is_named_in_any_letter_case_and_without_its_codes():
    data = grid([[[1]], [[2]], [[3]]], 100, [0], [2000], ["Stroke (I60-I69)", "Other (A00)", "Other (B00)"])
    assert data.select(causes="stroke").causes == ["Stroke (I60-I69)"]
    with pytest.raises(mb.MortbridgeError, match="cause cannot be 'Other'"):
        data.select(causes="Other")


def test_labels_that_differ_only_in_case_are_not_guessed():
    data = grid([[[1]], [[2]]], 100, [0], [2000], ["CAD", "Cad"])
    assert data.select(causes="Cad")["deaths"].item() == 2
    with pytest.raises(mb.MortbridgeError, match="cause cannot be"):
        data.select(causes="cad")


def test_a_note_says_when_age_groups_do_not_end_at_the_bounds(example):
    groups = example.group_ages([0, 60, 70, 85])
    assert groups.select(ages=(65, 89)).notes[-1].endswith("ages 65-89 give 70+.")
    for ages in [(60, 84), (60, 70), (60, 85), (60, 120), (60, None)]:
        assert groups.select(ages=ages).notes == groups.notes


def test_a_selection_has_a_note_on_its_own_missing_cells_and_on_no_others(example):
    dataset = example.select(ages=(60, 62), years=(2000, 2001)).total().dataset.copy(deep=True)
    dataset["deaths"].loc[{"sex": "male", "age": 61}] = np.nan
    data = mb.MortalityData.build(dataset, ["A note from the file."], source="a table")
    assert data.select(sex="female").notes == ["A note from the file."]
    assert data.select(ages=(60, 61)).notes == data.notes
    _, on_missing = data.select(ages=(60, 61)).select(years=2001).notes
    assert "1 missing cell," in on_missing and "year=2000" not in on_missing
