"""What a figure is drawn on: a sheet of its own, the user's subfigure, or the user's Axes.

A figure's function sees a `Sheet` each time. One that stands in for the user's subfigure or Axes hands out
their panels, and passes on its title, labels and legend when it is finished.
"""

import io
import textwrap
from collections.abc import Mapping
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.text import Text
from matplotlib.ticker import ScalarFormatter
from matplotlib.transforms import Bbox, ScaledTranslation

from mortbridge.errors import ArgumentError
from mortbridge.plots.choices import Place, chosen
from mortbridge.plots.legends import characters, fitted_legend, in_points
from mortbridge.plots.style import font_size, set_by_user, width, wrapped

#: Inches. A figure that needs more than this keeps its height whatever `figure.figsize` is set to.
_TALL = 6.5
#: A legend's text shrinks by these steps until it leaves most of the height to the panels.
_LEGEND_SCALES = (1.0, 0.85, 0.7)
_LEGEND_SHARE = 0.4


class Sheet(Figure):
    """A figure that pyplot does not track, so that it is freed like any object, and that a notebook shows."""

    heading = ""
    simulated = False

    def add_legend(self, entries: Mapping[str, Any], caption: str) -> None:
        """A legend under the panels, in a figure made taller for it."""
        size = chosen().size
        legend = _legend_within(self, entries, caption, size[1] if size else np.inf)
        self.set_figheight(self.get_figheight() + legend.get_window_extent().height / self.dpi + 0.1)

    def finish(self) -> Figure:
        """Give the figure its title and its final size, and return what the user can save."""
        if size := chosen().size:
            self.set_size_inches(size)
        elif set_by_user("figure.figsize") and self.get_figheight() <= _TALL:
            self.set_figheight(mpl.rcParams["figure.figsize"][1])
        self._write_title(self)
        _wrap_labels(self)
        return self

    def _title(self, letters: int) -> str:
        title = chosen().title
        lines = [
            wrapped(line, letters, lines=6) for line in (self.heading if title is None else title).split("\n")
        ]
        if self.simulated:
            lines.append("(simulated data)")
        return "\n".join(filter(None, lines))

    def _write_title(self, place: Figure | SubFigure) -> None:
        if title := self._title(characters(width(), in_points(mpl.rcParams["figure.titlesize"]), bold=True)):
            place.suptitle(title, x=0.01, ha="left")

    def _repr_png_(self) -> bytes:
        buffer = io.BytesIO()
        self.savefig(buffer, format="png", dpi=round(1.1 * self.dpi))
        return buffer.getvalue()


class SubfigureSheet(Sheet):
    """Stands in for the user's empty subfigure, or empty figure."""

    place: Figure | SubFigure

    def subplots(self, *shape: Any, **options: Any) -> Any:  # type: ignore[override]
        """Panels in the user's subfigure."""
        return self.place.subplots(*shape, **options)

    def colorbar(self, *scale: Any, **options: Any) -> Any:  # type: ignore[override]
        """A colour bar in the user's subfigure."""
        return self.place.colorbar(*scale, **options)

    def add_legend(self, entries: Mapping[str, Any], caption: str) -> None:
        """A legend at the foot of the subfigure."""
        _legend_within(self.place, entries, caption, self.place.bbox.height / self.place.dpi)

    def finish(self) -> Figure:
        """Pass on the title and the labels, and return the user's whole figure."""
        self._write_title(self.place)
        if label := self.get_supxlabel():
            self.place.supxlabel(label)
        if label := self.get_supylabel():
            self.place.supylabel(label)
        _wrap_labels(self.place)
        return self.place.figure


class AxesSheet(Sheet):
    """Stands in for the user's Axes."""

    ax: Axes
    _key: tuple[Mapping[str, Any], str] | None = None

    def subplots(self, nrows: int = 1, ncols: int = 1, **_: Any) -> Any:  # type: ignore[override]
        """The user's Axes, as a grid of one panel."""
        if nrows * ncols > 1:
            raise ArgumentError(
                f"This figure has several panels ({nrows} by {ncols}), and ax is one Axes. Give it a "
                "SubFigure, as in plot(ax=figure.subfigures(1, 2)[0]). Some figures come down to one panel "
                "when you pick one population and one cause, as in plot(ax=ax, sex='male', causes=...)."
            )
        ax = self.ax
        self._earlier = {
            name: getattr(ax, f"get_{name}lim")()
            for name, shared in (("x", ax.get_shared_x_axes()), ("y", ax.get_shared_y_axes()))
            if any(one.has_data() for one in shared.get_siblings(ax))
        }
        if self._earlier:
            ax.autoscale()
        return np.array([[ax]], dtype=object)

    def colorbar(self, *scale: Any, **options: Any) -> Any:  # type: ignore[override]
        """A colour bar in room taken from the Axes."""
        below = options.get("location") == "bottom"
        inches = (self.ax.bbox.width if below else self.ax.bbox.height) / self.ax.figure.dpi
        label = wrapped(options["label"], characters(inches, in_points(mpl.rcParams["axes.labelsize"])), 4)
        options |= {"ax": self.ax, "label": label, "shrink": 1.0}
        if below and not is_constrained(self.ax.figure):
            options["pad"] = min(font_size(0.5) / (self.ax.bbox.height / self.ax.figure.dpi), 0.4)
        return self.ax.figure.colorbar(*scale, **options)

    def add_legend(self, entries: Mapping[str, Any], caption: str) -> None:
        """Keep the legend until the labels that it goes under are known."""
        self._key = (entries, caption)

    def finish(self) -> Figure:
        """Pass on the title, the labels and the legend, and return the user's whole figure."""
        ax = self.ax
        across, up = size_of(ax)
        letters = characters(across, in_points(mpl.rcParams["axes.titlesize"]))
        own = [ax.get_title(side) for side in ("left", "center", "right")]
        for side in ("left", "center", "right"):
            ax.set_title("", loc=side)
        lines = [self._title(letters), *(own if chosen().title is None else [])]
        written = [ax.set_title("\n".join(filter(None, lines)))]
        for axis, label, inches in (
            (ax.xaxis, self.get_supxlabel(), across),
            (ax.yaxis, self.get_supylabel(), up),
        ):
            axis.set_label_text("\n".join(filter(None, dict.fromkeys([axis.get_label_text(), label]))))
            _wrap(axis.label, inches)
            if isinstance(numbers := axis.get_major_formatter(), ScalarFormatter):
                numbers.set_useOffset(False)
            written += [axis.label, *axis.get_ticklabels()]
        for one in written:
            one.set(usetex=False, parse_math=True)
        self._keep_earlier_in_view()
        if self._key is not None:
            self._legend_under_labels(*self._key)
        return ax.figure.figure

    def _keep_earlier_in_view(self) -> None:
        """Widen the scales to what this Axes, or one that shares them, showed before."""
        for name, earlier in self._earlier.items():
            limits = getattr(self.ax, f"get_{name}lim")()
            ends = sorted([*earlier, *limits], reverse=bool(limits[0] > limits[1]))
            if getattr(self.ax, f"get_{name}scale")() == "linear" or min(ends) > 0:
                getattr(self.ax, f"set_{name}lim")(ends[0], ends[-1])

    def _legend_under_labels(self, entries: Mapping[str, Any], caption: str) -> None:
        ax = self.ax
        dpi = ax.figure.dpi
        taken = 0.0
        if (earlier := ax.get_legend()) is not None:
            labels = [one.get_text().replace(r"\$", "$").replace("\n", " ") for one in earlier.get_texts()]
            entries = {**dict(zip(labels, earlier.legend_handles, strict=True)), **entries}
            if earlier.get_window_extent().y1 < ax.bbox.y0:
                taken = earlier.get_window_extent().height
        labels_box = ax.xaxis.get_tightbbox()
        depth = 0 if labels_box is None else max(ax.bbox.y0 - labels_box.y0, 0)
        below = ax.transAxes + ScaledTranslation(0, -depth / dpi, ax.figure.dpi_scale_trans)
        where = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "bbox_transform": below}
        legend = _legend_within(
            ax, entries, caption, (ax.bbox.height + taken) / dpi, borderaxespad=0.3, **where
        )
        if not is_constrained(ax.figure):
            # Nothing will make room for the legend, so it takes that from its own Axes as a colour bar does.
            share = min((legend.get_window_extent().height - taken) / ax.bbox.height, 0.7)
            _give_up_foot(ax, share)


def new_sheet(title: str, height: float) -> Figure:
    """An empty figure with a title, laid out so that nothing overlaps."""
    place = chosen().place
    sheet: Sheet
    if isinstance(place, Axes):
        sheet = AxesSheet()
        sheet.ax = place
    elif place is not None:
        sheet = SubfigureSheet(figsize=(width(), height))
        sheet.place = place
    else:
        # The margin is for a last tick that the final size of its panel brings in.
        layout = ConstrainedLayoutEngine(rect=(0, 0, 0.985, 1))
        sheet = Sheet(figsize=(width(), height * max(font_size(1), 1)), layout=layout)
    sheet.heading = title
    return sheet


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


def copy_layout(model: Figure, place: Figure | SubFigure) -> None:
    """Arrange what is in `place` as in `model`, the same figure on a sheet of the same size."""
    engine = model.get_layout_engine()
    assert engine is not None
    engine.execute(model)
    for ax, like in zip(place.axes, model.axes, strict=True):
        ax.set_position(like.get_position(original=True))
        ax.set_anchor(like.get_anchor())
    positions = {one.get_text(): one.get_position() for one in model.texts}
    for one in place.texts:
        one.set_position(positions.get(one.get_text(), one.get_position()))


def _legend_within(place: Any, entries: Mapping[str, Any], caption: str, inches: float, **where: Any) -> Any:
    """A legend that leaves most of a height of these `inches` free, if smaller text can do that."""
    for scale in _LEGEND_SCALES:
        legend = fitted_legend(place, entries, caption, scale, **(where or {"loc": "outside lower center"}))
        if scale == _LEGEND_SCALES[-1] or inches == np.inf:
            break
        if legend.get_window_extent().height / place.figure.dpi <= _LEGEND_SHARE * inches:
            break
        legend.remove()
    return legend


def _give_up_foot(ax: Axes, share: float) -> None:
    """Free this share of an Axes' height at its foot, in a way that `tight_layout` keeps."""
    if (cell := ax.get_subplotspec()) is None:
        box = ax.get_position(original=True)
        ax.set_position(Bbox.from_extents(box.x0, box.y0 + share * box.height, box.x1, box.y1))
    elif share > 0:
        ax.set_subplotspec(cell.subgridspec(2, 1, height_ratios=(1 - share, share), hspace=0)[0])


def _wrap_labels(place: Figure | SubFigure) -> None:
    """Break the labels that panels share where they are longer than the figure."""
    across, up = size_of(place)
    for label in place.texts:
        if label.get_text() == place.get_supylabel():
            _wrap(label, up)
        elif label.get_text() == place.get_supxlabel():
            _wrap(label, across)


def _wrap(label: Text, inches: float) -> None:
    letters = characters(inches, in_points(label.get_fontsize()))
    label.set_text("\n".join(textwrap.fill(line, letters) for line in label.get_text().split("\n")))
