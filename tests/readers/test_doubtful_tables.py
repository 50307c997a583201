"""Tables that could give a wrong number in silence, and plain tables that must keep their meaning."""

import warnings

import openpyxl
import pytest

import mortbridge as mb
from tests.readers.files import deaths, noted, read_text, tidy, who


def lines(*rows):
    return "\n".join(rows) + "\n"


def read_quietly(folder, text, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("error", mb.MortbridgeWarning)
        return read_text(folder, text, **options)


def workbook(folder, sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(folder / "office.xlsx")
    return folder / "office.xlsx"


def test_a_plain_table_keeps_the_causes_that_it_lists(tmp_path):
    text = lines("cause,deaths", "Cancer,50", "Heart,30", "All causes,200")
    listed = read_quietly(tmp_path, text)
    assert (listed.causes, listed.has_some_causes) == (["Cancer", "Heart"], True)
    assert noted(listed, 'other_causes="keep"')
    whole = read_quietly(tmp_path, text, other_causes="keep")
    assert (whole["deaths"].values.tolist(), whole.has_some_causes) == ([50, 30, 120], False)


@pytest.mark.parametrize(
    ("labels", "suggested"), [(("Diabetes", "Cancer"), "cause"), (("1990", "2000"), "year")]
)
def test_an_unknown_column_stays_a_population_and_its_likely_role_is_named(tmp_path, labels, suggested):
    rows = [f"{age},{label},{age - 55 + j},{100 + j}" for age in (60, 61) for j, label in enumerate(labels)]
    text = lines("age,intake,deaths,exposure", *rows)
    with pytest.warns(mb.MortbridgeWarning, match=f"columns={{'{suggested}': 'intake'}}"):
        data = read_text(tmp_path, text)
    assert data["exposure"].sel(age=60).values.tolist() == [100, 101]
    assert "intake" in read_quietly(tmp_path, text, populations="intake")["deaths"].dims


def test_a_column_of_sexes_keeps_its_own_name(tmp_path):
    text = lines("age,group,deaths", "60,Men,5", "60,Women,6", "61,Men,7", "61,Women,9")
    assert deaths(read_quietly(tmp_path, text), group="Women") == 15


def test_whos_causes_of_icd9_answer_to_their_numbers(tmp_path):
    data = read_text(
        tmp_path, who([(f"4160,,,1990,09B,{code},1,08,09", {2: n}) for code, n in (("B01", 4), ("B02", 5))])
    )
    assert deaths(data.select(causes="ICD-9 list B02")) == 5


def test_a_population_on_one_day_can_be_taken_as_it_stands(tmp_path):
    text = lines(
        "Population on 1 January", "", "year,age,deaths,population", "2019,0+,5,100", "2020,0+,6,120"
    )
    assert read_text(tmp_path, text)["exposure"].sel(year=2019).item() == 110
    assert read_text(tmp_path, text, counted_on="mid-year")["exposure"].values.tolist() == [[100, 120]]


@pytest.mark.parametrize("remark", ["Population in thousands", "Effectifs en milliers", "Bevolking x 1 000"])
def test_a_scale_below_the_table_is_not_passed_over(tmp_path, remark):
    table = ("year;age;deaths;population", "2019;0-64;1;5", "2019;65+;2;6", "")
    with pytest.raises(mb.DataError, match="scale="):
        read_text(tmp_path, lines(*table, remark))
    assert deaths(read_text(tmp_path, lines(*table, "Rounded to the nearest thousand"))) == 3


@pytest.mark.parametrize(
    "label", ["Population", "Crude death rate", "Median age at death", "Lebenserwartung"]
)
def test_another_figure_among_the_causes_is_warned_of(tmp_path, label):
    text = lines("cause,deaths", "Cancer,60", "Exposure to smoke,33", f"{label},81")
    with pytest.warns(mb.MortbridgeWarning, match=f"^{label} in .* no count of deaths"):
        read_text(tmp_path, text)
    assert deaths(read_quietly(tmp_path, text, omit=label)) == 93


@pytest.mark.parametrize(
    ("outer", "inner"), [("Tumours", "   Lung"), ("2 Tumours", "2.1 Lung"), ("009-041 Tumours", "018 Lung")]
)
@pytest.mark.parametrize("total", [[], ["All causes;1000"]])
def test_a_cause_that_is_indented_or_numbered_inside_another_is_warned_of(tmp_path, outer, inner, total):
    text = lines("cause;deaths", *total, f"{outer};300", f"{inner};80", "Heart;400")
    with pytest.warns(mb.MortbridgeWarning, match=f"'{inner.strip()}' inside '{outer}'"):
        read_text(tmp_path, text)
    assert deaths(read_quietly(tmp_path, text, omit=inner.strip())) == 700


def test_a_population_that_holds_others_is_warned_of(tmp_path):
    counts = {"England": (931, 1033), "North": (411, 460), "South": (520, 573), "Wales": (70, 77)}
    rows = [f"{2019 + j},{region},{n}" for region in counts for j, n in enumerate(counts[region])]
    with pytest.warns(mb.MortbridgeWarning, match="omit='England'"):
        read_text(tmp_path, lines("year,region,deaths", *rows))


def test_round_counts_that_happen_to_add_up_lose_no_cause(tmp_path):
    counts = {"Cancer": (500, 520), "Heart": (300, 310), "Stroke": (200, 210), "Other": (750, 770)}
    rows = [f"{2019 + j},{cause},{n}" for cause in counts for j, n in enumerate(counts[cause])]
    with pytest.warns(mb.MortbridgeWarning, match="omit='Cancer'"):
        assert read_text(tmp_path, lines("year,cause,deaths", *rows)).causes == list(counts)


def test_people_against_the_deaths_of_several_years_are_warned_of(tmp_path):
    rows = ("2010-2014;0+;750;10000", "2015-2019;0+;800;10000")
    with pytest.warns(mb.MortbridgeWarning, match="5 times too high"):
        read_text(tmp_path, lines("year;age;deaths;population", *rows))
    assert deaths(read_quietly(tmp_path, lines("year;age;deaths;exposure", *rows))) == 1550


def test_a_mark_in_place_of_a_count_loses_no_column(tmp_path):
    def sheet(mark):
        rows = [
            ["Cause of death and ICD-10 code", 2019],
            [None, "Males", "Females", "Persons"],
            [None, "no.", "no.", "no."],
            ["Neoplasms (C00-D48)", 40, 30, 70],
            ["Diabetes (E10-E14)", 11, 12, 23],
            ["Stroke (I60-I69)", 61, 60, 121],
            ["Asthma (J45-J46)", mark, mark, 5],
        ]
        return workbook(tmp_path, {"Table": rows})

    data = mb.read(sheet("np"))
    assert (deaths(data, sex="male", year=2019), noted(data, "Suppressed counts: 2")) == (112, True)
    with pytest.raises(mb.DataError, match="'zz'"):
        mb.read(sheet("zz"))


def test_what_holds_for_many_sheets_is_noted_twice_at_most(tmp_path):
    rows = [["age", "deaths", "remarks"], ["<65", 10, "a"], ["65+", 50, "b"]]
    data = mb.read(workbook(tmp_path, dict.fromkeys(map(str, range(2015, 2020)), rows)))
    assert (deaths(data), sum("not used" in note for note in data.notes)) == (300, 2)


def test_codes_that_a_name_excepts_are_not_inside_it(tmp_path):
    text = lines("cause,deaths", "Krebs ohne C44 (C00-C97),100", "Haut (C44),30")
    assert read_quietly(tmp_path, text)["deaths"].values.tolist() == [100, 30]


@pytest.mark.parametrize(
    ("first", "second", "starts"),
    [
        ("Moins d'un an", "1 an et plus", [0, 1]),
        ("Menos de un año", "1 y más años", [0, 1]),
        ("14 and under", "15+", [0, 15]),
        ("0-4 [note 2]", "5+ (1)", [0, 5]),
    ],
)
def test_ages_in_words_and_with_footnotes(tmp_path, first, second, starts):
    data = read_text(tmp_path, lines("age;deaths", f"{first};3", f"{second};40"))
    assert (data["age"].values.tolist(), data["width"].values[0]) == (starts, starts[1])


def test_ages_and_years_are_taken_as_select_takes_them(tmp_path):
    frame = tidy(years=(2000, 2001, 2002))
    whole = mb.from_frame(frame)
    whole.save(tmp_path / "data.nc")
    expected = whole.select(ages=(1, 5), years=(2001, 2002))
    for source in (frame, tmp_path / "data.nc"):
        part = mb.read(source, ages=(1, 5), years=range(2001, 2003))
        assert part["deaths"].equals(expected["deaths"])
        assert part["exposure"].equals(expected["exposure"])
    with pytest.raises(mb.ArgumentError, match="years= and year="):
        mb.from_frame(frame, years=2000, year="2001")
    with pytest.raises(mb.ArgumentError, match="not by year"):
        read_text(tmp_path, lines("age,deaths", "0+,1"), years=2000)


def test_years_keep_the_finer_ages_that_they_have(tmp_path):
    text = lines("year,age,deaths", "2000,0+,9", "2001,0-64,2", "2001,65+,8")
    assert read_text(tmp_path, text, years=2001)["deaths"].values.ravel().tolist() == [2, 8]
