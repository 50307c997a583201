"""Reading base tables and scales, and making scales."""

from importlib.resources import files

import numpy as np
import pandas as pd
import pymort
import pytest

import mortbridge as mb
from tests.sources import grid, shared

MP_LONG_TERM = {62: 0.0135, 80: 0.011, 95: 0.004, 115: 0.0}


def from_text(folder, text, **options):
    (folder / "table.csv").write_text(text, encoding="utf-8")
    return mb.read_table(folder / "table.csv", **options)


def of_pymort(number):
    return files("pymort") / "table_xml" / f"t{number}.xml"


@pytest.mark.parametrize("number", [3609, 3610])
def test_mp_2020_comes_out_of_its_own_history(number):
    published = mb.read_table(shared(f"formats/xtbml/t{number}.xml"))
    ours = mb.improvement_scale(published, MP_LONG_TERM, 2016)
    assert ours["year"].values[-1] == 2036
    assert abs(ours["improvement"] - published["improvement"]).sel(age=slice(20, 95)).max() < 1e-4


def test_the_years_and_the_weight_of_convergence_can_be_set():
    start = mb.read_table({60: 0.03, 61: 0.02, 62: 0.0}, kind="improvement")
    by_age = mb.improvement_scale(start, 0.01, 2020, period_years=2, cohort_weight=0)["improvement"]
    np.testing.assert_allclose(by_age.sel(year=2021), [0.02, 0.015, 0.005])
    by_cohort = mb.improvement_scale(start, 0.01, 2020, cohort_years=2, cohort_weight=1)["improvement"]
    np.testing.assert_allclose(by_cohort.sel(year=2021), [0.02, 0.02, 0.015])
    np.testing.assert_allclose(by_cohort.sel(year=2025), 0.01)


@pytest.mark.parametrize("end", [2021, 2023, 2026])
def test_grouped_ages_and_a_pandemic_give_back_the_true_improvement(end):
    ages, years = np.arange(50, 90, 5), np.arange(2000, end + 1)
    q = 0.004 * np.exp(0.09 * (ages[:, None] - 50)) * 0.98 ** (years - 2000)
    deaths = -np.log(1 - q) * 1e6 * np.where(np.isin(years, [2020, 2021, 2022]), 1.2, 1)
    scale = mb.improvement_scale(grid(deaths, 1e6, ages, years), 0.01)
    assert scale.last_year == (2024 if end == 2026 else 2017)
    past = scale["improvement"].sel(year=slice(None, scale.last_year))
    np.testing.assert_allclose(past.sel(age=slice(50, 88)), 0.02, atol=1e-3)
    assert (past.sel(age=slice(115, 120)) == 0).all()


@pytest.mark.parametrize("suffix", ["xml", "csv", "xlsx"])
def test_a_scale_that_is_written_reads_back(tmp_path, suffix):
    frame = pd.DataFrame([[0.01, -0.0123456789], [0.02, 0.0]], [60, 61], [2020, 2021])
    scale = mb.read_table(frame, sex="female")
    path = tmp_path / f"scale.{suffix}"
    {"xml": scale.to_xtbml, "csv": scale.to_csv, "xlsx": scale.to_excel}[suffix](path)
    again = mb.read_table(path)
    np.testing.assert_array_equal(again["improvement"], frame)
    assert again["sex"] == "female"
    if suffix == "xml":
        np.testing.assert_array_equal(
            pymort.MortXML(path.read_text()).Tables[0].Values["vals"], frame.stack()
        )
    assert len(scale.plot(other=again).axes) == 3


@pytest.mark.parametrize(
    "text",
    [
        "age,qx\n60,0.008\n61,0.009\n",
        "x;q(x)\n61;0,009\n60;0,008\n",
        "Age,q (%)\n60,0.8\n61,0.9\n",
        "Age,Rate\n60,0.8%\n61,0.9%\n",
        "Age,1000qx\n60,8\n61,9\n",
        "Deaths per 1000\n\nAge,Rate\n60,8\n61,9\n",
        "Age,lx,qx,ex\n59,,,\n60,1000,0.008,22\n61+,992,0.009,21\n",
    ],
)
def test_layouts_and_units_give_the_same_table(tmp_path, text):
    np.testing.assert_allclose(from_text(tmp_path, text)["q"].sel(age=[60, 61]), [0.008, 0.009])


def test_a_column_for_each_sex_gives_a_table_by_sex(tmp_path):
    table = from_text(tmp_path, "Age,Male,Female\n60,0.008,0.005\n61,0.009,0.006\n")
    assert table["q"].sel(sex="female", age=61) == 0.006


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("age,qx\n60,8\n61,9\n", "units="),
        ("age,2020,2021\n60,1.2,1.1\n61,0.9,0.8\n", "units="),
        ("age,mx\n60,0.008\n61,0.009\n", "neither q nor improvement"),
        ("age,qx\n60,0.04\n65,0.06\n", "abridged"),
        ("age,qx\n60,0.008\n60,0.009\n", "more than once"),
        ("age,qx\n60,0.008\n61,\n62,0.01\n", "no number at age=61"),
        ("age,duration,qx\n60,1,0.008\n", "select"),
        ("age,lapse rate\n60,0.05\n61,0.06\n", "lapse"),
        ("age,2020,2021\n60,0.001,0.001\n61,0.01,0.01\n", "generational"),
        ('<!DOCTYPE XTbML [<!ENTITY a "b">]><XTbML>&a;</XTbML>', "DOCTYPE"),
        ("<XTbML><Table>", "cut short"),
    ],
)
def test_what_cannot_be_read_is_refused_by_name(tmp_path, text, message):
    with pytest.raises(mb.DataError, match=message):
        from_text(tmp_path, text)


def test_percentages_that_could_be_fractions_are_warned_of():
    with pytest.warns(mb.MortbridgeWarning, match="units="):
        mb.read_table({40: 0.15, 41: 0.16, 42: 0.18})


@pytest.mark.parametrize("number", [1, 42, 835, 924, 987, 2585, 3135, 3534])
def test_published_tables_have_the_numbers_that_pymort_gives(number):
    theirs = pymort.MortXML(of_pymort(number).read_text(encoding="utf-8-sig")).Tables[0].Values["vals"]
    ours = mb.read_table(of_pymort(number)).to_frame()
    np.testing.assert_array_equal(ours["age"], theirs.index.get_level_values("Age"))
    np.testing.assert_array_equal(ours.iloc[:, -1], theirs)


@pytest.mark.parametrize(
    ("number", "name"),
    [(1076, "select"), (750, "Termination"), (1501, "generational"), (2855, "factors"), (3125, "part=1")],
)
def test_published_tables_of_other_kinds_are_refused_by_name(number, name):
    with pytest.raises(mb.DataError, match=name):
        mb.read_table(of_pymort(number))


def test_one_part_of_a_file_of_several_tables_can_be_read():
    theirs = pymort.MortXML(of_pymort(1076).read_text(encoding="utf-8-sig")).Tables[1].Values["vals"]
    np.testing.assert_array_equal(mb.read_table(of_pymort(1076), part=2)["q"], theirs)


def test_zeros_that_pad_the_oldest_ages_are_warned_of():
    with pytest.warns(mb.MortbridgeWarning, match="a q of 0 from age 80"):
        mb.read_table(of_pymort(2621))


def test_remarks_beside_the_years_of_a_scale_are_passed_over(tmp_path):
    scale = from_text(tmp_path, "age,2020,2021+,Remarks\n<= 60,-0.01,0.02,new\n61,0.01,0.015,\n")
    np.testing.assert_array_equal(scale["improvement"].sel(age=60), [-0.01, 0.02])


@pytest.mark.parametrize(
    "text",
    [
        "age,q (%)\n118,0.5\n119,0.5\n120,1\n",
        "age,q (%)\n60,0.008\n61,0.009\n",
        "age,improvement (%)\n60,0.015\n61,0.014\n",
    ],
)
def test_fractions_under_a_heading_in_percent_are_warned_of(tmp_path, text):
    with pytest.warns(mb.MortbridgeWarning, match="very low"):
        from_text(tmp_path, text)


def test_asking_for_the_sex_that_a_table_lacks_is_warned_of(tmp_path):
    with pytest.warns(mb.MortbridgeWarning, match="is for sex=male, and is used for sex=female"):
        from_text(tmp_path, "age,male\n60,0.008\n61,0.009\n", sex="female")


def test_a_base_table_and_the_improvement_of_a_valuation_sheet_read_back(tmp_path):
    table = mb.read_table({118: 0.4, 119: 0.5, 120: 1.0}, sex="male")
    table.to_csv(tmp_path / "table.csv")
    assert mb.read_table(tmp_path / "table.csv")["q"].equals(table["q"])
    rates = mb.apply_scale(table, mb.read_table({118: 0.02, 119: 0.01}, kind="improvement"), 2020, horizon=2)
    mb.valuation_table(rates).to_excel(tmp_path / "sheets.xlsx")
    scale = mb.read_table(tmp_path / "sheets.xlsx", sheet="improvement")
    np.testing.assert_allclose(scale["improvement"], [[0.02, 0.02], [0.01, 0.01], [0, 0]])
