"""The named groupings of causes, by ICD-10 codes."""

from typing import NamedTuple

#: In place of codes: whatever no other group has.
REST = "the rest"


class Grouping(NamedTuple):
    """Groups with their codes, and a sentence on where they come from."""

    groups: dict[str, str]
    source: str
    #: Codes with few deaths, which lists of causes place differently. They make no cause straddle.
    loose: str = ""
    #: The same groups by the numbers of HMD's list of 92 causes, where a paper prints them.
    hmd_numbers: dict[str, tuple[int, ...]] | None = None


_CHAPTERS = {
    "Infectious and parasitic diseases": "A00-B99",
    "Neoplasms": "C00-D48",
    "Diseases of the blood and immune mechanism": "D50-D89",
    "Endocrine, nutritional and metabolic diseases": "E00-E90",
    "Mental and behavioural disorders": "F00-F99",
    "Diseases of the nervous system": "G00-G99",
    "Diseases of the eye and adnexa": "H00-H59",
    "Diseases of the ear and mastoid process": "H60-H95",
    "Diseases of the circulatory system": "I00-I99",
    "Diseases of the respiratory system": "J00-J99",
    "Diseases of the digestive system": "K00-K93",
    "Diseases of the skin and subcutaneous tissue": "L00-L99",
    "Diseases of the musculoskeletal system": "M00-M99",
    "Diseases of the genitourinary system": "N00-N99",
    "Pregnancy, childbirth and the puerperium": "O00-O99",
    "Conditions of the perinatal period": "P00-P96",
    "Congenital malformations": "Q00-Q99",
    "Symptoms, signs and ill-defined causes": "R00-R99",
    "Injury and poisoning": "S00-T98",
    "External causes": "V01-Y98",
    "Factors influencing health status": "Z00-Z99",
    "Codes for special purposes": "U00-U99",
}

_WORKING_LIST = {
    "Cardiovascular": "I00-I10, I20-I52, I70-I99",
    "Cerebrovascular": "G45, I60-I69",
    "Smoking-related neoplasms": "C00-C14, C32-C34",
    "Other neoplasms": "C15-C31, C37-D48",
    "Dementia": "F00-F03, G20-G25, G30-G31",
    "Diabetes": "E10-E14, I11-I15, N17-N19",
    "Influenza": "J00-J22, U04",
    "Respiratory": "J30-J99",
    "Drug abuse": "F10-F19, K70, X40-X49",
    "External": "V01-X39, X50-Y98",
    "Other": REST,
}

#: Each broad group's detailed groups, with their codes and their numbers in HMD's list.
_TWO_LEVELS: dict[str, dict[str, tuple[str, tuple[int, ...]]]] = {
    "Circulatory diseases": {
        "Ischaemic heart disease": ("I20-I25", (47,)),
        "CVD and stroke": ("G45, I60-I69", (51,)),
        "Other circulatory system diseases": (
            "I00-I19, I26-I59, I70-I99",
            (45, 46, 48, 49, 50, 52, 53, 54, 55),
        ),
    },
    "Neoplasms": {
        "Bowel cancer": ("C18-C21", (13, 14)),
        "Liver cancer": ("C22", (15,)),
        "Lung cancer": ("C33-C34", (18,)),
        "Breast cancer": ("C50", (20,)),
        "Prostate cancer": ("C61", (24,)),
        "Other cancers": (
            "C17, C23-C24, C26-C32, C35-C49, C51-C60, C62-D48",
            (17, 19, 21, 22, 23, *range(25, 33)),
        ),
        "Other digestive organ cancers": ("C00-C16, C25", (10, 11, 12, 16)),
    },
    "Respiratory diseases": {
        "Influenza and pneumonia": ("J09-J18", (56, 58)),
        "Chronic lower respiratory disease": ("J40-J47", (59, 60, 61)),
        "Other respiratory diseases": ("J00-J08, J19-J39, J48-J99, U04", (57, 62)),
    },
    "Digestive system": {
        "Gastric and duodenal ulcer": ("K25-K28", (63,)),
        "Chronic liver disease": ("K70, K73-K74", (65,)),
        "Other digestive system diseases": ("K00-K24, K29-K69, K71-K72, K75-K93", (64, 66)),
    },
    "External causes": {
        "Traffic accidents": ("V01-V99", (84,)),
        "Self-harm and interpersonal violence": ("U01-U03, X60-Y09", (89, 90)),
        "Other external causes": ("W00-X59, Y10-Y98", (85, 86, 87, 88, 91, 92)),
    },
    "Other": {
        "AIDS and tuberculosis": ("A15-A19, B20-B24, B90", (1, 8)),
        "Diabetes and obesity": ("E10-E14, E65-E68", (34, 35)),
        "Alcohol abuse and drug dependence": ("F10-F19", (37, 38)),
        "Alzheimer's disease": ("G30", (42,)),
        "Dementia and other mental disorders": ("F00-F09, F20-F99", (39,)),
        "Rest of causes": (REST, (2, 3, 4, 5, 6, 7, 9, 33, 36, 40, 41, 43, 44, *range(67, 84))),
    },
}
_DETAILED = {name: entry for groups in _TWO_LEVELS.values() for name, entry in groups.items()}

_RISK_FACTORS: dict[str, tuple[str, tuple[int, ...]]] = {
    "AIDS and tuberculosis": ("A15-A19, B20-B24, B90", (1, 8)),
    "Alcohol abuse": ("F10, K70, K73-K74, X45", (37, 65, 86)),
    "Dementia and Alzheimer's disease": ("F00-F03, G30, R54", (39, 42, 80)),
    "Diabetes and obesity": ("E10-E14, E65-E68", (34, 35)),
    "Drug dependency": ("F11-F19, X40-X44, X46-X49", (38, 87)),
    "Homicide": ("U01-U02, X85-Y09", (90,)),
    "Hypertensive disease": ("I10-I15", (48,)),
    "Self-harm": ("U03, X60-X84", (89,)),
    "Smoking": ("C33-C34", (18,)),
}
_RISK_NUMBERS = {number for _, numbers in _RISK_FACTORS.values() for number in numbers}
_RISK_FACTORS["Other"] = (REST, tuple(sorted(set(range(1, 93)) - _RISK_NUMBERS)))

_LOOSE = "G45-G46, U01-U04, U07.0"
_LOOSE_IN_DETAIL = f"{_LOOSE}, B90, K73, Y35-Y36, Y85-Y89"
_VILLEGAS = "Villegas et al. (2021), Table {}, by model-labelled ICD-10 ranges"

NAMED = {
    "icd10-chapters": Grouping(
        {f"{name} ({codes})": codes for name, codes in _CHAPTERS.items()},
        "the chapters of ICD-10",
        # ICD-9 and many offices put the eye and the ear with the nervous system.
        f"{_LOOSE}, H00-H95",
    ),
    "soa-11": Grouping(_WORKING_LIST, "the working list of Boumezoued et al. (2019)", _LOOSE),
    "soa-6": Grouping(
        {
            broad: REST if broad == "Other" else ", ".join(codes for codes, _ in groups.values())
            for broad, groups in _TWO_LEVELS.items()
        },
        _VILLEGAS.format("3.2"),
        _LOOSE,
        {
            broad: sum((numbers for _, numbers in groups.values()), ())
            for broad, groups in _TWO_LEVELS.items()
        },
    ),
    **{
        name: Grouping(
            {group: codes for group, (codes, _) in table.items()},
            _VILLEGAS.format(printed),
            _LOOSE_IN_DETAIL,
            {group: numbers for group, (_, numbers) in table.items()},
        )
        for name, table, printed in (("soa-25", _DETAILED, "3.2"), ("risk-factors", _RISK_FACTORS, "3.3"))
    },
}
