"""Grids of panels: by population, by cause and population, or by subject and population."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from mortbridge.plots.layout import legend_below, panels, populations
from mortbridge.plots.picking import Shown
from mortbridge.plots.style import small_ticks, text, title_size


class Panel(NamedTuple):
    """One panel, what it is about, and its population's part of the dataset."""

    ax: Axes
    subject: str
    part: xr.Dataset


class Row(NamedTuple):
    """The same for a row of panels."""

    axes: list[Axes]
    subject: str
    part: xr.Dataset


def by_population(title: str, dataset: xr.Dataset, height: float = 3.6) -> tuple[Figure, list[Panel]]:
    """A panel for each population, on the same scales."""
    parts = list(populations(dataset))
    columns = 2 if len(parts) == 4 else len(parts)
    figure, axes = panels(title, len(parts), columns, height, sharex=True, sharey=True)
    for ax, (name, _) in zip(axes, parts, strict=True):
        ax.set_title(text(name, _room(1, columns)), fontsize=title_size())
    return figure, [Panel(ax, name, part) for ax, (name, part) in zip(axes, parts, strict=True)]


def by_subject(
    title: str, dataset: xr.Dataset, subjects: Sequence[str], height: float = 1.75, across: int = 4
) -> tuple[Figure, list[Panel]]:
    """A panel for each subject, such as a cause, and population. A subject's populations share a row."""
    parts = list(populations(dataset))
    count = len(subjects) * len(parts)
    columns = max(across // len(parts), 1) * len(parts) if len(parts) > 1 else min(across, 3)
    columns = 2 if count == 4 and len(parts) < 4 else min(columns, count)
    names = [text(subject, _room(len(parts), columns), lines=4) for subject in subjects]
    lines = max(name.count("\n") for name in names)
    if len(parts) > 1:
        lines += 1
    height = max(height, 3.2 if count <= 2 else 2.4 if count <= 6 else 0) + 0.14 * lines
    lone = f", {parts[0][0]}" if len(parts) == 1 and parts[0][0] else ""
    figure, axes = panels(title + lone, count, columns, height)
    grid = []
    for place, ax in enumerate(axes):
        row, column = divmod(place, len(parts))
        population, part = parts[column]
        heading = [names[row]] if column == 0 else []
        if len(parts) > 1:
            heading.append(text(population, _room(1, columns)))
        ax.set_title("\n".join(heading), fontsize=title_size(8.5))
        small_ticks(ax)
        grid.append(Panel(ax, subjects[row], part))
    return figure, grid


def by_row(
    title: str, dataset: xr.Dataset, subjects: Sequence[str], columns: int, **sharing: Any
) -> tuple[Figure, list[Row]]:
    """A row of panels for each subject and population, under one heading."""
    cells = [(subject, *one) for subject in subjects for one in populations(dataset)]
    figure, axes = panels(title, len(cells) * columns, columns, 1.8 if len(cells) > 1 else 2.7, **sharing)
    rows = []
    for place, (subject, population, part) in enumerate(cells):
        row = axes[place * columns : (place + 1) * columns]
        heading = f"{subject}, {population}" if population else subject
        row[0].set_title(text(heading, 100), fontsize=title_size())
        rows.append(Row(row, subject, part))
    for ax in axes:
        small_ticks(ax)
    return figure, rows


def share_scales(grid: Sequence[Panel]) -> None:
    """Give the panels of one subject the same vertical scale, so that populations can be compared."""
    first: dict[str, Axes] = {}
    for ax, subject, _ in grid:
        if first.setdefault(subject, ax) is not ax:
            ax.sharey(first[subject])
            ax.autoscale(axis="y")


def cause_legend(figure: Figure, shown: Shown, caption: str = "") -> None:
    """Name the causes' lines under the panels."""
    lines = {cause: Line2D([], [], color=shade, lw=2.5) for cause, shade in shown.colours.items()}
    legend_below(figure, lines, caption)


def name_rows(labels: Sequence[str]) -> tuple[list[str], float]:
    """Labels for the rows of a table or of bars, and the inches that these rows need."""
    names = [text(label, 42, 3) for label in labels]
    return names, len(names) * (0.25 + 0.1 * max(name.count("\n") for name in names))


def _room(span: int, columns: int) -> int:
    """The characters of a title that fit over `span` of a row's panels."""
    return int(118 * span / columns) - 9
