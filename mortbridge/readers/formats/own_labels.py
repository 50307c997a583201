"""The labels of a user's own table, in the readers' spelling."""

from collections.abc import Callable, Mapping

import pandas as pd

from mortbridge.data import icd
from mortbridge.readers.cells.age_labels import bare_age, read_age, spell_ages
from mortbridge.readers.cells.labels import (
    TOTAL,
    clean,
    distinct,
    read_label,
    read_sex,
    read_year,
    relabel,
    unified,
)
from mortbridge.readers.formats.own_columns import labels_in
from mortbridge.readers.grid.nesting import by_icd_codes
from mortbridge.readers.request import Request
from mortbridge.readers.sheet import Sheet
from mortbridge.readers.table import cell_numbers
from mortbridge.results.labels import age_label

#: Indents are looked for in this many rows.
_ROWS_WITH_INDENTS = 2000


def read_labels(
    sheet: Sheet, texts: dict[str, pd.Series], totals: Mapping[tuple[str, str], bool], request: Request
) -> dict[str, pd.Series]:
    """Each dimension's labels. `totals` says which are totals, where their names alone would mislead."""
    labels = {}
    for dim, column in texts.items():
        verdicts = {label: TOTAL if total else label for (own, label), total in totals.items() if own == dim}
        if dim == "age":
            column = relabel(column, _unless(verdicts, str)) if verdicts else column
            labels[dim] = _ages(sheet, column, texts.get("width"), request)
        elif dim != "width":
            read = {"year": read_year, "sex": read_sex}.get(dim, read_label)
            labels[dim] = relabel(column, _unless(verdicts, read), sheet.name)
        if dim == "cause" and labels[dim].cat.categories.tolist() == [TOTAL] and len(distinct(column)) == 1:
            labels[dim] = column if len(sheet.tabs) < 2 or column.name else labels[dim]
    if "sex" in texts and any(text.isdigit() for text in texts["sex"].cat.categories):
        request.notes.append("Sex is coded by number: 1 is taken as male and 2 as female.")
    if "sex" in labels and (odd := set(labels["sex"].cat.categories) - {"female", "male", TOTAL}):
        request.notes.append(f"Kept as sexes besides female and male: {', '.join(sorted(odd))}.")
    for dim in [dim for dim in labels if dim not in ("age", "year")]:
        _merge_spellings(labels, dim, request)
    return labels


def _unless(verdicts: Mapping[str, str], read: Callable[[str], str]) -> Callable[[str], str]:
    return lambda text: verdicts[text] if text in verdicts else read(text)


def with_codes_beside(sheet: Sheet, causes: pd.Series, others: list[str], request: Request) -> pd.Series:
    """Causes with the ICD codes of another column, where these show that some causes hold others.

    Where the causes are the codes and the other column has their names, nothing is needed.
    """
    for name in others:
        if pd.api.types.is_numeric_dtype(sheet.cells[name]):
            continue
        sample = labels_in(sheet, name)[:50]
        if 2 * sum(bool(icd.parse(text)) for text in sample) <= len(sample):
            continue
        pairs = pd.DataFrame({"cause": causes.array, "codes": relabel(sheet.cells[name]).array})
        pairs = pairs.drop_duplicates()
        labels = {
            cause: f"{cause} ({codes})" if icd.parse(codes) and not icd.in_label(cause) else cause
            for cause, codes in pairs.to_numpy(object)
        }
        is_new = any(cause != label for cause, label in labels.items())
        if is_new and len(labels) == len(pairs) and by_icd_codes(list(labels.values())).parents:
            request.notes.append(f"The codes under {name!r} show that some causes hold others.")
            return relabel(causes, labels.__getitem__)
    return causes


def indented_under(column: pd.Series) -> dict[str, str]:
    """Each label that is indented, and the nearest label above it that is indented less."""
    above: list[tuple[int, str]] = []
    containers = {}
    for cell in column.iloc[:_ROWS_WITH_INDENTS].tolist():
        if not isinstance(cell, str) or not (label := clean(cell)):
            continue
        indent = len(cell) - len(cell.lstrip())
        above = [(depth, outer) for depth, outer in above if depth < indent]
        if above:
            containers[label] = above[-1][1]
        above.append((indent, label))
    return containers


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
