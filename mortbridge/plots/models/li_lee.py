"""The common trend of a Li-Lee model, and each population's departure from it."""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from mortbridge.models.joint.li_lee import LiLeeFit
from mortbridge.plots import marks
from mortbridge.plots.catalogue import figure_of
from mortbridge.plots.colours import colour
from mortbridge.plots.facets import Row, by_row
from mortbridge.plots.layout import legend_below
from mortbridge.plots.picking import pick_causes
from mortbridge.plots.style import INK
from mortbridge.projection.li_lee.result import LiLeeForecast

_OWN: dict[str, Any] = {"lw": 1.0}
_SCALE = "Each own beta is scaled to peak at 1, so own kappa is the shift in the log rate at that age."


@figure_of("li_lee_fit", name="common_and_own", default=True)
def common_and_own(fit: LiLeeFit, causes: Any = None, most: int = 4) -> Figure:
    """A row for each cause: the common beta and kappa, and every population's own."""
    shown, members = pick_causes(fit, causes, most), _members(fit.dataset, fit.across)
    title = f"Common and own terms of the Li-Lee model{shown.remark}"
    figure, rows = _rows(title, fit.dataset, members, shown.causes, columns=4)
    for axes, group in _groups(rows, fit.dataset):
        marks.line(axes[0], group["common_beta"], INK)
        marks.line(axes[1], group["common_kappa"], INK)
        for rank, (population, labels) in enumerate(members.items()):
            own = group.sel(labels)
            scale = _largest(own["beta"])
            marks.line(axes[2], own["beta"] / scale, colour(rank, population), **_OWN)
            marks.line(axes[3], own["kappa"] * scale, colour(rank, population), **_OWN)
        names = ("common beta", "common kappa", "own beta", "own kappa")
        for ax, name, dim in zip(axes, names, ("age", "year", "age", "year"), strict=True):
            marks.along(ax, group[dim], named=axes is rows[-1].axes)
            marks.zero_line(ax)
            ax.set_ylabel(name)
    legend_below(figure, _key(members), _SCALE)
    return figure


@figure_of("li_lee_forecast", name="trend")
def trend(forecast: LiLeeForecast, causes: Any = None, most: int = 4) -> Figure:
    """A row for each cause: the common index and every population's own, fitted and then projected."""
    shown, members = pick_causes(forecast, causes, most), _members(forecast.dataset, forecast.across)
    title = f"Common and own period indices, and their projection{shown.remark}"
    figure, rows = _rows(title, forecast.dataset, members, shown.causes, columns=2)
    years = xr.DataArray(np.append(forecast["past_year"], forecast["year"]), name="year")
    for (common, own), group in _groups(rows, forecast.dataset):
        first = group.sel(next(iter(members.values())))
        marks.line(common, first["past_common_kappa"], INK)
        marks.line(common, first["common_kappa"], INK, ls="--")
        for rank, (population, labels) in enumerate(members.items()):
            member = group.sel(labels)
            scale = _largest(member["loading"].sel(term=2))
            marks.line(own, member["past_kappa"] * scale, colour(rank, population), **_OWN)
            marks.line(own, member["kappa"] * scale, colour(rank, population), ls="--", **_OWN)
        for ax, name in ((common, "common kappa"), (own, "own kappa")):
            marks.along(ax, years, named=False)
            marks.zero_line(ax)
            ax.set_ylabel(name)
    legend_below(figure, _key(members), f"Dashed lines are projected. {_SCALE}")
    return figure


def _members(dataset: xr.Dataset, across: Sequence[str]) -> dict[str, dict[str, Any]]:
    """The labels that pick each population of a group, by its name."""
    axes = {dim: np.atleast_1d(dataset[dim].values).tolist() for dim in across}
    return {
        ", ".join(map(str, labels)): {
            dim: label for dim, label in zip(axes, labels, strict=True) if dim in dataset.dims
        }
        for labels in product(*axes.values())
    }


def _rows(
    title: str, dataset: xr.Dataset, members: dict[str, dict[str, Any]], causes: list[str], columns: int
) -> tuple[Figure, list[Row]]:
    """A row for each cause and group."""
    return by_row(title, dataset.sel(next(iter(members.values())), drop=True), causes, columns)


def _groups(rows: Sequence[Row], dataset: xr.Dataset) -> Iterator[tuple[Any, xr.Dataset]]:
    """Each row's panels, with all the populations of its cause and group."""
    for axes, cause, part in rows:
        labels = {dim: part[dim].item() for dim in dataset.dims if dim in part.coords and not part[dim].ndim}
        yield axes, dataset.sel(labels).sel(cause=cause)


def _largest(beta: xr.DataArray) -> float:
    """The beta that is furthest from 0, with its sign; NaN if there is none."""
    values = np.nan_to_num(beta.values)
    return float(values[np.abs(values).argmax()]) or np.nan


def _key(members: dict[str, dict[str, Any]]) -> dict[str, Line2D]:
    return {name: Line2D([], [], color=colour(rank, name), lw=2.5) for rank, name in enumerate(members)}
