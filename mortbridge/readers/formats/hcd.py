"""The CSV files of the Human Cause-of-Death Database, also as HMD now publishes them."""

import math
import re

import numpy as np

from mortbridge.data import cause_lists
from mortbridge.readers.cells.age_labels import OLDEST, Span
from mortbridge.readers.cells.labels import (
    TOTAL,
    distinct,
    read_code,
    read_label,
    read_sex,
    read_year,
    relabel,
    unified,
)
from mortbridge.readers.cells.numbers import Numbers, read_numbers
from mortbridge.readers.request import NotDeathsError, Request
from mortbridge.readers.sheet import Sheet
from mortbridge.readers.table import Table, lengthen

_MEASURES = {"d": "deaths", "m": "rate", "e": "exposure", "p": "population"}
_RATES_PER = 1_000_000


def claims(sheet: Sheet) -> bool:
    """Whether the sheet has HCD's columns."""
    return {"country", "year", "sex"} <= set(sheet.keys) and bool(_age_columns(sheet)[0])


def read(sheet: Sheet, request: Request) -> list[Table]:
    """Its deaths or rates by cause, or its exposures."""
    prefix, columns = _age_columns(sheet)
    if not prefix:
        raise NotDeathsError(f"{sheet.name} has no columns by age, such as d0, d1 and d5. Check the file.")
    name = ""
    if "list" in sheet.keys:
        lists = relabel(unified(sheet["list"]), read_label, sheet.name)
        [name] = request.choose("cause_list", distinct(lists), sheet.name)
        sheet = sheet.where(lists == name)
    labels = {
        "country": relabel(unified(sheet["country"]), read_label, sheet.name),
        "sex": relabel(sheet["sex"], read_sex, sheet.name),
        "year": relabel(sheet["year"], read_year, sheet.name),
    }
    if "cause" in sheet.keys:
        codes = relabel(sheet["cause"], lambda code: read_label(read_code(code)), sheet.name)
        labels["cause"] = relabel(codes, _names(name, distinct(codes), request).__getitem__)
    if "total" in sheet.keys and prefix != "m":
        columns["total"] = TOTAL
    numbers = read_numbers(sheet, [sheet[column] for column in columns], request, ".")
    if prefix == "m":
        numbers = Numbers(numbers.values / _RATES_PER, numbers.suppressed)
    labels = lengthen(labels, "age", list(columns.values()), len(sheet.cells))
    return [Table(sheet.name, _MEASURES[prefix], labels, numbers, fixed=("country",))]


def _age_columns(sheet: Sheet) -> tuple[str, dict[str, str]]:
    """The letter that starts the columns by age, and the age group of each: `d1` is 1-4, `d85p` is 85+."""
    for prefix in _MEASURES:
        found = [m for name in sheet.keys if (m := re.fullmatch(rf"{prefix}(\d{{1,3}})(p?)", name))]
        found = sorted((m for m in found if int(m[1]) <= OLDEST), key=lambda m: int(m[1]))
        if found and ("agf" in sheet.keys or any(m[2] for m in found)):
            spans = {}
            for m in found:
                low = int(m[1])
                spans[m[0]] = Span(low, math.inf if m[2] else {0: 1, 1: 5}.get(low, low + 5)).label
            return prefix, spans
    return "", {}


def _names(cause_list: str, codes: list[str], request: Request) -> dict[str, str]:
    """Each code's name where the list is known, and otherwise the code after `HCD`."""
    parts = {code: re.fullmatch(r"([A-Za-z]?)(\d{1,6})", code) for code in codes}
    numbers = {code: int(m[2]) for code, m in parts.items() if m}
    lettered = any(m and m[1] for m in parts.values())
    highest = int(np.max([0, *numbers.values()]))
    known: dict[int, str] = {}
    if cause_list.lower().startswith("s") and highest <= 17 and (highest >= 16 or not lettered):
        known = cause_lists.hcd_numbers(16)
    whole = highest == 104 or highest == len(set(numbers.values()) - {0}) == 103
    if cause_list.lower().startswith("i") and whole and not lettered:
        known = cause_lists.hcd_numbers(highest)
    if known and lettered:
        request.notes.append("S001 to S016 are named after HCD's short list of 16 causes.")
    if len(known) == 103:
        request.notes.append("This intermediate list has 103 causes: HCD's 52 and 53 are taken to be one.")
    names = {
        code: TOTAL if numbers.get(code) == 0 else known.get(numbers.get(code, -1), f"HCD {code}")
        for code in codes
    }
    names |= {code: code for code in codes if code not in numbers}
    if any(name.startswith("HCD ") for name in names.values()):
        request.notes.append(f"Causes of HCD's {cause_list} list whose names are not known keep their codes.")
    return names
