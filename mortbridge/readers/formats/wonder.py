"""Exports of CDC WONDER's mortality databases: .txt, .csv, and .xls that is text."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mortbridge.data import icd
from mortbridge.data.words import mentions
from mortbridge.readers.cells.age_labels import read_age
from mortbridge.readers.cells.labels import TOTAL, distinct, read_label, read_sex, read_year, relabel
from mortbridge.readers.cells.numbers import WHOLE, Numbers, read_numbers
from mortbridge.readers.cells.vocabulary import key
from mortbridge.readers.formats.own_columns import dimension_name
from mortbridge.readers.formats.wonder_footer import Footer, read_footer
from mortbridge.readers.grid.cube import details
from mortbridge.readers.grid.nesting import by_icd_codes, require_one_mention
from mortbridge.readers.request import NotDeathsError, Request
from mortbridge.readers.sheet import Sheet
from mortbridge.readers.table import Nesting, Table, cell_numbers, constant, drop_implied

_DIMS = {
    "year": r"year|year_month",
    "sex": r"sex|gender",
    "age": r".*age_groups?|single_year_ages|ages?",
    "cause": r"[um]cd_.*|.*(icd|cause|injury|drug_alcohol).*",
}
#: NCHS's list of 113 causes adds these two, which lie inside others.
_ADDED_113 = ("A04.7", "U07.1")
_WITHHELD = "Cause not yet shown"


def claims(sheet: Sheet) -> bool:
    """Whether the sheet has WONDER's footer, or its pairs of label and code."""
    footer = any(line.startswith("Query Parameters") for line in sheet.below)
    return footer or (bool(_groupings(sheet)) and "deaths" in sheet.keys and "crude_rate" in sheet.keys)


def read(sheet: Sheet, request: Request) -> list[Table]:
    """Its deaths, and its population if it has one."""
    sheet = _footer_apart(sheet)
    footer = read_footer(sheet.below)
    if "deaths" not in sheet.keys and "population" not in sheet.keys:
        raise NotDeathsError(f"{sheet.name} is a WONDER export with no deaths and no population.")
    texts = _finest(sheet, request)
    for column in list(texts.values())[:1]:
        sheet = replace(sheet, cells=sheet.cells.loc[column.index])
    labels = {dim: relabel(column, partial(_label, dim), sheet.name) for dim, column in texts.items()}
    labels |= _from_filters(sheet, footer, set(labels), request)
    tables = []
    if "infant_age_groups" in sheet.keys:
        request.notes.append("The population of infant age groups is the number of births, and is not used.")
    elif "population" in sheet.keys:
        numbers = read_numbers(sheet, [sheet["population"]], request, WHOLE)
        if "year" in texts and (part_year := texts["year"].str.contains("partial").to_numpy(bool)).any():
            numbers = Numbers(np.where(part_year, np.nan, numbers.values), numbers.suppressed)
            year = distinct(labels["year"][part_year])[0]
            request.notes.append(f"{year} is only part of a year, so its population is not used as exposure.")
        tables.append(Table(sheet.name, "population", labels, numbers))
    if "year" in texts and (provisional := [y for y in distinct(texts["year"]) if "provisional" in y]):
        request.notes.append(f"Provisional, and may reuse an earlier population: {'; '.join(provisional)}.")
    if "deaths" in sheet.keys:
        deaths = Table(sheet.name, "deaths", labels, read_numbers(sheet, [sheet["deaths"]], request, WHOLE))
        zeros = _absence(sheet, footer, request)
        tables.append(
            replace(deaths, zeros=zeros, nesting=_nesting, fixed=() if "state" in texts else ("state",))
        )
    return tables


def _footer_apart(sheet: Sheet) -> Sheet:
    """The sheet with its footer below it, also where a user has added or moved columns."""
    if "notes" not in sheet.keys:
        return sheet
    remarks = relabel(sheet["notes"])
    in_footer = (remarks == "---").to_numpy().cumsum() > 0
    return replace(sheet.where(~in_footer), below=[*remarks[in_footer], *sheet.below])


def _label(dim: str, text: str) -> str:
    read = {"year": read_year, "sex": read_sex, "age": read_age}.get(dim, read_label)
    return read(text) if text else TOTAL


def _groupings(sheet: Sheet) -> list[str]:
    """The columns that the query grouped by: each has a twin with its codes."""
    return [name for name in sheet.cells.columns if f"{key(name)}_code" in sheet.keys]


def _dim_of(name: str) -> str:
    found = (dim for dim, pattern in _DIMS.items() if re.fullmatch(pattern, key(name)))
    return next(found, None) or dimension_name(re.sub(r"^(Residence )?(State)s$", r"\2", name))


def _finest(sheet: Sheet, request: Request) -> dict[str, pd.Series]:
    """One column of text per dimension, empty in totals, on the rows that these describe."""
    by_dim: dict[str, list[pd.Series]] = {}
    for name in _groupings(sheet):
        dim = _dim_of(name)
        column = _causes(sheet, name, request) if dim == "cause" else relabel(sheet.cells[name])
        by_dim.setdefault(dim, []).append(column)
        if re.search(r"month|week|place_of_death|autopsy", dim):
            request.notes.append(
                f"{name} splits the deaths but not the population; it is kept as a dimension."
            )
    keep = np.ones(len(sheet.cells), dtype=bool)
    texts = {}
    for dim, columns in by_dim.items():
        # A subtotal between two levels of one dimension, such as chapter and cause, has no place.
        blank = np.array([(column == "").to_numpy() for column in columns])
        keep &= blank.all(0) | ~blank.any(0)
        columns = [column[keep] for column in columns]
        finest = max(reversed(columns), key=lambda column: len(distinct(column)))
        if cell_numbers(columns, len(finest))[1] > len(distinct(finest)):
            finest = relabel(pd.concat(columns, axis=1).astype(str).agg(": ".join, axis=1).str.strip(": "))
        texts[dim] = finest
    return _without_implied(
        {dim: column.loc[sheet.cells.index[keep]] for dim, column in texts.items()}, request
    )


def _without_implied(texts: dict[str, pd.Series], request: Request) -> dict[str, pd.Series]:
    """Without a population that follows from another, and without the subtotals by it."""
    blank = {dim: (column == "").to_numpy() for dim, column in texts.items()}
    populations = [dim for dim in texts if dim not in _DIMS]
    if len(populations) < 2:
        return texts
    kept = {dim: texts[dim][~np.any(list(blank.values()), axis=0)] for dim in populations}
    drop_implied(kept, populations, request.notes)
    implied = [dim for dim in populations if dim not in kept]
    if not implied:
        return texts
    subtotal = np.any([blank[dim] for dim in populations], 0) & ~np.all(
        [blank[dim] for dim in populations], 0
    )
    return {dim: column[~subtotal] for dim, column in texts.items() if dim not in implied}


def _causes(sheet: Sheet, name: str, request: Request) -> pd.Series:
    """Labels with their ICD-10 codes in brackets, and without the mark of a cause that may be ranked."""
    texts = relabel(sheet.cells[name])
    codes = relabel(sheet[f"{key(name)}_code"])
    pairs = relabel(texts.astype(str).str.lstrip("#") + "|" + codes.astype(str)).rename(name)

    # The databases to 1998 have the same columns, with the codes of ICD-9.
    listed = [code for code in distinct(codes) if code and not code.startswith("999--")]
    is_icd9 = "icd" in key(name) or key(name) == "cause_of_death"
    is_icd9 = is_icd9 and all(icd.parse(f"ICD-9 {code}") for code in listed)
    is_icd9 = is_icd9 and any(code[0].isdigit() for code in listed)

    def label(pair: str) -> str:
        text, _, code = pair.rpartition("|")
        if code.startswith("999") and not is_icd9:
            return _WITHHELD
        code = f"ICD-9 {code}" if is_icd9 else code
        return f"{text} ({code})" if icd.parse(code) and not icd.in_label(text) else text

    causes = relabel(pairs, label)
    if mentions(name, "mention"):
        require_one_mention(sheet.name, name, distinct(causes), request)
    return causes


def _from_filters(sheet: Sheet, footer: Footer, dims: set[str], request: Request) -> dict[str, pd.Series]:
    """The dimensions that only the footer gives, because the query was limited to one label."""
    labels: dict[str, str] = {}
    for name, value in footer.filters.items():
        dim = _dim_of(name)
        if dim in dims and dim != "cause":
            continue
        request.notes.append(f"{sheet.name} is limited to {name}: {value[:200]}{'..' * (len(value) > 200)}.")
        if dim == "cause" and dim not in dims:
            labels[dim] = "Selected causes" if dim in labels else _filtered_cause(value)
        elif dim in ("year", "sex", "age", "state") and ";" not in value:
            try:
                labels[dim] = _label(dim, re.sub(r" \(\d+\)$", "", value))
            except ValueError:
                continue
    if "year" not in dims and "year" not in labels:
        request.notes.append(f"{sheet.name} is not by year: deaths and population are sums over its years.")
    if not footer.found:
        request.notes.append(f"{sheet.name} has lost its footer, so its filters are not known.")
    return {dim: constant(label, sheet.cells) for dim, label in labels.items()}


def _filtered_cause(value: str) -> str:
    if only := re.fullmatch(r"(\S+) \(([^;]*)\)", value):
        return f"{only[2]} ({only[1]})" if icd.parse(only[1]) else value
    return value.lstrip("#") if ";" not in value else "Selected causes"


def _absence(sheet: Sheet, footer: Footer, request: Request) -> Callable[[xr.DataArray], Any]:
    """Which cells without a row have no deaths."""
    if footer.found and footer.hides_zeros and not footer.hides_suppressed:
        request.notes.append(f"{sheet.name} hides only rows with no deaths, so a missing row is 0.")
        return details
    if footer.hides_suppressed:
        request.notes.append(
            f"A row that {sheet.name} hides may have up to 9 deaths, so it is missing and not 0. Export with "
            "Show Zero Values and Show Suppressed Values, or give fill_missing=."
        )
    return _nothing_withheld


def _nothing_withheld(present: xr.DataArray) -> Any:
    """Causes are withheld only in the latest months, so in a year with no such row there are none."""
    if "cause" not in present.dims or _WITHHELD not in present["cause"].values.tolist():
        return False
    others = [dim for dim in present.dims if dim not in ("cause", "year")]
    return (present["cause"] == _WITHHELD) & ~present.any(others) & details(present)


def _nesting(causes: list[str]) -> Nesting:
    coded = by_icd_codes(causes)
    parents, overlapping = coded.parents, coded.overlapping
    added = [c for c in parents if (found := icd.in_label(c)) and found.text in _ADDED_113]
    return Nesting({c: parent for c, parent in parents.items() if c not in added}, overlapping + added)
