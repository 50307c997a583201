"""Downloads from the results tool of IHME's Global Burden of Disease study."""

from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from mortbridge.data.cause_lists import code_list
from mortbridge.readers.cells.age_labels import read_age
from mortbridge.readers.cells.labels import TOTAL, distinct, read_label, read_sex, read_year, relabel, unified
from mortbridge.readers.cells.numbers import Numbers, read_numbers
from mortbridge.readers.cells.vocabulary import key
from mortbridge.readers.request import NotDeathsError, Request
from mortbridge.readers.sheet import Sheet
from mortbridge.readers.table import Nesting, Table, cell_numbers, subset

_RATES_PER = 100_000
#: These add up parts of several branches of the hierarchy.
_CROSS_CUTTING = "total_burden_related_to"


def claims(sheet: Sheet) -> bool:
    """Whether the sheet has GBD's columns."""
    return "val" in sheet.keys and all(_has(sheet, name) for name in ("measure", "metric"))


def read(sheet: Sheet, request: Request) -> list[Table]:
    """Its numbers of deaths, with the population that its rates imply."""
    if _has(sheet, "rei") or "year" not in sheet.keys:
        what = "deaths attributed to risks, which overlap" if _has(sheet, "rei") else "changes between years"
        raise NotDeathsError(f'{sheet.name} has {what}. Download "Cause of death or injury", by single year.')
    measures = _column(sheet, "measure")
    metrics = _column(sheet, "metric")
    of_deaths = (measures == "Deaths").to_numpy()
    offered: list[str] = [metric for metric in ("Number", "Rate") if metric in distinct(metrics[of_deaths])]
    if not offered:
        held = f"{', '.join(distinct(measures))} as {', '.join(distinct(metrics))}"
        raise NotDeathsError(f"{sheet.name} has {held}. Download the measure Deaths, as Number and Rate.")
    if "metric" in request.choices:
        offered = offered[offered.index(request.choose("metric", offered, sheet.name)[0]) :]
    request.choose("measure", ["Deaths"], sheet.name)
    keep = of_deaths & metrics.isin(offered).to_numpy()
    keep &= ~_column(sheet, "age").str.lower().str.contains("standardi").to_numpy(bool)
    if not keep.any():
        raise NotDeathsError(f"{sheet.name} has age-standardised rates only. Download Number, by age.")
    if not keep.all():
        request.notes.append(f"Of {sheet.name}, only deaths by {' and '.join(offered)} are used.")
    sheet = sheet.where(keep)
    places = _locations(sheet)
    chosen = request.choose("country", distinct(places), sheet.name, several=True)
    if len(chosen) > 1:
        request.notes.append("GBD's locations may lie inside each other, so do not add them up.")
    inside = places.isin(chosen).to_numpy()
    return _tables(sheet.where(inside), places[inside], offered, request)


def _tables(sheet: Sheet, places: pd.Series, metrics: list[str], request: Request) -> list[Table]:
    labels = {"country": places, "year": relabel(sheet["year"], read_year, sheet.name)}
    for dim, read in (("sex", read_sex), ("cause", read_label), ("age", read_age)):
        labels[dim] = relabel(_column(sheet, dim), read, sheet.name)
    numbers = read_numbers(sheet, [sheet["val"]], request, ".")
    is_first = (_column(sheet, "metric") == metrics[0]).to_numpy()
    rows, values = subset(labels, numbers, is_first)
    if metrics[0] == "Rate":
        values = Numbers(values.values / _RATES_PER, values.suppressed)
    codes = {}
    if "cause_id" in sheet.keys:
        pairs = pd.DataFrame({"cause": labels["cause"].array, "id": relabel(sheet["cause_id"]).array})
        codes = dict(pairs.drop_duplicates().to_numpy().tolist())
    request.notes.append(
        "GBD's deaths are modelled estimates, not counts. Where a cause has no row for an age and sex in any "
        "year, it is not modelled there and is 0."
    )
    measure = "deaths" if metrics[0] == "Number" else "rate"
    nesting = partial(_nesting, codes)
    tables = [
        Table(
            sheet.name,
            measure,
            rows,
            values,
            zeros=_unmodelled,
            nesting=nesting,
            remainder=True,
            fixed=("country",),
        )
    ]
    if len(metrics) == 2:
        request.notes.append("The population is Number over Rate, times 100,000.")
        tables.append(Table(sheet.name, "population", *_population(labels, numbers, is_first)))
    return tables


def _has(sheet: Sheet, name: str) -> bool:
    return name in sheet.keys or f"{name}_name" in sheet.keys or f"{name}_id" in sheet.keys


def _column(sheet: Sheet, name: str) -> pd.Series:
    if name not in sheet.keys and f"{name}_name" not in sheet.keys:
        raise NotDeathsError(f"{sheet.name} has no names for {name}. Download it with Names, or with both.")
    return unified(sheet[name if name in sheet.keys else f"{name}_name"])


def _locations(sheet: Sheet) -> pd.Series:
    """Names of locations, with their numbers where two share one, as Georgia and Georgia do."""
    names = _column(sheet, "location")
    if "location_id" not in sheet.keys:
        return names
    pairs = pd.DataFrame({"name": names.array, "id": relabel(sheet["location_id"]).array}).drop_duplicates()
    shared = pairs["name"].duplicated(keep=False)
    label = {i: f"{name} {i}" if both else name for (name, i), both in zip(pairs.values, shared, strict=True)}
    return relabel(sheet["location_id"], label.__getitem__)


def _population(
    labels: dict[str, pd.Series], numbers: Numbers, is_number: np.ndarray
) -> tuple[dict[str, pd.Series], Numbers]:
    """Number over Rate, from the cause with the most deaths, where rounding matters least."""
    cells, count = cell_numbers(list(labels.values()), len(is_number))
    rate = np.full(count, np.nan)
    rate[cells[~is_number]] = numbers.values[~is_number]
    with np.errstate(all="ignore"):
        population = numbers.values / np.where(rate > 0, rate, np.nan)[cells] * _RATES_PER
    labels = {dim: column for dim, column in labels.items() if dim != "cause"}
    weight = pd.Series(np.where(is_number & ~np.isnan(population), numbers.values, -1.0))
    best = np.zeros(len(weight), dtype=bool)
    best[weight.groupby(cell_numbers(list(labels.values()), len(weight))[0]).idxmax().to_numpy()] = True
    return subset(labels, Numbers(np.where(is_number, population, np.nan), numbers.suppressed), best)


def _unmodelled(present: xr.DataArray) -> xr.DataArray:
    """The ages and sexes at which a cause has no row at all, in the years that have other causes."""
    ever = present.any(["country", "year"])
    by_age = (ever & (ever["age"] != TOTAL)).any("age") & (ever["age"] != TOTAL)
    return ~ever & (by_age | ~ever.any("age")) & present.any("cause") & (ever["cause"] != TOTAL)


def _nesting(codes: dict[str, str], causes: list[str]) -> Nesting:
    hierarchy = code_list("gbd_causes")
    by_name = {name.replace("_", ""): code for code, name in hierarchy["name"].items()}
    code_of = {cause: codes.get(cause) or by_name.get(key(cause).replace("_", "")) for cause in causes}
    cause_of = {code: cause for cause, code in code_of.items() if code in hierarchy.index}
    overlapping = [cause for cause in causes if key(cause).startswith(_CROSS_CUTTING) and len(causes) > 1]
    unknown = [cause for cause in causes if cause not in (*cause_of.values(), *overlapping)]
    notes = []
    if unknown and len(causes) > 1:
        notes.append(
            f"Not in the known hierarchy of GBD, and taken to overlap no other cause: {'; '.join(unknown)}."
        )
    above = hierarchy["parent"].to_dict()
    parents = {}
    for code, cause in cause_of.items():
        ancestor = above[code]
        while ancestor and ancestor not in cause_of:
            ancestor = above[ancestor]
        if ancestor:
            parents[cause] = cause_of[ancestor]
    return Nesting(parents, overlapping, notes=tuple(notes))
