"""Yearly contributions and weights of causes, as observed or on log-linear trends."""

from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mortbridge.decomposition.trends import LogLinearTrends
from mortbridge.decomposition.yearly import YearlyContributions
from mortbridge.plots.catalogue import figure_of
from mortbridge.plots.decomposition.stacks import PERCENT, Stacks, titled
from mortbridge.plots.layout import panels, populations, whole_ticks
from mortbridge.plots.picking import MOST

Yearly = YearlyContributions | LogLinearTrends
KINDS = (YearlyContributions.kind, LogLinearTrends.kind)
MOST_BANDS = 4


@figure_of(*KINDS, name="contributions", default=True)
def yearly_contributions(result: Yearly, ages: Any = None, most: int = MOST) -> Figure:
    """Each year's improvement by cause: in each of a few age bands, or else for `ages` together."""

    def draw(ax: Axes, stacks: Stacks, values: xr.DataArray) -> None:
        stacks.bars(ax, values, values["year"].values, result.dataset.attrs["year_step"])
        ax.set_ylabel(f"Improvement ({PERCENT})")

    return _by_band(result, result.heading(), name="contribution", ages=ages, most=most, draw=draw)


@figure_of(*KINDS, name="weights")
def weights(result: Yearly, ages: Any = None, most: int = MOST) -> Figure:
    """Each cause's weight over time, which is its share of the deaths."""

    def draw(ax: Axes, stacks: Stacks, values: xr.DataArray) -> None:
        marker = "o" if values.sizes["year"] < 4 else ""
        for layer, shade in zip(stacks.layers(values), stacks.colours.values(), strict=True):
            ax.plot(values["year"].values, layer, color=shade, marker=marker)
        ax.update_datalim([(values["year"].values[0], 0)])
        ax.set_ylabel("Weight (%)")

    which = (
        "the deaths of the year before" if isinstance(result, YearlyContributions) else "the trend's deaths"
    )
    title = f"The weight of each cause: its share of {which}"
    return _by_band(result, title, name="weight", ages=ages, most=most, draw=draw)


def _by_band(
    result: Yearly,
    title: str,
    *,
    name: str,
    ages: Any,
    most: int,
    draw: Callable[[Axes, Stacks, xr.DataArray], None],
) -> Figure:
    apart = ages is None and result["age"].size <= MOST_BANDS
    bands = [result.over_ages(band) for band in (result["age"].values.tolist() if apart else [ages])]
    stacks = Stacks(result, xr.concat([band[name] for band in bands], "age"), most)
    cells = [(band.attrs["ages"], *cell) for band in bands for cell in populations(100 * band[name])]
    columns = min(len(cells) // len(bands), 2)
    figure, axes = panels(title, len(cells), columns, height=3.4 if len(cells) <= 2 else 2.3, sharey="row")
    for ax, (span, population, values) in zip(axes, cells, strict=True):
        draw(ax, stacks, values)
        ax.set_title(titled(population, f"ages {span}"))
        whole_ticks(ax, 10 // columns)
        if values.sizes["year"] < 4:
            ax.set_xticks(np.asarray(values["year"]))
    stacks.legend(figure, total=name == "contribution")
    return figure
