"""Tables and scripts as data inside the page, so that it needs no other file."""

import base64
import hashlib
import io
import re
import tempfile
import zipfile
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path
from typing import Any

import pandas as pd

from mortbridge.report.blocks import Table
from mortbridge.results import tables

#: Bytes beyond which a table is zipped.
LARGEST_CSV = 200_000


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


@dataclass(frozen=True)
class Script:
    code: str

    @property
    def digest(self) -> str:
        """By which the page's security policy lets this script run, and no other."""
        return "sha256-" + base64.b64encode(hashlib.sha256(self.code.encode()).digest()).decode()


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
    shown = table.frame[list(formats)].head(table.most_rows if formats else 0)
    rows = [list(map(_cell, row, formats.values())) for row in shown.itertuples(index=False)]
    numeric = list(map(bool, formats.values()))
    header = [table.headings.get(column, column) for column in formats]
    address = _address(kind, content)
    return Download(table.title, table.caption, address, name, len(table.frame), header, numeric, rows)


def scripts() -> list[Script]:
    """Chart.js under its licences, and the code that draws the report's charts with it."""
    folder = files("mortbridge.report")
    names = ("LICENSE-chart.js.md", "LICENSE-kurkle-color.md")
    licences = "\n".join((folder / "chartjs" / name).read_text("utf-8") for name in names)
    library = (folder / "chartjs" / "chart.umd.min.js").read_text("utf-8")
    # The page has no source map, for which a browser's tools would ask.
    library = library.partition("//# sourceMappingURL")[0]
    own = "\n".join((folder / "templates" / name).read_text("utf-8") for name in ("panels.js", "figures.js"))
    return [Script(f"/*\n{licences}*/\n{library}"), Script(own)]


def _cell(value: Any, spec: str) -> str:
    if pd.isna(value):
        return "\N{EN DASH}"
    return format(value, spec).replace("-", "\N{MINUS SIGN}") if spec else str(value)


def _address(kind: str, content: bytes) -> str:
    return f"data:{kind};base64,{base64.b64encode(content).decode()}"
