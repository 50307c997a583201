"""Figures and tables as data inside the page, so that it needs no other file."""

import base64
import io
import re
import tempfile
import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import matplotlib as mpl
import pandas as pd

from mortbridge.report.blocks import Picture, Table
from mortbridge.results import tables

#: Bytes beyond which a figure is a bitmap, and a table is zipped.
LARGEST_SVG = 900_000
LARGEST_CSV = 200_000
MOST_ROWS = 24
DPI = 150


@dataclass(frozen=True)
class Image:
    title: str
    caption: str
    address: str
    width: int
    height: int


@dataclass(frozen=True)
class Download:
    """A table's file, and the `rows` that the page shows of its `length`. `numeric` goes by column."""

    title: str
    caption: str
    address: str
    name: str
    length: int
    header: list[str]
    numeric: list[bool]
    rows: list[list[str]]


def image_of(picture: Picture) -> Image:
    """Draw a figure. Nothing in its bytes depends on the time or on chance."""
    figure = picture.result.plot(picture.name, **picture.options)
    if (engine := figure.get_layout_engine()) is not None:
        # Laid out here, once: `savefig` would draw the whole figure an extra time to do it.
        engine.execute(figure)
        with mpl.rc_context({"figure.autolayout": False, "figure.constrained_layout.use": False}):
            figure.set_layout_engine(None)
    buffer = io.BytesIO()
    kind = "image/svg+xml"
    with mpl.rc_context({"svg.hashsalt": "mortbridge", "svg.fonttype": "path", "svg.image_inline": True}):
        figure.savefig(buffer, format="svg", dpi=DPI, metadata={"Date": None})
    content = _compact(buffer.getvalue())
    if len(content) > LARGEST_SVG:
        buffer = io.BytesIO()
        figure.savefig(buffer, format="png", dpi=DPI)
        content = buffer.getvalue()
        kind = "image/png"
    width, height = (round(100 * inches) for inches in figure.get_size_inches())
    return Image(picture.title, picture.caption, _address(kind, content), width, height)


def download_of(table: Table) -> Download:
    """A table as the library's own CSV, in which a label is never a spreadsheet formula."""
    name = re.sub(r"[^a-z0-9]+", "-", table.title.lower()).strip("-") + ".csv"
    with tempfile.TemporaryDirectory() as folder:
        tables.write_csv(tables.marked(table.frame, table.result.dataset), Path(folder, name))
        content = Path(folder, name).read_bytes()
        kind = "text/csv"
    if len(content) > LARGEST_CSV:
        buffer = io.BytesIO()
        with zipfile.ZipFile(buffer, "w") as archive:
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
        content = buffer.getvalue()
        kind = "application/zip"
        name = name.removesuffix("csv") + "zip"
    formats = {column: spec for column, spec in table.formats.items() if column in table.frame}
    shown = table.frame[list(formats)].head(MOST_ROWS if formats else 0)
    rows = [list(map(_cell, row, formats.values())) for row in shown.itertuples(index=False)]
    numeric = list(map(bool, formats.values()))
    return Download(
        table.title, table.caption, _address(kind, content), name, len(table.frame), [*formats], numeric, rows
    )


def _compact(svg: bytes) -> bytes:
    """Without indents and comments, and with outlines to a hundredth of a point."""
    svg = re.sub(rb"<!--.*?-->|(?<=>)\s+(?=<)", b"", svg, flags=re.DOTALL)
    return re.sub(rb' d="[^"]*"', lambda path: re.sub(rb"(\.\d\d)\d+|\n", rb"\1", path[0]), svg)


def _cell(value: Any, spec: str) -> str:
    if pd.isna(value):
        return "\N{EN DASH}"
    return format(value, spec).replace("-", "\N{MINUS SIGN}") if spec else str(value)


def _address(kind: str, content: bytes) -> str:
    return f"data:{kind};base64,{base64.b64encode(content).decode()}"
