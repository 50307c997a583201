import datetime
import gzip
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

import mortbridge as mb
from tests.readers.files import assert_same, deaths, noted, read_text, tidy, write

FRAME = tidy()
CSV = FRAME.to_csv(index=False)
CLEAN = mb.from_frame(FRAME)


def spelled(thousands, decimal, separator=";"):
    def number(value):
        return f"{value:,}".translate({ord(","): thousands, ord("."): decimal})

    counts = {name: FRAME[name].map(number) for name in ("deaths", "exposure")}
    return FRAME.assign(**counts).to_csv(index=False, sep=separator)


def test_each_row_lands_in_its_cell():
    for row in FRAME.itertuples():
        place = {"sex": row.sex, "age": row.age, "year": row.year}
        assert CLEAN["deaths"].sel(cause=row.cause, **place) == row.deaths
        assert CLEAN["exposure"].sel(**place) == row.exposure
    assert CLEAN["deaths"].dims == ("sex", "cause", "age", "year")
    assert CLEAN["width"].values.tolist() == [1, 4, np.inf]


SAVED = {
    "plain": CSV,
    "byte-order mark": CSV.encode("utf-8-sig"),
    "utf-16": CSV.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CSV.encode("utf-16-le"),
    "windows-1252": CSV.encode("cp1252"),
    "gzip": gzip.compress(CSV.encode()),
    "windows lines": CSV.replace("\n", "\r\n"),
    "old mac lines": CSV.replace("\n", "\r"),
    "pipes": CSV.replace(",", "|"),
    "spaces": CSV.replace(",", "   "),
    "quoted after spaces": FRAME.to_csv(index=False, quoting=1).replace(",", ", "),
    "decimal comma": spelled("", ","),
    "thousands points": spelled(".", ","),
    "thousands spaces": spelled("\N{NO-BREAK SPACE}", ","),
    "thousands commas": spelled(",", ".", ","),
    "titles": f"Deaths by sex, age and year\n\nYear,2020\n{CSV}\nSource: registry, 2021\n",
    "empty rows": CSV.replace("\nmale", "\n,,,,,\n  \n\nmale", 1) + ",,,,,\n",
    "units": CSV.replace("\n", "\n,,years,,number,person-years\n", 1),
    "total row": CSV + f"Total,,48,,{FRAME.deaths.sum()},1\n",
    "index column": FRAME.to_csv(),
    "other names": CSV.replace(CSV.split("\n")[0], "Gender,YEAR ,Age Group,Cause of Death,Dx,Population"),
    "other sexes": CSV.replace("female", "F").replace("male", "Males"),
    "age ranges": FRAME.assign(age=FRAME.age.map({0: "<1", 1: "1 to 4 years", 5: "5+"})).to_csv(index=False),
    "letter case": CSV.replace("male,2001,5,Cancer", "MALE,2001.0,5,cancer"),
    "shuffled": FRAME.iloc[[0, 1, *range(23, 1, -1)], ::-1].to_csv(index=False),
}


@pytest.mark.parametrize("way", SAVED)
def test_a_table_saved_another_way_gives_the_same_data(tmp_path, way):
    data = read_text(tmp_path, SAVED[way])
    assert_same(data, CLEAN)
    assert (data.dataset.attrs["source"], data.dataset.attrs["format"]) == ("file.csv", "table")


def test_parquet_workbooks_and_indexed_frames_give_the_same_data(tmp_path):
    FRAME.to_parquet(tmp_path / "a.parquet")
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        pd.DataFrame({"Read me": ["Made for a test"]}).to_excel(book, sheet_name="Notes", index=False)
        FRAME.to_excel(book, sheet_name="Data", index=False, startrow=2, startcol=1)
    assert_same(mb.read(tmp_path / "a.parquet"), CLEAN)
    assert_same(mb.read(tmp_path / "a.xlsx"), CLEAN)
    assert noted(mb.read(tmp_path / "a.xlsx"), "Passed over", "Notes")
    assert_same(mb.from_frame(FRAME.set_index(["sex", "year"])), CLEAN)
    assert_same(mb.from_frame(FRAME.astype({"cause": "category", "age": float, "deaths": "Float64"})), CLEAN)


def test_a_sheet_named_for_a_sex_holds_that_sex(tmp_path):
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        for sex, rows in FRAME.groupby("sex"):
            rows.drop(columns="sex").to_excel(book, sheet_name=f"{sex.title()}s", index=False)
    assert_same(mb.read(tmp_path / "a.xlsx"), CLEAN)
    assert deaths(mb.read(tmp_path / "a.xlsx", sheet="males")) == deaths(CLEAN, sex="male")


@pytest.mark.parametrize("across", ["year", "age", "sex"])
def test_wide_tables_give_the_long_table(tmp_path, across):
    others = [dim for dim in ("sex", "year", "age") if dim != across]
    FRAME.pivot(index=[*others, "cause"], columns=across, values="deaths").to_csv(tmp_path / "a.csv")
    FRAME.pivot_table("exposure", others, across).to_csv(tmp_path / "b.csv")
    assert_same(mb.read(tmp_path / "a.csv", exposure=tmp_path / "b.csv"), CLEAN)


def test_headings_may_name_measure_and_sex_together():
    wide = FRAME.pivot(index=["year", "age", "cause"], columns="sex")
    wide.columns = [f"{measure}_{sex}" for measure, sex in wide.columns]
    assert_same(mb.from_frame(wide), CLEAN)


def test_a_column_may_say_which_rows_are_deaths_and_which_exposure():
    assert_same(mb.from_frame(FRAME.melt(["sex", "year", "age", "cause"])), CLEAN)


def test_a_matrix_with_an_empty_corner_has_ages_down(tmp_path):
    data = read_text(tmp_path, ",2000,2001\n60,1,2\n61,3,4\n")
    assert data["deaths"].values.tolist() == [[[1, 2], [3, 4]]]


def test_a_wide_table_of_rates_is_not_taken_for_deaths(tmp_path):
    with pytest.raises(mb.MortbridgeError, match="rates"):
        read_text(tmp_path, "Death rates per 100,000\nage,2000,2001\n60,1.5,2.5\n61,3.5,4.5\n")


@pytest.mark.parametrize("columns", [{"deaths": "Tote", "year": "J"}, {"Tote": "deaths", "J": "year"}])
def test_a_mapping_names_the_columns_either_way_round(columns):
    frame = FRAME.rename(columns={"deaths": "Tote", "year": "J"})
    assert_same(mb.from_frame(frame, columns=columns), CLEAN)
    with pytest.raises(mb.MortbridgeError, match=r"no column of deaths|duplicate|no deaths"):
        mb.from_frame(frame)


def test_several_files_a_zip_and_a_pattern_are_one_data_set(tmp_path):
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        for year, rows in FRAME.groupby("year"):
            archive.write(write(tmp_path, rows.to_csv(index=False), f"y{year}.csv"), f"y{year}.csv")
        archive.writestr("readme.txt", "Made for a test.")
    for source in (
        tmp_path / "all.zip",
        tmp_path / "y*.csv",
        [tmp_path / "y2000.csv", tmp_path / "y2001.csv"],
    ):
        assert_same(mb.read(source), CLEAN)
    assert mb.read(tmp_path / "all.zip", member="y2001*")["year"].values.tolist() == [2001]


def test_files_that_overlap_count_once_and_must_agree(tmp_path):
    first = write(tmp_path, CSV, "a.csv")
    assert_same(mb.read([first, write(tmp_path, CSV, "b.csv")]), CLEAN)
    with pytest.raises(
        mb.MortbridgeError, match=r"different deaths for Cancer \(sex=female, age=0, year=2000"
    ):
        mb.read([first, write(tmp_path, CSV.replace("1200.5", "1300.5"), "c.csv")])


def test_totals_among_the_rows_are_checked_and_left_out():
    both = FRAME.groupby(["year", "age", "cause"], as_index=False).sum().assign(sex="Both")
    every = FRAME.groupby(["sex", "year", "age"], as_index=False).agg({"deaths": "sum", "exposure": "first"})
    every.loc[0, "deaths"] += 10
    data = mb.from_frame(pd.concat([FRAME, both, every.assign(cause="All causes")]))
    assert_same(data, CLEAN)
    assert noted(data, "totals over cause", "gap of 10.", "sex=female, age=0, year=2000")


def test_a_total_row_that_added_up_the_ages_too_is_no_age(tmp_path):
    data = read_text(tmp_path, "year,age,deaths\n2000,0,1\n2000,5,2\n2001,0,3\n2001,5,4\nTotal,10,10\n")
    assert data["deaths"].values.tolist() == [[[1, 3], [2, 4]]]
    assert noted(data, "Total rows", "gap of 0.00")


def test_overlapping_ages_count_once():
    frame = pd.DataFrame(
        {"age": ["0-4", "5-9", "10+", "0-9", "5+", "All ages"], "deaths": [1, 2, 4, 3, 6, 7]}
    )
    assert mb.from_frame(frame)["deaths"].values.tolist() == [[1, 2, 4]]


@pytest.mark.parametrize(
    ("ages", "widths"),
    [(["0-1", "1-5", "5-10", "10-15"], [1, 4, 5, 5]), (["0-1", "1-4", "5-9", "10+"], [1, 4, 5, np.inf])],
)
def test_ranges_that_share_an_end_do_not_overlap(ages, widths):
    data = mb.from_frame(pd.DataFrame({"age": ages, "deaths": [1, 2, 3, 4]}))
    assert (data["deaths"].values.tolist(), data["width"].values.tolist()) == ([[1, 2, 3, 4]], widths)


def test_a_cause_inside_another_counts_once():
    causes = ["Neoplasms (C00-D48)", "Lung (C33-C34)", "Circulatory (I00-I99)"]
    data = mb.from_frame(pd.DataFrame({"cause": causes, "deaths": [10, 3, 20]}))
    assert deaths(data) == 30
    assert deaths(data, cause="Rest of Neoplasms (remainder of C00-D48)") == 7
    assert (
        deaths(data.group_causes({"Other cancer": "C00-C32, C35-D48"}, rest="-"), cause="Other cancer") == 7
    )


def test_unknown_ages_are_noted_and_spread_on_request():
    frame = pd.DataFrame({"age": ["0-49", "50+", "Not stated"], "deaths": [10, 30, 8]})
    assert deaths(mb.from_frame(frame)) == 40
    assert noted(mb.from_frame(frame), "8 deaths of unknown age")
    assert mb.from_frame(frame, unknown_age="spread")["deaths"].values.tolist() == [[12, 36]]


def test_suppressed_and_missing_are_filled_apart(tmp_path):
    text = "age,deaths\n0,Suppressed\n1,\n2,0\n3,4\n"
    np.testing.assert_array_equal(read_text(tmp_path, text)["deaths"][0], [np.nan, np.nan, 0, 4])
    np.testing.assert_array_equal(
        read_text(tmp_path, text, fill_suppressed="5")["deaths"][0], [5, np.nan, 0, 4]
    )
    np.testing.assert_array_equal(read_text(tmp_path, text, fill_missing=0)["deaths"][0], [np.nan, 0, 0, 4])


@pytest.mark.parametrize("name", ["rate", "code", "row", "score", "whatever"])
def test_a_column_that_describes_rows_is_never_a_population(name):
    for values in (np.arange(24), np.arange(24) / 7, [f"r{j}" for j in range(24)]):
        data = mb.from_frame(FRAME.assign(**{name: values}))
        assert_same(data, CLEAN)
        assert noted(data, "not used", name)
        twice = pd.concat([FRAME[:23], FRAME[:1]]).assign(**{name: values})
        with pytest.raises(mb.MortbridgeError, match="duplicate rows"):
            mb.from_frame(twice)


def test_an_unknown_column_that_crosses_the_rest_is_a_population_with_a_note():
    frame = pd.concat([FRAME.assign(Scheme=name) for name in ("north", "south")])
    assert mb.from_frame(frame).populations == ["sex", "scheme"]
    assert noted(mb.from_frame(frame), "'Scheme'", "population")
    assert mb.from_frame(frame.rename(columns={"Scheme": "model"})).populations == ["sex", "model_group"]
    assert mb.from_frame(frame.rename(columns={"Scheme": "id"}), populations="id").populations == [
        "sex",
        "id",
    ]


def test_a_region_that_follows_from_the_county_is_left_out():
    places = [("a", "north"), ("b", "north"), ("c", "south")]
    data = mb.from_frame(pd.concat([FRAME.assign(county=county, region=region) for county, region in places]))
    assert data.populations == ["sex", "county"]


@pytest.mark.parametrize("age", ["4-Jan", "May-09", "2024-01-04", "01/04/2024", "1. Apr"])
def test_an_age_that_became_a_date_is_refused_by_name(tmp_path, age):
    with pytest.raises(mb.MortbridgeError, match=f"Row 3 .*{age}.*date"):
        read_text(tmp_path, f"age,deaths\n0,1\n{age},2\n15-19,3\n")
    with pytest.raises(mb.MortbridgeError, match=f"{age}.*date"):
        read_text(tmp_path, f"year,0,{age},15-19\n2000,1,2,3\n")


def test_a_date_cell_in_a_workbook_is_refused_by_name(tmp_path):
    book = openpyxl.Workbook()
    for row in (["age", "deaths"], [0, 1.234], [datetime.datetime(2024, 1, 4), 2]):
        book.active.append(row)
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(mb.MortbridgeError, match=r"Row 3 .*2024-01-04.*date"):
        mb.read(tmp_path / "a.xlsx")


def test_a_number_that_could_be_read_two_ways_is_not_guessed(tmp_path):
    text = "age;deaths\n0;1.234\n1;12\n"
    with pytest.raises(mb.MortbridgeError, match=r"'1\.234'.*decimal="):
        read_text(tmp_path, text)
    assert deaths(read_text(tmp_path, text, decimal=",")) == 1246
    assert deaths(read_text(tmp_path, text, decimal=".")) == 13.234
    assert deaths(read_text(tmp_path, text + "2;1.000.000\n")) == 1_001_246


def test_commas_inside_the_numbers_of_a_comma_separated_file_group_thousands(tmp_path):
    data = read_text(tmp_path, 'age,deaths\n0,"1,234"\n1,12\n')
    assert deaths(data) == 1246
    assert noted(data, "'1,234'", "thousands")


def test_another_script_needs_its_encoding(tmp_path):
    content = "cause,deaths\nИнфлюэнция,1\n".encode("cp1251")
    with pytest.raises(mb.MortbridgeError, match=r"Line 2.*encoding="):
        read_text(tmp_path, content)
    assert read_text(tmp_path, content, encoding="cp1251").causes == ["Инфлюэнция"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("age,deaths\n", "no rows"),
        ("<!DOCTYPE html><html>Log in</html>", "web page"),
        ("age,deaths\n0,about 12\n", "Row 2 .*'about 12' under 'deaths'"),
        ("age,deaths\n0,#DIV/0!\n", "#DIV/0!"),
        ("age,deaths\n0,12²\n", "not a number"),
        ("age;deaths\n0;1,5\n1;2.5\n", "not a number"),
        ("sex,age,deaths\nH,0,1\nM,0,2\n", "either sex"),
        ("year,age,deaths\n2000,0,1\n,1,2\n", "Row 3 .*nothing under 'year'"),
        ("year,age,deaths\n2000,0,1\n2000,999,2\n", "'999'.*not an age"),
        ("year,age,deaths,exposure\n2000,0,1,10\n2000,1,2", "Line 3 .*cut short"),
        ("age,deaths,Population (thousands)\n0,1,2\n", "thousands"),
        ("age,deaths,exposure\n,,thousands\n0,1,2\n", "thousands"),
        ("age,lx,dx,ex\n0,1000,5,80.5\n", "life table"),
        ("age,Tote,exposure\n0,1,9\n", "Tote.*columns="),
        ("age,deaths,Deaths\n0,1,2\n", "two columns for deaths"),
    ],
)
def test_a_faulty_table_gets_a_message_that_names_the_fault(tmp_path, text, message):
    with pytest.raises(mb.MortbridgeError, match=message):
        read_text(tmp_path, text)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"format": "hdm"}, "'hmd'"),
        ({"contry": "x"}, "contry"),
        ({"sex": "mael"}, "'male'"),
        ({"fill_missing": -1}, "fill_missing"),
        ({"columns": {"deaths": "Tote"}}, "Tote"),
        ({"encoding": "klingon"}, "klingon"),
        ({"year": "1800"}, "2000 to 2001"),
        ({"format": "who"}, "country"),
    ],
)
def test_a_wrong_argument_is_named(tmp_path, options, message):
    with pytest.raises(mb.MortbridgeError, match=message):
        read_text(tmp_path, CSV, **options)


def test_choices_narrow_the_data_as_select_does():
    chosen = mb.from_frame(FRAME, sex="M", year="2001", age="0-1")
    assert_same(chosen, CLEAN.select(sex="male", years=(2001, 2001), ages=(0, 1)))
    assert_same(mb.from_frame(FRAME, age="0-1+"), CLEAN.group_ages([0, 1]))


def test_saved_data_read_again_and_can_be_the_exposure(tmp_path):
    CLEAN.save(tmp_path / "a.nc")
    assert_same(mb.read(tmp_path / "a.nc"), CLEAN)
    assert_same(mb.from_frame(FRAME.drop(columns="exposure"), exposure=tmp_path / "a.nc"), CLEAN)
    mb.asdr(mb.example()).save(tmp_path / "b.nc")
    with pytest.raises(mb.MortbridgeError, match=r"mb\.load"):
        mb.read(tmp_path / "b.nc")
