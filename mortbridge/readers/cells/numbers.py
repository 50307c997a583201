"""Columns of numbers, with a decimal point or comma, and with marks for what is missing or suppressed."""

import re
import unicodedata
from collections.abc import Sequence
from decimal import Decimal
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mortbridge.arrays import Bools, Floats
from mortbridge.errors import DataError
from mortbridge.readers.cells.labels import clean, relabel
from mortbridge.readers.request import Request
from mortbridge.readers.sheet import Sheet

#: In place of a decimal mark, for a format of whole numbers: a mark before three digits groups thousands.
WHOLE = "whole"

_DASHES = ("-", "\N{EN DASH}", "\N{EM DASH}")
_MISSING = (
    *_DASHES,
    *("", ".", "..", "...", "\N{HORIZONTAL ELLIPSIS}", ":", "na", "n/a", "n.a.", "#n/a", "nan"),
    *("null", "none", "<na>", "missing", "not applicable", "not available", "[x]", "[z]"),
)
_SUPPRESSED = re.compile(r"suppressed|confidential|\*+|x|c|np|n\.p\.|\[c\]|< ?\d{1,2}")
#: What only a number with this decimal mark can look like.
_SURE = {
    mark: rf"^[^.,]*(\{other}\d\d\d)+\{mark}\d|\{other}\d\d\d\{other}"
    rf"|\{mark}(\d\d?|\d{{4,}})\s*$|\{mark}\d+[eE]"
    rf"|(^\s*-?0?|\d{{4}}|\d\D\d\d\d)\{mark}\d+\s*$"
    for mark, other in (".,", ",.")
}
# Two groups of thousands end like a decimal fraction of three digits, and are not one.
_GROUPED = {mark: rf"\{mark}\d\d\d\{mark}" for mark in ".,"}


class Numbers(NamedTuple):
    """Values, NaN where there is none, and which of those the publisher withheld."""

    values: Floats
    suppressed: Bools


def read_numbers(
    sheet: Sheet, columns: Sequence[pd.Series], request: Request, decimal: str | None = None
) -> Numbers:
    """Columns of one sheet as numbers, one after another.

    `decimal` is the mark that the format itself uses, which holds unless the numbers show another.
    """
    texts = [_text_of(column) for column in columns]
    mark = request.decimal or _decimal_mark(
        sheet, [t for t in texts if t is not None], decimal, request.notes
    )
    parts = [_read(sheet.name, column, text, mark) for column, text in zip(columns, texts, strict=True)]
    if not parts:
        return Numbers(np.empty(0), np.empty(0, dtype=bool))
    if len(parts) == 1:
        return Numbers(*parts[0])
    return Numbers(*(np.concatenate(arrays) for arrays in zip(*parts, strict=True)))


def is_mark(text: str) -> bool:
    """Whether a cell stands for a value that is missing or suppressed."""
    return text.casefold() in _MISSING or bool(_SUPPRESSED.fullmatch(text.casefold()))


def dashes_in(columns: Sequence[pd.Series], numbers: Numbers) -> Bools:
    """Which of the numbers read from `columns` were dashes."""
    dashes = np.isnan(numbers.values)
    for column, missing in zip(columns, np.split(dashes, len(columns)), strict=True):
        if missing.any():
            missing[missing] = relabel(column[missing]).isin(_DASHES).to_numpy()
    return dashes


def _text_of(column: pd.Series) -> Any:
    """The cells that are text, as an Arrow array with nulls elsewhere; None for a column of numbers."""
    import pyarrow as pa

    if isinstance(column.dtype, pd.StringDtype):
        return pa.chunked_array(pa.array(column))
    if pd.api.types.is_any_real_numeric_dtype(column):
        return None
    cells = [
        None if _is_number(cell) else cell if _is_plain(cell) else clean(cell) for cell in column.tolist()
    ]
    return pa.chunked_array([pa.array(cells, pa.large_string())])


def _is_number(cell: Any) -> bool:
    return not isinstance(cell, str | bool) and isinstance(cell, Real | Decimal)


def _is_plain(cell: Any) -> bool:
    return isinstance(cell, str) and cell.isascii()


def _decimal_mark(sheet: Sheet, texts: list[Any], usual: str | None, notes: list[str]) -> str:
    import pyarrow.compute as pc

    def first(pattern: str, rows: int | None, unless: str | None = None) -> str | None:
        for text in texts:
            hits = text[:rows].filter(pc.match_substring_regex(text[:rows], pattern))
            hits = hits.filter(pc.invert(pc.match_substring_regex(hits, unless))) if unless else hits
            if len(hits):
                return str(hits[0].as_py())
        return None

    if sheet.separator == "," and not any(pc.any(pc.match_substring(text, ",")).as_py() for text in texts):
        return "."
    for rows in (2000, None):
        for mark in ".,":
            if first(_SURE[mark], rows, _GROUPED[mark]):
                return mark
    doubtful = first(r"\d[.,]\d\d\d", None)
    if usual == WHOLE:
        return "," if doubtful and "." in doubtful else "."
    if doubtful is None or usual is not None:
        return usual or "."
    if sheet.separator == ",":
        notes.append(
            f'In {sheet.name}, commas as in {doubtful.strip()!r} group thousands; if not, give decimal=",".'
        )
        return "."
    raise DataError(
        f"In {sheet.name}, {doubtful.strip()!r} could have a decimal mark or a separator of thousands. "
        'Say which mark its decimals have, with decimal="." or decimal=",".'
    )


def _read(source: str, column: pd.Series, text: Any, mark: str) -> Numbers:
    import pyarrow as pa
    import pyarrow.compute as pc

    suppressed = np.zeros(len(column), dtype=bool)
    if text is None:
        return Numbers(column.to_numpy(float, na_value=np.nan), suppressed)
    if mark == "." and not text.null_count:
        try:
            return Numbers(pc.cast(text, pa.float64()).to_numpy(), suppressed)
        except pa.ArrowInvalid:
            pass
    is_plain = pc.fill_null(pc.match_substring_regex(text, rf"^[0-9]+(\{mark}[0-9]*)?$"), False)
    plain = is_plain.to_numpy()
    values = np.full(len(column), np.nan)
    values[plain] = pc.cast(pc.replace_substring(text.filter(is_plain), mark, "."), pa.float64()).to_numpy()
    typed = text.is_null().to_numpy()
    if not isinstance(column.dtype, pd.StringDtype):
        values[typed] = column.to_numpy(object)[typed].astype(float)
    rest = np.flatnonzero(~plain & ~typed)
    codes, found = pd.factorize(text.take(rest).to_numpy())
    read = np.empty((len(found), 2))
    for j, cell in enumerate(found):
        try:
            read[j] = _one(cell, mark)
        except ValueError:
            raise DataError(
                f"Row {column.index[rest[(codes == j).argmax()]]} of {source} has {cell[:60]!r} under "
                f"{column.name!r}, which is not a number with {mark!r} as its decimal mark. Correct it, or "
                "leave the cell empty if the value is unknown."
            ) from None
    values[rest], suppressed[rest] = read[codes, 0], read[codes, 1] > 0
    return Numbers(values, suppressed)


def _one(cell: str, mark: str) -> tuple[float, bool]:
    # Full-width digits are digits, but a footnote's superscript is not.
    text = clean(re.sub(r"[\uff01-\uff5e]", lambda wide: unicodedata.normalize("NFKC", wide[0]), cell))
    text = text.casefold().replace("\N{MINUS SIGN}", "-")
    if text in _MISSING or _SUPPRESSED.fullmatch(text):
        return np.nan, text not in _MISSING
    between = rf"[ '\u2019{',' if mark == '.' else '.'}]"
    whole = rf"([1-9][0-9]{{0,2}}({between}[0-9]{{3}})+|[0-9]*)"
    if not re.fullmatch(rf"[-+]?({whole}(\{mark}[0-9]*)?(e[-+]?[0-9]+)?|inf(inity)?)", text):
        raise ValueError(text)
    return float(re.sub(between, "", text).replace(mark, ".")), False
