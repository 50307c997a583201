"""The raw files of the WHO Mortality Database: deaths by cause, and population."""

import math
import re
from itertools import pairwise

import numpy as np
import pandas as pd
import xarray as xr

from mortbridge.data.cause_lists import code_list
from mortbridge.data.recognition import who_icd9_label
from mortbridge.errors import DataError
from mortbridge.readers.cells.age_labels import Span
from mortbridge.readers.cells.labels import TOTAL, UNKNOWN, distinct, read_code, read_sex, read_year, relabel
from mortbridge.readers.cells.numbers import WHOLE, Numbers, read_numbers
from mortbridge.readers.grid.cube import refuse_duplicates
from mortbridge.readers.grid.nesting import by_icd_codes
from mortbridge.readers.request import Request
from mortbridge.readers.sheet import Sheet
from mortbridge.readers.table import Table, cell_numbers, lengthen, subset

#: The lowest age of columns 2 to 25. Column 1 is all ages, and 26 the unknown age.
_AGES = (0, 1, 2, 3, 4, *range(5, 100, 5))
#: For each `Frmat`: whether ages 1-4 come singly, the width of the groups from age 5, and the open age.
_FORMATS = {
    "00": (True, 5, 95),
    "01": (True, 5, 85),
    "02": (False, 5, 85),
    "03": (True, 5, 75),
    "04": (False, 5, 75),
    "05": (False, 5, 70),
    "06": (False, 5, 65),
    "07": (False, 10, 75),
    "08": (False, 10, 65),
}
#: The `Frmat` of a country that has age groups of its own.
_OWN_FORMAT = "NS"
_DETAILED = "ICD-10"
#: The code of all causes together in each list.
_ALL_CAUSES = {
    _DETAILED: "AAA",
    "101": "1000",
    "UE1": "CH00",
    "09C": "C001",
    "07A": "A000",
    "08A": "A000",
    "07B": "B000",
    "08B": "B000",
    "09A": "B00",
    "09B": "B00",
    "09N": "B00",
}
#: In the lists of earlier revisions, the codes that do not overlap.
_OLDER = {
    "07A": r"A\d{3}",
    "08A": r"A\d{3}",
    "07B": r"B\d{3}",
    "08B": r"B\d{3}",
    "09A": r"B\d\d",
    "09B": r"B\d\d",
}


def claims(sheet: Sheet) -> bool:
    """Whether the sheet has WHO's columns."""
    return {"country", "frmat"} <= set(sheet.keys)


def read(sheet: Sheet, request: Request) -> list[Table]:
    """One country's deaths by cause, or its population."""
    places, codes = _countries(sheet)
    chosen = distinct(places)
    if "pop1" not in sheet.keys or request.for_exposure or "country" in request.choices:
        chosen = request.choose("country", chosen, sheet.name, aliases=codes, several=True)
    sheet = sheet.where(places.isin(chosen))
    places = places[places.isin(chosen).to_numpy()]
    labels = {
        "country": places,
        "sex": relabel(sheet["sex"], read_sex, sheet.name),
        "year": relabel(sheet["year"], read_year, sheet.name),
    }
    if "pop1" in sheet.keys:
        return [Table(sheet.name, "population", *_by_age(sheet, "pop", labels, request), fixed=("country",))]
    labels["cause"] = _causes(sheet, request)
    used = (labels["cause"] != "").to_numpy()
    unsexed = (labels["sex"] == UNKNOWN).to_numpy()
    lost = sheet.where(unsexed & (labels["cause"] == TOTAL).to_numpy())
    if count := np.nansum(read_numbers(lost, [lost["deaths1"]], request, ".").values):
        request.notes.append(f"{count:,.0f} deaths of unknown sex are left out.")
    used = used & ~unsexed
    labels = {dim: column[used] for dim, column in labels.items()}
    long, numbers = _by_age(sheet.where(used), "deaths", labels, request)
    lists = set(distinct(relabel(sheet["list"][used], read_code)))
    if "10M" in lists or {"103", "104"} <= lists:
        refuse_duplicates(Table(sheet.name, "deaths", long, numbers))
        long, numbers = _shortened(long, numbers)
        request.notes.append(
            "Codes have three characters in some rows and four in others; all are cut to three."
        )
    request.notes.append(
        "WHO gives no row for a cause with no deaths, so in a reported year a missing row is 0."
    )
    return [
        Table(
            sheet.name,
            "deaths",
            long,
            numbers,
            zeros=_reported,
            nesting=by_icd_codes,
            remainder=True,
            fixed=("country",),
        )
    ]


def _reported(present: xr.DataArray) -> xr.DataArray:
    """The years, sexes and ages that have a row for some cause, and not just for all together."""
    is_cause = present["cause"] != TOTAL
    return (present & is_cause).any("cause") & is_cause


def _countries(sheet: Sheet) -> tuple[pd.Series, dict[str, str]]:
    """Each row's country, with the part that it covers if that is not the whole; and the names' codes."""
    names = code_list("who_countries")["name"].to_dict()
    parts = [relabel(sheet[name]).astype(str) for name in ("admin1", "subdiv") if name in sheet.keys]
    keys = relabel(sheet["country"], _read_country, sheet.name)
    keys = relabel(keys.astype(str).str.cat(parts, sep=" ")) if parts else keys
    labels = {}
    for code in distinct(keys):
        country, _, part = code.partition(" ")
        labels[code] = names.get(country, f"WHO {country}") + (f" (part {part})" if part else "")
    return relabel(keys, labels.__getitem__), {label: code for code, label in labels.items()}


def _causes(sheet: Sheet, request: Request) -> pd.Series:
    """Each row's cause in the chosen list; empty for the rows that are not used."""
    codes = relabel(sheet["cause"], read_code)
    lists = relabel(sheet["list"], read_code)
    families = relabel(lists, lambda name: _DETAILED if name in ("103", "104", "10M") else name)
    if request.choices.get("cause") == TOTAL:
        is_total = codes.to_numpy(object) == relabel(
            families, lambda name: _ALL_CAUSES.get(name, "?")
        ).to_numpy(object)
        return relabel(pd.Series(np.where(is_total, TOTAL, ""), codes.index))
    aliases = {_DETAILED: next((name for name in distinct(lists) if name in ("103", "104", "10M")), "")}
    [family] = request.choose("cause_list", distinct(families), sheet.name, aliases=aliases)
    inside = (families == family).to_numpy()
    if family not in (_DETAILED, "101", *_OLDER):
        raise DataError(
            f"{sheet.name} uses WHO's list {family}, whose nested causes are not known here. "
            'Read all causes together, with cause="total".'
        )
    condensed = code_list("who_condensed")

    def label(code: str) -> str:
        if code in (_ALL_CAUSES[family], ""):
            return code and TOTAL
        if family == _DETAILED:
            return code if len(code) < 4 else f"{code[:3]}.{code[3:]}"
        if family == "101":
            return "{} ({})".format(*condensed.loc[code]) if code in condensed.index else f"WHO {code}"
        if not re.fullmatch(_OLDER[family], code):
            return ""
        return who_icd9_label(code) if family.startswith("09") else f"ICD-{int(family[:2])} list {code}"

    if family in _OLDER:
        request.notes.append(f"Of WHO's list {family}, only the main codes are used, not their subdivisions.")
    return relabel(codes.astype(object).where(inside, ""), label)


def _by_age(
    sheet: Sheet, prefix: str, labels: dict[str, pd.Series], request: Request
) -> tuple[dict[str, pd.Series], Numbers]:
    """The 26 columns one after another, labelled by each row's `Frmat`."""
    formats = relabel(sheet["frmat"], _read_format, sheet.name)
    numbers = read_numbers(
        sheet, [sheet[f"{prefix}{j}"] for j in range(1, 27)], request, WHOLE if prefix == "deaths" else "."
    )
    groups = np.array([_groups(name) for name in formats.cat.categories] or [[""] * 26], dtype=object)
    groups = groups[formats.cat.codes.to_numpy()]
    if (special := (formats == _OWN_FORMAT).to_numpy()).any():
        counts = numbers.values.reshape(26, -1).T.copy()
        blocks, _ = cell_numbers([labels[dim] for dim in ("country", "year", "sex")], len(formats))
        for block in np.unique(blocks[special]):
            rows = special & (blocks == block)
            groups[rows], counts[rows] = _merged_over_blanks(counts[rows])
        numbers = numbers._replace(values=counts.T.ravel())
        request.notes.append(f"Where Frmat is {_OWN_FORMAT}, a blank age is part of the group before it.")
    long = lengthen(labels, "age", [""] * 26, len(formats))
    long["age"] = relabel(pd.Series(groups.T.ravel(), long["age"].index))
    merged = (long["age"] == "").to_numpy()
    if (stray := merged & (numbers.values > 0)).any():
        raise DataError(
            f"Row {long['age'].index[stray.argmax()]} of {sheet.name} has a count in column "
            f"{prefix.capitalize()}{stray.argmax() // len(formats) + 1}, which its Frmat leaves empty. "
            "Correct its Frmat, or remove the row."
        )
    return subset(long, numbers, ~merged)


def _read_country(text: str) -> str:
    if not read_code(text).isdecimal():
        raise ValueError("which is not one of WHO's numbers for countries. Correct it or remove the row.")
    return read_code(text)


def _read_format(text: str) -> str:
    text = read_code(text)
    if text.zfill(2) not in (*_FORMATS, "09", _OWN_FORMAT):
        raise ValueError("which is not one of WHO's age formats, 00 to 09.")
    return text.zfill(2)


def _groups(frmat: str) -> list[str]:
    """The age group in each of the 26 columns; empty where it is merged into an earlier one."""
    if frmat not in _FORMATS:
        return [TOTAL, *[""] * len(_AGES), UNKNOWN]
    singly, width, top = _FORMATS[frmat]
    edges = [0, 1, *((2, 3, 4) if singly else ()), *range(5, top + 1, width), math.inf]
    return _columns_of(edges)


def _merged_over_blanks(counts: np.ndarray) -> tuple[list[str], np.ndarray]:
    """The age groups that all these rows can give, if a group runs on over the blank columns after it.

    In a row that falls short of its own total, a blank hides deaths and stays missing.
    """
    by_age = counts[:, 1:-1]
    adds_up = np.nansum(counts[:, 1:], 1) == counts[:, 0]
    is_start = ~np.isnan(by_age[adds_up]).any(0)
    is_start[0] = True
    starts = np.flatnonzero(is_start)
    sums = np.add.reduceat(np.nan_to_num(by_age), starts, axis=1)
    merged = counts.copy()
    merged[:, 1:-1] = np.nan
    merged[:, 1 + starts] = np.where(np.isnan(by_age[:, starts]), np.nan, sums)
    return _columns_of([*(_AGES[start] for start in starts), math.inf]), merged


def _columns_of(edges: list[float]) -> list[str]:
    starting = {low: Span(low, high).label for low, high in pairwise(edges)}
    return [TOTAL, *(starting.get(age, "") for age in _AGES), UNKNOWN]


def _shortened(labels: dict[str, pd.Series], numbers: Numbers) -> tuple[dict[str, pd.Series], Numbers]:
    """The rows added up by the first three characters of their codes."""
    labels = labels | {"cause": relabel(labels["cause"], lambda code: code if code == TOTAL else code[:3])}
    cells, _ = cell_numbers(list(labels.values()), len(numbers.values))
    first = ~pd.Series(cells).duplicated().to_numpy()
    kept, part = subset(labels, numbers, first)
    return kept, Numbers(np.bincount(cells, numbers.values).astype(float), part.suppressed)
