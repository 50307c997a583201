"""Numbers of deaths: in excess of a trend, and projected."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from mortbridge.axes import period_length, year_step
from mortbridge.plots import marks
from mortbridge.plots.catalogue import figure_of
from mortbridge.plots.colours import colour
from mortbridge.plots.decomposition.stacks import Stacks
from mortbridge.plots.facets import by_population, by_subject
from mortbridge.plots.layout import legend_below
from mortbridge.plots.picking import MOST, pick_causes, whole_name
from mortbridge.plots.style import INK
from mortbridge.projection.deaths.excess import ExcessDeaths
from mortbridge.projection.deaths.excess_sums import all_years
from mortbridge.projection.deaths.projected import ProjectedDeaths
from mortbridge.results import Result
from mortbridge.results.labels import age_label, name_span

_DOTS: dict[str, Any] = marks.OBSERVED | {"ms": 4}


@figure_of("excess_deaths", name="deaths", default=True)
def observed_and_expected(result: ExcessDeaths) -> Figure:
    """Observed deaths from the baseline on, the expected ones, and their range in a quiet year."""
    title = f"Observed and expected deaths{_scope(result)}"
    figure, grid = by_population(title, result.dataset)
    shade = colour(0, "Expected")
    shown = slice(result.options["baseline"][0], None)
    for ax, _, part in grid:
        observed, expected = (
            all_years(part, name).sel(year=shown).sum(["cause", "age"], skipna=False)
            for name in ("observed", "expected")
        )
        low, high = (part["total_observed"] - part[f"total_{side}"] for side in ("upper", "lower"))
        width = 0.7 * year_step(part["past_year"])
        ax.bar(part["year"], high - low, width, low, color=shade, alpha=marks.LAYER, lw=0)
        marks.line(ax, expected, shade)
        marks.line(ax, observed, INK, **_DOTS)
        marks.along(ax, observed["year"])
        ax.set_xlim(right=float(part["year"][-1]) + width)
        ax.use_sticky_edges = False
        marks.plain_numbers(ax)
    figure.supylabel("Deaths")
    entries = {
        "Observed": Line2D([], [], **_DOTS),
        "Expected": Line2D([], [], color=shade),
        f"{_level(result)} range with no excess": Patch(color=shade, alpha=marks.LAYER, lw=0),
    }
    legend_below(figure, entries, f"Expected on the trend of {_years(result, result.options['baseline'])}")
    return figure


@figure_of("excess_deaths", name="causes")
def excess_by_year(result: ExcessDeaths, most: int = MOST) -> Figure:
    """Each year's excess stacked by cause, with the interval of the total."""
    stacks = Stacks(result, result["cause_total"], most)
    figure, grid = by_population(f"Excess deaths by cause{_scope(result)}", result.dataset)
    labels = [_years(result, [year]) for year in result["year"].values]
    for ax, _, part in grid:
        stacks.labelled_bars(ax, part["cause_total"], labels, 90 // len(grid))
        _intervals(ax, part, "total")
        ax.set_xlabel("Year")
    figure.supylabel(f"Excess deaths, with {_level(result)} intervals")
    stacks.legend(figure)
    return figure


@figure_of("excess_deaths", name="ages")
def excess_by_age(result: ExcessDeaths, most: int = MOST) -> Figure:
    """The whole period's excess at each age, stacked by cause, with the interval of the total."""
    stacks = Stacks(result, result["cause_total"], most)
    title = f"Excess deaths by age in {_years(result, result['year'].values)}{_scope(result)}"
    figure, grid = by_population(title, result.dataset)
    labels = [age_label(*group) for group in zip(result["age"].values, result["width"].values, strict=True)]
    for ax, _, part in grid:
        stacks.labelled_bars(ax, part["excess"].sum("year", skipna=False), labels, 90 // len(grid))
        _intervals(ax, part, "period_age_total")
        ax.set_xlabel("Age")
    figure.supylabel(f"Excess deaths, with {_level(result)} intervals")
    stacks.legend(figure)
    return figure


@figure_of("projected_deaths", name="fan", default=True)
def projected_fan(
    result: ProjectedDeaths, causes: Any = None, most: int = MOST, total: bool | None = None
) -> Figure:
    """Deaths on the central path with their quantiles. The total comes first, unless `causes` are named."""
    shown = pick_causes(result, causes, most, result["cause_total"])
    summed = (causes is None if total is None else total) and result.dataset.sizes["cause"] > 1
    subjects = [whole_name(result), *shown.causes] if summed else shown.causes
    title = f"Projected deaths at ages {_ages(result)}{shown.remark}"
    figure, grid = by_subject(title, result.dataset, subjects)
    entries: dict[str, Any] = {"Central path": Line2D([], [], color=INK)}
    for ax, cause, part in grid:
        is_cause = cause in shown.colours
        name = "cause_total" if is_cause else "total"
        own = part.sel(cause=cause) if is_cause else part
        shade = shown.colours.get(cause, INK)
        marks.line(ax, own[name], shade)
        entries |= marks.fan(ax, own[f"{name}_quantile"], shade)
        marks.along(ax, part["year"], named=False)
        ax.set_ylim(0, 1.04 * ax.get_ylim()[1])
        marks.plain_numbers(ax)
    figure.supylabel("Deaths a year")
    legend_below(figure, entries)
    return figure


def _intervals(ax: Axes, part: xr.Dataset, name: str) -> None:
    ax.vlines(np.arange(part[name].size), part[f"{name}_lower"], part[f"{name}_upper"], color=INK, lw=0.9)
    marks.plain_numbers(ax)


def _level(result: ExcessDeaths) -> str:
    return f"{100 * result.options['level']:g}%"


def _years(result: Result, labels: Any) -> str:
    return name_span(labels, period_length(result.dataset))


def _ages(result: Result) -> str:
    ages = result["age"].values
    return age_label(ages[0], ages[-1] + result["width"].values[-1] - ages[0])


def _scope(result: Result) -> str:
    """What a title must add where the deaths are not those of all causes at all ages."""
    parts = []
    if result.has_some_causes:
        causes = result["cause"].values
        parts.append(causes[0] if causes.size == 1 else f"{causes.size} of the causes")
    if _ages(result) != "0+":
        parts.append(f"ages {_ages(result)}")
    return f": {', '.join(parts)}" if parts else ""
