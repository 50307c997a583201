"""A figure of one panel in the user's Axes, which gets its title, labels and legend at the end."""

from collections.abc import Mapping
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import ScalarFormatter
from matplotlib.transforms import Bbox, ScaledTranslation

from mortbridge.errors import ArgumentError
from mortbridge.plots.choices import chosen
from mortbridge.plots.legends import characters, in_points, legend_within
from mortbridge.plots.sheets import (
    SIMULATED,
    Sheet,
    ink_for_dark_paper,
    is_constrained,
    size_of,
    wrap_label,
)
from mortbridge.plots.style import font_size, wrapped

#: Inches by which the label of an axis may be longer than its Axes.
_OVERHANG = 0.8
_SIDES: tuple[Any, ...] = ("left", "center", "right")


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
        self._earlier_titles = [ax.get_title(side) for side in _SIDES]
        self._earlier_labels = [ax.get_xlabel(), ax.get_ylabel()]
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
            height = size_of(self.ax)[1]
            _give_up_foot(self.ax, min(font_size(0.15) * label.count("\n") / height + 0.05, 0.3))
            options["pad"] = min(font_size(0.5) / size_of(self.ax)[1], 0.4)
        return self.ax.figure.colorbar(*scale, **options)

    def add_legend(self, entries: Mapping[str, Any], caption: str) -> None:
        """Keep the legend until the labels that it goes under are known."""
        self._key = (entries, caption)

    def finish(self) -> Figure:
        """Pass on the title, the labels and the legend, and return the user's whole figure."""
        ax = self.ax
        letters = characters(size_of(ax)[0] + _OVERHANG / 2, in_points(mpl.rcParams["axes.titlesize"]))
        own = [ax.get_title(side) for side in _SIDES]
        for side in _SIDES:
            ax.set_title("", loc=side)
        if chosen().title is None:
            panel = [
                one.replace(r"\$", "$").replace("\n", " ") for one in own if one not in self._earlier_titles
            ]
            self.heading = ", ".join(filter(None, [self.heading, *panel]))
        self.simulated |= any(SIMULATED in one for one in self._earlier_titles)
        written = [ax.set_title(self._title(letters))]
        for axis, label in ((ax.xaxis, self.get_supxlabel()), (ax.yaxis, self.get_supylabel())):
            if label and axis.get_label_text() in self._earlier_labels:
                axis.set_label_text("")
            axis.set_label_text("\n".join(filter(None, [axis.get_label_text(), label])))
            if isinstance(numbers := axis.get_major_formatter(), ScalarFormatter):
                numbers.set_useOffset(False)
            written += [axis.label, *axis.get_ticklabels()]
        for one in written:
            one.set(usetex=False, parse_math=True)
        wrap_label(ax.xaxis.label, size_of(ax)[0] + _OVERHANG / 2)
        self._keep_earlier_in_view()
        if self._key is not None:
            self._legend_under_labels(*self._key)
        wrap_label(ax.yaxis.label, size_of(ax)[1] + _OVERHANG)
        ink_for_dark_paper([ax], [])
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
            handles = zip(labels, earlier.legend_handles, strict=False)
            kept = {label: handle for label, handle in handles if handle is not None}
            for label, handle in entries.items():
                # The same name in another colour is another series, and keeps its own entry.
                while label in kept and _colour_of(kept[label]) != _colour_of(handle):
                    label += " "
                kept[label] = handle
            entries = kept
            if earlier.get_window_extent().y1 < ax.bbox.y0:
                taken = ax.bbox.y0 - earlier.get_window_extent().y0
        labels_box = ax.xaxis.get_tightbbox()
        depth = 0 if labels_box is None else max(ax.bbox.y0 - labels_box.y0, 0)
        below = ax.transAxes + ScaledTranslation(0, -depth / dpi, ax.figure.dpi_scale_trans)
        where = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "bbox_transform": below}
        legend = legend_within(
            ax, entries, caption, (ax.bbox.height + taken) / dpi, borderaxespad=0.3, **where
        )
        if not is_constrained(ax.figure):
            # Nothing will make room for the legend, so it takes that from its own Axes as a colour bar does.
            share = min((legend.get_window_extent().height + depth - taken) / ax.bbox.height, 0.7)
            _give_up_foot(ax, share)


def _give_up_foot(ax: Axes, share: float) -> None:
    """Free this share of an Axes' height at its foot, in a way that `tight_layout` keeps."""
    if (cell := ax.get_subplotspec()) is None:
        box = ax.get_position(original=True)
        ax.set_position(Bbox.from_extents(box.x0, box.y0 + share * box.height, box.x1, box.y1))
    elif share > 0:
        ax.set_subplotspec(cell.subgridspec(2, 1, height_ratios=(1 - share, share), hspace=0)[0])


def _colour_of(handle: Any) -> tuple[float, ...]:
    colours = to_rgba_array(handle.get_color() if isinstance(handle, Line2D) else handle.get_facecolor())
    return tuple(colours.ravel()[:3])
