"""The parameters of an improvement model, and their parts (Villegas et al., 2023, figures 1 to 3)."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mortbridge.decomposition.improvement.effects import ImprovementDecomposition
from mortbridge.errors import ArgumentError
from mortbridge.plots.catalogue import figure_of
from mortbridge.plots.decomposition.stacks import PERCENT, Stacks, fifths, titled
from mortbridge.plots.layout import panels, populations, whole_ticks
from mortbridge.plots.picking import MOST
from mortbridge.plots.style import GREY, INK, title_size

_TITLES = {"alpha": "age effect", "kappa": "period effect", "gamma": "cohort effect"}
_AXES = {"age": "Age", "year": "Year", "cohort": "Year of birth"}


@figure_of(ImprovementDecomposition.kind, name="parameters", default=True)
def parameters(result: ImprovementDecomposition, most: int = MOST) -> Figure:
    """Above, the parameters of the whole with 95% intervals; below, their parts as five-year means."""
    parts = result.dataset.attrs["parts"]
    if parts not in result.dataset.dims:
        raise ArgumentError(f"This decomposition is among the labels of {parts}, so it cannot pick one.")
    dataset = result.dataset.rename({parts: "cause"})
    names = [name for name in _TITLES if name in dataset]
    size = xr.concat([_size(dataset[name]) for name in names], "effect", coords="minimal")
    stacks = Stacks(result, size, most)
    rows = list(populations(dataset))
    titles = result.period_terms
    terms = [(name, term) for name in names for term in (titles if "term" in dataset[name].dims else [1])]
    figure, axes = panels(result.heading(), 2 * len(rows) * len(terms), len(terms), height=2.2)
    grid = np.array(axes, dtype=object).reshape(len(rows), 2, len(terms))
    for (population, part), (upper, lower) in zip(rows, grid, strict=True):
        for (name, term), top, bottom in zip(terms, upper, lower, strict=True):
            own = part.sel(term=term, drop=True) if "term" in part[name].dims else part
            title = titles[term] if "term" in part[name].dims else _TITLES[name]
            if own[name].ndim == 1:
                _constant(top, bottom, stacks, own)
                title = "average"
            else:
                _along_an_axis(top, bottom, stacks, own, name)
            top.set_title(titled(population, title))
        upper[0].set_ylabel(f"In all ({PERCENT})")
        lower[0].set_ylabel(f"By {parts} ({PERCENT})".replace("$", r"\$"))
    if terms[0] == ("alpha", 1) and "age" not in dataset["alpha"].dims:
        grid[0, 0, 0].get_gridspec().set_width_ratios([1] + [2.4] * (len(terms) - 1))
    stacks.legend(figure)
    return figure


def _size(parameter: xr.DataArray) -> xr.DataArray:
    first = parameter.isel(term=0, drop=True, missing_dims="ignore")
    return abs(first).mean([dim for dim in first.dims if dim != "cause"])


def _constant(top: Axes, bottom: Axes, stacks: Stacks, part: xr.Dataset) -> None:
    error = 196 * part["total_alpha_se"].item() if "total_alpha_se" in part else None
    top.errorbar([0], [100 * part["total_alpha"].item()], error, marker="o", ms=4, color=INK, capsize=3)
    top.axhline(0, color=INK, lw=0.7)
    stacks.bars(bottom, 100 * part["alpha"].expand_dims("age"), [0], 1.0)
    for ax in (top, bottom):
        ax.set(xlim=(-1, 1), xticks=[])
    top.margins(y=0.15)


def _along_an_axis(top: Axes, bottom: Axes, stacks: Stacks, part: xr.Dataset, name: str) -> None:
    total = 100 * part[f"total_{name}"]
    axis = str(total.dims[0])
    labels = total[axis].values
    step = np.diff(labels).min() if labels.size > 1 else 1
    widths = part["width"].values if axis == "age" else np.full(labels.size, step)
    widths = np.where(np.isfinite(widths), widths, widths[-2] if labels.size > 1 else 1)
    centres = labels + (widths - 1) / 2 if axis == "age" else labels
    top.plot(centres, total, color=INK, lw=1.1, marker="o" if labels.size < 4 else "")
    if f"total_{name}_se" in part:
        error = 196 * part[f"total_{name}_se"]
        top.fill_between(centres, total - error, total + error, color=GREY, alpha=0.4, lw=0)
    top.axhline(0, color=INK, lw=0.7)

    known = np.flatnonzero(total.notnull())
    if known.size:
        pooled = known.size > 10 and np.median(widths) == 1
        groups = np.split(known, fifths(labels[known])[1:] if pooled else np.arange(1, known.size))
        means = xr.concat([part[name].isel({axis: group}).mean(axis) for group in groups], axis)
        low = np.array([centres[group[0]] - widths[group[0]] / 2 for group in groups])
        high = np.array([centres[group[-1]] + widths[group[-1]] / 2 for group in groups])
        stacks.bars(bottom, 100 * means, (low + high) / 2, high - low)
        top.set_xlim(bottom.get_xlim())
        bottom.set_title(
            f"Means over {max(map(len, groups))} years" if pooled else "", fontsize=title_size(8), color=GREY
        )
    bottom.set_xlabel(_AXES[axis])
    for ax in (top, bottom):
        whole_ticks(ax)
