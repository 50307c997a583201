"""The parameters of a fit: together, cause by cause, under both constraints, and with their error."""

import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from mortbridge.errors import ArgumentError
from mortbridge.models.definition.catalogue import model_name
from mortbridge.models.resampling import Bootstrap
from mortbridge.models.results.fit import Fit
from mortbridge.plots import marks
from mortbridge.plots.catalogue import figure_of
from mortbridge.plots.facets import by_row, by_subject, cause_legend, share_scales
from mortbridge.plots.layout import legend_below
from mortbridge.plots.models.curves import Curve, curves, meanings
from mortbridge.plots.picking import MOST, Shown, pick_causes
from mortbridge.plots.style import GREY, INK
from mortbridge.results.labels import note_on

#: A beta this many times the usual size would flatten all the others.
OUTLYING = 5


@figure_of("fit", name="parameters", default=True)
def parameters(fit: Fit, causes: Any = None, most: int = MOST) -> Figure:
    """A panel for each parameter, with a line for each cause."""
    shown, found = pick_causes(fit, causes, most), curves(fit.dataset)
    figure, grid = by_subject(_title(fit, shown), fit.dataset, list(found), 2.4, across=3)
    for ax, subject, part in grid:
        for cause, shade in shown.colours.items():
            marks.line(ax, found[subject].of(part).sel(cause=cause), shade, lw=1.2)
        found[subject].label(ax, part)
    share_scales(grid)
    drawn = fit.dataset.sel(cause=shown.causes)
    cut = [_cut_outliers(ax, found[subject].of(drawn), found[subject]) for ax, subject, _ in grid]
    caption = _caveats(fit, shown)
    if any(cut):
        caption = (
            f"Some outlying values leave the scale. The figure parameters_by_cause shows them. {caption}"
        )
    cause_legend(figure, shown, caption)
    return figure


@figure_of("fit", name="parameters_by_cause")
def parameters_by_cause(fit: Fit, causes: Any = None, most: int = 4) -> Figure:
    """A row of panels for each cause, on its own scales."""
    shown, found = pick_causes(fit, causes, most), curves(fit.dataset)

    def draw(ax: Axes, curve: Curve, own: xr.Dataset, shade: str) -> None:
        marks.line(ax, curve.of(own), shade)

    figure = _rows(_title(fit, shown), fit.dataset, shown, found, draw)
    cause_legend(figure, shown, f"{meanings(fit.dataset, found)} {_caveats(fit, shown)}")
    return figure


@figure_of("improvement_fit", name="constraints")
def constraints(fit: Fit, causes: Any = None, most: int = 4) -> Figure:
    """The parameters with the trend in the period term, and in the cohort term. The rates are equal."""
    found = {title: one for title, one in curves(fit.dataset).items() if f"alternative_{one.name}" in fit}
    if not found:
        raise ArgumentError(
            "This fit has one set of constraints only. Plain apci, pci and plati fits have both."
        )
    shown = pick_causes(fit, causes, most)
    period, cohort = ("", "alternative_") if fit.options["dominant"] == "period" else ("alternative_", "")
    second: dict[str, Any] = {"ls": "--", "lw": 1.0}

    def draw(ax: Axes, curve: Curve, own: xr.Dataset, shade: str) -> None:
        marks.line(ax, curve.of(own, period), shade)
        marks.line(ax, curve.of(own, cohort), INK, **second)

    title = f"The {model_name(fit)} model under both sets of constraints{shown.remark}"
    figure = _rows(title, fit.dataset, shown, found, draw)
    entries = {
        "Period-dominant": Line2D([], [], color=GREY),
        "Cohort-dominant": Line2D([], [], color=INK, **second),
    }
    legend_below(figure, entries, f"{meanings(fit.dataset, found)} {_caveats(fit, shown)}")
    return figure


@figure_of("bootstrap", name="parameters", default=True)
def bootstrapped(result: Bootstrap, causes: Any = None, most: int = 4) -> Figure:
    """The fitted parameters, in bands that hold 95% of the refits that converged."""
    fit = result.fit
    shown, found = pick_causes(fit, causes, most), curves(fit.dataset)
    names = list({curve.name: 0 for curve in found.values()})
    refits = result.dataset[names].where(result["converged"]).sel(cause=shown.causes)
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        ends = refits.quantile([0.025, 0.975], "sample").rename({name: f"band_{name}" for name in names})

    def draw(ax: Axes, curve: Curve, own: xr.Dataset, shade: str) -> None:
        marks.line(ax, curve.of(own), shade, lw=1.0)
        ax.fill_between(own[curve.dim], *curve.of(own, "band_").values, color=shade, alpha=0.35, lw=0)

    dataset = fit.dataset[names].sel(cause=shown.causes).merge(ends, compat="override", join="exact")
    figure = _rows(_title(fit, shown, " and their sampling error"), dataset, shown, found, draw)
    entries = {
        "Fitted": Line2D([], [], color=GREY),
        f"Middle 95% of {result['sample'].size:,} bootstrap refits": Patch(color=GREY, alpha=0.35, lw=0),
    }
    legend_below(figure, entries, f"{meanings(fit.dataset, found)} {_caveats(fit, shown)}")
    return figure


def _title(fit: Fit, shown: Shown, more: str = "") -> str:
    return f"Parameters of the {model_name(fit)} model{more}{shown.remark}"


def _caveats(fit: Fit, shown: Shown) -> str:
    failed = note_on(~fit["converged"].sel(cause=shown.causes), "Did not converge", 3)
    simpler = note_on(fit.fallback.sel(cause=shown.causes) != "", "Sparse, so fitted by a simpler model", 3)
    return " ".join(failed + simpler)


def _rows(
    title: str,
    dataset: xr.Dataset,
    shown: Shown,
    found: Mapping[str, Curve],
    draw: Callable[[Axes, Curve, xr.Dataset, str], None],
) -> Figure:
    figure, rows = by_row(title, dataset, shown.causes, len(found))
    for axes, cause, part in rows:
        own = part.sel(cause=cause)
        for ax, curve in zip(axes, found.values(), strict=True):
            draw(ax, curve, own, shown.colours[cause])
            curve.label(ax, own, named=axes is rows[-1].axes)
            if curve.of(own).isnull().all():
                marks.say(ax, "No estimate")
    return figure


def _cut_outliers(ax: Axes, values: xr.DataArray, curve: Curve) -> bool:
    """Scale to the usual values if a few would flatten them, and say whether that was so.

    Beta sums to 1, so it is huge where its signs nearly cancel; a cohort or age with few deaths is wild.
    """
    if curve.dim == "year" or values.isnull().all():
        return False
    if curve.name == "beta":
        size = abs(values).max("age")
        usual = values.where(size <= OUTLYING * size.median())
        low, high = float(usual.min()), float(usual.max())
    else:
        low, high = np.nanquantile(values, [0.01, 0.99])
    if not 0 < 2 * (high - low) < values.max() - values.min():
        return False
    ax.set_ylim(low - 0.25 * (high - low), high + 0.25 * (high - low))
    return True
