"""Text tables: CSV with any usual separator, and columns set apart by spaces."""

import csv
import io
import itertools
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from mortbridge.errors import DataError
from mortbridge.readers.cells.labels import is_total
from mortbridge.readers.cells.vocabulary import POPULATIONS, key, role_of
from mortbridge.readers.opening import limits
from mortbridge.readers.opening.decode import as_utf8
from mortbridge.readers.opening.unpack import File
from mortbridge.readers.request import NotDeathsError, Request
from mortbridge.readers.sheet import HEAD_ROWS, Sheet, find_header, from_cells, from_rows
from mortbridge.results.tables import unguard

_SEPARATORS = "\t;,|"
_BLOCK = 1 << 21
_LINE = re.compile(r"[^\r\n]+(\r\n?|\n)?|\r\n?|\n")
_COUNTS = ("deaths", "exposure")
_REMARK = re.compile(r"\s*(#|\*|\N{COPYRIGHT SIGN}|(sources?|notes?|footnotes?)\b)", re.IGNORECASE)


def read_text(file: File, request: Request) -> Sheet:
    """The table in a text file."""
    content = as_utf8(file, request)
    start = content[:1_000_000].decode(errors="ignore")
    if not start.strip():
        raise NotDeathsError(f"{file.name} is empty. Export or download it again.")
    if re.match(r"\s*(<[!?a-zA-Z]|\{|\[\s*\{|%PDF)", start):
        raise NotDeathsError(
            f"{file.name} is a web page, XML, JSON or PDF, not a table. A download may have asked you to "
            "log in. Save the data as CSV."
        )
    try:
        separator, header, head = _dialect(start, request)
        sheet = _regular(file.name, content, separator, header, head)
        sheet = sheet or _ragged(file.name, content, separator, header)
    except csv.Error as error:
        raise DataError(
            f"{file.name} is not a table ({error}). Look for a quote that is not closed."
        ) from error
    if b"'" in content and re.search(rb"'[-=+@\t\r]", content):
        sheet = replace(
            sheet, cells=sheet.cells.map(lambda cell: unguard(cell) if isinstance(cell, str) else cell)
        )
    return replace(sheet, separator=separator)


def _rows(lines: Iterable[str], separator: str) -> Iterator[tuple[int, list[str]]]:
    """Each row's fields, and the number of the line on which it ends."""
    spaced = (line.replace("\t", " ").strip() for line in lines) if separator == " " else lines
    reader = csv.reader(spaced, delimiter=separator, skipinitialspace=True)
    for row in reader:
        yield reader.line_num, row


def _dialect(start: str, request: Request) -> tuple[str, int, list[tuple[int, list[str]]]]:
    """The separator that gives the most telling header, the header's position, and the first rows."""
    # Eurostat packs its dimensions, with commas, into the first of its tab-separated fields.
    packed = re.match(r"[^\n]*\\time(_period)?\"?\s*\t", start, re.IGNORECASE)
    tried: list[tuple[tuple[int, int], str, int, list[tuple[int, list[str]]]]] = []
    present = "".join(separator for separator in _SEPARATORS if separator in start) or "\t"
    for separator in "\t" if packed else present + " ":
        head = list(
            itertools.islice(_rows((line[0] for line in _LINE.finditer(start)), separator), HEAD_ROWS)
        )
        header, names = find_header([row for _, row in head], request)
        width = len(head[header][1])
        alike = sum(len(row) == width for _, row in head[header:])
        worth = (names, alike) if width > 1 else (-1, 0)
        if separator == " " and (
            names < 2 or max(tried)[0][0] >= 2 or alike < max(2, 0.7 * len(head[header:]))
        ):
            worth = (-2, 0)
        tried.append((worth, separator, header, head))
    # A title with commas can look like a header, but only the true separator sets the numbers apart.
    numbers = {separator: _count_numbers(head) for _, separator, _, head in tried if separator != " "}
    fewest = 0.1 * max(numbers.values())
    tried = [attempt for attempt in tried if numbers.get(attempt[1], fewest) >= fewest]
    return max(tried, key=lambda attempt: attempt[0])[1:]


def _count_numbers(head: list[tuple[int, list[str]]]) -> int:
    return sum(bool(re.fullmatch(r"\d[\d.]*(,\d+)?", field)) for _, row in head for field in row[:200])


def _regular(
    name: str, content: bytes, separator: str, header: int, head: list[tuple[int, list[str]]]
) -> Sheet | None:
    """The table by Arrow's fast parser; None unless all its rows have the header's length."""
    import pyarrow as pa
    import pyarrow.csv

    line, names = head[header]
    limits.check_fields(name, _count(content, "\n"), len(names), limits.MOST_FIELDS)
    quoted = b'"' in content
    if separator == " " or not names or (quoted and f'{separator} "'.encode() in content):
        return None
    # Labels repeat, so a dictionary holds them in a fraction of the time and memory.
    label = pa.dictionary(pa.int32(), pa.string())
    as_text = {str(j): label if _holds_labels(name) else pa.large_string() for j, name in enumerate(names)}
    # Between commas a point can only be a decimal mark, so plain counts need no look at their text.
    counts = [str(j) for j, name in enumerate(names) if separator == "," and role_of(name) in _COUNTS]
    for columns in (as_text | dict.fromkeys(counts, pa.float64()), as_text)[not counts :]:
        try:
            table = pa.csv.read_csv(
                pa.BufferReader(content),
                pa.csv.ReadOptions(column_names=list(columns), skip_rows=line, block_size=_BLOCK),
                pa.csv.ParseOptions(delimiter=separator, newlines_in_values=quoted, ignore_empty_lines=False),
                pa.csv.ConvertOptions(column_types=columns, null_values=["", "NA"], check_utf8=False),
            )
            break
        except pa.ArrowInvalid:
            continue
    else:
        return None
    cells = table.to_pandas(
        split_blocks=True, types_mapper={pa.large_string(): pd.StringDtype("pyarrow")}.get
    )
    cells.index = pd.RangeIndex(line + 1, line + 1 + len(cells))
    return from_cells(
        name, cells, names, [row for _, row in head[:header]], [number for number, _ in head[: header + 1]]
    )


def _count(content: bytes, character: str) -> int:
    """Like `bytes.count`, in a quarter of its time."""
    codes = np.frombuffer(content, np.uint8)
    step = 1 << 18
    return sum(
        int(np.count_nonzero(codes[j : j + step] == ord(character))) for j in range(0, codes.size, step)
    )


def _holds_labels(name: str) -> bool:
    return role_of(name) in ("sex", "cause", "age", "year") or key(name) in POPULATIONS


def _ragged(name: str, content: bytes, separator: str, header: int) -> Sheet:
    """The table row by row, with any remarks below it. A row of data with too few fields is an error."""
    fields = _count(content, "\n") + (_count(content, separator) if separator != " " else 0)
    limits.check_fields(name, fields, 1, limits.MOST_LOOSE_FIELDS)
    numbers: list[int] = []
    rows: list[list[str]] = []
    width = 0
    for number, row in _rows(io.TextIOWrapper(io.BytesIO(content), "utf-8", newline=""), separator):
        if len(rows) == header:
            width = len(row)
        elif len(rows) > header and len(row) != width:
            row = _fitted(name, number, row, width, separator)
        limits.check_fields(name, len(rows), max(width, 1), limits.MOST_LOOSE_FIELDS)
        numbers.append(number)
        rows.append(row)
    return from_rows(name, rows, numbers, header)


def _fitted(name: str, number: int, row: list[str], width: int, separator: str) -> list[str]:
    if len(row) > width and not "".join(row[width:]).strip():
        return row[:width]
    if not "".join(row[1:]).strip():
        return row[:1]
    if _REMARK.match(row[0]):
        return [separator.join(row)]
    is_heading = number <= HEAD_ROWS and not row[0] and not re.search(r"\d", "".join(row))
    if len(row) < width and (is_total(row[0]) or is_heading):
        return row
    hint = "Quote any text or number that holds the separator" if len(row) > width else "It may be cut short"
    raise NotDeathsError(
        f"Line {number} of {name} has {len(row)} fields where the header has {width}: "
        f"{separator.join(row)[:80]!r}. {hint}; mend or remove the line."
    )
