"""Headers of several rows, with merged cells: where they start and end, and what stands over each column."""

import re
import statistics
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from mortbridge.data.words import words
from mortbridge.readers.cells.labels import clean, is_total
from mortbridge.readers.cells.numbers import is_mark
from mortbridge.readers.cells.vocabulary import POPULATIONS, SEXES, UNKNOWNS, key, role_of, stem
from mortbridge.readers.request import Request
from mortbridge.readers.sheet import Heading, Sheet, is_empty, unique_names

_VALUE_ROLES = ("deaths", "exposure", "rate", "value")
_OTHER_NAMES = POPULATIONS | {*words("column unit"), *words("column scale")}
_ROWS_LOOKED_AT = 40
_NUMBER = re.compile(r"[-+]?[\d.,' ]*\d[.,]?([eE][-+]?\d+)?")
#: Eurostat's flags, which its workbooks put in a column after each column of values.
_FLAG = re.compile(r"\(?[bcdefmnpsuz]{1,3}\)?")
_YEAR = re.compile(r"(1[89]|2[01])\d\d")


@dataclass(frozen=True)
class _Top:
    """The first rows of a sheet as text, with their numbers."""

    rows: list[list[str]]
    numbers: list[int]
    #: The keys of the columns that the user named.
    named: frozenset[str]

    def is_name(self, text: str) -> bool:
        """Whether a cell is the name of a column of labels."""
        is_role = role_of(text) not in (None, *_VALUE_ROLES) and len(text) > 1
        return is_role or stem(text) in _OTHER_NAMES or key(text) in self.named


def restacked(sheet: Sheet, request: Request) -> Sheet:
    """The sheet under its whole header, if that has several rows or is another row than it seemed."""
    if sheet.headings or not sheet.top or _is_tidy(sheet):
        return sheet
    body = sheet.cells.iloc[:_ROWS_LOOKED_AT]
    top = _Top(
        [[clean(cell) for cell in row] for row in (*sheet.top.values(), *body.to_numpy(object))],
        [*sheet.top, *body.index],
        frozenset(key(name) for pair in request.columns.items() for name in pair),
    )
    width = _text_columns(top.rows)
    start = _first_row_of_values(top, width)
    if start is None:
        return sheet
    end = start
    while end > 1 and _opens_a_block(top.rows[end - 1], width, top):
        end -= 1
    rows = _header_rows(top, end, width)
    if not rows:
        return sheet
    width = _label_columns(top, rows, width)
    rows = _without_titles(top, rows, width)
    if width == len(top.rows[0]) or rows == [len(sheet.top) - 1]:
        return sheet
    return _under(sheet, top, rows, width)


def _is_tidy(sheet: Sheet) -> bool:
    """Whether each column has a name of its own, and one of them is that of the values."""
    names = [clean(cell) for cell in list(sheet.top.values())[-1]]
    first = next((j for j, name in enumerate(names) if role_of(name) in _VALUE_ROLES), None)
    if first is None or len(set(names[first:])) < len(names[first:]):
        return False
    if len(sheet.top) > 1 and any(map(_NUMBER.fullmatch, names[first:])):
        return False
    beneath = [clean(cell) for cell in sheet.cells.iloc[0]] if len(sheet.cells) else names
    return all(names[first:]) or (_is_value(beneath[first]) and all(beneath[:first]))


def _is_value(text: str) -> bool:
    return bool(text) and (bool(_NUMBER.fullmatch(text)) or is_mark(text))


def _is_text(row: list[str], j: int) -> bool:
    is_flag = j > 1 and _is_value(row[j - 1]) and _FLAG.fullmatch(row[j])
    return bool(row[j]) and not _is_value(row[j]) and not is_flag


def _is_unknown_mark(rows: list[list[str]], text: str, column: int) -> bool:
    """Whether a few letters stand in place of a number, and so do not make their column one of labels."""
    if (
        not column
        or not re.fullmatch(r"\W?([a-z]\.?){1,3}\W?", text)
        or is_total(text)
        or key(text) in UNKNOWNS
    ):
        return False
    filled = [row[column] for row in rows if row[column] and any(map(_is_value, row))]
    return 2 * sum(map(_is_value, filled)) > len(filled)


def _text_columns(rows: list[list[str]]) -> int:
    """How many columns lie before the run of numbers that ends the rows of data; at least one."""
    widths = []
    for row in rows:
        texts = (j for j in range(len(row)) if _is_text(row, j) and not _is_unknown_mark(rows, row[j], j))
        width = max((j + 1 for j in texts), default=0)
        if any(_NUMBER.fullmatch(text) for text in row[max(width, 1) :]):
            widths.append(width)
    return max([1, *widths[len(widths) // 2 :]])


def _first_row_of_values(top: _Top, width: int) -> int | None:
    counts = [sum(map(_is_value, row[width:])) for row in top.rows]
    usual = statistics.median_low([count for count in counts if count] or [0])
    for j, row in enumerate(top.rows):
        if not counts[j] or any(_is_text(row, k) for k in range(width, len(row))):
            continue
        if not any(row[:width]) or any(map(top.is_name, row[:width])):
            continue
        above = _header_rows(top, j, width) if j else []
        if not above:
            continue
        # Under an unknown name, years look like counts; but without them the columns would be alike.
        years = all(_YEAR.fullmatch(text) for text in row[width:] if _NUMBER.fullmatch(text))
        stacks = _stacks(top, above, width)
        if years and counts[j] > 1 and (len(stacks) < counts[j] or not _are_distinct(stacks)):
            continue
        if 2 * counts[j] >= usual or sum(map(bool, top.rows[above[-1]])) > 2:
            return j
    return None


def _opens_a_block(row: list[str], width: int, top: _Top) -> bool:
    """Whether a row has one label and nothing else, as `Males` has above the rows of males."""
    filled = [j for j, text in enumerate(row) if text]
    if len(filled) != 1 or top.is_name(row[filled[0]]):
        return False
    return filled[0] < width or key(row[filled[0]]) in SEXES


def _header_rows(top: _Top, end: int, width: int) -> list[int]:
    """The rows above `end` that have something over the values, and any row of names alone beneath them."""
    rows: list[int] = []
    for j in range(end - 1, -1, -1):
        row = top.rows[j]
        if not any(row):
            continue
        has_headings = any(any(top.rows[k][width:]) for k in rows)
        if not any(row[width:]) and (has_headings or len(rows) > 1):
            break
        rows.insert(0, j)
    return rows if any(any(top.rows[j][width:]) for j in rows) else []


def _label_columns(top: _Top, rows: list[int], width: int) -> int:
    """`width` with the columns of labels that are numbers: they have a name or nothing above them."""
    for j in range(width, len(top.rows[0])):
        over = [top.rows[row][j] for row in rows if top.rows[row][j]]
        if over and not (top.is_name(over[-1]) or any(map(top.is_name, top.rows[rows[-1]][j + 1 :]))):
            return j
        if over and len(over) > 1 and not all(map(top.is_name, over)) and not top.is_name(over[-1]):
            return j
    return len(top.rows[0])


def _without_titles(top: _Top, rows: list[int], width: int) -> list[int]:
    """The lowest rows that tell the columns apart, and the rows next above them that span several."""
    for first in range(len(rows) - 1, -1, -1):
        if _are_distinct(_stacks(top, rows[first:], width)):
            break
    while first > 0 and top.numbers[rows[first]] - top.numbers[rows[first - 1]] == 1:
        row = top.rows[rows[first - 1]]
        has_names = any(any(top.rows[j][:width]) for j in rows[first:])
        is_setting = sum(map(bool, row)) == 2 and bool(row[0]) and has_names
        if is_setting or not any(row[width:]):
            break
        first -= 1
    return rows[first:]


def _stacks(top: _Top, rows: list[int], width: int) -> dict[int, list[str]]:
    """The headings over each column of values, from the top down.

    A merged cell has its text in its first column, and ends where a cell above it ends. A column with no
    heading of its own holds no values.
    """
    levels = [top.rows[j] for j in rows if any(top.rows[j][width:])]
    stacks: dict[int, list[str]] = {}
    before = [""] * len(levels)
    for j in range(width, len(top.rows[0])):
        own = [level[j] for level in levels]
        if not any(own):
            continue
        stack: list[str] = []
        for depth, text in enumerate(own):
            is_merged = not text and stack == before[:depth] and any(own[depth:])
            stack.append(before[depth] if is_merged else text)
        stacks[j] = before = stack
    return stacks


def _are_distinct(stacks: dict[int, list[str]]) -> bool:
    return bool(stacks) and len(set(map(tuple, stacks.values()))) == len(stacks)


def _under(sheet: Sheet, top: _Top, rows: list[int], width: int) -> Sheet:
    """The sheet with these rows as its header, and with `width` columns of labels."""
    stacks = _stacks(top, rows, width)
    levels = [j for j in rows if any(top.rows[j][width:])]
    # Beneath the headings, a row of names alone names the labels. The names above it are of the headings.
    naming = [j for j in rows if j not in levels] or rows
    name_rows = [next((j for j in reversed(naming) if top.rows[j][k]), None) for k in range(width)]
    names = ["" if j is None else top.rows[j][k] for k, j in enumerate(name_rows)]
    names += [" / ".join(filter(None, stacks.get(j, []))) for j in range(width, len(top.rows[0]))]
    names = unique_names(names)
    captions = {
        j: next((text for k, text in enumerate(top.rows[j][:width]) if text and name_rows[k] != j), "")
        for j in levels
    }
    headings = {
        names[column]: [
            Heading(top.numbers[j], text, captions[j]) for j, text in zip(levels, stack, strict=True)
        ]
        for column, stack in stacks.items()
    }
    last = top.numbers[rows[-1]]
    lost = {number: row for number, row in sheet.top.items() if number > last and any(map(clean, row))}
    cells = sheet.cells[sheet.cells.index > last].set_axis(names, axis=1)
    if lost:
        cells = pd.concat(
            [pd.DataFrame(list(lost.values()), list(lost), names, object), cells.astype(object)]
        )
    blank = [name for name in names[:width] if is_empty(cells[name]).all()]
    above = {top.numbers[j]: top.rows[j] for j in range(rows[0])}
    return replace(
        sheet,
        cells=cells.drop(columns=blank),
        above=[title for row in above.values() if (title := " ".join(filter(None, row)))],
        top=above | {last: names},
        headings=headings,
    )


def without_closing_remarks(sheet: Sheet, values: list[str]) -> Sheet:
    """The sheet without the rows at its end that come after an empty row and have words but no numbers."""
    tail = sheet.cells.iloc[-_ROWS_LOOKED_AT:]
    start = None
    for j in range(len(tail) - 1, 0, -1):
        if any(_NUMBER.fullmatch(clean(cell)) for cell in tail[values].iloc[j]):
            break
        first = clean(tail.iloc[j, 0])
        if sheet.top and tail.index[j] - tail.index[j - 1] > 1 and not _NUMBER.match(first):
            start = j
    if start is None:
        return sheet
    # A key to the signs starts with a sign or has words for values. Rows that only lack values do neither.
    closing = tail.iloc[start:].map(clean)
    has_words = any(_is_text([text], 0) for text in closing[values].to_numpy().flat)
    if not has_words and not any(
        text and is_mark(text) and not text.isalpha() for text in closing.iloc[:, 0]
    ):
        return sheet
    remarks = [" ".join(filter(None, map(clean, row))) for row in tail.iloc[start:].to_numpy(object)]
    kept = np.arange(len(sheet.cells)) < len(sheet.cells) - len(remarks)
    return replace(sheet.where(kept), below=[*remarks, *sheet.below])
