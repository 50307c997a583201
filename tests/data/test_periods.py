"""Years that are pooled into periods, as other calls meet them."""

import warnings

import numpy as np
import pandas as pd
import pytest

import mortbridge as mb
from mortbridge.axes import pandemic_labels
from tests.sources import grid

YEARS = np.arange(1983, 2023)
AGES = np.arange(60, 90, 5)


def yearly(pandemic=1.0):
    """Rates that fall by 2% a year, times `pandemic` in 2020-2022."""
    rate = 0.01 * np.exp(0.1 * (AGES[:, None] - 60)) * 0.98 ** (YEARS - 2000)
    return grid(1e6 * rate * np.where(YEARS >= 2020, pandemic, 1.0), 1e6, AGES, YEARS)


def pooled(pandemic=1.0):
    """The last period is 2018-2022."""
    return yearly(pandemic).group_years(range(1983, 2023, 5))


def relabelled(data, label):
    table = data.dataset.to_dataframe().reset_index().drop(columns="width")
    return mb.from_frame(table.assign(year=table["year"].map(label)))


def single_years():
    """The same labels as `pooled`, each of one year."""
    return relabelled(pooled(), int)


def test_a_period_that_holds_the_pandemic_is_known_for_one():
    assert pandemic_labels(yearly().dataset) == [2020, 2021, 2022]
    assert pandemic_labels(pooled().dataset) == [2018]
    assert pandemic_labels(relabelled(pooled(), lambda year: f"{year}-{year + 4}").dataset) == [2018]
    assert pandemic_labels(yearly().group_years([2013, 2015, 2017, 2019, 2021]).dataset) == [2019, 2021]
    assert pandemic_labels(single_years().dataset) == []
    assert "years 1983-2022 in periods of 5" in str(pooled().summary())


def test_the_ensemble_keeps_a_pooled_pandemic_out_of_its_trend():
    quiet, struck = (mb.ensemble(pooled(factor), 20, paths=5, seed=1) for factor in (1.0, 1.3))
    assert struck.options["shock_years"] == [2018]
    np.testing.assert_allclose(struck["rate"].isel(year=-1), quiet["rate"].isel(year=-1), rtol=0.005)
    assert mb.converge(pooled(1.3), {"A": 0.01}, 10, paths=5, seed=1).options["shock_years"] == [2018]


def test_a_fitted_model_warns_of_a_pooled_pandemic():
    with pytest.warns(mb.MortbridgeWarning, match=r"Pass shock_years=\[2018\]"):
        mb.forecast(mb.fit(pooled(1.3), "lc"), 10, paths=5, seed=1)


def test_the_excess_names_the_years_that_it_counts():
    with pytest.warns(mb.MortbridgeWarning, match="the excess is that of 2018-2022"):
        table = mb.excess_deaths(pooled(1.3), (2018, 2020)).key_figures()
    added = float((yearly(1.3)["deaths"] - yearly()["deaths"]).sum())
    assert table.loc["2018-2022", "excess"] == pytest.approx(added, rel=1e-3)
    with warnings.catch_warnings(action="error"):
        mb.excess_deaths(pooled(1.3), (2018, 2022))


def test_a_selection_says_where_it_cuts_a_period():
    assert "2003-2010 gives 2003-2012" in pooled().select(years=(2003, 2010)).notes[-1]
    assert pooled().select(years=(2003, 2012)).notes == pooled().notes


def test_periods_are_not_joined_to_single_years_in_silence():
    with pytest.raises(mb.DataError, match="periods of 5 and 1 years"):
        mb.concat({"A": pooled(), "B": single_years()}, "region")
    with pytest.warns(mb.MortbridgeWarning, match="periods of 5 and 1 years"):
        pooled().select(years=(1983, 2012)).splice(yearly(), 2008)


def test_cohorts_warn_that_a_period_stands_for_its_first_year():
    with pytest.warns(mb.MortbridgeWarning, match="2 years early"):
        early = mb.annuity(pooled(), 60, 0.02, year=1983)["value"].item()
    assert early == pytest.approx(mb.annuity(yearly(), 60, 0.02, year=1985)["value"].item(), rel=2e-3)
    with pytest.warns(mb.MortbridgeWarning, match="2 years early"):
        assert "periods" not in str(mb.valuation_table(pooled()).summary()).splitlines()[1]


def test_projected_deaths_have_no_total_over_years_with_gaps():
    future = mb.ensemble(yearly(), 15, paths=5, seed=1)
    people = yearly()["exposure"].isel(year=-1, drop=True)
    every_fifth = mb.projected_deaths(future, people.expand_dims(year=[2025, 2030, 2035]))
    every = mb.projected_deaths(future, people)
    assert "period_total" in every and "period_total" not in every_fifth
    np.testing.assert_allclose(every_fifth["total"], every["total"].sel(year=[2025, 2030, 2035]))


def test_joinpoint_warns_of_a_pooled_pandemic():
    with pytest.warns(mb.MortbridgeWarning, match=r"Pass shock_years=\[2018\]"):
        mb.joinpoint(pooled(1.3))
    trend = mb.joinpoint(pooled(1.3), shock_years=[2018])
    assert trend["average_annual_change"].item() == pytest.approx(-0.02)


def test_the_excess_of_a_period_is_never_called_that_of_its_first_year():
    result = mb.excess_deaths(pooled(1.3), (2018, 2022))
    for part in (result, result.select(ages=(60, 70))):
        assert part["period_total"].attrs["definition"].endswith("2018-2022")
    assert result.heading().endswith("2003-2017")
    assert "in 2018-2022" in result.plot("ages").get_suptitle()
    assert [label.get_text() for label in result.plot("causes").axes[0].get_xticklabels()] == ["2018-2022"]


def test_the_excess_says_which_years_the_data_skip():
    with pytest.warns(mb.MortbridgeWarning, match="those of 2013, 2018, since the data skip"):
        table = mb.excess_deaths(single_years(), (2013, 2018)).key_figures()
    assert table.index.tolist() == ["2013", "2018", "2013, 2018"]


def test_a_gap_names_its_periods_and_warns_if_the_other_side_has_single_years():
    with pytest.warns(mb.MortbridgeWarning, match="periods of 5 and 1 years"):
        mb.decompose_life_expectancy(pooled(), against=yearly())
    gap = mb.decompose_life_expectancy(pooled(1.3), against=pooled())
    assert gap.by_age([60, 75]).heading().endswith("in 2018-2022")
    assert gap.contributors(years=(2013, 2022)).heading().endswith("over 2013-2022")


def test_the_person_years_of_a_period_are_not_taken_for_the_people_of_one_year():
    future = mb.ensemble(yearly().select(years=(1983, 2012)), 10, paths=5, seed=1)
    table = pd.DataFrame({"age": AGES, "year": "2013-2017", "population": 5e6})
    for population in (pooled(), table):
        with pytest.raises(mb.DataError, match="by periods of 5 years"):
            mb.projected_deaths(future, population)
    with pytest.warns(mb.MortbridgeWarning, match="about 5 times that of the forecast"):
        mb.projected_deaths(future, pooled()["exposure"])
    with warnings.catch_warnings(action="error"):
        mb.projected_deaths(future, pooled()["exposure"] / 5)
    by_period = mb.forecast(mb.fit(pooled().select(years=(1983, 2012)), "lc"), 10, paths=5, seed=1)
    observed = pooled()["deaths"].sel(year=[2013, 2018]).sum(["cause", "age"])
    np.testing.assert_allclose(mb.projected_deaths(by_period, pooled())["total"], observed, rtol=1e-4)


def test_a_change_is_said_to_run_from_one_period_to_another():
    for result in (mb.decompose_life_expectancy(pooled()), mb.contributions(pooled())):
        assert "from 1983-1987 to 2018-2022" in result.contributors().heading()
