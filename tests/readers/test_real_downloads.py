"""The real samples, against the control totals that come with them."""

import re

import numpy as np
import pandas as pd
import pytest

import mortbridge as mb
from mortbridge.data import icd
from mortbridge.data.groupings import NAMED
from tests.readers.files import deaths, noted
from tests.sources import real, shared

WHO_MIXED = "who/Morticd10_part6_mixed_formats"
ARO = "eurostat/estat_hlth_cd_aro.csv"
MEN_2010, MEN_2021 = {"sex": "male", "year": 2010}, {"sex": "male", "year": 2021}
BELGIAN_MEN = {"sex": "male", "year": 2019}


def read(name, exposure=None, **options):
    return mb.read(shared(f"formats/{name}"), exposure and shared(f"formats/{exposure}"), **options)


@pytest.mark.parametrize(
    ("name", "options", "labels", "total"),
    [
        ("hmd/USA/Deaths_1x1.txt", {}, MEN_2010, 1_232_431.97),
        ("hmd/USA/Deaths_5x1.txt", {}, {"sex": "female", "year": 2010}, 1_236_002.92),
        ("hmd/USA", {}, MEN_2010, 1_232_431.97),
        ("wonder/year_age10_injury_leading.txt", {}, {"year": 2010}, 39_146),
        ("wonder/cod113_age5_sex.txt", {"unknown_age": "spread"}, {}, 56_804_002),
        (
            "wonder/cod113_age5_sex.txt",
            {"cause": "Diseases of heart", "unknown_age": "spread"},
            {"sex": "male"},
            7_293_098,
        ),
        ("wonder/drug_age1_year_sex.txt", {}, {}, 791_556 - 180),
        ("wonder/drug_age1_year_sex.txt", {"unknown_age": "spread"}, MEN_2010, 21_623),
        ("wonder/race_urban_age10_sex_year.xls", {}, MEN_2010, 844),
        ("wonder/race_urban_age10_sex_year.xls", {"fill_suppressed": 1}, {}, 65_419 + 3_275),
        ("wonder/chapter_year.csv", {}, {"year": 2020}, 3_383_729),
        ("wonder/age10_subchapter.txt", {}, {"age": 85, "year": 2020}, 1_012_681),
        ("hcd/USA_d_short_idr.csv", {}, MEN_2010, 1_232_432.07),
        ("hcd/FRATNP_d_short_idr.csv", {}, MEN_2010, 275_415.03),
        ("who/Morticd10_part6_ISL_FIN", {"country": "Finland"}, MEN_2021, 29_140),
        ("who/Morticd10_part6_ISL_FIN", {"country": "4160"}, MEN_2021, 1_178),
        (WHO_MIXED, {"country": "Georgia"}, MEN_2021, 30_156),
        (WHO_MIXED, {"country": "Seychelles"}, MEN_2021, 481),
        (WHO_MIXED, {"country": "San Marino"}, MEN_2021, 153),
        ("gbd/IHME-GBD_2019_DATA-a92b9e13-1.zip", {"country": "Global"}, {}, 56_526_959.51),
        ("gbd/IHME-GBD_2019_DATA.csv", {}, {"sex": "male", "cause": "Ischemic heart disease"}, 26_678.41),
        (
            "gbd/IHME-GBD_2021_DATA-a7aeb2d1-1.csv",
            {"country": "United States of America"},
            {"year": 2019},
            2_853_165.03,
        ),
        (ARO, {"country": "BE", "residence": "residents"}, BELGIAN_MEN, 52_723),
        (ARO, {"country": "Belgium", "residence": "TOT_IN", "age": "total"}, BELGIAN_MEN, 53_229),
        ("eurostat/hlth_cd_anr_1_Data_cut.csv", {"country": "Sweden", "age": "total"}, MEN_2010, 43_919),
    ],
)
def test_a_download_gives_its_control_total(name, options, labels, total):
    data = read(name, **options)
    assert data.dataset.attrs["format"] == name.split("/")[0]
    # Sums of counts with two decimals differ by the order of rounding.
    assert deaths(data, **labels) == pytest.approx(total, abs=0.1)


@pytest.mark.parametrize(
    ("name", "exposure", "options", "labels", "total"),
    [
        ("hmd/USA/Deaths_5x1.txt", "hmd/USA/Exposures_1x1.txt", {}, MEN_2010, 151_853_554.07),
        ("hcd/USA_d_short_idr.csv", "hcd/USA_e.csv", {}, MEN_2010, 152_003_022.5),
        ("hcd/USA_d_short_idr.csv", "hmd/USA/Exposures_1x1.txt", {}, MEN_2010, 151_853_554.07),
        ("hcd/FRATNP_d_short_idr.csv", "hmd/FRA_Exposures_no_title.txt", {}, MEN_2010, 30_464_332.43),
        ("who/Morticd10_part6_ISL_FIN", "who/pop_2025_cut", {"country": "Finland"}, MEN_2021, 2_738_454.5),
        (WHO_MIXED, "who/pop_2025_cut", {"country": "Georgia"}, MEN_2021, 1_783_109),
    ],
)
def test_exposure_from_another_file_keeps_its_control_total(name, exposure, options, labels, total):
    found = read(name, exposure, **options)["exposure"].sel(labels).sum(skipna=False)
    assert float(found) == pytest.approx(total, abs=0.1)


@pytest.mark.parametrize(
    ("name", "what"),
    [
        ("hmd/USA/Population5.txt", "population file"),
        ("hmd/USA/Exposures_5x1.txt", "exposures"),
        ("hmd/USA/fltper_5x1.txt", "life table"),
        ("hmd/AUS/Mx_1x1.txt", "rates only"),
        ("hmd/FRA_Exposures_no_title.txt", "exposures"),
        ("hcd/USA_e.csv", "exposures"),
        ("hcd/USA_m_short_idr.csv", "rates only"),
        ("who/pop_2025_cut", "population file"),
        ("who/mort_country_codes.zip", "code list"),
        ("eurostat/ESTAT_ICD10.tsv", "code list"),
        ("eurostat/tps00001__custom_20122499_linear_2_0.csv", "population file"),
        (WHO_MIXED, "Georgia; Occupied Palestinian Territory .part A30.; Qatar"),
    ],
)
def test_a_file_that_cannot_be_read_alone_says_what_it_is(name, what):
    with pytest.raises(mb.MortbridgeError, match=what):
        read(name)


def test_hcd_files_give_the_tidy_file_that_was_made_from_them():
    data, tidy = read("hcd/USA_d_short_idr.csv", "hcd/USA_e.csv"), real("us-16-causes")
    assert data.causes == tidy.causes
    np.testing.assert_allclose(data.rate, tidy.rate, rtol=1e-9)


def test_rates_are_scaled_to_person_years():
    hcd = read("hcd/USA_m_short_idr.csv", "hcd/USA_e.csv").total().rate.sel(age=65, **MEN_2010)
    assert hcd.item() == pytest.approx(18_597e-6)
    gbd = read("gbd/IHME-GBD_2019_DATA.csv").rate.sel(sex="male", age=65, cause="Ischemic heart disease")
    assert gbd.item() == pytest.approx(257.47e-5, rel=1e-4)


def test_the_gap_to_a_files_own_total_is_noted():
    assert noted(read("wonder/age10_subchapter.txt"), "3,383,729", "3,382,076", "1,653")


def test_whos_condensed_causes_fill_their_chapters():
    data = read(WHO_MIXED, country="Seychelles")
    assert not [cause for cause in data.causes if cause.startswith(("Rest of", "All other"))]
    assert not noted(data, "exceed")


def test_a_file_without_age_or_year_is_inspected_and_an_analysis_says_what_it_lacks():
    for name, lacking in (("wonder/chapter_year.csv", "age"), ("wonder/cod113_age5_sex.txt", "year")):
        data = read(name)
        assert "share" in data.summary()
        with pytest.raises(mb.MortbridgeError, match=f"needs {lacking}"):
            data.require("A fit")


@pytest.mark.parametrize("name", ["us-103-causes", "us-single-age", "nor-chapters-5y"])
def test_a_tidy_file_keeps_every_death_of_every_cause(name):
    expected = pd.read_csv(shared(f"data/{name}.csv.gz")).groupby("cause", sort=False)["deaths"].sum()
    assert real(name).causes == expected.index.tolist()
    np.testing.assert_allclose(real(name)["deaths"].sum(["sex", "age", "year"]), expected)


DE_MEN = {"sex": "male", "year": 2019}
PJAN = "eurostat/demo_pjan__custom_12038045_spreadsheet.xlsx"


@pytest.mark.parametrize(
    ("name", "options", "labels", "total"),
    [
        ("offices/destatis_23211-0004_cut.csv", {}, {"year": 2019}, 939_520),
        ("offices/destatis_23211-0004_cut.csv", {"year": 2019}, {}, 939_520),
        ("offices/statcan_cancer.csv", {}, MEN_2010, 120_638),
        ("offices/statcan_cancer.csv", {"cause": "Malignant neoplasms"}, MEN_2010, 37_542),
        ("offices/statsnz_VSD349201.csv", {}, {"year": 2018}, 33_564),
        (PJAN, {"measure": "deaths"}, {"sex": "female", "age": 15, "year": 2014}, 60_420),
        ("eurostat/hlth_cd_aro_rewrapped.tsv", {"country": "DE"}, DE_MEN, 467_869),
        ("eurostat/hlth_cd_aro_labels_only.csv", {}, DE_MEN | {"country": "DE"}, 467_869),
        ("wonder/cod113_2017.txt", {}, {"year": 2017}, 2_813_503),
        ("wonder/mentions_cut.csv", {"cause": "Heroin"}, {}, 9_173),
        ("who/Norway.xlsx", {}, MEN_2021, 20_418),
    ],
)
def test_an_offices_table_gives_its_control_total_with_no_cell_missing(name, options, labels, total):
    counts = read(name, **options)["deaths"].sel(labels)
    assert float(counts.sum(skipna=name.startswith("wonder"))) == total


@pytest.mark.parametrize("options", [{}, {"cause": "total"}, {"cause": ["Heroin", "Cocaine"]}])
def test_mentions_are_never_added_up(options):
    with pytest.raises(mb.MortbridgeError, match="every mention"):
        read("wonder/mentions_cut.csv", **options)


def test_a_workbook_of_people_on_1_january_gives_the_mean_of_two_counts():
    counts = pd.DataFrame({"sex": "F", "year": 2014, "age": ["15-15", "16-44"], "deaths": [1, 2]})
    data = mb.from_frame(counts, shared(f"formats/{PJAN}"))
    assert data["exposure"].sel(age=15).item() == (60_420 + 60_439) / 2


@pytest.mark.parametrize(
    ("name", "options", "labels", "neoplasms"),
    [
        # The files' own rows for C00-C97 and D00-D48.
        ("wonder/cod113_2017.txt", {}, {"year": 2017}, 599_108 + 15_824),
        ("eurostat/hlth_cd_aro_rewrapped.tsv", {"country": "DE"}, DE_MEN, 129_505),
        ("eurostat/hlth_cd_aro_labels_only.csv", {"country": "DE"}, DE_MEN, 129_505),
    ],
)
def test_every_named_grouping_takes_a_published_list_as_it_comes(name, options, labels, neoplasms):
    data = read(name, fill_missing=0, **options)
    for grouping in NAMED:
        with pytest.warns(mb.MortbridgeWarning, match="too small"):
            assert deaths(data.group_causes(grouping)) == deaths(data)
    assert deaths(data.group_causes("soa-6"), cause="Neoplasms", **labels) == neoplasms


def test_every_label_in_the_real_files_gives_the_codes_in_its_last_brackets():
    labels = pd.read_csv(shared("formats/eurostat/ESTAT_ICD10.tsv"), sep="\t")["Label"].tolist()
    for name in ("cod113_2017.txt", "cod113_age5_sex.txt", "year_age10_injury_leading.txt"):
        labels += re.findall(r'\t"([^"\t]+\))"\t', shared(f"formats/wonder/{name}").read_text())
    stated = {label: re.search(r"\(([A-Z*][-A-Z\d*., ]*\d)\)$", label) for label in set(labels)}
    stated = {label: found[1] for label, found in stated.items() if found}
    assert len(stated) > 180
    for label, codes in stated.items():
        assert icd.in_label(label).codes == icd.parse(codes) > 0, label
