"""The user's own table: long, or wide with years, ages or sexes across."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from mortbridge.errors import DataError
from mortbridge.readers.age_labels import bare_age, read_age, spell_ages
from mortbridge.readers.formats import own_columns, own_rows
from mortbridge.readers.formats.measures import measure_of, named_measure
from mortbridge.readers.formats.own_columns import MEASURES, Layout
from mortbridge.readers.labels import (
    TOTAL,
    clean,
    distinct,
    read_label,
    read_sex,
    read_year,
    relabel,
    unified,
)
from mortbridge.readers.nesting import by_icd_codes
from mortbridge.readers.numbers import Numbers, read_numbers
from mortbridge.readers.request import NotDeathsError, Request
from mortbridge.readers.sheet import Sheet
from mortbridge.readers.table import Table, cell_numbers, constant, drop_implied, lengthen, subset
from mortbridge.readers.vocabulary import SEXES, key
from mortbridge.results.labels import age_label
from mortbridge.results.tables import SIMULATED

#: No death rate per person-year is as high as this; a rate per 1,000 soon is.
_HIGHEST_RATE = 10


def read(sheet: Sheet, request: Request) -> list[Table]:
    """Its deaths, exposure or rates."""
    layout = own_columns.layout_of(sheet, request)
    columns = _value_columns(sheet, layout, request)
    if sheet.below:
        request.notes.append(
            f"Text below the table in {sheet.name} is left out: {' '.join(sheet.below)[:200]}"
        )
    sheet = own_rows.without_units(
        sheet, layout, [name for names in columns.values() for name in names], request
    )
    simulated = SIMULATED in layout.others and clean(sheet.cells[SIMULATED].iloc[0]).lower() in ("1", "true")
    if simulated:
        layout.others.remove(SIMULATED)
    read_all = read_numbers(
        sheet, [sheet.cells[name] for names in columns.values() for name in names], request
    )
    sizes = np.cumsum([len(names) * len(sheet.cells) for names in columns.values()])[:-1]
    numbers = dict(zip(columns, map(Numbers, *(np.split(array, sizes) for array in read_all)), strict=True))

    texts = _label_columns(sheet, layout, request)
    is_sum = own_rows.sum_rows(texts, len(sheet.cells))
    if is_sum.any():
        request.notes.append(
            own_rows.note_on_sums(sheet, is_sum, numbers.get("deaths") if not layout.wide else None)
        )
        for measure, names in columns.items():
            numbers[measure] = subset({}, numbers[measure], np.tile(~is_sum, len(names)))[1]
        sheet, texts = sheet.where(~is_sum), {dim: column[~is_sum] for dim, column in texts.items()}
    texts = _with_populations(sheet, layout, texts, request)

    tables = []
    labels = None
    for measure, names in columns.items():
        long = texts
        if layout.across and measure in layout.wide:
            long = lengthen(texts, layout.across, list(layout.wide[measure].values()), len(sheet.cells))
        if "measure" in long:
            tables += _split(sheet, long, numbers[measure], request)
            continue
        if labels is None or layout.across:
            labels = _read_labels(sheet, long, request)
        what = measure if measure != "value" else _unnamed_measure(sheet, layout, names, request)
        tables.append(Table(sheet.name, what, labels, numbers[measure]))
    for table in tables:
        if table.measure == "rate" and (table.numbers.values > _HIGHEST_RATE).any():
            raise DataError(f"The rates in {sheet.name} are too high to be per person-year. Convert them.")
    return [replace(table, nesting=by_icd_codes, simulated=simulated) for table in tables]


def _value_columns(sheet: Sheet, layout: Layout, request: Request) -> dict[str, list[str]]:
    """Each measure's columns; `value` for those whose measure is said elsewhere."""
    roles = layout.roles
    if "lx" in sheet.keys and key(roles.get("deaths")) in ("dx", "ndx") and not request.columns:
        raise NotDeathsError(
            f"{sheet.name} is a life table, whose dx are not counts of deaths. Give the counts."
        )
    columns = {measure: list(names) for measure, names in layout.wide.items()}
    columns |= {role: [roles[role]] for role in (*MEASURES, "value") if role in roles and role not in columns}
    if "deaths" in columns or (request.for_exposure and "exposure" in columns):
        spare = [role for role in ("rate", "value", "measure") if role in roles]
        layout.others += [roles.pop(role) for role in spare]
        columns = {measure: names for measure, names in columns.items() if measure in ("deaths", "exposure")}
    if "exposure" in roles and re.search("pop", key(roles["exposure"])):
        request.notes.append(f"The column {roles['exposure']!r} is taken as person-years of exposure.")
    if columns and (layout.across or {"age", "year", "cause", "sex"} & set(roles) or layout.populations):
        return columns
    header = [str(name) for name in sheet.cells.columns]
    shown = ", ".join(header[:12]) + ", ..." * (len(header) > 12)
    if len(header) <= 3 and {"code", "label", "name"} & set(map(key, header)):
        raise NotDeathsError(f"{sheet.name} is a code list ({shown[:200]}), with no deaths.")
    lacking = "age, year or cause" if columns else "deaths"
    raise NotDeathsError(
        f"{sheet.name} has no column of {lacking} among: {shown[:300]}. Name its columns, as in "
        "columns={'deaths': ..., 'year': ...}."
    )


def _label_columns(sheet: Sheet, layout: Layout, request: Request) -> dict[str, pd.Series]:
    """The cleaned text of each dimension, in the order of the columns."""
    named = {role: name for role, name in layout.roles.items() if role not in (*MEASURES, "value")}
    order = list(sheet.cells.columns)
    pairs = sorted((named | layout.populations).items(), key=lambda pair: order.index(pair[1]))
    texts = {dim: relabel(sheet.cells[name]) for dim, name in pairs}
    for dim, fits in (("sex", key(sheet.tab) in SEXES), ("year", re.fullmatch(r"(19|20)\d\d", sheet.tab))):
        if fits and dim not in texts and dim != layout.across:
            texts[dim] = constant(sheet.tab, sheet.cells)
            request.notes.append(f"The name of each sheet is taken as its {dim}.")
    return texts


def _with_populations(
    sheet: Sheet, layout: Layout, texts: dict[str, pd.Series], request: Request
) -> dict[str, pd.Series]:
    """`texts` with the unknown columns that prove to be populations, and without those that are not."""
    texts = dict(texts)
    if request.populations is None:
        drop_implied(texts, list(layout.populations), request.notes)
    needed = own_columns.needed_populations(sheet, texts, layout.others, request)
    for name, column in needed.items():
        texts[own_columns.dimension_name(name)] = column
        request.notes.append(f"The column {name!r} tells rows apart, and is taken as a population.")
    if ignored := [name for name in layout.others if name not in needed]:
        request.notes.append(f"Columns of {sheet.name} that are not used: {', '.join(ignored)}.")
    return texts


def _read_labels(sheet: Sheet, texts: dict[str, pd.Series], request: Request) -> dict[str, pd.Series]:
    labels = {}
    for dim, column in texts.items():
        if dim == "age":
            labels[dim] = _ages(sheet, column, texts.get("width"), request)
        elif dim in ("year", "sex"):
            labels[dim] = relabel(column, read_year if dim == "year" else read_sex, sheet.name)
        elif dim != "width":
            labels[dim] = relabel(column, read_label, sheet.name)
        if dim == "cause" and distinct(labels[dim]) == [TOTAL] and len(distinct(column)) == 1:
            labels[dim] = column
    if "sex" in texts and any(text.isdigit() for text in texts["sex"].cat.categories):
        request.notes.append("Sex is coded by number: 1 is taken as male and 2 as female.")
    if "sex" in labels and (odd := set(distinct(labels["sex"])) - {"female", "male", TOTAL}):
        request.notes.append(f"Kept as sexes besides female and male: {', '.join(sorted(odd))}.")
    for dim in [dim for dim in labels if dim not in ("age", "year")]:
        _merge_spellings(labels, dim, request)
    return labels


def _merge_spellings(labels: dict[str, pd.Series], dim: str, request: Request) -> None:
    """Join labels that are spellings of one, unless they stand side by side."""
    merged = unified(labels[dim])
    if variants := sorted(set(labels[dim].cat.categories) - set(merged.cat.categories)):
        rows = len(merged)
        if cell_numbers(list((labels | {dim: merged}).values()), rows)[1] == rows:
            labels[dim] = merged
            request.notes.append(f"Read as another spelling of a {dim}: {'; '.join(variants)}.")


def _ages(sheet: Sheet, column: pd.Series, width: pd.Series | None, request: Request) -> pd.Series:
    if width is None:
        spelled = spell_ages(distinct(column), request.open_age, request.notes)
        return relabel(column, lambda text: spelled.get(text) or read_age(text), sheet.name)
    relabel(column, read_age, sheet.name)
    widths = relabel(width, _read_width, sheet.name)
    cells, _ = cell_numbers([column, widths], len(column))
    first = pd.Series(cells).drop_duplicates().index
    groups = [_group(column.iloc[row], widths.iloc[row]) for row in first]
    spelled_cells = pd.Series(cells, column.index, name=column.name)
    return relabel(spelled_cells, lambda cell: read_age(groups[int(cell)]), sheet.name)


def _read_width(text: str) -> str:
    if text.lower() in ("", "inf", "infinity", "na", "+"):
        return "inf"
    if not bare_age(text):
        raise ValueError("which is not a whole number of years. Leave it empty for an open group.")
    return str(bare_age(text))


def _group(age: str, width: str) -> str:
    lowest = bare_age(age)
    return age if lowest is None else age_label(lowest, float(width))


def _split(sheet: Sheet, texts: dict[str, pd.Series], numbers: Numbers, request: Request) -> list[Table]:
    """One table for deaths and one for exposure, where a column says which a row holds."""
    measures = relabel(texts["measure"], lambda text: named_measure(text) or "")
    used = [name for name in ("deaths", "exposure", "population") if name in distinct(measures)]
    unused = distinct(texts["measure"][~measures.isin(used).to_numpy()])
    if not used:
        raise NotDeathsError(f"{sheet.name} holds {', '.join(unused[:10])}, and neither deaths nor exposure.")
    if unused:
        request.notes.append(f"Rows of {sheet.name} that are not used: {', '.join(unused[:10])}.")
    tables = []
    for measure in used:
        rows, part = subset(texts, numbers, measures == measure)
        rows = {dim: column for dim, column in rows.items() if dim != "measure" and distinct(column) != [""]}
        tables.append(Table(sheet.name, measure, _read_labels(sheet, rows, request), part))
    return tables


def _unnamed_measure(sheet: Sheet, layout: Layout, names: list[str], request: Request) -> str:
    measure = "deaths" if "exposure" in layout.roles else measure_of(sheet, request)
    if measure == "rate" and "measure" not in request.choices:
        raise NotDeathsError(
            f'{sheet.name} seems to hold rates. If they are per person-year, give measure="rate" and '
            'exposure=; if they are counts, give measure="deaths".'
        )
    if scaled := next((title for title in sheet.above if re.search("thousands|millions|'000", title)), None):
        raise DataError(f"{sheet.name} has the title {scaled!r}. Convert its values to plain counts.")
    shown = names[0] if len(names) == 1 else f"{names[0]} to {names[-1]}"
    request.notes.append(f"The values under {shown} in {sheet.name} are taken as {measure or 'deaths'}.")
    return measure or "deaths"
