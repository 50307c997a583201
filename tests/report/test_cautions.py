"""What a report says beside a number that could mislead. All data here are simulated."""

import numpy as np
import pytest

import mortbridge as mb
from tests.report.nations import STEADY, line, nation, pandemic
from tests.report.pages import Page


def test_a_forecast_that_is_not_plausible_is_warned_of_once_and_marked_beside_its_numbers(write_part):
    def rise_in_females(table):
        rising = (table["cause"] == "Dementia") & (table["sex"] == "female")
        return np.where(rising, 1.15 ** (table["year"] - 2019), 1.0)

    data = nation(STEADY | {"Dementia": (0.1, 0.0)}, factor=rise_in_females)
    report = write_part("forecast model", data)
    assert report.warnings[0].startswith("Lee-Carter by cause: The forecast for sex=female is not plausible")
    shown = Page(report.path)
    assert shown.text.count("The forecast for females is not plausible") == 1
    females = line(report, "Females: For life expectancy")
    assert "Lee-Carter by cause is not plausible" in females
    assert "Lee-Carter by cause gives" not in females
    assert line(report, "Females: Lee-Carter by cause is not plausible").count("months a year if") == 2
    assert not any("plausible" in text for text in report.findings if text.startswith("Males"))
    for name in ("life-expectancy-at-40-in-2034", "months-of-life-expectancy-gained-each-year"):
        marked = shown.downloads[name].query("plausible == 'no'")
        assert marked[["sex", "method"]].to_numpy().tolist() == [["female", "Lee-Carter by cause"]]
    assert "life expectancy at 40. Lee-Carter by cause is not plausible for females" in shown.text


def test_a_mild_target_is_not_blamed_for_a_forecast_that_fails_without_it(write_part):
    data = nation(STEADY | {"Dementia": (0.1, 0.15)}).select(sex="male")
    report = write_part("forecast", data, targets=[mb.Target("Cancer", 0.02)])
    assert "The likely reason is the targets" not in Page(report.path).text
    assert any("the targets do not mend Lee-Carter by cause" in text for text in report.warnings)


def test_no_number_leads_when_no_forecast_is_plausible(write_part):
    report = write_part("forecast", nation({"All causes": (1.0, 0.2)}).select(sex="male"))
    assert report.findings[0].startswith("No forecast of life expectancy at 40 in 2034 is plausible.")
    assert " gives " not in report.findings[0]


def test_the_sexes_share_one_standard_and_its_intervals_allow_for_overdispersion(write_part):
    def noise(table):
        return np.random.default_rng(5).lognormal(0, 0.05, len(table))

    data = nation(STEADY, factor=noise)
    report = write_part("data", data)
    shown = Page(report.path)
    rates = shown.downloads["standardised-rates"]
    means = rates.groupby("sex")["asdr"].mean()
    assert means["male"] / means["female"] == pytest.approx(1.5, rel=0.02)
    assert report.warnings == []
    assert "the us-2010 standard, with its sexes added together" in shown.text
    poisson = mb.asdr(data, "us-2000")
    width = ((rates["upper"] - rates["lower"]) / rates["asdr"]).mean()
    assert width > 2 * ((poisson["upper"] - poisson["lower"]) / poisson["asdr"]).mean()


def test_an_open_group_at_85_is_given_both_ways(write_part):
    data = nation(STEADY, growth=0.05).select(sex="female")
    plain, extended = (mb.life_table(data, closure=one)["e"].values[0, -1] for one in (None, "extend"))
    for closure, first, second in ((None, plain, extended), ("extend", extended, plain)):
        report = write_part("past forecast", data, closure=closure)
        assert report.omitted == {}
        assert f"to {first:.1f} years in 2019" in report.findings[0]
        (other,) = [text for text in report.findings + report.warnings if "open group 85+" in text]
        assert f" {second:.1f} years" in other
    assert any("changes nothing" in text for text in write_part("past", data, closure="kannisto").warnings)


def test_a_pandemic_is_not_called_a_slowdown(write_part):
    report = write_part("past", nation(STEADY, (2000, 2023), pandemic).select(sex="male"))
    assert "from then to 2019. Its lowest in the pandemic years was" in report.findings[0]
    assert "than before" not in " ".join(report.findings)


def test_one_good_year_is_not_called_a_turn(write_part):
    data = nation(STEADY, factor=lambda table: np.where(table["year"] == 2010, 0.93, 1.0))
    assert "than before" not in " ".join(write_part("past", data).findings)


@pytest.mark.parametrize("shock_years", [[], {2020: 1.0}])
def test_a_forecast_from_inside_the_pandemic_first_gives_the_ensemble_without_it(write_part, shock_years):
    data = nation(STEADY, (2005, 2020), pandemic).total().select(sex="male")
    report = write_part("forecast", data, shock_years=shock_years)
    without = mb.life_table(mb.ensemble(data, shock_years=[2020], paths=1))["e"].values[0, -1]
    assert report.findings[0].startswith("Every forecast takes the pandemic of 2020 for part of the trend")
    assert report.findings[0].endswith(f"in 2035 at {without:.1f} years.")
    assert not any("COVID-19" in text for text in report.warnings)


def test_a_pair_of_shock_years_is_not_taken_for_a_range_in_silence(write_part):
    report = write_part("data", nation(STEADY), shock_years=(2010, 2012))
    assert "names those two years" in report.warnings[0]


def test_a_step_in_a_rare_cause_is_listed_after_a_larger_cause_and_is_no_warning(write_part):
    def steps(table):
        ratio = table["cause"].map({"Heart": 1.0, "Cancer": 1.2, "Rare": 3.0})
        return np.where(table["year"] >= 2010, 1.0, 1 / ratio)

    report = write_part("coding", nation(STEADY | {"Rare": (0.001, 0.0)}, factor=steps).select(sex="male"))
    assert Page(report.path).downloads["steps-found"]["cause"].tolist() == ["Cancer", "Rare"]
    (warning,) = report.warnings
    assert "Cancer in 2010" in warning
    assert "Rare" not in warning


def test_a_step_in_all_causes_is_not_put_down_to_coding(write_part):
    data = nation(STEADY, factor=lambda table: np.where(table["year"] >= 2011, 1.08, 1.0)).total()
    (warning,) = write_part("coding", data).warnings
    assert "census" in warning
    assert "coding_years" not in warning


def test_selected_causes_are_not_passed_off_as_all(write_part):
    report = write_part("data past forecast", nation(STEADY).select(causes="Heart", sex="male"))
    assert sum("Only some causes" in text for text in report.warnings) == 1
    assert "deaths from the selected causes" in report.findings[0]
    assert "under the selected causes alone" in line(report, "the ensemble gives")


def test_a_target_for_a_cause_of_one_sex_is_read_as_a_label_and_moves_that_sex_alone(write_part):
    def in_males(table):
        return np.where((table["cause"] == "Prostate") & (table["sex"] == "female"), 0.0, 1.0)

    data = nation(STEADY | {"Prostate": (0.05, -0.015)}, factor=in_males)
    report = write_part("forecast", data, targets=mb.Target("prostate", 0.03, ages=[60, 85]))
    assert "Prostate falls by 3% a year at ages 60+." in line(report, "The targets are")
    assert line(report, "They leave").startswith("Females")
    assert "in 2034 by +" in line(report, "Males: The targets move")
