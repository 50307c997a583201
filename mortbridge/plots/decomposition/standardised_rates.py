"""Age-standardised death rates by cause (Villegas et al., 2021, figures 4.1 to 4.9)."""

from typing import Any

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from mortbridge.data.mortality_data import ALL_CAUSES
from mortbridge.data.selection import require_labels
from mortbridge.demography.standardised_rates import UNITS, StandardisedRates
from mortbridge.errors import ArgumentError, require_count
from mortbridge.plots.catalogue import figure_of
from mortbridge.plots.colours import cause_colours
from mortbridge.plots.layout import largest, legend_below, panels, populations, whole_ticks
from mortbridge.plots.picking import MOST
from mortbridge.plots.style import INK, text

_LINES: tuple[Any, ...] = ("-", "--", ":", "-.")
_MARKERS = ("o", "s", "^", "D")


@figure_of(StandardisedRates.kind, name="trends", default=True)
def trends(result: StandardisedRates, causes: Any = None, most: int = MOST) -> Figure:
    """A panel for each of `causes`, or for all causes together and the `most` largest, with intervals."""
    colours = cause_colours(result)
    count = result["cause"].size
    ends = [name for name in ("lower", "upper") if name in result]
    if causes is None:
        peak = result["asdr"].max([dim for dim in result["asdr"].dims if dim == "year"])
        shown = largest(peak, require_count("most", most))
        causes = [cause for cause in colours if cause in shown]
        whole = count > 1
    else:
        causes = require_labels(result.dataset, "cause", causes)
        whole = False
    if not causes:
        raise ArgumentError("The list of causes is empty. Name at least one.")
    series = [(cause, result.dataset[["asdr", *ends]].sel(cause=cause)) for cause in causes]
    if whole:
        totals = {"asdr": result["total"], **{end: result[f"total_{end}"] for end in ends}}
        series.insert(0, (result.name_of_total, xr.Dataset(totals)))
    title = result.heading()
    if whole and len(causes) < count:
        title += f": the {len(causes)} largest of {count} causes"
    figure, axes = panels(title, len(series), height=3.4 if len(series) == 1 else 2.0, sharex=True)
    for ax, (cause, rates) in zip(axes, series, strict=True):
        for place, (_, part) in enumerate(populations(rates)):
            _draw(ax, part, colours[cause if cause in causes else ALL_CAUSES], place)
        ax.set_title(text(cause, 108 // min(len(series), 3)))
        ax.margins(y=0.08)
        ax.set_ylim(0, ax.get_ylim()[1] * 1.04)
    figure.supylabel(f"Deaths {UNITS}")
    keys = {}
    for place, (name, _) in enumerate(populations(series[0][1])):
        label = f"{name}, on its own standard" if "sex" in result["weight"].dims else name
        marker = _MARKERS[place] if result.dataset.sizes.get("year", 1) == 1 else ""
        keys[label] = Line2D([], [], color=INK, marker=marker, linestyle="" if marker else _LINES[place])
    if any(keys):
        legend_below(figure, keys)
    return figure


def _draw(ax: Axes, rates: xr.Dataset, shade: str, place: int) -> None:
    if rates.sizes.get("year", 1) == 1:
        ax.plot([place], rates["asdr"].item(), marker=_MARKERS[place], color=shade)
        if "lower" in rates:
            ax.vlines(place, rates["lower"].item(), rates["upper"].item(), color=shade)
        ax.set(xticks=[], xlim=(-1, place + 1))
        return
    ax.plot(rates["year"], rates["asdr"], color=shade, ls=_LINES[place])
    if "lower" in rates:
        ax.fill_between(rates["year"], rates["lower"], rates["upper"], color=shade, alpha=0.2, lw=0)
    whole_ticks(ax, 4)
