"""The one place where a text file's bytes become UTF-8."""

import codecs
import re

from mortbridge.errors import ArgumentError, DataError
from mortbridge.readers.opening.unpack import File
from mortbridge.readers.request import NotDeathsError, Request

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_ADVICE = 'Save it as UTF-8, or name its encoding, as in encoding="cp1251" or encoding="shift_jis".'


def as_utf8(file: File, request: Request) -> bytes:
    """The file in UTF-8, with no byte-order mark."""
    content = file.content.removeprefix(codecs.BOM_UTF8)
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), request.encoding)
    encoding = encoding or _unmarked_utf16(content[:400])
    if encoding is None and len(re.findall(rb"[\x00-\x08\x0e-\x19]", content[:2000])) > 40:
        raise NotDeathsError(
            f"{file.name} is not text, an .xlsx workbook, Parquet or R data. Save the table as CSV."
        )
    if encoding is None and content.isascii():
        return content
    try:
        return content.decode(encoding or "utf-8").encode()
    except LookupError as error:
        raise ArgumentError(f"encoding={encoding!r} is not an encoding of text. {_ADVICE}") from error
    except UnicodeError as error:
        line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
        if encoding is not None or not _looks_western(content):
            raise DataError(
                f"Line {line} of {file.name} is not in the encoding {encoding or 'UTF-8'}. {_ADVICE}"
            ) from error
    request.notes.append(
        f"{file.name} is not UTF-8 and was read as Windows-1252; if its accents look wrong, give encoding=."
    )
    return content.decode("cp1252").encode()


def _unmarked_utf16(start: bytes) -> str | None:
    even = start[::2].count(0)
    odd = start[1::2].count(0)
    if max(even, odd) > len(start) / 3 and min(even, odd) < len(start) / 50:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _looks_western(content: bytes) -> bool:
    """Accents come one or two at a time; whole words of them are another script, and pairs may be UTF-8."""
    return not re.search(rb"[\x80-\xff]{3}|[\xc2-\xc5][\x80-\xbf]|[\x81\x8d\x8f\x90\x9d]", content)
