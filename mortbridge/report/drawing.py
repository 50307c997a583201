"""A chart as the labels and arrays from which `templates/figures.js` draws it."""

import base64
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import xarray as xr

from mortbridge.report.blocks import Chart, Series
from mortbridge.report.wording import capital, people
from mortbridge.results.labels import age_label, population_dims

_AXES = {"cohort": "Year of birth", "horizon": "Years ahead", "other_cause": "Cause, by its number"}
#: Years of age that a heatmap gives to an open age group.
OPEN_WIDTH = 5


@dataclass(frozen=True)
class Drawing:
    title: str
    caption: str
    description: dict[str, Any]


def drawing_of(chart: Chart) -> Drawing:
    arrays = [series.values for series in chart.series]
    populations = {dim: array[dim].values.tolist() for array in arrays for dim in population_dims(array)}
    populations = {dim: labels for dim, labels in populations.items() if dim not in chart.choices}
    has_bars = any(series.mark == "bars" for series in chart.series)
    along, axis = _axis(chart.along, arrays, evenly=has_bars)
    description = {
        "title": chart.title,
        "unit": chart.unit,
        "scale": chart.scale,
        "decimals": chart.decimals,
        "isExplorer": chart.is_explorer,
        "sideways": chart.along == "cause",
        "populations": [", ".join(map(people, labels)) for labels in product(*populations.values())],
        "choices": [
            {"title": capital(dim), "labels": list(map(str, labels))} for dim, labels in chart.choices.items()
        ],
        "axis": axis,
        "rows": _axis(chart.rows, arrays, evenly=False)[1] if chart.rows else None,
        "cap": chart.cap,
        "series": [_series(chart, series, populations, along) for series in chart.series],
    }
    return Drawing(chart.title, chart.caption, description)


def _axis(dim: str, arrays: list[xr.DataArray], evenly: bool) -> tuple[list[Any], dict[str, Any]]:
    """The labels that any of the arrays has along `dim`, and where each is drawn."""
    values = list(dict.fromkeys(value for array in arrays for value in array[dim].values.tolist()))
    is_named = isinstance(values[0], str)
    if not is_named:
        values.sort()
    labels = list(map(str, values))
    steps = np.ones(1) if is_named or len(values) == 1 else np.diff(values)
    edges = None
    if dim == "age":
        width = arrays[0]["width"].values
        labels = list(map(age_label, values, width))
        edges = [*values, values[-1] + (width[-1] if np.isfinite(width[-1]) else OPEN_WIDTH)]
        is_named = evenly
    positions = list(range(len(values))) if is_named else values
    if is_named or edges is None:
        half = steps.min() / 2 if dim != "age" else 0.5
        edges = [*(position - half for position in positions), positions[-1] + half]
    title = _AXES.get(dim, capital(dim))
    edges = list(map(float, edges))
    return values, {
        "title": title,
        "labels": labels,
        "positions": positions,
        "edges": edges,
        "named": is_named,
    }


def _series(chart: Chart, series: Series, populations: dict[str, Any], along: list[Any]) -> dict[str, Any]:
    """The values run by population, by each choice, by row, and `at` these places of the axis."""
    chosen = {dim: list(labels) for dim, labels in chart.choices.items()}
    order = [*populations, *chosen, *filter(None, [chart.rows]), chart.along]

    def packed(values: xr.DataArray) -> str:
        labels = populations | chosen
        values = values.reset_coords(drop=True)
        values = values.reindex({dim: labels[dim] for dim in labels if dim in values.dims})
        sizes = dict(values.sizes) | {dim: len(labels[dim]) for dim in labels}
        with np.errstate(over="ignore"):
            numbers = values.variable.set_dims({dim: sizes[dim] for dim in order}).values.astype("<f4")
        numbers[~np.isfinite(numbers)] = np.nan
        return base64.b64encode(numbers.tobytes()).decode()

    return {
        "label": series.label,
        "mark": series.mark,
        "colour": series.colour,
        "inLegend": series.in_legend,
        "setsScale": series.sets_scale,
        "at": [along.index(value) for value in series.values[chart.along].values.tolist()],
        "values": packed(series.values),
        "upper": None if series.upper is None else packed(series.upper),
    }
