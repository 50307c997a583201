"""One module per format. Each says whether a sheet is its own, and reads it into tables."""

from collections.abc import Callable
from typing import NamedTuple

from mortbridge.readers.formats import eurostat, gbd, hcd, hmd, own_table, who, wonder
from mortbridge.readers.request import Request
from mortbridge.readers.sheet import Sheet
from mortbridge.readers.table import Table


class Format(NamedTuple):
    """How to tell a format and how to read it."""

    claims: Callable[[Sheet], bool]
    read: Callable[[Sheet, Request], list[Table]]
    #: Whether files with the same header are the parts of one table.
    comes_in_parts: bool = False


FORMATS = {
    "wonder": Format(wonder.claims, wonder.read),
    "who": Format(who.claims, who.read, comes_in_parts=True),
    "hcd": Format(hcd.claims, hcd.read, comes_in_parts=True),
    "gbd": Format(gbd.claims, gbd.read, comes_in_parts=True),
    "eurostat": Format(eurostat.claims, eurostat.read, comes_in_parts=True),
    "hmd": Format(hmd.claims, hmd.read),
    "table": Format(lambda _: True, own_table.read),
}


def detect(sheet: Sheet) -> str:
    """The name of the first format that claims the sheet."""
    return next(name for name, format in FORMATS.items() if format.claims(sheet))
