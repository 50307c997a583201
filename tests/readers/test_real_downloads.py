"""The real samples, against the control totals that come with them."""

import numpy as np
import pandas as pd
import pytest

import mortbridge as mb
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
