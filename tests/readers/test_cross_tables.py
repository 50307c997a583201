"""Tables as offices print them. In the small ones, `|` ends a line."""

import numpy as np
import pandas as pd
import pytest

import mortbridge as mb
from tests.readers.files import assert_same, deaths, noted, read_text, tidy
from tests.readers.layouts import is_read_back, write_random


def read(folder, text, **options):
    return read_text(folder, text.replace("|", "\n") + "\n", **options)


def test_a_random_layout_gives_the_data_that_were_written_or_is_refused(tmp_path):
    read_back = 0
    for seed in range(60):
        written = write_random(tmp_path, seed)
        try:
            data = mb.read(written.path)
        except mb.MortbridgeError:
            continue
        assert is_read_back(data, written), (seed, written.how)
        read_back += 1
    assert read_back >= 54


MEN = {"sex": "male", "age": 65}


@pytest.mark.parametrize(
    ("text", "total", "labels", "part"),
    [
        ("Year,Cause,Males,,Females,|,,<65,65+,<65,65+|2019,Cancer,10,50,8,40", 108, MEN, 50),
        (",,Males,,Females,|Year,Age,Deaths,Population,Deaths,Population|2019,65+,5,90,4,80", 9, MEN, 5),
        ("Year,Age,Males,,Females,|,,Number,Rate,Number,Rate|2019,65+,11,50.1,10,51.3", 21, MEN, 11),
        ("Cause,All ages,Age,,|,,0,1-64,65+|Cancer,20,1,4,15|Heart,10,0,2,8", 30, {"age": 65}, 23),
        (",M,,F,|Kuolinsyy,2018,2019,2018,2019|Cancer,1,2,3,4|Heart,5,5,5,5", 30, {"year": 2018}, 14),
        ("Age,Males 2018,Males 2019,Females 2018,Females 2019|0-64,1,2,3,4|65+,5,6,7,8", 36, MEN, 11),
        ("sex,age,2018,2019|Male,0,10,11| ,65+,20,21|Female,0,8,9| ,65+,18,19", 116, MEN, 41),
        ("Age,2018,2019|Males,,|0-64,1,2|65+,3,4|Females,,|0-64,5,5|65+,5,5", 30, MEN, 7),
        ("Age,2018,2019|Males,4,6|0-64,1,2|65+,3,4|Females,10,10|0-64,5,5|65+,5,5", 30, MEN, 7),
        ("Year,Cancer,Heart disease,Road injuries|2018,60,40,5|2019,62,39,4", 210, {"cause": "Cancer"}, 122),
        ("Year,Cancer,Heart,Total,Cancer rate,Births|2018,1,2,3,0.5,9", 3, {"cause": "Heart"}, 2),
        ("age,SCALAR_FACTOR,VALUE|0-64,thousands,1.5|65+,units,9", 1509, {"age": 65}, 9),
        ("Alter,Einheit,Wert|0,in Tausend,1.5|65,in Tausend,3", 4500, {"age": 65}, 3000),
        ("age,what,value|0,Deaths,4|0,Crude rate,1.5|65,Deaths,5|65,Crude rate,2.5", 9, {"age": 65}, 5),
        ("REF_DATE,Sex,VALUE|2018,Males,10|2019,Males,12", 22, {"year": 2019}, 12),
        ("Sexo;Periodo;Total|Hombres;2019;6|Mujeres;2019;4|Ambos sexos;2019;10", 10, {"sex": "male"}, 6),
    ],
)
def test_each_count_of_a_cross_table_lands_in_its_cell(tmp_path, text, total, labels, part):
    data = read(tmp_path, text)
    assert (deaths(data), deaths(data, **labels)) == (total, part)


@pytest.mark.parametrize(
    "ages",
    [
        ["[0]", "[1-4]", "[5+]"],
        ["Under 1", "1\N{SOFT HYPHEN}4", "5 and over"],
        ["0 to under 1", "1 to under 5", "5 & over"],
        ["unter 1 Jahr", "1 bis unter 5 Jahre", "5 Jahre und älter"],
        ["bis 1", "1 bis 5", "ab 5"],
        ["Moins de 1 an", "De 1 à 4 ans", "5 ans et plus"],
        ["Menores de 1 año", "De 1 a 4 años", "De 5 y más años"],
        ["meno di 1 anno", "da 1 a 4 anni", "5 anni e oltre"],
        ["0 jaar", "1 tot 5 jaar", "5 jaar of ouder"],
    ],
)
def test_age_groups_are_read_in_six_languages(ages):
    data = mb.from_frame(pd.DataFrame({"age": ages, "deaths": [3, 2, 50]}))
    assert (data["deaths"].values.tolist(), data["width"].values.tolist()) == ([[3, 2, 50]], [1, 4, np.inf])


@pytest.mark.parametrize(
    ("text", "proposal", "options", "total"),
    [
        ("Year,North,South|2018,1,2|2019,3,4", "'across'", {"columns": {"region": "across"}}, 10),
        ("Year,M,,F,|,a,b,a,b|2019,1,2,3,4", "'row 2'", {"columns": {"cause": "row 2"}}, 10),
        ("Vuosi,age,deaths|2018,0,1|2019,0,2", "{'year': 'Vuosi'}", {"columns": {"year": "Vuosi"}}, 3),
        (
            "Year,Cancer,Heart,Bestand|2018,1,2,5000",
            "{'exposure': 'Bestand'}",
            {"columns": {"exposure": "Bestand"}},
            3,
        ),
        ("Deaths in thousands|age,2018,2019|0,1.5,2|1,3,4", "scale='1000'", {"scale": "1000"}, 10_500),
        ("age,measure,value|0,Deaths,9|0,Infant deaths,2", "measure='Deaths'", {"measure": "Deaths"}, 9),
    ],
)
def test_an_ambiguous_layout_is_refused_with_the_argument_that_settles_it(
    tmp_path, text, proposal, options, total
):
    with pytest.raises(mb.MortbridgeError, match=proposal):
        read(tmp_path, text)
    assert deaths(read(tmp_path, text, **options)) == total


def test_rates_in_a_column_that_the_user_calls_deaths_are_not_added_to_the_counts(tmp_path):
    text = "year,Characteristics,X1|2019,Number of deaths,900|2019,Mortality rate per 1000,7.5"
    assert deaths(read(tmp_path, text, columns={"deaths": "X1"})) == 900


def test_a_column_that_only_speaks_of_a_population_or_a_rate_is_no_unit():
    frame = tidy()
    for text in ("General population", "Standard rate"):
        assert_same(mb.from_frame(frame.assign(basis=text)), mb.from_frame(frame))


def test_every_column_of_causes_is_read_however_it_is_spelled(tmp_path):
    assert deaths(read(tmp_path, "Year,Cancer,Heart,Old age|2018,6E+01,40,5")) == 105


def test_a_frame_may_have_several_levels_of_columns():
    frame = tidy()
    assert_same(
        mb.from_frame(frame.pivot(index=["cause", "age"], columns=["sex", "year"])), mb.from_frame(frame)
    )


def test_sheets_may_be_populations_that_the_user_names(tmp_path):
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        for region, count in (("North", 1), ("South", 2)):
            pd.DataFrame({"year": [2019], "deaths": [count]}).to_excel(book, sheet_name=region, index=False)
    with pytest.raises(mb.MortbridgeError, match="'sheet'"):
        mb.read(tmp_path / "a.xlsx")
    data = mb.read(tmp_path / "a.xlsx", columns={"region": "sheet"})
    assert (deaths(data), deaths(data, region="South")) == (3, 2)


def test_a_dash_is_zero_only_where_the_numbers_or_the_user_say_so(tmp_path):
    alone = "age,deaths|0,-|1,7"
    assert noted(read(tmp_path, alone), "dash", "missing")
    assert np.isnan(read(tmp_path, f"{alone}|Total,9")["deaths"][0, 0])
    assert read(tmp_path, f"{alone}|Total,7")["deaths"][0, 0] == 0
    assert read(tmp_path, alone, dash="zero")["deaths"][0, 0] == 0
