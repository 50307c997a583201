"""A figure of the library's own, and the finishing that it shares with the user's subfigure or Axes."""

import io
import textwrap
from collections.abc import Mapping
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb, to_rgba, to_rgba_array
from matplotlib.figure import Figure, SubFigure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.text import Text

from mortbridge.plots.choices import Place, chosen
from mortbridge.plots.legends import characters, in_points, legend_within
from mortbridge.plots.style import INK, is_dark, set_by_user, width, wrapped

#: Inches. A figure that needs more than this keeps its height whatever `figure.figsize` is set to.
_TALL = 6.5
SIMULATED = "(simulated data)"


class Sheet(Figure):
    """A figure that pyplot does not track, so that it is freed like any object, and that a notebook shows."""

    heading = ""
    simulated = False

    def add_legend(self, entries: Mapping[str, Any], caption: str) -> None:
        """A legend under the panels, in a figure made taller for it."""
        size = chosen().size
        legend = legend_within(self, entries, caption, size[1] if size else np.inf)
        self.set_figheight(self.get_figheight() + legend.get_window_extent().height / self.dpi + 0.1)

    def finish(self) -> Figure:
        """Give the figure its title and its final size, and return what the user can save."""
        if size := chosen().size:
            self.set_size_inches(size)
        elif set_by_user("figure.figsize") and self.get_figheight() <= _TALL:
            self.set_figheight(mpl.rcParams["figure.figsize"][1])
        self._write_title(self)
        wrap_labels(self)
        ink_for_dark_paper(self.axes, self.legends)
        _pin_titles(self.axes)
        return self

    def _title(self, letters: int) -> str:
        title = chosen().title
        lines = [
            wrapped(line, letters, lines=6) for line in (self.heading if title is None else title).split("\n")
        ]
        if self.simulated:
            lines.append(SIMULATED)
        return "\n".join(filter(None, lines))

    def _write_title(self, place: Figure | SubFigure) -> None:
        if title := self._title(characters(width(), in_points(mpl.rcParams["figure.titlesize"]), bold=True)):
            place.suptitle(title, x=0.01, ha="left")

    def _repr_png_(self) -> bytes:
        buffer = io.BytesIO()
        self.savefig(buffer, format="png", dpi=round(1.1 * self.dpi))
        return buffer.getvalue()


def as_sheet(figure: Figure) -> Sheet:
    """A figure that `new_sheet` made."""
    assert isinstance(figure, Sheet)
    return figure


def mark_simulated(figure: Figure) -> None:
    """Say under the title, whoever wrote it, that the data are simulated."""
    as_sheet(figure).simulated = True


def size_of(place: Place) -> tuple[float, float]:
    """The width and height in inches."""
    return place.bbox.width / place.figure.dpi, place.bbox.height / place.figure.dpi


def is_constrained(figure: Figure | SubFigure) -> bool:
    """Whether matplotlib's constrained layout makes room for the labels and legends of a user's figure."""
    return isinstance(figure.figure.get_layout_engine(), ConstrainedLayoutEngine)


def _pin_titles(axes: list[Axes]) -> None:
    """Fix each title's height, unless a power of ten over the axis or labels on top may be in its way.

    matplotlib otherwise measures all of a panel's ticks again, at each pass of the layout and the drawing.
    """
    if set_by_user("axes.titley") or mpl.rcParams["xtick.labeltop"]:
        return
    low, high = mpl.rcParams["axes.formatter.limits"]
    for ax in axes:
        largest = max(map(abs, ax.get_ylim()))
        if 10.0 ** (low + 2) < largest < 10.0 ** (high - 1) and not ax.get_title("right"):
            ax.set_title("", loc="right", y=1.0)


def ink_for_dark_paper(axes: list[Axes], legends: list[Legend]) -> None:
    """Turn black lines and marks white where the user's panels are dark."""
    paper = to_rgba(axes[0].get_facecolor())
    if not paper[3] or not is_dark(paper):
        return
    legends = [*legends, *filter(None, (ax.get_legend() for ax in axes))]
    marks: list[Any] = [handle for legend in legends for handle in legend.legend_handles]
    marks += [mark for ax in axes for mark in (*ax.lines, *ax.patches, *ax.collections)]
    for mark in marks:
        if isinstance(mark, Line2D) and mark.get_markeredgecolor() == "white":
            mark.set_markeredgecolor(paper)
        for part in ("color",) if isinstance(mark, Line2D) else ("facecolor", "edgecolor"):
            colours = to_rgba_array(getattr(mark, f"get_{part}")())
            if len(colours) and np.allclose(colours[:, :3], to_rgb(INK)):
                mark.set(**{part: ("white", colours[0, 3])})


def wrap_labels(place: Figure | SubFigure) -> None:
    """Break the labels that panels share where they are longer than the figure."""
    across, up = size_of(place)
    for label in place.texts:
        if label.get_text() == place.get_supylabel():
            wrap_label(label, up)
        elif label.get_text() == place.get_supxlabel():
            wrap_label(label, across)


def wrap_label(label: Text, inches: float) -> None:
    """Break a label into lines of at most these `inches`."""
    letters = characters(inches, in_points(label.get_fontsize()))
    label.set_text(
        "\n".join(
            textwrap.fill(line, letters, break_on_hyphens=False) for line in label.get_text().split("\n")
        )
    )
