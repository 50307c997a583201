import re
from pathlib import Path

import pandas as pd
import pytest

import mortbridge as mb
from mortbridge.plots import catalogue, figures_of
from tests.plots.gallery import PLAIN, SEXES, simulate
from tests.plots.legibility import faults


@pytest.mark.parametrize(
    ("columns", "title"),
    [
        ({"year": [2000, 2001]}, "Deaths by cause"),
        ({"age": [60, 70], "exposure": 100.0}, "Death rates by cause"),
        ({"age": [60, 70], "year": 2000, "exposure": 100.0}, "Death rates by cause in 2000"),
        ({"cause": ["A", "B"]}, "Deaths by cause"),
    ],
)
def test_incomplete_data_have_a_default_figure(columns, title):
    figure = mb.from_frame(pd.DataFrame({"cause": "A", "deaths": [5, 7], **columns})).plot()
    assert figure.get_suptitle() == title
    assert figure.axes[0].has_data()
    assert not faults(figure)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: PLAIN.data.plot(age=20), "age must be one age"),
        (lambda: PLAIN.data.plot(age="old"), "age must be one age"),
        (lambda: PLAIN.data.plot(causes=[]), "empty"),
        (lambda: PLAIN.data.plot("rates_by_age", year=1900), "1900"),
        (
            lambda: mb.from_frame(pd.DataFrame({"cause": ["A"], "deaths": [1]})).plot("rates_by_age"),
            "needs age",
        ),
        (lambda: simulate(["A"], region=list("abcde")).plot(), r"plot\(region='a'\)"),
        (lambda: mb.fit(PLAIN.data, "api").plot("constraints"), "one set of constraints"),
        (lambda: PLAIN["model_forecast"].plot("trend", term=2), "term"),
        (lambda: PLAIN["model_forecast"].plot(data=PLAIN.data.total()), "Group its causes"),
        (lambda: PLAIN["model_forecast"].plot(data=PLAIN.data.group_ages([60, 65])), "Group its ages"),
        (lambda: SEXES["model_forecast"].plot(data=SEXES.data.select(sex="male")), "no sex='female'"),
        (lambda: PLAIN["life_table"].plot(observed=mb.life_table(SEXES.data)), "Select one sex"),
        (lambda: PLAIN["life_table"].plot(observed=PLAIN.data), "a life table"),
        (lambda: PLAIN["life_table"].plot(beside=PLAIN["life_table"]), "a dict"),
    ],
)
def test_an_option_that_cannot_be_drawn_is_refused_with_the_reason(call, message):
    with pytest.raises(mb.MortbridgeError, match=message):
        call()


def test_a_temporary_life_expectancy_says_so_and_is_not_set_beside_a_whole_one():
    temporary = mb.life_table(PLAIN.data.select(ages=(60, 69)), closure="temporary")
    assert temporary.plot().get_suptitle().endswith("up to age 70 only")
    with pytest.raises(mb.MortbridgeError, match="different ages"):
        PLAIN["life_table"].plot(observed=temporary)


def test_the_manual_lists_every_figure():
    figures_of(PLAIN.data)
    page = (Path(__file__).parents[2] / "docs" / "figures.md").read_text()
    assert {name for figures in catalogue._FIGURES.values() for name in figures} <= set(
        re.findall(r"`(\w+)`", page)
    )
