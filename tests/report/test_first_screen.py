"""The first screen, and the sections on the pandemic, the trends and early deaths. All data are simulated."""

import math
import re

import numpy as np
import pytest

import mortbridge as mb
from mortbridge.projection.core.safeguards.checking import check
from mortbridge.report.blocks import Caution
from mortbridge.report.plain_words import plain_words
from mortbridge.report.top_warnings import ranked
from tests.report.nations import STEADY, line, nation, pandemic
from tests.report.pages import Page


def first_screen(report):
    return Page(report.path).text.partition("Contents")[0]


def unfolded(report):
    """The first screen's markup, without the warnings that are folded away."""
    markup = report.path.read_text(encoding="utf-8").partition("<nav")[0]
    return re.sub(r"<details.*?</details>", "", markup, flags=re.DOTALL)


def test_the_first_screen_has_the_public_calls_numbers_one_figure_and_five_findings(write):
    data = nation(STEADY, (2000, 2023), pandemic)
    report = write(data)
    text = first_screen(report)
    past = mb.life_table(data)["e"].sel(year=2023)
    future = mb.life_table(mb.ensemble(data, paths=200, seed=1)).dataset.sel(year=2038)
    for sex in ("female", "male"):
        for age in (40, 65):
            end = future.sel(sex=sex, age=age)
            low, high = end["e_quantile"].sel(quantile=[0.025, 0.975]).values
            numbers = f"{past.sel(sex=sex, age=age):.1f} {end['e'].item():.1f} 95%: {low:.1f} to {high:.1f}"
            assert f"{sex.title()}s {numbers}" in text
    assert text.count("Figure ") == 1
    assert len(report.summary) == 5
    assert report.summary[2].startswith("The pandemic. In 2020-2022")
    assert "From 2019 to 2023, life expectancy at 40 changed by +" in report.summary[2]


def test_a_population_whose_data_end_early_has_its_own_last_year_in_the_headline(write_part):
    dataset = nation(STEADY).dataset
    data = mb.MortalityData(dataset.where((dataset["sex"] == "female") | (dataset["year"] <= 2016)))
    e = mb.life_table(data)["e"].sel(sex="male", age=40, year=2016).item()
    assert f"Males {e:.1f} in 2016" in first_screen(write_part("past", data))


def test_the_pandemic_finding_recovers_a_known_excess(write_part):
    data = nation(STEADY, (2000, 2022), pandemic)
    report = write_part("pandemic", data)
    (summary,) = report.summary
    deaths = data["deaths"].sel(year=slice(2020, 2022))
    total = float(re.search(r"about ([\d,]+) \(\+20%; 95% interval", summary)[1].replace(",", ""))
    assert total == pytest.approx(deaths.sum().item() / 6, rel=0.03)
    assert "From 2019 to 2022, life expectancy at 40 changed by -" in summary
    males = float(re.search(r"about ([\d,]+) more", line(report, "Males: In 2020"))[1].replace(",", ""))
    assert males == pytest.approx(deaths.sel(sex="male").sum().item() / 6, rel=0.03)
    assert "largest excess was in Heart" in line(report, "Males: In 2020")


def test_a_period_that_holds_the_pandemic_is_named_whole_and_left_out_of_the_forecast(write_part):
    data = nation(STEADY, (1983, 2022), pandemic).group_years(list(range(1983, 2024, 5)))
    report = write_part("past pandemic forecast", data)
    assert any(text.startswith("The pandemic. In 2018-2022, ") for text in report.summary)
    assert line(report, "as a shock").startswith("Every forecast leaves out 2018-2022,")
    e = mb.life_table(mb.ensemble(data, paths=1))["e"].sel(sex="male", age=40).values[-1]
    assert f"the ensemble gives {e:.1f} years" in line(report, "Males: For life")


def test_data_from_before_the_pandemic_have_no_section_on_it(write_part):
    report = write_part("data pandemic", nation(STEADY))
    assert report.omitted == {}
    assert "pandemic" not in Page(report.path).text


@pytest.mark.parametrize(
    ("slower", "title"), [("female|male", "Gains have slowed"), ("male", "The pace of change")]
)
def test_a_slowdown_is_claimed_only_if_every_population_shows_it(write_part, slower, title):
    def since_2009(table):
        return np.where(table["sex"].str.fullmatch(slower), 1.012 ** (table["year"] - 2009).clip(lower=0), 1)

    assert write_part("past", nation(STEADY, (1995, 2019), since_2009)).summary[0].startswith(f"{title}. ")


def test_a_mean_gain_does_not_hide_a_stall_in_the_last_years(write_part):
    def since_2014(table):
        return np.where(table["sex"] == "male", 1.02 ** (table["year"] - 2014).clip(lower=0), 1)

    pace = write_part("past", nation(STEADY, (1995, 2019), since_2014)).summary[0]
    assert re.search(
        r"rose on average.* In 2019, life expectancy was no higher than in 201[234] for males\.$", pace
    )


def test_a_cause_that_turned_upwards_is_named_with_its_year_and_pace(write_part):
    def turn(table):
        return np.where(table["cause"] == "Cancer", 1.05 ** (table["year"] - 2010).clip(lower=0), 1)

    text = line(write_part("trends", nation(STEADY, factor=turn)), "Males: ")
    pace = float(re.search(r"rising for Cancer \(\+([\d.]+)% a year since 2010\)\.$", text)[1])
    assert pace == pytest.approx(100 * (1.05 * 0.99 - 1), abs=0.15)


def test_the_years_lost_are_those_that_the_life_table_does_not_live(write_part):
    data = nation(STEADY).select(sex="male")
    report = write_part("lifespans", data)
    first, *_, last = 35 - mb.life_table(data)["L"].sel(age=slice(40, 74)).sum("age").values
    assert f"{last:.1f} years in 2019, against {first:.1f} years in 2000" in report.findings[0]
    sd = mb.lifespan_variation(data, closure="extend")["sd"].sel(age=40, year=2019).item()
    assert f"was {sd:.1f} years in 2019" in line(report, "standard deviation")


def test_warnings_on_the_headline_come_first_and_then_the_largest():
    order = [
        Caution("void", math.inf),
        Caution("large", 2.0),
        Caution("not measured"),
        Caution("small", 0.01),
        Caution("a rival", 3.0, on_headline=False),
        Caution("a detail", on_headline=False),
    ]
    assert ranked(order[::-1]) == order


def test_a_counted_pandemic_outranks_the_open_group_and_a_coding_step_is_folded(write_part):
    def step_and_pandemic(table):
        moved = table["cause"].map({"Heart": 0.75, "Cancer": 1.5})
        return pandemic(table) * np.where(table["year"] >= 2008, moved, 1)

    data = nation(STEADY, (2000, 2021), step_and_pandemic, growth=0.05).select(sex="female")
    report = write_part("past forecast coding", data, shock_years=[2003])
    places = [
        next(i for i, text in enumerate(report.warnings) if words in text)
        for words in ("COVID-19", "open group", "Cancer in 2008")
    ]
    assert places == sorted(places)
    counted, left_out = (
        mb.life_table(mb.ensemble(data, shock_years=years, paths=1))["e"].values[0, -1]
        for years in ([2003], [2003, 2020, 2021])
    )
    assert f"At stake: {abs(left_out - counted):.1f} years of life expectancy." in unfolded(report)
    assert "Cancer in 2008" in first_screen(report)
    assert "Cancer in 2008" not in unfolded(report)


def test_an_ensemble_that_is_not_plausible_gives_no_headline_and_is_read_first(write_part, monkeypatch):
    ensemble = mb.ensemble

    def for_females_too_high(*arguments, **options):
        forecast = ensemble(*arguments, **options)
        forecast.dataset["rate"].loc["female"] *= 4
        check(forecast)
        return forecast

    monkeypatch.setattr(mb, "ensemble", for_females_too_high)
    report = write_part("forecast", nation(STEADY))
    text = first_screen(report)
    assert "Read this first The ensemble: The forecast for females is not plausible" in text
    assert re.search(r"Females [\d.]+ . not plausible Males [\d.]+ [\d.]+ 95%", text)
    assert "months for males." in report.summary[0]
    assert "females" not in report.summary[0]


def test_a_label_is_never_reworded():
    label = "`NaN` (see `x`) sex=male"
    reword = plain_words([label, "."], str)
    assert reword(f"Rates are NaN: {label} (sex=male, age=5)") == f"Rates are unknown: {label} (males, age 5)"
