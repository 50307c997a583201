"""Projected deaths: the paths behind their quantiles, and the forms that a population comes in."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
import scipy
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import mortbridge as mb
from mortbridge.cautions import quietly

YEARS = [2010, 2011, 2012]


@cache
def data():
    names = {"Cardiovascular": "A"}
    chosen = mb.example().select(years=(1995, 2009), ages=(70, 100)).group_causes(names, rest="B")
    return chosen.group_ages([70, 75, 80, 85])


@cache
def future():
    return mb.ensemble(data(), 3, paths=200, seed=1)


def people():
    growth = xr.DataArray([1.0, 1.1, 1.2], {"year": YEARS})
    return data()["exposure"].isel(year=-1, drop=True) * growth


def men(population, **options):
    return mb.projected_deaths(future().select(sex="male"), population, chance=False, **options)


@pytest.mark.parametrize("summed", [[], ["sex"]])
def test_every_quantile_is_that_of_the_sum_within_each_path(summed):
    result = mb.projected_deaths(future(), people(), sum_over=summed, chance=False)
    paths = xr.concat(future().simulate(underlying=True), "path") * people()
    sums = {
        "deaths": [],
        "total": ["cause", "age"],
        "cause_total": ["age"],
        "age_total": ["cause"],
        "period_total": ["cause", "age", "year"],
        "period_cause_total": ["age", "year"],
    }
    for name, dims in sums.items():
        found = result[f"{name}_quantile"]
        expected = paths.sum([*summed, *dims]).quantile(result["quantile"].values, "path")
        np.testing.assert_allclose(found, expected.transpose(*found.dims))
        np.testing.assert_allclose(result[name], (future()["rate"] * people()).sum([*summed, *dims]))


def test_certain_rates_give_poisson_quantiles():
    class Certain(mb.ForecastMethod):
        name = "certain"

        def project(self, group):
            start = group[0].deaths[..., -1] / group[0].exposure[:, -1]
            return mb.Projection(rate=start[..., None].repeat(3, -1), jump_off_rate=start)

    forecast = mb.forecast(data().select(sex="male"), 3, method=Certain, paths=4000, seed=1)
    result = mb.projected_deaths(forecast, pd.Series(200.0, [70, 75, 80, 85]))
    expected = scipy.stats.poisson.ppf(result["quantile"].values, result["period_total"].item())
    np.testing.assert_allclose(result["period_total_quantile"], expected, atol=2)


def test_every_form_of_one_population_gives_the_same_deaths():
    array = people().sel(sex="male")
    series = array.reset_coords(drop=True).to_series()
    long = series.rename("Population").reset_index()
    labelled = long.assign(age=long["age"].map({70: "70-74", 75: "75-79", 80: "80-84", 85: "85 and over"}))
    wide = series.unstack("year")
    forms = [
        series,
        long.sample(frac=1, random_state=0),
        labelled.assign(Sex="Men").rename(columns=str.title),
        wide,
        wide.rename_axis(index=None, columns=None),
        wide.rename(columns=str).reset_index(),
        people().transpose(),
        people().to_dataframe("exposure").reset_index(),
    ]
    for form in forms:
        np.testing.assert_allclose(men(form)["deaths"], men(array)["deaths"])


@given(st.lists(st.floats(0, 1e5), min_size=41, max_size=41))
def test_single_ages_are_added_up_to_those_of_the_forecast(counts):
    single = pd.Series(counts, range(60, 101))
    result = men(single)
    expected = [single.loc[low:high].sum() for low, high in ((70, 74), (75, 79), (80, 84), (85, 100))]
    np.testing.assert_allclose(result["population"].sel(year=2012), expected)
    assert any("other ages is left out" in note for note in result.notes)


def test_wider_ages_are_split_as_the_last_exposure_was():
    exposure = data()["exposure"].sel(sex="male", year=2009).values
    wide = pd.Series([exposure[:2].sum(), exposure[2:].sum()], ["70-79", "80+"])
    with pytest.warns(mb.MortbridgeWarning, match=r"up to 80\+, are split"):
        np.testing.assert_allclose(men(wide)["population"].sel(year=2010), exposure)


def test_only_the_shared_ages_and_years_count_and_gaps_are_nan():
    some = people().sel(sex="male", age=[75, 80], year=[2010, 2012])
    result = men(some)
    assert result["age"].values.tolist() == [75, 80] and result["year"].values.tolist() == [2010, 2012]
    np.testing.assert_allclose(result["deaths_quantile"], men(people())["deaths_quantile"][:, :, 1:3, ::2])
    with pytest.warns(mb.MortbridgeWarning, match="has gaps.*year=2012"):
        gappy = men(some.where((some["age"] == 75) | (some["year"] == 2010)))
    assert gappy["total_quantile"].isnull().all("quantile").values.tolist() == [False, True]


def test_a_sum_of_independent_populations_is_warned_of():
    with quietly():
        apart = mb.ensemble(data(), 3, paths=10, seed=1, across=None)
    with pytest.warns(mb.MortbridgeWarning, match="too narrow"):
        mb.projected_deaths(apart, people(), sum_over="sex")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: mb.projected_deaths(future(), people().sum("sex")), "by sex, and the population is not"),
        (lambda: men(people().sel(sex="female")), "no sex=male"),
        (lambda: men(people().expand_dims(region=["N", "S"])), "by region, and the forecast is not"),
        (lambda: men(data()), "Give the population in projected years"),
        (lambda: men(-people()), "cannot be read"),
        (lambda: men(pd.Series([1.0, 2.0], ["65-74", "75+"])), "65-74 lies across"),
        (lambda: men(pd.Series([1.0, 2.0], ["80-89", "90+"])), "80-89 lies across"),
        (lambda: men(pd.Series([1.0, 2.0], ["0-4", "5-9"])), "nobody at the forecast's ages"),
        (lambda: men(pd.DataFrame({"age": [70], "heads": [1]})), "column named population"),
        (lambda: men(1000), "cannot be a int"),
        (lambda: mb.projected_deaths(data(), people()), "takes a forecast"),
    ],
)
def test_a_population_that_does_not_fit_is_refused(call, message):
    with pytest.raises(mb.MortbridgeError, match=message):
        call()


def test_the_oldest_alone_are_warned_that_they_get_the_rate_of_the_whole_open_group():
    with pytest.warns(mb.MortbridgeWarning, match=r"only part of the forecast's ages 85\+"):
        men(pd.Series([300, 100], index=[95, 100]))
    assert not any("only part" in note for note in men(pd.Series([300, 100], index=[85, 90])).notes)


def test_the_key_figures_name_the_quantiles_that_they_hold():
    result = men(people().sel(sex="male", drop=True))
    last = result.key_figures().iloc[-1]
    quantiles = result["total_quantile"].sel(year=2012, quantile=[0.025, 0.975])
    assert last[["2.5%", "97.5%"]].tolist() == quantiles.round().values.ravel().tolist()
