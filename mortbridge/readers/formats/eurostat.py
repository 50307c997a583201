"""Eurostat's deaths by cause (hlth_cd_aro and hlth_cd_anr), and its deaths and population by age."""

import re

import numpy as np
import pandas as pd

from mortbridge.data import icd
from mortbridge.data.cause_lists import code_list
from mortbridge.readers.cells.age_labels import read_age, span_of
from mortbridge.readers.cells.labels import TOTAL, UNKNOWN, clean, distinct, read_label, read_sex, relabel
from mortbridge.readers.cells.numbers import Numbers
from mortbridge.readers.cells.vocabulary import key
from mortbridge.readers.formats.covid import COVID, FIRST_COVID_YEAR, before_covid
from mortbridge.readers.formats.eurostat_layouts import Observations, is_packed, observations, year_columns
from mortbridge.readers.formats.own_columns import dimension_name
from mortbridge.readers.grid.nesting import by_icd_codes
from mortbridge.readers.request import NotDeathsError, Request
from mortbridge.readers.sheet import Sheet
from mortbridge.readers.table import Table, cell_numbers, mid_year, subset

_FLAGS = {
    "b": "a break in the series",
    "d": "a different definition",
    "e": "estimated",
    "p": "provisional",
    "u": "of low reliability",
}
_OPEN = ("Y_OPEN", "Open-ended age class")


def claims(sheet: Sheet) -> bool:
    """Whether the sheet is in one of Eurostat's layouts."""
    keys = {re.sub(r"_time(_period)?$", "", name) for name in sheet.keys}
    wide = {"geo", "unit"} <= keys and bool(year_columns(sheet))
    sdmx = any(name.startswith("obs_value") for name in keys)
    return is_packed(sheet) or wide or sdmx or {"time", "geo", "unit", "value"} <= keys


def read(sheet: Sheet, request: Request) -> list[Table]:
    """One country's deaths, or its population."""
    found = observations(sheet, request)
    measure = _measure(sheet, found, request)
    keep = _chosen(sheet, found, request)
    texts, numbers = subset(found.labels, found.numbers, keep)
    flags = "".join(distinct(found.flags[keep]))
    if marked := [meaning for flag, meaning in _FLAGS.items() if flag in flags]:
        request.notes.append(f"Eurostat marks some values in {sheet.name}: {', '.join(marked)}.")
    labels = {}
    for dim, column in texts.items():
        if dim == "icd10":
            labels["cause"] = relabel(
                column, lambda code: _cause(code, found.names.get("icd10", {})), sheet.name
            )
        elif dim == "age":
            labels[dim] = _ages(sheet, texts, numbers)
        elif dim in ("sex", "year", "geo"):
            name = "country" if dim == "geo" else dim
            labels[name] = relabel(column, read_sex if dim == "sex" else str, sheet.name)
        elif dim not in ("unit", "resid") and len(distinct(column)) > 1:
            labels[dimension_name(dim)] = relabel(column, read_label, sheet.name)
    labels, numbers = subset(labels, numbers, _wanted(labels, numbers))
    if measure == "population":
        return [Table(sheet.name, measure, labels, mid_year(labels, numbers, numbers), fixed=("country",))]
    causes = [cause for cause in distinct(labels["cause"]) if cause != TOTAL] if "cause" in labels else []
    if len(causes) > 1 and (uncoded := [cause for cause in causes if not icd.in_label(cause)]):
        request.notes.append(
            f"Causes with no known codes are taken to overlap no other: {'; '.join(uncoded)}."
        )
    if "cause" in labels and (covid := labels["cause"].str.startswith(COVID).to_numpy(bool)).any():
        early = labels["year"].to_numpy(str) < FIRST_COVID_YEAR
        # Without these rows, a cell is absent, and zero wherever another cause is reported.
        labels, numbers = subset(labels, numbers, ~(covid & early & np.isnan(numbers.values)))
        if early.any():
            request.notes.append(f"COVID-19 is 0 before {FIRST_COVID_YEAR}, when it got its codes.")
    return [
        Table(
            sheet.name,
            measure,
            labels,
            numbers,
            zeros=before_covid,
            nesting=by_icd_codes,
            remainder=True,
            fixed=("country",),
        )
    ]


def _measure(sheet: Sheet, found: Observations, request: Request) -> str:
    if "icd10" in found.labels:
        return "deaths"
    about = [
        clean(sheet[name].iloc[0])
        for name in ("structure_name", "structure_id", "dataflow")
        if name in sheet.keys
    ]
    words = key(" ".join([*about, sheet.name]))
    if re.search("magec|death", words) or request.take("measure") == "deaths":
        return "deaths"
    is_population = re.search("pjan|population", words)
    if request.for_exposure or (is_population and "age" in found.labels):
        return "population"
    what = "a population file" if is_population else "a table with no causes"
    raise NotDeathsError(
        f"{sheet.name} is {what} from Eurostat{f' ({about[0]})' if about else ''}, not deaths. Download "
        'hlth_cd_aro; a population can be given as exposure=, and measure="deaths" reads it as deaths.'
    )


def _chosen(sheet: Sheet, found: Observations, request: Request) -> np.ndarray:
    """The rows that are numbers, for the country and the kind of residence that the user chose."""
    keep = np.ones(len(found.flags), dtype=bool)
    if "unit" in found.labels:
        units = found.labels["unit"]
        keep = units.isin(["NR", "Number", "PER", "Person"]).to_numpy()
        if not keep.any():
            raise NotDeathsError(
                f"{sheet.name} has rates only ({', '.join(distinct(units))}). Download numbers, "
                "from hlth_cd_aro."
            )
        if not keep.all():
            request.notes.append(f"Rows in other units are left out: {', '.join(distinct(units[~keep]))}.")
    if "geo" in found.labels:
        places = distinct(found.labels["geo"][keep])
        names = code_list("eurostat_countries")["name"].to_dict() | found.names.get("geo", {})
        names |= {name: code for code, name in names.items()}
        chosen = request.choose("country", places, sheet.name, aliases=names, several=True)
        if len(chosen) > 1:
            request.notes.append("Eurostat's areas may lie inside each other, so do not add them up.")
        keep = keep & found.labels["geo"].isin(chosen).to_numpy()
    if "resid" in found.labels:
        kinds = relabel(found.labels["resid"], _residence)
        codes = {"residents": "TOT_RESID", "occurring": "TOT_IN"}
        [kind] = request.choose("residence", distinct(kinds[keep]), sheet.name, aliases=codes)
        request.notes.append(f"Deaths are counted by residence={kind!r}.")
        keep = keep & (kinds == kind).to_numpy()
    return keep


def _residence(text: str) -> str:
    if text == "TOT_RESID" or "in or outside" in text:
        return "residents"
    return "occurring" if text == "TOT_IN" or text.startswith("All deaths reported") else text


def _cause(text: str, names: dict[str, str]) -> str:
    """A cause's name with its ICD-10 codes, from its code or its label."""
    if text in ("TOTAL", "Total", "A-R_U-Y", "A-R_V-Y") or text.startswith("All causes of death"):
        return TOTAL
    known = code_list("eurostat_causes")
    if text in known.index:
        return "{} ({})".format(*known.loc[text])
    if (named := known[known["name"] == text]).size:
        return "{} ({})".format(*named.iloc[0])
    name = names.get(text, text)
    codes = text.replace("_", ", ")
    if icd.parse(codes) and not (name != text and icd.in_label(name)):
        return f"{name} ({codes})"
    return read_label(name)


def _ages(sheet: Sheet, texts: dict[str, pd.Series], numbers: Numbers) -> pd.Series:
    """Age groups. The open class starts where the last age with a value ends, which varies by year."""
    ages = relabel(texts["age"], lambda text: text if text in _OPEN else read_age(text), sheet.name)
    is_open = ages.isin(_OPEN).to_numpy()
    if not is_open.any():
        return ages
    ends = [0 if label in (*_OPEN, TOTAL, UNKNOWN) else span_of(label).high for label in ages.cat.categories]
    end = np.where(np.isnan(numbers.values), 0, np.array(ends, dtype=float)[ages.cat.codes])
    blocks, _ = cell_numbers([column for dim, column in texts.items() if dim != "age"], len(ages))
    start = pd.Series(np.where(np.isinf(end), 0, end)).groupby(blocks).transform("max").to_numpy(int)
    spelled = np.where(is_open, np.char.add(start.astype(str), "+"), ages.to_numpy(object))
    return relabel(pd.Series(spelled, ages.index))


def _wanted(labels: dict[str, pd.Series], numbers: Numbers) -> np.ndarray:
    """All rows, but one of each total that comes under two codes: the one with a value."""
    cells, _ = cell_numbers(list(labels.values()), len(numbers.values))
    order = np.argsort(np.isnan(numbers.values), kind="stable")
    repeated = np.empty(len(cells), dtype=bool)
    repeated[order] = pd.Series(cells[order]).duplicated().to_numpy()
    is_total = (labels["cause"] == TOTAL).to_numpy() if "cause" in labels else False
    return ~(repeated & (is_total | np.isnan(numbers.values)))
