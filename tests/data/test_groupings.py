import itertools

import numpy as np
import pandas as pd
import pytest

import mortbridge as mb
from mortbridge.data import icd
from mortbridge.data.cause_lists import code_list, hcd_causes
from mortbridge.data.causes import assign_groups
from mortbridge.data.groupings import NAMED
from mortbridge.data.recognition import group_codes
from tests.readers.files import noted
from tests.sources import real, shared


def groups(causes, grouping, rest=None, **options):
    found = assign_groups(causes, grouping, rest, **options)[0]
    return [found[cause] for cause in causes]


@pytest.mark.parametrize("grouping", [{"a": "x", "b": "x", "c": "y"}, {"x": ["a", "b"], "y": ["c"]}])
def test_a_mapping_goes_either_way_round(grouping):
    assert groups(["a", "b", "c"], grouping) == ["x", "x", "y"]


def test_a_group_may_take_the_name_of_a_cause():
    assert groups(["a", "b"], {"a": "b", "b": "b"}) == ["b", "b"]
    assert groups(["a", "b"], {"a": "b"}, rest="z") == ["b", "z"]


@pytest.mark.parametrize(
    ("grouping", "message"),
    [
        ({"a": "x"}, r"leaves out \['b'\]"),
        ({"x": ["a", "b"], "y": ["b"]}, "'b' is in both"),
        ({"aa": "x", "b": "x"}, "Did you mean 'a'"),
        ("soa11", "soa-11"),
        ("soa-6", "none that are known"),
        ({"x": "C00-C50", "y": "C50-C97"}, "C50 is in both"),
    ],
)
def test_a_faulty_grouping_names_the_fault(grouping, message):
    with pytest.raises(mb.MortbridgeError, match=message):
        groups(["a", "b"], grouping)


@pytest.mark.parametrize(
    "grouping",
    [
        {"Lung": "C33-C34", "Heart": "I20-I25, I50"},
        {"Lung": ["C33", "C34"], "Heart": ["I20-I25", "I50"]},
        {"C33-C34": "Lung", "I20\N{EN DASH}I50": "Heart"},
    ],
)
def test_ranges_find_codes_however_the_labels_carry_them(grouping):
    causes = ["C34", "C34.9", "C340", "Infarction (I21-I22)", "I50 Heart failure", "Falls (W00-W19)"]
    assert groups(causes, grouping, "-") == ["Lung", "Lung", "Lung", "Heart", "Heart", "-"]


def test_a_cause_that_straddles_is_an_error_that_names_it():
    causes = ["Neoplasms (C00-D48)", "Stroke (I60-I69)"]
    with pytest.raises(
        mb.MortbridgeError, match=r"'Neoplasms \(C00-D48\)' has codes in 'Smoking.*'Other neo"
    ):
        groups(causes, "soa-11", rest="Other")
    with pytest.raises(mb.MortbridgeError, match=r"'Neoplasms \(C00-D48\)' has codes in 'Lung'.*no group"):
        groups(causes, {"Lung": "C33-C34"}, rest="Other")
    assert groups(causes, "soa-11", place={causes[0]: "Other neoplasms"}) == [
        "Other neoplasms",
        "Cerebrovascular",
    ]


def test_a_label_that_excludes_codes_is_not_taken_to_hold_them():
    with pytest.raises(mb.MortbridgeError, match="does not know"):
        groups(["Cancer except lung (C33-C34)", "Stroke (I60-I69)"], "soa-11")


@pytest.mark.parametrize("name", NAMED)
def test_no_code_or_number_is_in_two_groups(name):
    assert not any(a & b for a, b in itertools.combinations(group_codes(NAMED[name]).values(), 2))
    numbers = NAMED[name].hmd_numbers or {"": range(1, 93)}
    assert sorted(itertools.chain(*numbers.values())) == list(range(1, 93))


def test_hmds_92_numbers_are_grouped_as_printed():
    causes = [str(number) for number in range(1, 93)]
    assert groups(causes, "soa-25")[46] == "Ischaemic heart disease"
    assert groups(causes, "risk-factors")[17] == "Smoking"
    assert [len(set(groups(causes, name))) for name in ("soa-6", "soa-25", "risk-factors")] == [6, 25, 10]


def test_the_working_list_of_the_103_causes_is_the_published_file():
    found, expected = real("us-103-causes").group_causes("soa-11"), real("us-11-causes")
    assert found.causes == expected.causes
    np.testing.assert_allclose(found["deaths"], expected["deaths"], atol=1e-6)


def test_hcd_causes_go_by_number_or_by_name():
    listed = pd.read_csv(shared("data/hcd-cause-codes.csv")).query("list == 'interm'")
    names, numbers = listed["name"].tolist(), listed["cause"].astype(str).tolist()
    assert groups(numbers, "soa-11") == groups(names, "soa-11")
    by_number, by_name = {"Lung": [19], "Flu": ["64"]}, {"Lung": [names[18]], "Flu": ["Influenza"]}
    found = [
        groups(causes, grouping, "-") for causes in (names, numbers) for grouping in (by_number, by_name)
    ]
    assert all(each == found[0] for each in found)
    assert found[0].index("Flu") == 63


def test_the_short_and_the_intermediate_list_give_the_same_six_groups():
    short, long = (real(name).group_causes("soa-6")["deaths"] for name in ("us-16-causes", "us-103-causes"))
    np.testing.assert_allclose(short, long, atol=1)


def test_the_codes_of_the_short_list_give_its_deaths_from_the_intermediate_list():
    found, expected = real("us-103-causes").group_causes(hcd_causes(16)), real("us-16-causes")
    assert found.causes == expected.causes
    np.testing.assert_allclose(found["deaths"], expected["deaths"], atol=1)


def test_hmds_chapters_are_recognised():
    data = real("nor-chapters-5y")
    circulatory = data.select(
        causes=["08 Heart Disease", "09 Cerebrovascular", "10 Other circulatory"]
    ).total()
    found = data.group_causes("soa-6").select(causes="Circulatory diseases")
    np.testing.assert_allclose(found["deaths"], circulatory["deaths"])
    assert noted(found, "model-labelled")


#: Villegas et al. (2023), Table 1: percent of US deaths at ages 20-89 in 2019, for females and males.
SHARES = {
    "Circulatory diseases": (27.62, 29.95),
    "Neoplasms": (25.38, 23.54),
    "Respiratory diseases": (10.68, 8.92),
    "Digestive system": (4.33, 4.38),
    "External causes": (6.34, 12.33),
    "Other": (25.65, 20.89),
}


def shares(data):
    counts = data["deaths"].sum(["age", "year"])
    return (100 * counts / counts.sum("cause")).transpose("cause", "sex").to_pandas()


def test_the_six_groups_have_the_papers_shares_of_2019():
    found = shares(real("us-single-age").select(ages=(20, 89), years=(2019, 2019)).group_causes("soa-6"))
    assert found.index.tolist() == list(SHARES)
    # The file shows counts of 1 to 9 as 0.
    np.testing.assert_allclose(found, list(SHARES.values()), atol=0.06)


def test_the_25_groups_add_up_to_the_six():
    data = real("us-103-causes").select(years=(2018, 2018))
    with pytest.raises(mb.MortbridgeError, match=r"Other endocrinologic.*Alzheimer"):
        data.group_causes("soa-25")
    detailed = data.group_causes("soa-25", place={37: "Rest of causes", 45: "Alzheimer's disease"})
    assert len(detailed.causes) == 25
    np.testing.assert_allclose(detailed.group_causes("soa-6")["deaths"], data.group_causes("soa-6")["deaths"])


@pytest.mark.parametrize(
    "name", ["eurostat_causes", "who_condensed", "hcd_short", "hcd_intermediate", "hmd_chapters", "who_icd9"]
)
def test_every_label_of_our_lists_gives_the_codes_that_it_states(name):
    for cause, codes in code_list(name).to_numpy():
        codes = f"ICD-9 {codes}" if name == "who_icd9" else codes
        for label in (f"{cause} ({codes})", f"{cause} [{codes}]") if codes else ():
            assert icd.in_label(label).codes == icd.parse(codes.removeprefix("remainder of ")) > 0, label


@pytest.mark.parametrize(
    ("label", "codes"),
    [
        ("Kidney, except renal pelvis [C64]", "C64"),
        ("Niere, ausgenommen Nierenbecken (C64)", "C64"),
        ("Lung (C33-34)", "C33, C34"),
        ("Cancer (C00-C97 excl. C44)", "C00-C43, C45-C97"),
        ("Cancer (C00-C97) excluding lung (C33-C34)", "C00-C32, C35-C97"),
        ("Cancer except skin (C00-C43, C45-C97)", "C00-C43, C45-C97"),
        ("Sepsis (A40 (excl. A403), A41 (excl. A413))", "A40.0-A40.2, A40.4-A41.2, A41.4-A41.9"),
        ("Krebs ohne Lunge (C33-C34)", ""),
        ("Other cancers (excluding C34)", ""),
    ],
)
def test_a_label_gives_its_own_codes_and_never_those_that_it_leaves_out(label, codes):
    found = icd.in_label(label)
    assert (found.codes if found else 0) == icd.parse(codes)


def test_icd_9_goes_to_its_chapters_and_is_never_read_as_icd_10():
    causes = ["Road accidents (E810-E819)", "Falls (E880-E888)", "Lung (162)", "Infarction (410)"]
    assert groups(causes, "soa-6") == [*["External causes"] * 2, "Neoplasms", "Circulatory diseases"]
    assert groups(causes, {"Injury": "E800-E999"}, "-") == ["Injury", "Injury", "-", "-"]
    assert groups(["E880", "C349"], "soa-6") == ["Other", "Neoplasms"]
    for doubtful in (["Falls (E880-E888)"], ["410", "491"]):
        with pytest.raises(mb.MortbridgeError, match="none that are known"):
            groups(doubtful, "icd10-chapters")


def test_each_block_of_icd_9_lies_in_one_group_of_every_grouping_and_none_overlap():
    blocks = [f"ICD-9 {codes}" for codes in code_list("icd9_blocks").index]
    assert not any(icd.parse(a) & icd.parse(b) for a, b in itertools.combinations(blocks, 2))
    assert all(len(groups(blocks[:-1], name)) == len(blocks) - 1 for name in NAMED)


def test_a_cause_without_codes_does_not_go_to_the_rest_in_silence():
    with pytest.warns(mb.MortbridgeWarning, match="No codes are known for Kidney"):
        groups(["Lung (C34)", "Kidney"], {"Cancer": "C00-C97"}, "Other")


@pytest.mark.parametrize(
    ("grouping", "options", "message"),
    [
        ({"x": None}, {}, "None for 'x'"),
        ({("a", "b"): "x"}, {}, "the key"),
        (["a"], {}, "not a list"),
        ({"a": "x"}, {"rest": True}, "rest"),
        ({"a": "x"}, {"place": {"b": None}}, "place="),
    ],
)
def test_an_argument_of_the_wrong_kind_is_refused_by_name(grouping, options, message):
    with pytest.raises(mb.MortbridgeError, match=message):
        groups(["a", "b"], grouping, **options)


def test_a_series_serves_as_a_mapping():
    assert groups(["a", "b"], pd.Series({"a": "x", "b": "y"})) == ["x", "y"]
