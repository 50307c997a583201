"""Adding up populations, pooling years and joining data sets."""

import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import mortbridge as mb
from tests.sources import grid


def counts(seed=0, years=range(2000, 2010), ages=(60, 65, 70), causes=("A", "B"), **options):
    rng = np.random.default_rng(seed)
    shape = (len(causes), len(ages), len(years))
    return grid(
        rng.poisson(50, shape), rng.uniform(1e3, 1e4, shape[1:]), ages, years, list(causes), **options
    )


def test_the_sum_of_the_sexes_is_the_table_added_up_by_pandas(example):
    data = example.select(ages=(80, 100), years=(2015, 2019))
    both = data.sum("sex")
    for name, by in (("deaths", ["cause", "age", "year"]), ("exposure", ["age", "year"])):
        added = data.to_frame(name).groupby(by, sort=False)[name].sum()
        np.testing.assert_allclose(both[name].values.ravel(), added)
    assert "sex" not in both and both.simulated and both["deaths"].units == "deaths"


@given(st.integers(0, 100), st.sampled_from([1, 2, 5]))
def test_joining_adding_up_and_pooling_lose_no_death_in_any_order(seed, length):
    a, b = counts(seed), counts(seed + 1, causes=("B", "A"))
    joined = mb.concat({"a": a, "b": b}, "region")
    xr.testing.assert_equal(joined["deaths"].sel(region="b", cause=["B", "A"], drop=True), b["deaths"])
    bounds = range(2000, 2010, length)
    pooled = joined.sum("region").group_years(bounds)
    assert mb.compare(pooled, joined.group_years(bounds).sum(["region"])).ok
    assert pooled["year"].values.tolist() == list(bounds)
    first = (a["deaths"] + b["deaths"]).isel(year=slice(length)).sum("year")
    np.testing.assert_allclose(pooled["deaths"].isel(year=0), first)
    assert pooled["exposure"].sum() == pytest.approx(float(joined["exposure"].sum()))


def test_sexes_that_were_taken_apart_join_to_the_same_data(example, tmp_path):
    data = example.select(ages=(90, 100), years=(2018, 2019))
    joined = mb.concat({"Women": data.select(sex="female"), "M": data.select(sex="male")}, "sex")
    joined.save(tmp_path / "joined.nc")
    assert mb.compare(mb.load(tmp_path / "joined.nc"), data).ok and joined.notes == data.notes
    with pytest.raises(mb.ArgumentError, match="labelled female are of sex=male"):
        mb.concat({"female": data.select(sex="male")}, "sex")
    with pytest.warns(mb.MortbridgeWarning, match="differ in sex"):
        mixed = mb.concat({"a": data.select(sex="female"), "b": data.select(sex="male")}, "group")
    assert "sex" not in mixed


def test_years_that_one_lacks_are_missing_in_the_join_and_in_its_sum():
    with pytest.warns(mb.MortbridgeWarning, match="a lacks 2010-2011; b lacks 2000-2001"):
        joined = mb.concat({"a": counts(), "b": counts(years=range(2002, 2012))}, "country")
    with pytest.warns(mb.MortbridgeWarning, match="is missing where some of the populations lack it"):
        total = joined.sum("country")
    assert total["deaths"].notnull().all(["cause", "age"]).values.tolist() == [0, 0, *[1] * 8, 0, 0]
    with pytest.warns(mb.MortbridgeWarning, match="some of the years lack it"):
        pooled = joined.group_years([2000, 2004, 2008])
    assert pooled["exposure"].isel(age=0).notnull().values.tolist() == [[1, 1, 0], [0, 1, 1]]


def test_a_nation_beside_its_regions_is_warned_of():
    regions = {"north": counts(1), "south": counts(2)}
    nation = mb.concat(regions, "region").sum("region")
    with pytest.warns(mb.MortbridgeWarning, match="region=all has as many deaths"):
        mb.concat(regions | {"all": nation}, "region").sum("region")


def test_a_short_last_period_is_left_out_with_a_warning_and_a_closing_bound_is_none():
    with pytest.warns(mb.MortbridgeWarning, match="2008-2009, are in no whole period"):
        assert counts().group_years([2000, 2004, 2008])["year"].values.tolist() == [2000, 2004]
    assert mb.compare(counts().group_years([2000, 2005, 2010]), counts().group_years([2000, 2005])).ok
    twice = counts().group_years([2000, 2005]).group_years([2000])
    assert mb.compare(twice, counts().group_years([2000])).ok


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: counts().group_years([2000, 2002, 2007]), "2, 5 years long"),
        (lambda: counts().group_years([2005, 2000]), "must rise"),
        (lambda: counts().group_years([1995, 2000]), "cannot be 1995"),
        (lambda: counts().group_years([2005, 2015]), "before a first period"),
        (lambda: counts().sum("sex"), "nothing to add up"),
        (lambda: counts().sum("cause"), "use total"),
        (lambda: mb.concat([counts()], "country"), "a mapping"),
        (lambda: mb.concat({"a": counts()}, "year"), "fixed meaning"),
        (lambda: mb.concat({1: counts(), "1": counts()}, "country"), "Two of the labels"),
    ],
)
def test_bad_arguments_are_refused(call, message):
    with pytest.raises(mb.ArgumentError, match=message):
        call()


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (lambda: counts(causes=("A", "C")), "the cause 'B'"),
        (lambda: counts(ages=(60, 70)), "age group 60-64"),
        (lambda: counts(open_age=False), "age group 70-74"),
        (lambda: counts().group_years([2000, 2005]), "steps of 5 from 2000"),
        (lambda: counts().group_years([2000]), "steps of 10"),
        (lambda: mb.concat({"x": counts()}, "region"), "is by region"),
    ],
)
def test_unlike_data_are_not_joined(other, message):
    with pytest.raises(mb.DataError, match=message):
        mb.concat({"a": counts(), "b": other()}, "country")


def test_a_sum_warns_where_each_part_carries_the_whole_exposure():
    table = counts().dataset.to_dataframe().reset_index().drop(columns="width")
    places = [table.assign(place=place, deaths=table["deaths"] / 2) for place in ("home", "hospital")]
    with pytest.warns(mb.MortbridgeWarning, match="Every place has the same exposure.* 2 times"):
        mb.from_frame(pd.concat(places)).sum("place")
    with warnings.catch_warnings(action="error"):
        mb.concat({"a": counts(1), "b": counts(2)}, "region").sum("region")
