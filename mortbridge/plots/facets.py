"""Grids of panels: by population, by cause and population, or by subject and population."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from mortbridge.plots.layout import legend_below, panels, populations
from mortbridge.plots.picking import Shown
from mortbridge.plots.style import text

#: Characters of a panel's title that fit across the whole figure.
_ACROSS = 104


class Panel(NamedTuple):
    """One panel, what it is about, and its population's part of the dataset."""

    ax: Axes
    subject: str
    part: xr.Dataset


def by_population(title: str, dataset: xr.Dataset, height: float = 3.6) -> tuple[Figure, list[Panel]]:
    """A panel for each population, on the same scales."""
    parts = list(populations(dataset))
    columns = 2 if len(parts) == 4 else len(parts)
    figure, axes = panels(title, len(parts), columns, height, sharex=True, sharey=True)
    for ax, (name, _) in zip(axes, parts, strict=True):
        ax.set_title(text(name, _ACROSS // columns))
    return figure, [Panel(ax, name, part) for ax, (name, part) in zip(axes, parts, strict=True)]


def by_subject(
    title: str, dataset: xr.Dataset, subjects: Sequence[str], height: float = 1.75, across: int = 4
) -> tuple[Figure, list[Panel]]:
    """A panel for each subject, such as a cause, and population. A subject's populations share a row."""
    parts = list(populations(dataset))
    count = len(subjects) * len(parts)
    columns = max(across // len(parts), 1) * len(parts) if len(parts) > 1 else min(across, 3)
    columns = 2 if count == 4 and len(parts) < 4 else min(columns, count)
    names = [text(subject, _ACROSS // columns, lines=4) for subject in subjects]
    lines = max(name.count("\n") for name in names) + (len(parts) > 1)
    height = max(height, 3.2 if count <= 2 else 2.4 if count <= 6 else 0) + 0.14 * lines
    lone = f", {parts[0][0]}" if len(parts) == 1 and parts[0][0] else ""
    figure, axes = panels(title + lone, count, columns, height)
    return figure, list(_titled(iter(axes), subjects, names, parts, _ACROSS // columns))


def cause_legend(figure: Figure, shown: Shown, **more: Line2D) -> None:
    """Name the causes' lines under the panels."""
    lines = {cause: Line2D([], [], color=shade, lw=2.5) for cause, shade in shown.colours.items()}
    legend_below(figure, lines | more)


def _titled(
    axes: Iterator[Axes],
    subjects: Sequence[str],
    names: Sequence[str],
    parts: Sequence[tuple[str, xr.Dataset]],
    width: int,
) -> Iterator[Panel]:
    for subject, name in zip(subjects, names, strict=True):
        for population, part in parts:
            ax = next(axes)
            ax.set_title(f"{name}\n{text(population, width)}" if len(parts) > 1 else name, fontsize=8.5)
            ax.tick_params(labelsize=8)
            yield Panel(ax, subject, part)
