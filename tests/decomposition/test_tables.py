"""A gap by age band and with named sides, and tables with the total and two levels of causes."""

import numpy as np
import pytest
from hypothesis import given, settings
from numpy.testing import assert_allclose

import mortbridge as mb
from tests.decomposition.sources import awkward, groupings, smooth_truth

DATA = smooth_truth(sexes=True)
GROUPS = {"Slow": ["A", "B"], "C": ["C"]}
ROWS = [("All causes", "All"), ("Slow", "All"), ("Slow", "A"), ("Slow", "B"), ("C", "All")]


def test_a_gap_by_age_band_adds_up_to_that_of_the_life_tables():
    gap = mb.decompose_life_expectancy(DATA, between=("male", "female"))
    e = mb.life_table(DATA)["e"].sel(age=60)
    lead = e.sel(sex="female") - e.sel(sex="male")
    bands = gap.by_age([60, 65, 70], years=(2003, 2005))
    table = bands.table()
    assert table.columns.tolist() == ["60-64", "65-69", "70+", "Total"]
    assert table.loc["All causes", "Total"] == pytest.approx(lead.sel(year=slice(2003, 2005)).mean().item())
    one = gap.contributors(ages=(65, 69), years=(2003, 2005))
    for name in ("contribution", "contribution_se", "total_se"):
        assert_allclose(bands[name].sel(age=65), one[name])
    assert gap.by_age([60])["total"].item() == pytest.approx(lead[-1].item())


def test_a_gap_is_tabled_and_drawn_for_the_last_year_that_both_sides_have():
    data = smooth_truth(sexes=True)
    data["deaths"].loc[{"sex": "female", "year": [2010, 2011]}] = np.nan
    gap = mb.decompose_life_expectancy(data, between=("male", "female"))
    bands = gap.by_age([60, 70])
    assert bands["total"].sum().item() == pytest.approx(gap["total"].sel(year=2009).item())
    assert bands.subject.endswith("in 2009")
    for figure in (gap.plot(), bands.plot()):
        assert figure.axes[0].get_ylabel() == "Years, female less male"
    assert gap.plot().axes[1].get_title("left") == "By age, 2009"


def test_a_change_by_age_band_is_that_of_its_one_period():
    change = mb.decompose_life_expectancy(DATA)
    expected = change.by_period([2002, 2009], bands=[65, 70])["contribution"].squeeze("period")
    assert_allclose(change.by_age([65, 70], period=(2002, 2009))["contribution"], expected)


def test_the_sides_are_named_in_the_order_of_the_call_and_the_sign_is_stated(tmp_path):
    women, men = (DATA.select(sex=sex) for sex in ("female", "male"))
    for gap in (
        mb.decompose_life_expectancy(DATA, between=("male", "female"), names=("men", "women")),
        mb.decompose_life_expectancy(women, against=men, names=("women", "men")),
    ):
        gap.save(tmp_path / "gap.nc")
        gap = mb.load(tmp_path / "gap.nc").group_causes(GROUPS)
        assert gap.sides == ("women", "men") and (gap["total"] > 0).all()
        bands = gap.by_age([60, 70])
        for result in (gap, bands):
            assert "a positive figure means longer life for women" in " ".join(result.summary().split())
            assert result.key_figures().columns.name == "women less men"
        assert bands.table().columns.name == "women less men"


@pytest.mark.parametrize("names", ["ab", ("a",), ("a", "a"), ("a", 1), {"a", "b"}])
def test_names_are_two_different_texts(names):
    with pytest.raises(mb.ArgumentError, match="two different names"):
        mb.decompose_life_expectancy(DATA, between=("male", "female"), names=names)


def test_a_change_over_time_has_no_sides_to_name():
    with pytest.raises(mb.ArgumentError, match="between= or against="):
        mb.decompose_life_expectancy(DATA, names=("a", "b"))


def test_each_population_has_its_total_and_each_group_above_its_causes():
    change = mb.decompose_life_expectancy(DATA)
    table = change.by_period([2000, 2005, 2011]).table(GROUPS)
    assert table.index.tolist() == [(sex, *row) for sex in ("female", "male") for row in ROWS]
    assert table.columns.tolist() == ["2000-2005", "2005-2011", "Total"]
    e = mb.life_table(DATA)["e"].sel(sex="male", age=60, year=[2000, 2005, 2011]).values
    assert_allclose(table.loc["male", "All causes", "All"], [*np.diff(e), e[2] - e[0]])
    by_both = change.by_period([2000, 2005, 2011], bands=[60, 70]).table(GROUPS)
    assert_allclose(by_both["Total"].xs("2005-2011", level="period"), table["2005-2011"])


@settings(max_examples=4)
@given(groupings)
def test_sums_of_contributions_are_those_of_each_level_s_own_analysis(groups):
    data = awkward(1)

    def analysis(level):
        return mb.decompose_improvement(level, "api").contributors()

    summed = analysis(data).table(groups)
    apart = mb.two_level_table(data, groups, analysis)
    assert summed.index.equals(apart.index) and summed.columns.tolist() == ["% a year"]
    assert_allclose(summed, apart, atol=1e-10)


def test_a_group_s_own_improvement_comes_from_its_own_deaths():
    data = DATA.select(ages=(60, 74))

    def analysis(level):
        return mb.deviation_table(mb.fit(level, "pci"), periods=[2000, 2005, 2011])

    table = mb.two_level_table(data, {"Slow": ["A", "B"]}, analysis, rest="C").loc["male"]
    assert table.index.tolist() == ROWS
    assert_allclose(table["average (%)"].loc["Slow"].loc[["A", "B"]], [3, -4], atol=1e-6)
    deaths = data["deaths"].sel(sex="male", age=60, cause=["A", "B"]).sum("cause")
    rate = (deaths / data["exposure"].sel(sex="male", age=60)).values
    assert table["average (%)"].loc["Slow", "All"] == pytest.approx(100 * np.log(rate[0] / rate[-1]) / 11)


def test_a_variable_s_other_dimension_makes_the_columns():
    table = mb.two_level_table(DATA, GROUPS, lambda level: level["deaths"].sum("age").sel(year=[2011, 2000]))
    assert table.columns.tolist() == [2011, 2000]
    expected = DATA["deaths"].sel(sex="male", cause=["A", "B"], year=2000).sum().item()
    assert table.loc[("male", "Slow", "All"), 2000] == pytest.approx(expected)


def test_the_sum_of_some_causes_is_not_called_all_causes():
    some = DATA.select(sex="male", causes=["A", "B"])
    assert mb.contributions(some).contributors().table().index[0] == "These causes"


@pytest.mark.parametrize(
    ("analysis", "message"),
    [
        ("pci", "a function of data"),
        (mb.life_table, "figures by cause"),
        (lambda _: DATA["deaths"], "one row"),
    ],
)
def test_an_analysis_that_is_not_by_the_level_s_causes_is_refused(analysis, message):
    with pytest.raises(mb.ArgumentError, match=message):
        mb.two_level_table(DATA, GROUPS, analysis)


def test_bands_without_the_youngest_ages_are_called_a_part(example):
    data = example.select(ages=(60, 100), years=(2017, 2019))
    gap = mb.decompose_life_expectancy(data, between=("male", "female"))
    assert "part at ages 75+ of the gap" in gap.by_age([75, 90]).heading()
    assert "part" not in gap.by_age([60, 75]).heading()
    change = mb.decompose_life_expectancy(data)
    assert "part at ages 75+ of the change" in change.by_period([2017, 2019], bands=[75]).heading()


def test_a_population_that_lacks_the_year_of_a_gap_is_named(example):
    data = example.select(ages=(60, 100), years=(2017, 2019))
    joined = mb.concat({"A": data, "B": data.select(years=(2017, 2018))}, "country")
    gap = mb.decompose_life_expectancy(joined, between=("male", "female"))
    with pytest.warns(mb.MortbridgeWarning, match="for country=B are NaN"):
        assert gap.by_age([60, 75])["total"].sel(country="B").isnull().all()
    earlier = gap.by_age([60, 75], years=2018)
    np.testing.assert_allclose(*earlier["total"].values)
    assert not any("Choose others" in note for note in earlier.notes)
