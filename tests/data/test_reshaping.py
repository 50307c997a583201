import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mortbridge as mb
from tests.readers.files import deaths, noted, tidy
from tests.sources import grid, real

FRAME = tidy(ages=(0, 1, 5, 10, 15), years=(2000, 2001, 2002), causes=("a", "b", "c"))
DATA = mb.from_frame(FRAME)


def test_select_includes_both_bounds_and_picks_groups_by_their_lowest_age():
    part = DATA.select(ages=(1, 12), years=(2001, 2002), causes=["c", "a"], sex="male")
    rows = FRAME.query("1 <= age <= 12 and year >= 2001 and cause != 'b' and sex == 'male'")
    assert deaths(part) == rows.deaths.sum()
    assert (part.causes, part.populations, part["width"].values.tolist()) == (["c", "a"], [], [4, 5, 5])
    assert DATA.select(sex=["male"]).populations == ["sex"]


@pytest.mark.parametrize(
    ("options", "message"),
    [({"sex": "mael"}, "'male'"), ({"ages": (50, 60)}, "picks nothing"), ({"region": "x"}, "'sex'")],
)
def test_a_selection_of_nothing_says_what_there_is(options, message):
    with pytest.raises(mb.MortbridgeError, match=message):
        DATA.select(**options)


def test_asking_for_more_years_than_there_are_is_noted():
    assert noted(DATA.select(years=(1990, 2001)), "1990-2001", "2000-2001")


def test_the_total_adds_deaths_and_keeps_exposure():
    total = DATA.total()
    assert total.causes == ["All causes"]
    np.testing.assert_allclose(total.rate.squeeze("cause"), DATA.rate.sum("cause"))


@given(st.lists(st.sampled_from("xy"), min_size=3, max_size=3), st.sets(st.sampled_from([1, 5, 10, 15])))
def test_groups_of_causes_and_ages_match_a_pandas_groupby(groups, bounds):
    mapping, bounds = dict(zip("abc", groups, strict=True)), [0, *sorted(bounds)]
    found = DATA.group_causes(mapping).group_ages(bounds)
    lowest = np.array(bounds)[np.searchsorted(bounds, FRAME.age, "right") - 1]
    rows = FRAME.assign(cause=FRAME.cause.map(mapping), age=lowest)
    expected = rows.groupby(["sex", "cause", "age", "year"])["deaths"].sum()
    assert found["deaths"].to_series().sort_index().tolist() == expected.tolist()
    assert found["exposure"].sum() == DATA["exposure"].sum()
    assert found["width"].values.tolist() == [*np.diff(bounds), np.inf]


def test_a_bound_inside_a_group_points_to_ungroup():
    with pytest.raises(mb.MortbridgeError, match="ungroup"):
        DATA.group_ages([0, 3])


def test_ungrouping_and_grouping_again_gives_the_data_back(example):
    bounds = [60, 65, 70, 75, 80]
    grouped = example.select(sex="male", years=(2018, 2019), causes="Dementia").group_ages(bounds)
    single = grouped.ungroup()
    assert single["age"].values.tolist() == list(range(60, 81))
    np.testing.assert_allclose(single.group_ages(bounds)["deaths"], grouped["deaths"])


def test_infants_inside_a_group_are_split_off_with_a_warning():
    data = real("us-hmd-allcause").select(ages=(0, 29))
    grouped = data.group_ages(range(0, 30, 5))
    with pytest.warns(mb.MortbridgeWarning, match="Infants are inside the group 0-4"):
        single = grouped.ungroup()
    ratio = (single.rate / data.rate).sel(age=slice(0, 9))
    assert ratio.min() > 1 / 1.5 and ratio.max() < 1.5
    np.testing.assert_allclose(single.group_ages(range(0, 30, 5))["deaths"], grouped["deaths"])


def test_ungrouping_keeps_the_open_group_and_says_so():
    single = DATA.ungroup()
    assert single["deaths"].sel(age=15).equals(DATA["deaths"].sel(age=15))
    assert noted(single, "15+ stays whole") and not noted(single, "Infants")


@pytest.mark.parametrize("bounds", ["0", 5, [], [np.array([0, 5])], ["5"]])
def test_bounds_of_the_wrong_kind_are_refused(bounds):
    with pytest.raises(mb.MortbridgeError, match="must be a list of whole numbers"):
        DATA.group_ages(bounds)


def test_splicing_undoes_a_scale_by_cause_and_age(example, tmp_path):
    truth = example.select(ages=(60, 89), causes=["Cardiovascular", "Other"])
    scale = 1 + truth["age"] / 100 * truth["cause"].copy(data=[1, 2])
    other = truth.select(years=(2010, 2019))
    other = mb.MortalityData(
        other.dataset.assign(deaths=other["deaths"] * scale, exposure=other["exposure"] * 2)
    )
    spliced = truth.select(years=(1980, 2013)).splice(other, 2012)
    np.testing.assert_allclose(spliced["deaths"], truth["deaths"])
    np.testing.assert_allclose(spliced["exposure"], truth["exposure"])
    spliced.save(tmp_path / "a.nc")
    line, dashed = mb.load(tmp_path / "a.nc").select(sex="male").total().plot().axes[0].lines
    np.testing.assert_allclose(line.get_ydata(), truth["deaths"].sel(sex="male", year=2012).sum("cause"))
    np.testing.assert_allclose(dashed.get_ydata(), other["deaths"].sel(sex="male", year=2012).sum("cause"))
    assert "other_deaths" not in spliced.select(years=(2015, 2019))


def test_splicing_extends_backwards_when_the_other_source_is_earlier():
    spliced = grid([[10, 12]], 100, [0], [2001, 2002]).splice(grid([[4, 5]], 100, [0], [2000, 2001]), 2001)
    assert spliced["deaths"].values.ravel().tolist() == [8, 10, 12]


def test_a_zero_in_the_overlap_year_takes_the_ratio_of_all_ages():
    first, other = grid([[0], [6]], 100, [0, 1], [2000]), grid([[1, 2], [2, 4]], 100, [0, 1], [2000, 2001])
    spliced = first.splice(other, 2000)
    assert spliced["deaths"].sel(year=2001).values.tolist() == [[4, 12]]
    assert noted(spliced, "ratio over all ages", "age=0")


@pytest.mark.parametrize(
    ("other", "year", "message"),
    [
        (DATA, 1999, "lack 1999"),
        (DATA.total(), 2001, "group_causes"),
        (DATA.group_ages([0, 5]), 2001, "group_ages"),
        (DATA.select(sex="male"), 2001, "select"),
    ],
)
def test_sources_that_do_not_match_are_refused_with_the_way_out(other, year, message):
    with pytest.raises(mb.MortbridgeError, match=message):
        DATA.splice(other, year)
