"""Each publisher's layout, on small invented files."""

import numpy as np
import pandas as pd
import pytest

import mortbridge as mb
from tests.readers.files import deaths, hmd, noted, read_text, who, wonder, write
from tests.sources import shared

AGES = ("0", "1-4", "5+")


def hmd_rows(years, ages=AGES, value=10):
    return [(year, age, value, 2 * value) for year in years for age in ages]


def test_hmd_deaths_take_finer_exposures_and_keep_a_dot_missing(tmp_path):
    rows = [(2000, "0", ".", 0), *hmd_rows([2000], AGES[1:])]
    finer = hmd("Exposure to risk (period 1x1)", hmd_rows([1999, 2000], [*"012345", "6+"], 100))
    data = read_text(tmp_path, hmd("Deaths (period 5x1)", rows), exposure=write(tmp_path, finer, "e"))
    np.testing.assert_array_equal(data["deaths"].squeeze(), [[np.nan, 10, 10], [0, 20, 20]])
    assert data["exposure"].sel(sex="female").values.ravel().tolist() == [100, 400, 200]
    assert (data.dataset.attrs["format"], data["country"].item()) == ("hmd", "Utopia")


def test_hmd_population_is_averaged_within_one_territory(tmp_path):
    stocks = [
        (year, "0+", n, n) for year, n in (("1958", 100), ("1959-", 110), ("1959+", 200), ("1960", 220))
    ]
    population = write(tmp_path, hmd("Population size (1-year)", stocks), "p")
    data = read_text(
        tmp_path, hmd("Deaths (period 1x1)", hmd_rows([1958, 1959], ["0+"])), exposure=population
    )
    assert data["exposure"].sel(sex="male").values.tolist() == [[105, 210]]


def test_hmd_periods_of_five_years_keep_a_regular_step(tmp_path):
    data = read_text(tmp_path, hmd("Deaths (period 5x5)", hmd_rows(["1933-1934", "1935-1939", "1940-1944"])))
    assert data["year"].values.tolist() == [1935, 1940]
    assert noted(data, "1933-1934")


@pytest.mark.parametrize(
    ("title", "message"),
    [("Death rates (period 1x1)", "rates only"), ("Exposure to risk (cohort 1x1)", "birth"), ("", "title")],
)
def test_hmd_files_that_are_not_deaths_say_what_they_are(tmp_path, title, message):
    with pytest.raises(mb.MortbridgeError, match=message):
        read_text(tmp_path, hmd(title, hmd_rows([2000])))


def test_the_exposure_of_another_country_or_other_years_is_refused(tmp_path):
    text = hmd("Deaths (period 5x1)", hmd_rows([2000]))
    for years, country, message in (([2000], "Erewhon", "Erewhon"), ([1990], "Utopia", "1990")):
        exposure = write(tmp_path, hmd("Exposure to risk (period 5x1)", hmd_rows(years), country), "e")
        with pytest.raises(mb.MortbridgeError, match=message):
            read_text(tmp_path, text, exposure=exposure)


def test_hcd_uses_the_open_group_that_all_years_have_and_reads_lettered_codes(tmp_path):
    lines = ["country,year,sex,list,agf,cause,total,d80,d85p,d85,d90p"]
    for year, top in ((2000, ".,."), (2001, "1,2")):
        lines += [f"UTO,{year},1,short,1,S{cause:03},4,1,3,{top}" for cause in range(1, 17)]
        lines.append(f"UTO,{year},1,short,1,S000,64,16,48,.,.")
    data = read_text(tmp_path, "\n".join(lines))
    assert data["deaths"].sel(sex="male", cause="Neoplasms").values.tolist() == [[1, 1], [3, 3]]
    assert (len(data.causes), data["width"].values.tolist()) == (16, [5, np.inf])


def test_hcd_codes_of_an_unknown_list_are_not_taken_for_icd_codes(tmp_path):
    text = (
        "country,year,sex,list,agf,cause,total,d85p\nUTO,2000,1,interm,1,I001,1,1\nUTO,2000,1,short,1,2,1,1\n"
    )
    with pytest.raises(mb.MortbridgeError, match=r"cause_list.*interm; short"):
        read_text(tmp_path, text)
    with pytest.raises(mb.MortbridgeError, match="none that are known"):
        read_text(tmp_path, text, cause_list="interm").group_causes("soa-6")


YEAR, MALE = ("2020 ", "2020"), ("Male", "M")
INFANT, CHILD = ("< 1 year", "1"), ("1-4 years", "1-4")
CANCER, HEART = ("Neoplasms", "C00-D48"), ("Circulatory", "I00-I99")
GROUPS = ["Year", "Ten-Year Age Groups", "Sex", "UCD - ICD Chapter"]
ABSENCES = [
    (YEAR, INFANT, MALE, CANCER, 12, 1000),
    (YEAR, INFANT, MALE, HEART, 0, 1000),
    (YEAR, CHILD, MALE, CANCER, "Suppressed", 4000),
]


@pytest.mark.parametrize("separator", ["\t", ","])
@pytest.mark.parametrize(
    ("footer", "absent"),
    [
        ({"zeros": False}, 0),
        ({"zeros": False, "suppressed": False, "messages": ["1. Rows with zero Deaths are hidden."]}, 0),
        ({"zeros": False, "suppressed": False}, np.nan),
        ({"suppressed": False}, np.nan),
        ({}, np.nan),
        ({"zeros": ""}, np.nan),
    ],
)
def test_wonder_keeps_count_zero_suppressed_and_absent_apart(tmp_path, separator, footer, absent):
    data = read_text(tmp_path, wonder(GROUPS, ABSENCES, separator=separator, **footer), "export.xls")
    np.testing.assert_array_equal(data["deaths"].squeeze(), [[12, np.nan], [0, absent]])
    assert data["exposure"].values.ravel().tolist() == [1000, 4000]
    assert data.causes == ["Neoplasms (C00-D48)", "Circulatory (I00-I99)"]
    assert (data["age"].values.tolist(), data["width"].values.tolist()) == ([0, 1], [1, 4])


def test_wonder_without_its_footer_fills_nothing(tmp_path):
    data = read_text(tmp_path, wonder(GROUPS, ABSENCES, zeros=False).split('"---"')[0])
    assert int(data["deaths"].isnull().sum()) == 2
    assert noted(data, "footer")


def test_wonder_exports_of_one_year_each_make_one_data_set(tmp_path):
    for year in (2019, 2020):
        filters = [
            f"Year/Month: {year}",
            "Gender: Female",
            "ICD-10 Codes: C50 (Malignant neoplasm",
            "of breast)",
        ]
        rows = [(INFANT, year - 2000, 1000), (None, year - 2000, 1000)]
        write(tmp_path, wonder(["Five-Year Age Groups"], rows, filters), f"{year}.txt")
    data = mb.read(tmp_path)
    assert data["deaths"].sel(sex="female", cause="Malignant neoplasm of breast (C50)").values.tolist() == [
        [19, 20]
    ]


def test_wonder_levels_of_one_dimension_and_their_subtotals_count_once(tmp_path):
    lung, breast, west = ("Lung", "C34.9"), ("Breast", "C50.9"), ("West", "CENS-R4")
    rows = []
    for region, state in ((west, "Utah"), (west, "Idaho"), (("South", "CENS-R3"), "Texas")):
        place = (region, (state, "00"))
        rows += [(*place, CANCER, lung, 10, 99), (*place, CANCER, breast, 20, 99)]
        rows += [(*place, CANCER, None, 30, 99), (*place, None, None, 30, 99)]
    rows += [(west, None, None, None, 60, 198), (None, None, None, None, 90, 297)]
    data = read_text(tmp_path, wonder(["Census Region", "State", "ICD Chapter", "Cause of death"], rows))
    assert (deaths(data), data.populations, data.causes) == (
        90,
        ["state"],
        ["Lung (C34.9)", "Breast (C50.9)"],
    )
    assert noted(data, "add up to them")


def test_wonder_mentions_of_several_causes_are_not_added_up(tmp_path):
    text = wonder(["MCD - ICD Chapter"], [(CANCER, 10, 99), (HEART, 20, 99)])
    with pytest.raises(mb.MortbridgeError, match="mention"):
        read_text(tmp_path, text)
    assert deaths(read_text(tmp_path, text, cause="Neoplasms")) == 10


@pytest.mark.parametrize(
    ("frmat", "columns", "ages"),
    [
        ("00", range(2, 26), [0, 1, 2, 3, 4, *range(5, 96, 5)]),
        ("03", range(2, 22), [0, 1, 2, 3, 4, *range(5, 76, 5)]),
        ("05", [2, 3, *range(7, 21)], [0, 1, *range(5, 71, 5)]),
        ("06", [2, 3, *range(7, 20)], [0, 1, *range(5, 66, 5)]),
        ("07", [2, 3, *range(7, 22, 2)], [0, 1, *range(5, 76, 10)]),
        ("08", [2, 3, *range(7, 20, 2)], [0, 1, *range(5, 66, 10)]),
    ],
)
def test_who_columns_mean_the_ages_of_their_format(tmp_path, frmat, columns, ages):
    text = who([(f"4160,,,2020,104,C001,1,{frmat},01", {column: column for column in columns})])
    data = read_text(tmp_path, text, "Morticd10")
    assert data["age"].values.tolist() == ages
    assert data["deaths"].sel(cause="C00.1").values.ravel().tolist() == list(columns)
    assert np.isinf(data["width"][-1])


def test_who_years_with_other_lists_and_formats_are_made_alike(tmp_path):
    coarse, fine = dict.fromkeys([2, 3, *range(7, 20)], 1), dict.fromkeys(range(2, 26), 1)
    rows = [("4160,,,2020,103,C34,1,06,01", coarse), ("4160,,,2020,103,I21,1,06,01", coarse)]
    rows += [(f"4160,,,2021,104,{code},1,00,01", fine) for code in ("C340", "C349")]
    rows += [("4070,,,2021,103,C34,1,00,01", fine)]
    population = who(
        [(f"4160,,,{year},1,00", dict.fromkeys(range(2, 26), 100)) for year in (2020, 2021)], "Pop"
    )
    with pytest.raises(mb.MortbridgeError, match="Finland; Iceland"):
        read_text(tmp_path, who(rows))
    data = read_text(tmp_path, who(rows), exposure=write(tmp_path, population, "pop"), country="iceland")
    assert data["deaths"].sel(sex="male", age=65).values.tolist() == [[1, 14], [1, 0]]
    assert data["exposure"].sel(sex="male", age=1).values.tolist() == [400, 400]


@pytest.mark.parametrize("spelling", ["1{}", "1{}.0", "1.{}", "1 {}"])
def test_whos_codes_keep_their_meaning_when_a_spreadsheet_respells_them(tmp_path, spelling):
    counts = {"000": 9, "026": 9, "036": 4}
    rows = [(f"4160,,,2020,101,{spelling.format(code)},1,9,1", {1: n}) for code, n in counts.items()]
    assert read_text(tmp_path, who(rows))["deaths"].values.ravel().tolist() == [4, 5]


def test_who_subdivisions_of_icd_9_are_not_counted_again(tmp_path):
    counts = {"B00": 9, "B01": 4, "B010": 3, "B02": 5, "CH01": 9}
    data = read_text(
        tmp_path, who([(f"4160,,,1990,09B,{code},1,09,01", {1: n}) for code, n in counts.items()])
    )
    assert (deaths(data), data.causes[1]) == (9, "Tuberculosis (ICD-9 010-018)")
    assert data.group_causes("icd10-chapters").causes == ["Infectious and parasitic diseases (A00-B99)"]
    assert deaths(data.group_causes({"TB": ["ICD-9 list B02"]}, rest="-"), cause="TB") == 5


def gbd(rows):
    """Rows of (cause id, cause, age, deaths, population), as Number and Rate in the form with ids."""
    table = [
        (1, "Deaths", 9, "Utopia", 1, "Male", 0, age, code, cause, 0, metric, 2020, value, 0, 0)
        for code, cause, age, count, population in rows
        for metric, value in (("Number", count), ("Rate", count / population * 1e5), ("Percent", 0.5))
    ]
    pairs = [
        f"{name}_{part}"
        for name in ["measure", "location", "sex", "age", "cause", "metric"]
        for part in ("id", "name")
    ]
    return pd.DataFrame(table, columns=[*pairs, "year", "val", "upper", "lower"])


def test_gbd_infant_ages_are_pooled_and_the_population_is_recovered(tmp_path):
    ages = {"0-6 days": 2, "7-27 days": 6, "1-5 months": 42, "6-11 months": 50, "12-23 months": 90}
    ages |= {"2-4 years": 300, "<5 years": 490, "5 plus": 1000}
    frame = gbd([(294, "All causes", age, population / 10, population) for age, population in ages.items()])
    frame[:10].to_csv(tmp_path / "part-1.csv", index=False)
    frame[10:].to_csv(tmp_path / "part-2.csv", index=False)
    data = mb.read(tmp_path)
    assert data["age"].values.tolist() == [0, 1, 2, 5]
    np.testing.assert_allclose(data["exposure"].values.ravel(), [100, 90, 300, 1000])
    np.testing.assert_allclose(data.rate, 0.1)


def test_gbd_causes_at_several_levels_add_up_to_all_causes():
    causes = {294: ("All causes", 100), 491: ("Cardiovascular diseases", 40), 495: ("Ischemic stroke", 15)}
    rows = [(code, name, "50+ years", count, 1e4) for code, (name, count) in causes.items()]
    data = mb.from_frame(gbd([*rows, (294, "All causes", "<50 years", 7, 1e4)]))
    found = dict(zip(data.causes, data["deaths"].squeeze().values.tolist(), strict=True))
    assert found == {
        "Ischemic stroke": [0, 15],
        "All other causes": [7, 60],
        "Rest of Cardiovascular diseases": [0, 25],
    }


EUROSTAT = [
    ("A-R_V-Y", "Y_LT65", "1100 p"),
    ("A-R_V-Y", "Y_GE65", "300 "),
    ("A-R_V-Y", "TOTAL", "1400 "),
    ("C", "Y_LT65", "100 "),
    ("C", "Y_GE65", ": c"),
]


def eurostat_tsv():
    rows = [
        f"A,NR,M,{age},{cause},{residence},EL\t{cell}\t: "
        for cause, age, cell in EUROSTAT
        for residence in ("TOT_RESID", "TOT_IN")
    ]
    return "\n".join(["freq,unit,sex,age,icd10,resid,geo\\TIME_PERIOD\t2020 \t2021 ", *rows])


def eurostat_sdmx(version):
    rows = []
    for cause, age, cell in EUROSTAT:
        value, flag = cell.replace(":", "").split(" ")
        codes = {
            "freq": "A",
            "unit": "NR",
            "sex": "M",
            "age": age,
            "icd10": cause,
            "resid": "TOT_RESID",
            "geo": "EL",
        }
        if version == 1:
            rows.append({"DATAFLOW": "ESTAT:X(1.0)", "LAST UPDATE": "x", **codes, "TIME_PERIOD": 2020})
            rows[-1] |= {"OBS_VALUE": value, "OBS_FLAG": flag}
        else:
            row = {
                "STRUCTURE": "dataflow",
                "STRUCTURE_ID": "ESTAT:X(1.0)",
                "STRUCTURE_NAME": "Causes of death",
            }
            for dim, code in codes.items():
                row |= {dim: code, dim.title(): f"Name of {code}" if dim != "geo" else "Greece"}
            row |= {"TIME_PERIOD": 2020, "Time": "", "OBS_VALUE": value, "Observation value": ""}
            rows.append(
                row | {"OBS_FLAG": flag.strip("c"), "Flag": "", "CONF_STATUS": "C" * (flag == "c"), "C": ""}
            )
    return pd.DataFrame(rows).to_csv(index=False)


@pytest.mark.parametrize("text", [eurostat_tsv(), eurostat_sdmx(1), eurostat_sdmx(2)], ids=["tsv", "1", "2"])
def test_eurostat_layouts_keep_flagged_values_and_confidential_cells(tmp_path, text):
    options = {"country": "Greece", "residence": "residents", "year": "2020"}
    data = read_text(tmp_path, text, **options)
    assert data.causes == ["Malignant neoplasms (C00-C97)", "All other causes"]
    np.testing.assert_array_equal(data["deaths"].squeeze(), [[100, np.nan], [1000, np.nan]])
    assert noted(data, "provisional")
    assert deaths(read_text(tmp_path, text, fill_suppressed=2, **options)) == 1400


@pytest.mark.parametrize("as_labels", [False, True])
def test_eurostats_nested_causes_add_up_to_all_causes(as_labels):
    leaves = {"A15-A19_B90": 1, "A_B_OTH": 2, "C50": 4, "C_OTH": 8, "D00-D48": 16, "I21_I22": 32}
    leaves |= {"I20_I23-I25": 64, "I_OTH": 128, "J09-J11": 256, "K70_K73_K74": 512, "V_Y85": 1024}
    sums = {"A_B": 3, "C": 12, "C00-D48": 28, "I20-I25": 96, "I": 224, "J": 256, "K": 512, "K72-K75": 100}
    counts = leaves | sums | {"ACC": 1024, "V01-Y89": 1024, "A-R_V-Y": 2047}
    names = (
        pd.read_csv(shared("formats/eurostat/ESTAT_ICD10.tsv"), sep="\t", index_col=0) if as_labels else None
    )
    causes = names.loc[list(counts), "Label"].tolist() if as_labels else list(counts)
    frame = pd.DataFrame({"unit": "NR", "icd10": causes, "geo": "EL", "2020": counts.values()})
    assert mb.from_frame(frame)["deaths"].values.ravel().tolist() == list(leaves.values())


def test_eurostat_asks_for_the_residence_and_takes_its_population_as_exposure(tmp_path):
    with pytest.raises(mb.MortbridgeError, match="occurring; residents"):
        read_text(tmp_path, eurostat_tsv())
    ages = ["Y_LT1", *(f"Y{age}" for age in range(1, 70)), "Y_OPEN"]
    rows = [f"A,NR,{age},M,{geo}\t100 \t300 " for age in ages for geo in ("EL", "ES")]
    population = write(
        tmp_path, "\n".join(["freq,unit,age,sex,geo\\TIME_PERIOD\t2020 \t2021 ", *rows]), "p.tsv"
    )
    data = read_text(tmp_path, eurostat_tsv(), residence="occurring", exposure=population)
    assert data["exposure"].sel(year=2020).values.ravel().tolist() == [65 * 200, 6 * 200]
