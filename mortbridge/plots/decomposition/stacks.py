"""Stacked bars: gains above the axis, losses below it, and the total marked."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from mortbridge.errors import require_count
from mortbridge.plots import style
from mortbridge.plots.colours import POOLED, CauseColours, cause_colours, colour
from mortbridge.plots.layout import largest, legend_below
from mortbridge.plots.style import INK, text
from mortbridge.results import Result

PERCENT = "% a year"
_TOTAL: dict[str, Any] = {"marker": "D", "ls": "", "color": INK, "mec": "white", "mew": 0.6}


def part_colours(result: Result) -> Mapping[str, str]:
    """The colour of each cause, or of each population in a decomposition among them."""
    parts = result.dataset.attrs.get("parts", "cause")
    if parts == "cause":
        return cause_colours(result)
    return CauseColours(result[parts].values.tolist())


class Stacks:
    """The causes that one figure shows by name, with the rest pooled, and its legend.

    Causes go by their `size` in their largest year or period, so that an epidemic is not pooled.
    """

    def __init__(self, result: Result, size: xr.DataArray, most: int) -> None:
        count = size.sizes["cause"]
        most = require_count("most", most)
        colours = part_colours(result)
        times = [dim for dim in size.dims if dim in ("year", "period")]
        peak = abs(size).sum([dim for dim in size.dims if dim not in ("cause", *times)]).max(times)
        shown = largest(peak, count if count == most + 1 else most)
        self.named = [cause for cause in colours if cause in shown]
        self.colours = {cause: colours[cause] for cause in self.named}
        if count == 1:
            self.colours = {cause: colour(0, cause) for cause in self.named}
        if count > len(self.named):
            self.colours[f"The other {count - len(self.named)}"] = POOLED

    def layers(self, values: xr.DataArray) -> np.ndarray:
        """One row for each colour."""
        values = values.transpose("cause", ...)
        named = values.sel(cause=self.named).values
        if len(self.colours) == len(self.named):
            return named
        return np.vstack([named, values.drop_sel(cause=self.named).values.sum(0)])

    def bars(self, ax: Axes, values: xr.DataArray, centres: Any, widths: Any) -> None:
        """Draw `values` by cause and one more dimension."""
        layers = self.layers(values)
        above, below = np.zeros((2, layers.shape[1]))
        for layer, shade in zip(layers, self.colours.values(), strict=True):
            ax.bar(
                centres,
                layer,
                0.84 * np.asarray(widths),
                np.where(layer >= 0, above, below),
                color=shade,
                lw=0,
            )
            above = above + np.maximum(layer, 0)
            below = below + np.minimum(layer, 0)
        ax.use_sticky_edges = False
        ax.axhline(0, color=INK, lw=0.7)
        ax.plot(centres, layers.sum(0), ms=4.5 if layers.shape[1] <= 30 else 3.5, **_TOTAL)
        ax.grid(False, axis="x")

    def labelled_bars(self, ax: Axes, values: xr.DataArray, labels: Sequence[str], room: int) -> None:
        """The same at equal steps, in a panel that has `room` for that many characters along its axis."""
        self.bars(ax, values, np.arange(len(labels)), 1.0)
        room = round(room * style.room())
        upright = sum(len(label) + 2 for label in labels) > room
        step = math.ceil(2.2 * len(labels) / room) if upright else 1
        ticks = range(0, len(labels), step)
        ax.set_xticks(ticks, [text(labels[tick]) for tick in ticks], rotation=90 if upright else 0)

    def legend(self, figure: Figure, total: bool = True) -> None:
        """Name the colours under the panels."""
        entries: dict[str, Any] = {name: Patch(color=shade) for name, shade in self.colours.items()}
        if total:
            entries["Total" if "Total" not in entries else "Sum of all"] = Line2D([], [], ms=4.5, **_TOTAL)
        legend_below(figure, entries)


def fifths(labels: np.ndarray) -> np.ndarray:
    """The positions at which five-year groups start, or wider ones where those would be over 24."""
    width = 5 if np.unique(labels // 5).size <= 24 else 10
    return np.unique(labels // width, return_index=True)[1]


def titled(population: str, subject: str) -> str:
    """A panel's title."""
    title = f"{population}: {subject}" if population else subject
    return text(title[:1].upper() + title[1:], 45)
