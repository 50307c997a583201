"""Sentences on data whose years are periods, or empty, or lack some counts."""

import re

import numpy as np
import pytest

import mortbridge as mb
from tests.report.nations import STEADY, line, nation
from tests.report.pages import Page


def table_of(data):
    return data.dataset.to_dataframe().reset_index().drop(columns="width")


def test_a_period_is_never_named_as_its_first_year(write_part):
    table = table_of(nation(STEADY | {"Drugs": (0.05, 0.05)}, years=(1980, 2019)))
    table["year"] = [f"{year}-{year + 4}" for year in table["year"] // 5 * 5]
    table = table.groupby(["sex", "cause", "age", "year"], as_index=False).sum()
    report = write_part("data past trends lifespans forecast", mb.from_frame(table))
    deaths = table.query("sex == 'male' and year == '2015-2019'")["deaths"].sum()
    assert f"{deaths:,.0f} deaths at ages 40+ in 2015-2019." in line(report, "Males: There were")
    for text in report.summary + report.findings:
        assert not re.search(r"(?<!around )\b(19|20)\d[05]\b(?!-)", text), text


@pytest.mark.parametrize("options", [{}, {"shock_years": [2020, 2021, 2022]}])
def test_empty_years_at_the_ends_change_no_finding(write_part, options):
    table = table_of(nation(STEADY, years=(1995, 2022)))
    has_counts = table["year"].between(2000, 2014)
    keys = "data past pandemic trends forecast"
    expected = write_part(keys, mb.from_frame(table[has_counts]))
    table.loc[~has_counts, ["deaths", "exposure"]] = np.nan
    report = write_part(keys, mb.from_frame(table), **options)
    assert (report.summary, report.findings) == (expected.summary, expected.findings)
    assert "Years with no counts are left out: 1995-1999, 2015-2022." in Page(report.path).text


def test_a_population_that_ends_early_has_its_own_large_causes(write_part):
    table = table_of(nation(STEADY | {"Rare": (0.002, 0.1), "Drugs": (0.05, 0.05)}))
    table.loc[(table["sex"] == "male") & (table["year"] > 2016), ["deaths", "exposure"]] = np.nan
    text = line(write_part("trends", mb.from_frame(table)), "Males")
    assert "Drugs" in text and "Rare" not in text


def test_the_fastest_rise_names_the_causes_whose_trend_is_unknown(write_part):
    table = table_of(nation(STEADY | {"Falls": (0.05, 0.02), "Drugs": (0.05, 0.1)}))
    table.loc[(table["cause"] == "Drugs") & (table["age"] == 40), "deaths"] = np.nan
    report = write_part("trends", mb.from_frame(table))
    for text in (*report.summary, line(report, "Males")):
        assert "Falls" in text and "too few to tell the latest trend of Drugs." in text


@pytest.mark.parametrize(("ages", "words"), [((70, None), "70+"), (65, "65-69"), ([60, 65, 70], "60-74")])
def test_a_target_is_said_to_hold_at_the_ages_that_it_picks(write_part, ages, words):
    data = nation(STEADY).select(sex="male")
    report = write_part("forecast", data, targets=[mb.Target("Heart", 0.03, ages=ages)])
    assert f"Heart falls by 3% a year at ages {words}." in line(report, "The targets are")


def test_no_finding_speaks_of_an_ensemble_that_could_not_be_made(write_part):
    report = write_part("forecast", nation(STEADY, years=(2018, 2021)))
    assert "ensemble" not in line(report, "Every forecast leaves out")
