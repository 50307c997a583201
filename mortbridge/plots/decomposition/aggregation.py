"""The mean age in a band, and its crude and corrected improvement (Boumezoued et al., 2019, appendix 6)."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from mortbridge.data.selection import require_label, within
from mortbridge.decomposition.aggregation import AggregationBias
from mortbridge.errors import ArgumentError
from mortbridge.plots.catalogue import figure_of
from mortbridge.plots.colours import colour
from mortbridge.plots.decomposition.stacks import PERCENT, titled
from mortbridge.plots.layout import legend_below, panels, populations, whole_ticks
from mortbridge.plots.style import INK
from mortbridge.results.labels import age_label

BANDS = 3
MOST_BANDS = 4


@figure_of(AggregationBias.kind, name="bias", default=True)
def bias(result: AggregationBias, ages: Any = None, cause: str | None = None) -> Figure:
    """The bands in `ages`, or the three adult ones with the largest bias; for one `cause`, or for all."""
    dataset = result.dataset
    prefix = "total_"
    if cause is not None:
        cause = require_label(dataset, "cause", cause)
        dataset = dataset.sel(cause=cause)
        prefix = ""
    if ages is None:
        size = abs(dataset[f"{prefix}bias"])
        size = size.mean([dim for dim in size.dims if dim != "age"]).fillna(0.0)
        adult = (size["age"] >= 20) & (size["age"] < 90)
        bands = np.sort(np.lexsort((-size.values, ~adult.values))[:BANDS])
    else:
        bands = np.flatnonzero(within(result["age"], ages, "ages"))
        if bands.size > MOST_BANDS:
            raise ArgumentError(
                f"ages={ages} holds {bands.size} bands, and a figure {MOST_BANDS}. Narrow it."
            )
    rows = list(populations(dataset))
    title = f"{result.heading()}: {cause or 'all causes'}"
    figure, axes = panels(title, 2 * len(rows) * bands.size, bands.size, height=1.9, sharex=True)
    grid = np.array(axes, dtype=object).reshape(len(rows), 2, bands.size)
    lines = {}
    for (population, part), (upper, lower) in zip(rows, grid, strict=True):
        for place, top, bottom in zip(bands, upper, lower, strict=True):
            band = part.isel(age=place)
            top.plot(band["year"], band["mean_age"], color=INK)
            top.set_title(titled(population, f"ages {age_label(band['age'].item(), band['width'].item())}"))
            bottom.axhline(0, color=INK, lw=0.7)
            for name, label, style in (
                ("crude", "Crude", {"color": colour(1, "Crude"), "ls": "--"}),
                ("corrected", "Corrected: a fixed mix of ages", {"color": colour(0, "Corrected")}),
            ):
                values = 100 * band[f"{prefix}{name}_improvement"]
                (lines[label],) = bottom.plot(band["year"], values, lw=1.1, marker=".", ms=2.5, **style)
            whole_ticks(bottom, 4)
        upper[0].set_ylabel("Mean age")
        lower[0].set_ylabel(f"Improvement ({PERCENT})")
    legend_below(figure, lines)
    return figure
