"""The main contributors, ranked (Villegas et al., 2023, figures 4 to 8), or stacked by period and age."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mortbridge.decomposition.core.base import Decomposition
from mortbridge.decomposition.core.contributors import Contributors
from mortbridge.errors import ArgumentError, require_count
from mortbridge.plots.catalogue import figure_of
from mortbridge.plots.colours import POOLED
from mortbridge.plots.decomposition.stacks import PERCENT, Stacks, part_colours, titled
from mortbridge.plots.layout import panels, populations
from mortbridge.plots.picking import MOST
from mortbridge.plots.style import INK, font_size, text
from mortbridge.results import Result
from mortbridge.results.labels import age_label

MOST_RANKED = 15


@figure_of(Contributors.kind, name="contributions", default=True)
def contributors(result: Contributors, most: int | None = None) -> Figure:
    """Ranked bars with 95% intervals; or stacked bars, where there are periods or age bands."""
    if result.parts not in result.dataset.dims:
        raise ArgumentError(
            f"These contributions are among the labels of {result.parts}; none can be picked."
        )
    if {"period", "age"} & set(result.dataset.dims):
        return _stacked(result, MOST if most is None else most)
    most = MOST_RANKED if most is None else require_count("most", most)
    in_years = result["total"].attrs["units"] == "years"
    rows = list(populations(result.dataset.rename({result.parts: "cause"}) * (1 if in_years else 100)))
    colours = part_colours(result)
    lines = 2 if any(len(label) > 60 for label in result[result.parts].values) else 1
    bars = min(result.dataset.sizes[result.parts], most + 1) + 1
    figure, axes = panels(result.heading(), len(rows), 1, 0.6 + bars * (0.08 + 0.12 * lines), sharex=True)
    for ax, (population, part) in zip(axes, rows, strict=True):
        _ranked(ax, part, colours, most)
        ax.set_title(titled("", population))
        ax.tick_params(labelbottom=True)
    intervals = ", with 95% intervals" if "total_se" in result else ""
    label = f"Contribution ({'years' if in_years else PERCENT})"
    if "sides" in result.dataset.attrs:
        label = years_label(result, room=60)
    axes[-1].set_xlabel(label + intervals)
    return figure


@figure_of(Decomposition.kind, name="ranked")
def ranked(
    result: Any, ages: Any = None, years: Any = None, period: Any = None, most: int = MOST_RANKED
) -> Figure:
    """The figure of `result.contributors(...)`."""
    return contributors(result.contributors(ages=ages, years=years, period=period), most)


def years_label(result: Result, room: int = 30) -> str:
    """The label of an axis of life expectancy, which for a gap says what is taken from what."""
    if "sides" not in result.dataset.attrs:
        return "Years gained" if result.options.get("measure", "e") == "e" else "Change in years"
    return text(f"Years, {result.dataset.attrs['sides']}", room)


def _ranked(ax: Axes, part: xr.Dataset, colours: Mapping[str, str], most: int) -> None:
    values = part["contribution"].values
    by_size = np.argsort(-np.abs(values), kind="stable")
    shown, rest = np.split(by_size, [most if values.size > most + 1 else values.size])
    shown = shown[np.argsort(-values[shown], kind="stable")]
    bars = [
        (cause, values[j], colours[cause])
        for j, cause in zip(shown, part["cause"].values[shown], strict=True)
    ]
    if rest.size:
        bars.append((f"The other {rest.size}", values[rest].sum(), POOLED))
    names, lengths, shades = zip(*bars, ("Total", part["total"].item(), "white"), strict=True)
    places = np.append(np.arange(len(bars)), len(bars) + 0.4)
    ax.barh(places, lengths, 0.72, color=shades, edgecolor=[*shades[:-1], INK], lw=0.8)
    errors = np.zeros(places.size)
    if "total_se" in part:
        errors[: shown.size] = 1.96 * part["contribution_se"].values[shown]
        errors[-1] = 1.96 * part["total_se"]
        ax.hlines(places, lengths - errors, lengths + errors, color=INK, lw=0.9)
    longest = np.abs(lengths).max()
    digits = min(2 - int(np.floor(np.log10(longest))), 6) if 0 < longest < 0.2 else 2
    for place, length, error in zip(places, lengths, errors, strict=True):
        side = 1 if length >= 0 else -1
        ax.annotate(
            f"{length:+z.{digits}f}".replace("-", "\N{MINUS SIGN}"),
            (length + side * error, place),
            (3 * side, 0),
            textcoords="offset points",
            ha="left" if side > 0 else "right",
            va="center",
            fontsize=font_size(8),
        )
    ax.use_sticky_edges = False
    ax.margins(x=0.13)
    ax.axvline(0, color=INK, lw=0.7)
    ax.set_yticks(places, [text(name, 60) for name in names])
    ax.set_ylim(places[-1] + 0.7, -0.7)
    ax.tick_params(axis="y", length=0)
    ax.grid(False, axis="y")


def _stacked(result: Contributors, most: int) -> Figure:
    parts = result["contribution"]
    stacks = Stacks(result, parts, most)
    cells = [
        (name, "by age" if "age" in parts.dims else "by period", part) for name, part in populations(parts)
    ]
    columns = min(len(cells), 2)
    if "age" in parts.dims:
        labels = [age_label(*band) for band in zip(parts["age"].values, parts["width"].values, strict=True)]
    else:
        labels = parts["period"].values.tolist()
    if "age" in parts.dims and "period" in parts.dims:
        periods = parts["period"].values.tolist()
        cells = [(name, period, part.sel(period=period)) for name, _, part in cells for period in periods]
        columns = len(periods) if 1 < len(periods) <= 4 else min(len(cells), 3)
    figure, axes = panels(result.heading(), len(cells), columns, height=2.9, sharey=True)
    for place, (ax, (name, subject, part)) in enumerate(zip(axes, cells, strict=True)):
        stacks.labelled_bars(ax, part, labels, 104 // columns)
        ax.set(title=titled(name, subject), ylabel="" if place % columns else years_label(result))
    if "age" in parts.dims:
        for ax in axes[-columns:]:
            ax.set_xlabel("Age")
    stacks.legend(figure)
    return figure
