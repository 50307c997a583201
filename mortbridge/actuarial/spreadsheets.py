"""A base table or a scale in rows and columns: ages down, and one rate, the sexes or the years across."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from mortbridge.actuarial.stated import Stated, sex_named
from mortbridge.data.selection import sex_of
from mortbridge.errors import DataError, require_choice
from mortbridge.readers.cells.labels import clean
from mortbridge.readers.cells.numbers import read_numbers
from mortbridge.readers.cells.vocabulary import key, role_of
from mortbridge.readers.request import Request
from mortbridge.readers.sheet import Sheet
from mortbridge.results.tables import SIMULATED

_YEAR = re.compile(r"((?:18|19|20|21|22)\d\d)(?:\.0)?\+?")
#: The first and last ages of a published table often stand for those beyond, as in `<= 20` and `120+`.
_WHOLE = re.compile(r"(?:≤|<=)? ?(\d{1,4})(?:[.,]0*)? ?\+?")
_KINDS = {
    "improvement": re.compile(r"improv|\bscale\b"),
    "q": re.compile(r"(?<![a-z])q ?\(?x?(?![a-z])|probabilit"),
}
_OTHER_COLUMNS = re.compile(
    r"(?<![a-z])[mlpdea] ?\(?x(?![a-z])|^m$|central|hazard|force|deaths$|exposure|^reduction"
)
_OTHER_TABLES = re.compile(r"\b(select|duration|lapses?|withdrawals?|terminations?|incidence)\b")
_UNITS = {
    "per 100,000": re.compile(r"(?<![\d.,])100[ ,.]?000(?!\d)"),
    "per mille": re.compile(
        r"‰|per ?mil(le)?\b|per thousand"
        r"|(per|[x\u00d7*/]) ?1[ ,.]?000(?![ ,.]?\d)|1,?000 ?[*\u00d7]? ?q"
    ),
    "percent": re.compile(r"(?<![\d ])%|(?<!\d) %|^%|per ?cent|\bpct\b|per 100(?![ ,.]?\d)"),
}


def read(sheet: Sheet, request: Request, column: str | None) -> Stated:
    """The rates of a sheet, from the column that the user named or from those that hold them."""
    names = list(sheet.cells.columns)
    if other := _OTHER_TABLES.search(_words([*names, sheet.tab] if column is None else [str(column)])):
        raise DataError(
            f"{sheet.name} looks like a select, lapse or other table, by its heading {other[0]!r}. Only q by "
            "age and improvement are read: name such a column with column=."
        )
    labels = _label_columns(sheet)
    rest = [name for name in names if name not in labels.values() and key(name) not in ("width", SIMULATED)]
    chosen = _rate_columns(sheet, rest) if column is None else [require_choice("column", str(column), rest)]
    texts = [sheet.cells[name].astype(object) for name in chosen]
    has_percent = _has_percent_signs(sheet.name, texts)
    numbers = read_numbers(sheet, [text.map(_without_percent) for text in texts], request).values
    rows = pd.DataFrame({dim: _labels(sheet, dim, name) for dim, name in labels.items()})
    parts = []
    for name, values in zip(chosen, np.split(numbers, len(chosen)), strict=True):
        part = rows.assign(value=values)
        if len(chosen) > 1 and (year := _YEAR.fullmatch(name)):
            part["year"] = int(year[1])
        if "sex" not in part and (
            sex := _sex_in(name) or _sex_in(sheet.tab) or sex_named(_words(sheet.above))
        ):
            part["sex"] = sex
        parts.append(part)
    cells = pd.concat(parts, ignore_index=True)
    notes = []
    if len(chosen) < len(rest):
        used = "the years" if len(chosen) > 2 else " and ".join(chosen)
        notes.append(f"Of the columns of {sheet.name}, the rates are those of {used}.")
    if "year" in cells and cells["year"].nunique() > 1:
        # A valuation sheet has no improvement in its first year.
        first = cells["year"] == cells["year"].min()
        if cells.loc[first, "value"].isna().all():
            notes.append(f"{sheet.name} has no rates in its first year, {cells['year'].min()}.")
            cells = cells[~first]
    filled = cells.loc[cells["value"].notna(), "age"]
    if not (inside := cells["age"].between(filled.min(), filled.max())).all():
        notes.append(f"{sheet.name} has rates at ages {filled.min()} to {filled.max()} only.")
    kind = _named(_KINDS, chosen) or _named(_KINDS, [sheet.tab]) or _named(_KINDS, sheet.above)
    if kind == "q" and "year" in cells and cells["year"].nunique() == 1:
        cells = cells.drop(columns="year")
    if len({_named(_UNITS, [name]) for name in chosen}) > 1:
        raise DataError(f"The columns of {sheet.name} are in different units. Read each with column=.")
    units = "percent" if has_percent else _named(_UNITS, chosen) or _named(_UNITS, sheet.above + sheet.below)
    return Stated(sheet.name, cells[inside], kind, units, notes=notes, simulated=SIMULATED in sheet.keys)


def _words(texts: Iterable[str]) -> str:
    return " ; ".join(texts).casefold().replace("_", " ")


def _named(patterns: dict[str, re.Pattern[str]], texts: Iterable[str]) -> str | None:
    words = _words(texts)
    return next((name for name, pattern in patterns.items() if pattern.search(words)), None)


def _sex_in(heading: str) -> str | None:
    # Alone, 1 and 2 are more likely durations than codes, and m a central rate.
    is_word = len(heading) > 1 and not heading.isdigit()
    return sex_named(heading) or (sex_of(heading) if is_word else None)


def _label_columns(sheet: Sheet) -> dict[str, str]:
    found: dict[str, str] = {}
    for name in sheet.cells.columns:
        role = "age" if re.fullmatch(r"x|(attained )?ages?\b.*", _words([name])) else role_of(name)
        if role in ("age", "year", "sex"):
            found.setdefault(role, name)
    first, *others = sheet.cells.columns
    if "age" not in found and first.startswith("unnamed") and others and all(map(_YEAR.fullmatch, others)):
        found["age"] = first
    if "age" not in found:
        shown = ", ".join(sheet.cells.columns[:8])
        raise DataError(f"{sheet.name} has no column of ages among {shown}. Head that column age.")
    return found


def _rate_columns(sheet: Sheet, names: list[str]) -> list[str]:
    years = [name for name in names if _YEAR.fullmatch(name)]
    others = [clean(cell) for name in names if name not in years for cell in sheet.cells[name]]
    # Remarks may stand beside the years, but numbers there could be a part of the scale.
    if len(years) > 1 and not any(re.fullmatch(r"[-+]?[\d.,]+ ?%?", text) for text in others):
        return years
    named = [name for name in names if _named(_KINDS, [name])] or names
    sexes = {_sex_in(name) for name in named}
    is_one_table = len(named) == 1 or (len(named) == 2 and sexes == {"female", "male"})
    if not is_one_table:
        raise DataError(
            f"{sheet.name} has no one column of rates among: {', '.join(names[:20]) or 'none'}. Name it with "
            "column=. Select tables, with a column for each duration, cannot be read."
        )
    if not _named(_KINDS, named) and _OTHER_COLUMNS.search(_words(named)):
        raise DataError(
            f"{sheet.name} holds {named[0]}, which is neither q nor improvement. Give the chance of dying: "
            "from a central rate m, it is m / (1 + m / 2)."
        )
    return named


def _labels(sheet: Sheet, dim: str, name: str) -> list[str | int]:
    labels: list[str | int] = []
    for row, cell in sheet.cells[name].items():
        text = clean(cell)
        if dim == "sex":
            labels.append(sex_of(text) or text)
        elif whole := _WHOLE.fullmatch(text):
            labels.append(int(whole[1]))
        else:
            raise DataError(
                f"{sheet.name}, row {row}: {text!r} is no single {dim}. Abridged tables cannot be read, so "
                f"give one row for each {dim}."
            )
    return labels


def _without_percent(cell: object) -> object:
    return cell.strip().removesuffix("%").strip() if isinstance(cell, str) else cell


def _has_percent_signs(place: str, columns: list[pd.Series]) -> bool:
    texts = [text for column in columns for cell in column if re.search("[1-9]", text := clean(cell))]
    signed = {text.endswith("%") for text in texts}
    if len(signed) > 1:
        raise DataError(f"Some rates of {place} have a % sign and others have none. Write them all alike.")
    return signed == {True}
