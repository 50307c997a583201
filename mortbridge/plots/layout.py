"""Panels, legends and populations: the arrangement that figures share."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.ticker import Locator

from mortbridge.errors import ArgumentError
from mortbridge.plots.choices import chosen
from mortbridge.plots.in_axes import AxesSheet
from mortbridge.plots.in_subfigure import SubfigureSheet
from mortbridge.plots.sheets import Sheet, as_sheet
from mortbridge.plots.style import FONT_SIZE, font_size, width
from mortbridge.results.labels import population_dims, selected_populations

Labelled = TypeVar("Labelled", xr.Dataset, xr.DataArray)

MOST_POPULATIONS = 4


class _WholeTicks(Locator):
    """Round numbers that leave room for their labels, however narrow the layout makes the panel."""

    def __init__(self, most: int) -> None:
        self.most = most

    def __call__(self) -> list[float]:
        axis: Any = self.axis
        low, high = sorted(axis.get_view_interval())
        points = 72 * axis.axes.bbox.width / axis.axes.figure.dpi
        scale = max(axis.majorTicks[0].label1.get_fontsize() / FONT_SIZE, 1)
        room = min(self.most + 0.5, points / scale / (9 + 5.8 * len(f"{high:.0f}")))
        steps = (digit * 10**power for power in range(12) for digit in (1, 2, 5))
        step = next((step for step in steps if step * room >= high - low), 10**12)
        ticks = step * np.arange(math.ceil(low / step), math.floor(high / step) + 1)
        return ticks.tolist() or [round((low + high) / 2)]


def new_sheet(title: str, height: float) -> Figure:
    """An empty figure with a title, laid out so that nothing overlaps.

    Where the user gave `ax`, it stands in for that, and hands out their panels.
    """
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


def panels(
    title: str, count: int, columns: int = 3, height: float = 2.2, **sharing: Any
) -> tuple[Figure, list[Axes]]:
    """A titled figure with `count` panels in rows, each `height` inches tall."""
    columns = min(columns, count)
    rows = math.ceil(count / columns)
    figure = new_sheet(title, 0.8 + rows * height)
    axes = list(figure.subplots(rows, columns, squeeze=False, **sharing).ravel())
    for spare in axes[count:]:
        spare.remove()
    for ax in axes[max(count - columns, 0) : count]:
        ax.tick_params(labelbottom=True)
    return figure, axes[:count]


def whole_ticks(ax: Axes, most: int = 5) -> None:
    """Whole years or ages on the horizontal axis, few enough not to touch."""
    ax.xaxis.set_major_locator(_WholeTicks(most))


def legend_below(figure: Figure, entries: Mapping[str, Any], caption: str = "") -> None:
    """A `caption` and a legend of `{label: artist}` under the panels, in a figure made taller for them."""
    if chosen().legend:
        as_sheet(figure).add_legend(entries, caption)


def populations(labelled: Labelled) -> Iterator[tuple[str, Labelled]]:
    """Each population's name (empty if there is none) and its part of `labelled`."""
    dims = population_dims(labelled)
    shape = [labelled.sizes[dim] for dim in dims]
    if math.prod(shape) > MOST_POPULATIONS:
        dim = dims[int(np.argmax(shape))]
        raise ArgumentError(
            f"{math.prod(shape):,} populations are too many for one figure. "
            f"Pick one, as in plot({dim}={labelled[dim].values.tolist()[0]!r})."
        )
    for position in np.ndindex(*shape):
        part = labelled.isel(dict(zip(dims, position, strict=True)))
        yield ", ".join(map(str, selected_populations(part).values())), part


def largest(size: xr.DataArray, most: int) -> Sequence[str]:
    """The `most` causes with the largest absolute `size`, summed over all else, in their own order."""
    total = abs(size).sum([dim for dim in size.dims if dim != "cause"]).values
    return size["cause"].values[np.sort(np.argsort(-total, kind="stable")[:most])].tolist()
