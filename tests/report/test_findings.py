import numpy as np
import pandas as pd
import pytest

import mortbridge as mb
from mortbridge.report.sections.trust import verdict
from tests.report.pages import Page, rows, small
from tests.sources import grid


def finding(report, words):
    (found,) = [text for text in report.findings if words in text]
    return found


def test_each_sex_gets_its_own_numbers_from_the_public_calls(write):
    report = write(small(), coding_years=[1999])
    assert report.omitted == {}
    for sex in ("female", "male"):
        data, who = small().select(sex=sex), f"{sex.title()}s: "
        e = mb.life_table(data)["e"].sel(age=0).values
        assert f"rose from {e[0]:.1f} years in 1992 to {e[-1]:.1f} years in 2015" in finding(
            report, f"{who}Life exp"
        )
        assert f"{float(data['deaths'].sel(year=2015).sum()):,.0f} deaths in 2015" in finding(
            report, f"{who}There"
        )
        moved = finding(report, f"{who}The change in")
        assert (
            f"is {e[-1] - e[0]:+.2f} years. The main positive contributions are from Cardiovascular" in moved
        )
        assert "lower than before, most of all through Cardiovascular" in moved
        options = {"paths": 200, "seed": 1, "coding_years": [1999]}
        for name, forecast in (
            ("the ensemble", mb.ensemble(small(), **options)),
            ("Lee-Carter by cause", mb.forecast(mb.fit(small(), "lc"), **options)),
        ):
            end = mb.life_table(forecast).dataset.sel(sex=sex, age=0, year=2030)
            low, high = end["e_quantile"].values[[0, -1]]
            text = finding(report, f"{who}For life expectancy at birth in 2030").replace("95% interval ", "")
            assert f"{name} gives {end['e'].item():.1f} years ({low:.1f} to {high:.1f} years)" in text
        assert "for Cardiovascular (2008)" in finding(report, f"{who}The search found")
    assert "Respiratory in 1999 (female, -" in finding(report, "coding years (1999)")


def test_a_worsening_population_is_said_to_worsen(write):
    # One open age group, so that life expectancy is one over the rate: 50 years, and then 40.
    data = grid([[[150, 150, 150]], [[50, 75, 100]]], 10_000, [30], [2000, 2001, 2002])
    report = write(data)
    assert "Life expectancy at 30 fell from 50.0 years in 2000 to 40.0 years in 2002." in report.findings
    assert finding(report, "The change in").endswith("negative contribution is from B (-10.00 years).")
    assert (
        "There were 250 deaths at ages 30+ in 2002. Of the 2 causes in these data, the largest were A (60.0%)"
        in report.findings[0]
    )
    assert finding(report, "break") == "A search for a break needs 11 years of data, and these have 3."


def test_one_cause_with_a_closed_last_age_gets_temporary_expectancy_and_no_talk_of_causes(write):
    report = write(small().select(sex="male", ages=(20, 70), years=(2000, 2015)).total())
    assert report.omitted == {}
    text = " ".join(report.findings).lower()
    assert "temporary life expectancy from age 20 to 80 in 2030" in text
    assert text.count("life expectancy") == text.count("temporary life expectancy")
    assert "by cause" not in text
    assert "largest were" not in text


def test_data_without_exposure_are_counted_and_the_other_sections_say_why(write):
    report = write(mb.from_frame(rows().drop(columns="exposure")))
    assert len(report.findings) == 1
    assert "lack exposure" in report.warnings[0]
    assert all("needs exposure" in reason for reason in report.omitted.values())
    page = Page(report.path)
    assert page.text.count("Not shown:") == 11
    assert page.downloads["deaths-by-cause"]["deaths"].sum() == rows()["deaths"].sum()


def test_one_year_gives_its_life_table_and_no_forecast(write):
    report = write(small().select(years=2015))
    assert finding(report, "Males: Life expectancy").endswith("years in 2015.")
    assert "female less male" in finding(report, "The gap")
    assert set(report.omitted.values()) == {
        "This analysis needs two years or more, and these data have only 2015."
    }


def test_a_missing_count_is_named_and_never_printed_as_a_number(write):
    table = rows().query("year >= 2008")
    table = table.assign(deaths=table["deaths"].mask((table["year"] == 2015) & (table["age"] == 20)))
    report = write(mb.from_frame(table))
    assert "with 3 of 27 counts missing" in report.findings[0]
    assert "years in 2014" in report.findings[1]
    assert "from 2008 to 2014" in finding(report, "The change in")
    assert "nan" not in " ".join(report.findings)


def test_a_pandemic_year_is_left_out_with_no_flag_and_is_a_warning_at_the_top_where_it_counts(write):
    table = rows().query("year >= 2007").assign(year=lambda table: table["year"] + 5)
    data = mb.from_frame(table.assign(deaths=table["deaths"] * np.where(table["year"] == 2020, 1.3, 1)))
    counted = write(data, shock_years=[2013])
    warning = next(text for text in counted.warnings if "COVID-19" in text)
    page = Page(counted.path)
    assert page.text.index(warning) < page.text.index(counted.findings[0])
    kept_out = write(data)
    assert kept_out.warnings == []
    assert finding(kept_out, "as a shock").startswith("Every forecast leaves out 2020,")
    before, after = (one.downloads["life-expectancy-at-birth-in-2035"] for one in (page, Page(kept_out.path)))
    assert (after["central"] > before["central"]).all()


def test_a_step_that_nobody_named_is_a_warning(write):
    warnings = write(small().select(sex="male", years=(1992, 2007))).warnings
    assert sum("Respiratory in 1999" in warning for warning in warnings) == 1


def test_data_with_only_some_of_the_deaths_are_flagged(write):
    table = rows().query("cause == 'Dementia' and 20 <= age <= 50 and year == 2015")
    assert "only some of the deaths" in write(mb.from_frame(table, open_age=False)).warnings[0]


def test_a_targets_file_is_met_in_the_rates_for_download(write, tmp_path):
    (tmp_path / "targets.toml").write_text(
        '[[target]]\ncause = "Dementia"\nimprovement = 0.02\nages = [80, 80]\n'
    )
    data = small().select(sex="male", years=(2008, 2015))
    report = write(data, targets=tmp_path / "targets.toml", horizon=5, jump_off="observed")
    rates = Page(report.path).downloads["lee-carter-rates"].set_index(["cause", "age", "year"])["rate"]
    start = data.rate.sel(cause="Dementia", age=80, year=2015).item()
    assert rates["Dementia", 80, 2020] == pytest.approx(start * 0.98**5, rel=1e-8)
    assert "Dementia falls by 2% a year" in finding(report, "The targets are")
    assert "in 2020 by +" in finding(report, "The targets move")


def test_of_many_populations_the_largest_is_reported_and_named(write):
    table = rows().query("year == 2015")
    regions = [table.assign(region=name, deaths=table["deaths"] * (1 + (name == "C"))) for name in "ABCDE"]
    report = write(mb.from_frame(pd.concat(regions)))
    assert "only of region=C" in report.warnings[0]
    assert f"{2 * table['deaths'].sum():,.0f} deaths" in report.findings[0]


@pytest.mark.parametrize(
    ("coverage", "score", "said", "unsaid"),
    [
        ([0.93, 0.5], [1, 2], "Prefer the ensemble's interval, which scored best", "too narrow"),
        ([1.0, 0.94], [2, 1], "the interval of a rival scored better", "Prefer"),
        ([0.6, 0.5], [1, 2], "Every interval was too narrow", "scored better"),
        ([0.6, 0.95], [2, 1], "The ensemble's was too narrow", "Every interval"),
        ([0.9, np.nan], [1, np.nan], "No other method had a score", "scored best"),
        ([np.nan, 0.9], [np.nan, 1], "gave it no score", "scored best"),
    ],
)
def test_the_advice_on_intervals_follows_the_backtest(coverage, score, said, unsaid):
    scores = {"coverage": coverage, "interval_score": score, "e_absolute_error": [0.1, 0.2]}
    advice = verdict(pd.DataFrame(scores, ["the ensemble", "a rival"]), "5 years ahead")[0]
    assert said in advice
    assert unsaid not in advice


@pytest.mark.parametrize(
    ("errors", "is_said"), [([0.42, 0.33], True), ([0.3, 0.4], False), ([0.301, 0.299], False)]
)
def test_the_advice_says_when_another_method_had_the_smaller_error(errors, is_said):
    scores = {"coverage": [0.96, 0.42], "interval_score": [1, 2], "e_absolute_error": errors}
    advice = verdict(pd.DataFrame(scores, ["the ensemble", "a rival"]), "5 years ahead")[0]
    assert ("a rival had a smaller error than the ensemble" in advice) == is_said


def test_a_forecast_that_starts_far_from_the_last_observation_says_so(write):
    # The two ages move apart in the last year, which one period index cannot follow.
    deaths = [[900, 800, 700, 600, 500, 800], [5000, 4500, 4000, 3500, 3000, 2500]]
    data = grid(deaths, 100_000, [20, 60], range(2000, 2006))
    fitted, seen = (mb.life_table(one)["e"].values[0, -1] for one in (mb.fit(data, "lc"), data))
    assert f"in 2005 is off the observed by {fitted - seen:+.1f} years" in finding(
        write(data), "starts from fitted"
    )
    assert "fitted rates" not in " ".join(write(data, jump_off="observed").findings)
