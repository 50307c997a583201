"""Comparability ratios, and the series in which steps were estimated or found."""

import math
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FormatStrFormatter, LogLocator, MaxNLocator, NullLocator

from mortbridge.plots.catalogue import figure_of
from mortbridge.plots.colours import colour
from mortbridge.plots.layout import legend_below, panels, populations, whole_ticks
from mortbridge.plots.marks import MARKERS
from mortbridge.plots.smoothing.choice import (
    MOST_PANELS,
    chosen_causes,
    panel_title,
    row_labels,
    with_population,
)
from mortbridge.plots.style import GREY, INK, tick_size, title_size
from mortbridge.results import Result


@figure_of("coding_breaks", name="ratios", default=True)
def ratios(breaks: Result, causes: Any = None) -> Figure:
    """Each cause's ratio and interval, with a panel for each revision."""
    shown, _ = chosen_causes(breaks, causes)
    parts = list(populations(breaks.dataset[["ratio", "lower", "upper", "significant"]].sel(cause=shown)))
    labels, row = row_labels(shown)
    years = breaks["year"].values
    title = f"Comparability ratios with {100 * breaks.options['level']:g}% intervals"
    height = 0.6 + len(shown) * max(row, 0.12 * len(parts))
    columns = math.ceil(years.size / math.ceil(years.size / 4))
    figure, axes = panels(with_population(title, breaks), years.size, columns, height, sharey=True)
    for ax, year in zip(axes, years, strict=True):
        ax.axvline(1, color=INK, linewidth=0.8)
        for i, (name, part) in enumerate(parts):
            at = part.sel(year=year)
            y = np.arange(len(shown)) + 0.7 * (i - (len(parts) - 1) / 2) / len(parts)
            ax.hlines(y, at["lower"].values, at["upper"].values, color=colour(i, name), linewidth=1.1)
            faces = np.where(at["significant"].values, colour(i, name), "white")
            ax.scatter(
                at["ratio"].values, y, 18, faces, marker=MARKERS[i], edgecolors=colour(i, name), zorder=3
            )
        ends = breaks.dataset[["lower", "upper"]].sel(cause=shown, year=year).fillna(1).to_dataarray()
        ax.set_xscale("log")
        ax.set_xlim(min(float(ends.min()), 0.99) ** 1.08, max(float(ends.max()), 1.01) ** 1.08)
        _plain_log_ticks(ax.xaxis, most=5 if columns < 4 else 3)
        ax.set(title=f"From {year}", xlabel="Rate after over before")
        ax.tick_params(axis="y", length=0, labelsize=tick_size())
    axes[0].set_yticks(range(len(shown)), labels)
    axes[0].set_ylim(len(shown) - 0.5, -0.5)
    entries = {name: _dot(colour(i, name), colour(i, name), MARKERS[i]) for i, (name, _) in enumerate(parts)}
    ink = INK if len(parts) > 1 else colour(0, parts[0][0])
    verdicts = {"significant": _dot(ink, ink), "not significant": _dot(ink, "white")}
    legend_below(figure, (entries if len(parts) > 1 else {}) | verdicts)
    return figure


@figure_of("coding_breaks", name="trends")
def trends(breaks: Result, causes: Any = None) -> Figure:
    """Each cause's standardised rate, with the fitted trend and its steps."""
    series, others = _series(breaks, causes)
    figure, axes = _rate_panels(
        breaks, with_population("Trends and coding steps", breaks) + others, series, "period"
    )
    for ax, (_, _, one) in zip(axes, series, strict=True):
        years = one["period"].values
        for regime in np.split(np.arange(years.size), np.searchsorted(years, one["year"].values)):
            ax.plot(years[regime], one["fitted"].values[regime], color=colour(0, "trend"))
        for year, significant in zip(one["year"].values, one["significant"].values, strict=True):
            ax.axvline(year - 0.5, **_rule(significant))
    entries = {"significant step": _line(**_rule(True)), "other revision": _line(**_rule(False))}
    legend_below(
        figure, {"observed": _dot(INK, INK, "."), "trend": _line(color=colour(0, "trend")), **entries}
    )
    return figure


@figure_of("coding_scan", name="steps", default=True)
def steps(scan: Result, causes: Any = None) -> Figure:
    """The series with the strongest steps, or the largest causes where none was found."""
    series, others = _series(scan, causes)
    if causes is None and scan["found"].any():
        found = [item for item in _series(scan, scan["cause"].values)[0] if item[2]["found"].any()]
        series = sorted(found, key=lambda item: -float(item[2]["score"].max()))[:MOST_PANELS]
        others = f" (the {MOST_PANELS} strongest of {len(found)} series)" if len(found) > MOST_PANELS else ""
    title = "Steps in years that were not named" if scan["found"].any() else "The scan found no step"
    figure, axes = _rate_panels(scan, with_population(title, scan) + others, series, "year")
    named = scan.options["coding_years"]
    for ax, (_, _, one) in zip(axes, series, strict=True):
        for year in [*named, *one["year"].values[one["found"].values]]:
            ax.axvline(year - 0.5, **_rule(year not in named))
    entries = {"observed": _dot(INK, INK, ".")}
    if any(one["found"].any() for _, _, one in series):
        entries["step found"] = _line(**_rule(True))
    legend_below(figure, entries | ({"named revision": _line(**_rule(False))} if named else {}))
    return figure


def _series(result: Result, causes: Any) -> tuple[list[tuple[str, str, xr.Dataset]], str]:
    parts = list(populations(result.dataset))
    shown, others = chosen_causes(result, causes, MOST_PANELS // len(parts))
    return [(cause, name, part.sel(cause=cause)) for cause in shown for name, part in parts], others


def _rate_panels(
    result: Result, title: str, series: list[tuple[str, str, xr.Dataset]], time: str
) -> tuple[Figure, list[Axes]]:
    columns = 4 if len(series) > 6 else 2
    figure, axes = panels(title, len(series), columns, 1.9 if columns > 2 else 2.4, sharex=True)
    figure.supylabel("Age-standardised deaths per 100,000 (log scale)")
    for ax, (cause, name, one) in zip(axes, series, strict=True):
        rate = one["asdr"].where(one["asdr"] > 0)
        ax.plot(one[time].values, rate.values, ".", color=INK, markersize=3, zorder=3)
        ax.set_title(panel_title(cause, name, result, 100 // columns), fontsize=title_size(8.5))
        whole_ticks(ax, 3 if columns > 2 else 6)
        if rate.notnull().any():
            ax.set_yscale("log")
            _plain_log_ticks(ax.yaxis, most=5)
        else:
            ax.set_yticks([])
            ax.text(0.5, 0.5, "no deaths", color=GREY, ha="center", transform=ax.transAxes)
    return figure, axes


def _plain_log_ticks(axis: Axis, most: int) -> None:
    """At most `most` round numbers on a logarithmic axis, however little or much it spans."""
    low, high = axis.get_view_interval()

    locators: list[Any] = [
        LogLocator(subs=subs, numticks=99) for subs in ((1,), (1, 3), (1, 2, 5), (1, 1.5, 2, 3, 5, 7))
    ]
    locators.append(LogLocator(numticks=most - 1))
    if high < 3 * low:
        locators += [MaxNLocator(bins, steps=[1, 2, 2.5, 5, 10]) for bins in range(2, most + 2)]
    choices = [[t for t in locator.tick_values(low, high) if low <= t <= high] for locator in locators]
    axis.set_ticks(max((ticks for ticks in choices if len(ticks) <= most), key=len))
    axis.set_major_formatter(FormatStrFormatter("%g"))
    axis.set_minor_locator(NullLocator())


def _rule(marked: bool) -> dict[str, Any]:
    return {
        "color": colour(1, "step") if marked else GREY,
        "linestyle": "-" if marked else ":",
        "linewidth": 1.0,
    }


def _line(**style: Any) -> Line2D:
    return Line2D([], [], **style)


def _dot(edge: str, face: str, marker: str = "o") -> Line2D:
    return _line(linestyle="", marker=marker, markersize=5, markeredgecolor=edge, markerfacecolor=face)
