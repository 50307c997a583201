"""Rates with their joinpoint trends."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from mortbridge.errors import ArgumentError
from mortbridge.plots import marks
from mortbridge.plots.catalogue import figure_of
from mortbridge.plots.colours import colour
from mortbridge.plots.facets import by_subject, share_scales
from mortbridge.plots.layout import legend_below
from mortbridge.plots.picking import Shown, pick_causes
from mortbridge.plots.style import GREY, INK, font_size
from mortbridge.results.labels import population_dims
from mortbridge.trends import Joinpoints

_JOINPOINT: dict[str, Any] = {"marker": "D", "ms": 5, "ls": "", "mfc": "white", "mew": 1.3}


@figure_of(Joinpoints.kind, name="trends", default=True)
def trends(result: Joinpoints, causes: Any = None, most: int = 6) -> Figure:
    """A panel for each of `causes`, or the `most` largest, with each segment's annual change below it."""
    observed = result["observed"]
    if others := set(observed.dims) - {*population_dims(observed), "cause", "year"}:
        raise ArgumentError(f"These trends are by {others.pop()} too. Select one before mb.joinpoint.")
    by_cause = "cause" in observed.dims
    if by_cause:
        shown = pick_causes(result, causes, most, observed.mean("year"))
    elif causes is not None:
        raise ArgumentError("These trends are not by cause. Leave out causes=.")
    else:
        shown = Shown(
            {str(observed["cause"].item()) if "cause" in observed.coords else "": colour(0, "Trend")}
        )
    figure, grid = by_subject(f"Joinpoint trends{shown.remark}", result.dataset, shown.causes, 2.3, across=2)
    for ax, cause, part in grid:
        _draw(ax, part.sel(cause=cause) if by_cause else part, shown.colours[cause], result)
    share_scales(grid)
    for ax, _, _ in grid:
        marks.log_scale(ax)
    is_standardised = observed.attrs["units"] == "per 100,000"
    figure.supylabel(f"{'Standardised deaths per 100,000' if is_standardised else 'Rate'} (log scale)")
    entries = {
        "Observed": Line2D([], [], **marks.OBSERVED),
        "Trend": Line2D([], [], color=INK),
        "Joinpoint": Line2D([], [], color=INK, **_JOINPOINT),
    }
    if result.options["shock_years"]:
        entries["Left out"] = Line2D([], [], color=GREY, marker="x", ms=3.5, ls="")
    level = 100 * result.options["level"]
    legend_below(
        figure,
        entries,
        f"Under each panel: the annual changes, with * where the {level:g}% interval does not hold 0.",
    )
    return figure


def _draw(ax: Axes, trend: xr.Dataset, shade: str, result: Joinpoints) -> None:
    years = trend["year"].values
    observed = trend["observed"].where(trend["observed"] > 0)
    shock = np.isin(years, result.options["shock_years"])
    marks.line(ax, observed[~shock], INK, **marks.OBSERVED)
    ax.plot(years[shock], observed[shock], color=GREY, marker="x", ms=3.5, ls="")
    coding = np.searchsorted(result.options["coding_years"], years, side="right")
    for regime in np.unique(coding):
        marks.line(ax, trend["fitted"][coding == regime], shade, lw=1.8)
    turns = trend["fitted"][np.isin(years, trend["joinpoint"])]
    ax.plot(turns["year"], turns, color=shade, **_JOINPOINT)
    marks.along(ax, trend["year"], named=False)
    if trend["count"].isnull():
        marks.say(ax, "No trend")
        return
    changes = [_change(trend.isel(segment=place)) for place in range(int(trend["count"]) + 1)]
    lines = ["    ".join(changes[first : first + 2]) for first in range(0, len(changes), 2)]
    ax.set_xlabel("\n".join(lines), fontsize=font_size(7.5))


def _change(segment: xr.Dataset) -> str:
    is_clear = segment["annual_change_lower"] > 0 or segment["annual_change_upper"] < 0
    change = marks.signed(100 * segment["annual_change"].item(), 1)
    return f"{segment['start'].item():.0f}-{segment['end'].item():.0f}: {change}%{'*' if is_clear else ''}"
