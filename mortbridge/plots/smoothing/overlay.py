"""The standard, break-adjusted and smooth `pci` fits of one cause, drawn together."""

from typing import Any

import xarray as xr
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from mortbridge.errors import ArgumentError
from mortbridge.models.pci.variants import comparable_levels, inner_cohorts, require_pci, variant
from mortbridge.plots.catalogue import figure_of
from mortbridge.plots.colours import colour, series_colour
from mortbridge.plots.layout import legend_below, panels, populations, whole_ticks
from mortbridge.plots.smoothing.choice import chosen_causes
from mortbridge.plots.style import GREY, INK, text
from mortbridge.results import Result
from mortbridge.results.labels import name_cell, selected_populations

STYLES: dict[str, dict[str, Any]] = {
    "standard": {"color": INK, "linewidth": 0.9},
    "break-adjusted": {"linewidth": 1.2, "linestyle": (0, (3, 1.2))},
    "smooth": {"linewidth": 1.8},
    "smooth break-adjusted": {"linewidth": 1.8},
}
PANELS = {
    "level_alpha": ("Log rate by age", "Age"),
    "level_kappa": ("Period effect on the log rate", "Year"),
    "level_gamma": ("Cohort effect on the log rate", "Year of birth"),
    "average_improvement": ("Average improvement", ""),
    "period_deviation": ("Deviation by year", "Year"),
    "cohort_deviation": ("Deviation by cohort", "Year of birth"),
}


@figure_of("improvement_fit", name="overlay")
def overlay(fit: Result, others: Any = (), cause: str | None = None) -> Figure:
    """This fit and `others` on the level scale and the improvement scale (Villegas et al., 2021, Figure 5.6).

    Args:
        fit: A `pci` fit.
        others: More `pci` fits of the same data, with other `coding_years` or `smooth`.
        cause: By default the one with most deaths.
    """
    fits = [fit, *([others] if isinstance(others, Result) else others)]
    for each in fits:
        require_pci("The overlay figure", each)
    if len({variant(each) for each in fits}) < len(fits):
        raise ArgumentError("Two of these fits are of one kind. Give one standard, adjusted and smooth fit.")
    fits.sort(key=lambda each: list(STYLES).index(variant(each)))
    (name,), _ = chosen_causes(fit, cause, 1)
    parts = list(populations(fit.dataset))
    whose = f", {parts[0][0]}" if len(parts) == 1 and parts[0][0] else ""
    figure, axes = panels(f"pci fits: {name}{whose}", 6 * len(parts), 3, 2.4)
    entries = {}
    for i, (population, part) in enumerate(parts):
        block = dict(zip(PANELS, axes[6 * i : 6 * i + 6], strict=True))
        for place, each in enumerate(fits):
            one = _series(each, {"cause": name, **selected_populations(part)})
            style = STYLES[variant(each)]
            if variant(each) == "smooth" and variant(fits[-1]) != "smooth":
                style = style | {"color": GREY}
            elif variant(each) != "standard":
                style = style | {
                    "color": colour(1 if variant(each) == "break-adjusted" else 0, variant(each))
                }
            style = style | {"color": series_colour(variant(each), style["color"])}
            for variable, ax in block.items():
                values = one[variable]
                if values.ndim:
                    (entries[variant(each)],) = ax.plot(values[values.dims[0]].values, values.values, **style)
                else:
                    bars = ax.bar(place, values.item(), 0.6, color=style["color"])
                    ax.bar_label(bars, fmt="{:.2%}", padding=2)
        for variable, ax in block.items():
            title, along = PANELS[variable]
            ax.set_xlabel(along)
            ax.set_title(text(title, 36) + (f"\n{text(population, 36, lines=1)}" if len(parts) > 1 else ""))
            whole_ticks(ax, 4)
            if not variable.startswith("level"):
                ax.yaxis.set_major_formatter(PercentFormatter(1))
                ax.axhline(0, color=GREY, linewidth=0.7, zorder=1)
        block["average_improvement"].set_xticks(
            range(len(fits)), [text(variant(f), 9, lines=3) for f in fits]
        )
        block["average_improvement"].margins(y=0.15)
    legend_below(figure, entries)
    return figure


def _series(fit: Result, labels: dict[str, Any]) -> xr.Dataset:
    for dim, label in labels.items():
        if dim not in fit or label not in fit[dim].values.ravel().tolist():
            raise ArgumentError(
                f"One of the fits has no {name_cell({dim: label})}. Fit all to the same data."
            )
    chosen = {dim: label for dim, label in labels.items() if dim in fit.dataset.dims}
    one = fit.dataset[list(PANELS)].sel(chosen | {"cohort": inner_cohorts(fit)})
    if one["average_improvement"].ndim:
        raise ArgumentError("The fits hold different populations. Fit all to the same data.")
    return comparable_levels(one)
