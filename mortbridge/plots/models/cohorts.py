"""Cohort effects that causes have in common (Cairns, 2023, figures 1 to 3)."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from mortbridge.data.mortality_data import ALL_CAUSES
from mortbridge.errors import ArgumentError, require_choice, require_type
from mortbridge.models.definition.catalogue import family_of
from mortbridge.models.joint.common_cohorts import CommonCohortFit
from mortbridge.models.ranking import CommonCohortRanking
from mortbridge.models.results.fit import Fit, ImprovementFit
from mortbridge.plots import marks
from mortbridge.plots.catalogue import figure_of
from mortbridge.plots.colours import POOLED, colour, series_colour
from mortbridge.plots.facets import by_population, by_subject, cause_legend, share_scales
from mortbridge.plots.layout import legend_below, panels, populations
from mortbridge.plots.picking import MOST, pick_causes, same_population
from mortbridge.plots.style import GREY, INK, font_size, text

_GAMMA = "gamma: cohort effect on the {}"


def _has_cohort_effect(fit: Fit) -> bool:
    return "gamma" in fit and not isinstance(fit, ImprovementFit)


@figure_of("fit", name="cohort_effects", only_if=_has_cohort_effect)
def cohort_effects(
    fit: Fit, causes: Any = None, by: str = "population", most: int = MOST, all_cause: Fit | None = None
) -> Figure:
    """The causes' cohort effects in a panel for each population, or with `by="cause"` the reverse.

    `all_cause` is a fit of all causes together, whose cohort effect is drawn beside theirs.
    """
    require_choice("by", by, ("population", "cause"))
    shown = pick_causes(fit, causes, most)
    title = f"Cohort effects by cause{shown.remark}"
    gamma = fit["gamma"].sel(cause=shown.causes)
    whole = None if all_cause is None else _all_cause_effect(fit, all_cause)
    ink = INK if whole is None else series_colour(ALL_CAUSES, INK)
    keys = {}
    if by == "population":
        figure, grid = by_population(title, gamma.to_dataset())
        keys = {cause: Line2D([], [], color=shade, lw=2.5) for cause, shade in shown.colours.items()}
        for ax, _, part in grid:
            for cause, shade in shown.colours.items():
                marks.line(ax, part["gamma"].sel(cause=cause), shade, lw=1.2)
            if whole is not None:
                keys[ALL_CAUSES] = marks.line(
                    ax, same_population("all_cause", whole, part), ink, ls=":", lw=2
                )
        legend_below(figure, keys)
    else:
        figure, grid = by_subject(title, xr.Dataset(), shown.causes)
        styles = {name: (part, ls) for (name, part), ls in zip(populations(gamma), marks.LINES, strict=False)}
        for ax, cause, _ in grid:
            for own, style in styles.values():
                marks.line(ax, own.sel(cause=cause), shown.colours[cause], ls=style, lw=1.2)
                if whole is not None:
                    marks.line(ax, same_population("all_cause", whole, own), ink, ls=style, lw=0.7)
        if any(styles):
            keys = {
                name: Line2D([], [], color=INK if whole is None else GREY, ls=ls)
                for name, (_, ls) in styles.items()
            }
        if whole is not None:
            keys[ALL_CAUSES] = Line2D([], [], color=ink, lw=0.7)
        if keys:
            legend_below(figure, keys, "By birth year.")
        else:
            figure.supxlabel("Birth year")
    for panel in grid:
        marks.along(panel.ax, gamma["cohort"], named=by == "population")
        marks.zero_line(panel.ax)
    figure.supylabel(_GAMMA.format(family_of(fit).predictor))
    return figure


def _all_cause_effect(fit: Fit, all_cause: Any) -> xr.DataArray:
    """Its gamma, if that has the constraints of the causes'. Otherwise they would differ by a polynomial."""
    model = "cbdx" if isinstance(fit, CommonCohortFit) else fit.options["model"]
    way_out = f"Give mb.fit(data.total(), {model!r}), with the same ages, years and clip."
    require_type("The option all_cause", all_cause, Fit, "a fit of all causes together")
    if all_cause["cause"].values.tolist() != [ALL_CAUSES]:
        raise ArgumentError(f"all_cause is not a fit of all causes together. {way_out}")
    if all_cause.options["model"] not in (model, fit.options["model"]):
        raise ArgumentError(
            f"all_cause is of another model, whose cohort effect has other constraints. {way_out}"
        )
    same_cells = all(np.array_equal(fit[dim], all_cause[dim]) for dim in ("age", "year", "cohort"))
    if not same_cells or all_cause.options.get("clip") != fit.options.get("clip"):
        raise ArgumentError(
            f"all_cause was fitted to other cohorts, so its cohort effect is tilted. {way_out}"
        )
    return all_cause["gamma"].isel(cause=0, drop=True)


@figure_of("common_cohort_fit", name="common_effects")
def common_effects(fit: CommonCohortFit, causes: Any = None, most: int = MOST) -> Figure:
    """A row for each common effect: chi by year of birth, and each cause's loading delta on it."""
    shown = pick_causes(fit, causes, most)
    rows = [(effect, *one) for effect in fit["effect"].values for one in populations(fit.dataset)]
    title = f"Common cohort effects and their loadings{shown.remark}"
    figure, axes = panels(title, 2 * len(rows), 2, 1.9 if len(rows) > 1 else 2.8)
    for (effect, population, part), left, right in zip(rows, axes[::2], axes[1::2], strict=True):
        own = part.sel(effect=effect, cause=shown.causes)
        marks.line(left, own["chi"], INK)
        marks.along(left, own["cohort"], named=left is axes[-2])
        heading = f"Effect {effect}, {text(population, 35)}" if population else f"Effect {effect}"
        left.set(title=heading, ylabel="chi")
        right.bar(range(len(shown.causes)), own["delta"].values, color=list(shown.colours.values()))
        right.set(xticks=[], ylabel="delta", xlabel="Cause" if right is axes[-1] else "")
        marks.zero_line(left)
        marks.zero_line(right)
    caption = "A cause's cohort effect is the sum over the effects of delta times chi."
    cause_legend(figure, shown, caption)
    return figure


@figure_of("common_cohort_ranking", name="separate_and_common", default=True)
def separate_and_common(
    ranking: CommonCohortRanking, causes: Any = None, effects: int | None = None, most: int = MOST
) -> Figure:
    """Separate fits as dots, and as lines the fit with that many common `effects`, by default the best."""
    shown, counts = pick_causes(ranking, causes, most), ranking.options["effects"]
    common = ranking["bic"].drop_sel(model="separate")
    if effects is None:
        total = common.sum([dim for dim in common.dims if dim != "model"], skipna=False)
        effects = counts[int(np.argmin(total.fillna(np.inf).values))]
    require_choice("effects", effects, counts)
    title = f"Cohort effects fitted separately and in common{shown.remark}"
    figure, grid = by_subject(title, ranking.dataset, shown.causes)
    for ax, cause, part in grid:
        gamma = part["gamma"].sel(cause=cause)
        marks.line(ax, gamma.sel(model="separate"), INK, **marks.OBSERVED)
        marks.line(ax, gamma.sel(model=f"{effects} common"), shown.colours[cause])
        marks.along(ax, gamma["cohort"], named=False)
        marks.zero_line(ax)
        if gamma.isnull().all():
            marks.say(ax, "No estimate")
    share_scales(grid)
    figure.supylabel(_GAMMA.format(family_of(ranking).predictor))
    entries = {
        "Separate fits": Line2D([], [], **marks.OBSERVED),
        f"{effects} common effect{'s' if effects > 1 else ''}": Line2D([], [], color=GREY),
    }
    legend_below(figure, entries, "By birth year.")
    return figure


@figure_of("common_cohort_ranking", name="bic")
def bic(ranking: CommonCohortRanking) -> Figure:
    """How far each model's BIC over all causes is above the lowest."""
    models = ranking["model"].values.tolist()
    title = "BIC of common and separate cohort effects (lower is better)"
    figure, grid = by_population(title, ranking.dataset, 0.9 + 0.45 * len(models))
    for ax, _, part in grid:
        excess = (part["bic"] - part["bic"].min()).values
        bars = ax.barh(
            range(len(models)), excess, color=np.where(part["converged"], colour(0), POOLED).tolist()
        )
        labels = [
            f"{'Best' if value == 0 else f'+{value:,.0f}'}\n{npar:,.0f} parameters"
            + ("" if ok else "\nnot converged")
            for value, npar, ok in zip(excess, part["npar"].values, part["converged"].values, strict=True)
        ]
        ax.bar_label(bars, labels, padding=4, fontsize=font_size(7.5))
        ax.set_yticks(range(len(models)), models)
        ax.set(ylim=(len(models) - 0.5, -0.5), xlabel="BIC above the lowest")
        ax.locator_params(axis="x", nbins=3)
        ax.grid(False, axis="y")
    widest = float((ranking["bic"] - ranking["bic"].min("model")).fillna(0).max())
    grid[0].ax.set_xlim(0, (1.2 + 0.2 * min(len(grid), 3)) * widest or 1)
    return figure
