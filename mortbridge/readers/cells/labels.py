"""Columns of labels. Each distinct label is read once, however many rows carry it."""

import datetime
import re
import unicodedata
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from mortbridge.data import icd
from mortbridge.data.words import mentions, words
from mortbridge.errors import DataError
from mortbridge.readers.cells.vocabulary import SEXES, TOTALS, UNKNOWNS, key, stem

#: The label of a file's own total, in any dimension.
TOTAL = "total"
#: The label of deaths at an unknown age, or of an unknown sex.
UNKNOWN = "unknown"

_STRAIGHT = str.maketrans("\u2018\u2019\u201c\u201d\u2013", "''\"\"-")
_EARLY_ROWS = 10_000
_WORDS_OF_TOTALS = TOTALS | set(words("beside total"))
_DISEASES_AND_INJURIES = icd.parse("A01, C50, I21, J18, R54, X70")
_INVISIBLE = re.compile(r"\x1b\[[0-9;]*m|[\x00-\x08\x0e-\x1f\x7f\u200b\ufeff\ud800-\udfff]")


def clean(cell: Any) -> str:
    """A cell as tidy text: trimmed, with one way to write each accent, and `12.0` as `12`."""
    if isinstance(cell, str):
        return " ".join(unicodedata.normalize("NFC", _INVISIBLE.sub("", cell)).split())
    if cell is None or (pd.api.types.is_scalar(cell) and pd.isna(cell)):
        return ""
    if isinstance(cell, float | np.floating) and float(cell).is_integer() and abs(float(cell)) < 1e15:
        return str(int(cell))
    if isinstance(cell, datetime.date):
        return cell.isoformat()[:10]
    if isinstance(cell, pd.Interval) and cell.closed == "left":
        return (
            f"{clean(cell.left)}+" if np.isinf(cell.right) else f"{clean(cell.left)}-{clean(cell.right - 1)}"
        )
    return str(cell)


def relabel(column: pd.Series, read: Callable[[str], str] = str, source: str = "") -> pd.Series:
    """`read` of each cleaned label, as categories in the order of the rows.

    A `ValueError` from `read` ends the sentence that names the row.
    """
    codes, found = _factorized(column)
    texts = [clean(label) for label in found.tolist()]
    if (codes < 0).any():
        texts.append("")
    labels: dict[str, int] = {}
    places = np.empty(len(texts), dtype=np.int32)
    for j, text in enumerate(texts):
        try:
            places[j] = labels.setdefault(read(text), len(labels))
        except ValueError as error:
            row = column.index[int((codes == (j if j < len(found) else -1)).argmax())]
            shown = repr(text[:60]) if text else "nothing"
            raise DataError(f"Row {row} of {source} has {shown} under {column.name!r}, {error}") from None
    categories = pd.CategoricalDtype(pd.Index(list(labels), dtype=object))
    unchanged = len(labels) == len(found) == len(texts)
    values = pd.Categorical.from_codes(
        codes if unchanged else places[codes], dtype=categories, validate=False
    )
    return pd.Series(values, column.index, name=column.name, copy=False)


def _factorized(column: pd.Series) -> tuple[np.ndarray, Any]:
    """Each row's position among the distinct cells, or -1 where it is missing; and those cells."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        codes = column.cat.codes.to_numpy()
        order = used_codes(column)
        order = order[order >= 0]
        if np.array_equal(order, np.arange(order.size)):
            return codes, column.cat.categories[order]
    try:
        return pd.factorize(column)
    except TypeError:
        return pd.factorize(column.astype(str))


def distinct(column: pd.Series) -> list[str]:
    """The labels that the rows of a relabelled column have, in their order."""
    return column.cat.categories[used_codes(column)].tolist()


def used_codes(column: pd.Series) -> np.ndarray:
    """The codes that occur in a column of categories, in the order of the rows."""
    codes = column.cat.codes.to_numpy()
    # In a sorted table a label shows early or comes in long runs, so few rows need hashing.
    early = pd.unique(codes[:_EARLY_ROWS])
    if codes.size <= _EARLY_ROWS or (early >= 0).sum() == len(column.cat.categories):
        return early
    return pd.unique(codes[np.append(True, codes[1:] != codes[:-1])])


def unified(column: pd.Series) -> pd.Series:
    """Labels that differ only in letter case, a closing period or curly quotes, in their usual form."""
    column = relabel(column)
    if len({_folded(label) for label in column.cat.categories}) == len(column.cat.categories):
        return column
    counts = np.bincount(column.cat.codes, minlength=len(column.cat.categories))
    usual: dict[str, str] = {}
    for label in column.cat.categories[np.argsort(-counts, kind="stable")]:
        usual.setdefault(_folded(label), label)
    return relabel(column, lambda label: usual[_folded(label)])


def _folded(label: str) -> str:
    return unicodedata.normalize("NFKC", label).casefold().rstrip(".").translate(_STRAIGHT)


def read_code(text: str) -> str:
    """A code as its publisher wrote it, where a spreadsheet made `1000` into `1,000`, `1000.0` or `1E+03`."""
    plain = unicodedata.normalize("NFKC", text)
    if re.fullmatch(r"[1-9][0-9]?[., ][0-9]{3}", plain):
        return re.sub(r"\D", "", plain)
    if re.fullmatch(r"[0-9]{1,15}([.,]0*|([.,][0-9]+)?[eE]\+?0?[0-9])", plain):
        return clean(float(plain.replace(",", ".")))
    return plain


def is_total(text: str) -> bool:
    """Whether a label names a total and nothing narrower: `Total, all ages` does, and `Total cancers` not."""
    if not TOTALS.intersection(key(text).split("_")):
        return False
    coded = icd.in_label(text)
    if coded and not icd.is_icd9(coded.codes):
        # "All causes (A00-Y89) excluding S00-T98" is a total, and "Total (C00-C97)" is that of a chapter.
        if _DISEASES_AND_INJURIES & ~coded.codes:
            return False
        text = text.replace(coded.text, "") if text.startswith(coded.text) else re.split(r"[(\[]", text)[0]
    if mentions(text, "except") or mentions(text, "other"):
        return False
    # Some offices put the numbers of a list first, as in "001-102 I-XXII.Todas las causas".
    said = set(stem(re.sub(r"^(\d+-\d+ +)?[IVX]+-[IVX]+\W*|^0+[.:]? +(?=\D)", "", text)).split("_"))
    if {SEXES.get(word) for word in said} >= {"female", "male"}:
        said -= {*SEXES, *words("and")}
    return bool(said & TOTALS) and said <= _WORDS_OF_TOTALS


def read_label(text: str) -> str:
    """A cause or population as it is written, or `TOTAL`."""
    if not text:
        raise ValueError("so it cannot be placed. Fill it in or remove the row; a merged cell counts once.")
    return TOTAL if is_total(text) else text


def read_sex(text: str) -> str:
    """`female`, `male`, `TOTAL` or `UNKNOWN`; any other word as it is. Numbers follow ISO 5218 and HCD."""
    word = key(read_code(text))
    coded = {"1": "male", "2": "female", "3": TOTAL, "9": UNKNOWN, "t": TOTAL, "b": TOTAL, "p": TOTAL}
    if word in SEXES or word in coded:
        return SEXES.get(word) or coded[word]
    if {SEXES.get(part) for part in word.split("_") if part not in words("and")} == {"female", "male"}:
        return TOTAL
    if word in UNKNOWNS or word == "u":
        return UNKNOWN
    if word.isdigit() or word in ("true", "false") or (len(word) == 1 and word.isascii() and word != "x"):
        raise ValueError('which could be either sex. Write "female" and "male".')
    return read_label(text)


def read_year(text: str) -> str:
    """A year such as `2020`, a period such as `2000-2004`, or `TOTAL`."""
    plain = read_code(re.sub(r"(?<=\d{4})[\u00b2\u00b3\u00b9\u2070-\u2079]+\)?$", "", text))
    plain = re.sub(r"^(31\.12\.|0?1\.0?1\.)(?=\d{4}$)", "", plain.replace("\N{EN DASH}", "-"))
    if single := re.fullmatch(
        r"[xXyY]?(\d{1,18})([.,]0*|-01-01|-12-31|-07-01|-06-30|JJ00)?\s*(\(.*\)|\[.*\]|\*+|[pr])?", plain
    ):
        return str(int(single[1]))
    if (period := re.fullmatch(r"(\d{4})\s*-\s*(\d{4})", plain)) and period[1] <= period[2]:
        return str(int(period[1])) if period[1] == period[2] else f"{int(period[1])}-{int(period[2])}"
    if read_label(text) == TOTAL:
        return TOTAL
    raise ValueError("which is not a year. Write it as 2020, or a period as 2015-2019.")
