"""The look that all figures share."""

import io
import textwrap
from contextlib import AbstractContextManager
from typing import Any

import matplotlib as mpl
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

INK = "#222222"
GREY = "#8a8a8a"
#: Inches. Every figure has this width, so that text is the same size in all of them.
WIDTH = 9.0

_STYLE: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 9.5,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#ececec",
    "grid.linewidth": 0.6,
    "lines.linewidth": 1.5,
    "legend.frameon": False,
    "figure.titlesize": 11.5,
    "figure.titleweight": "bold",
    "figure.labelsize": 9,
    "text.usetex": False,
}


class Sheet(Figure):
    """A figure that pyplot does not track, so that it is freed like any object, and that a notebook shows."""

    def _repr_png_(self) -> bytes:
        buffer = io.BytesIO()
        self.savefig(buffer, format="png", dpi=110)
        return buffer.getvalue()


def house_style() -> AbstractContextManager[Any]:
    """The shared settings, without changing the user's own."""
    return mpl.rc_context(_STYLE)


def text(label: object, width: int | None = None, lines: int = 2) -> str:
    """A user's label as literal text, never mathematics; wrapped to `width` characters if that is given.

    One that needs more `lines` loses its middle, since long names of causes differ at their ends.
    """
    plain = str(label)
    if width is not None:
        rows = textwrap.wrap(plain, width)
        if len(rows) > lines:
            head = rows[lines - 1][: width // 3].rstrip()
            rows[lines - 1 :] = [f"{head}\N{HORIZONTAL ELLIPSIS}{plain[len(head) + 1 - width :].lstrip()}"]
        plain = "\n".join(rows)
    return plain.replace("$", r"\$")


def new_sheet(title: str, height: float) -> Figure:
    """An empty figure with a title, laid out so that nothing overlaps."""
    # The margin is for a last tick that the final size of its panel brings in.
    figure = Sheet(figsize=(WIDTH, height), layout=ConstrainedLayoutEngine(rect=(0, 0, 0.985, 1)))
    figure.suptitle(text(title, 85, lines=3), x=0.01, ha="left")
    return figure


def mark_simulated(figure: Figure) -> None:
    """Say under the title that the data are simulated."""
    figure.suptitle(f"{figure.get_suptitle()}\n(simulated data)", x=0.01, ha="left")
