"""Years of life lost, and the variation of lifespans."""

from collections.abc import Sequence
from typing import Any

from matplotlib.figure import Figure

from mortbridge.axes import year_step
from mortbridge.data.selection import require_label
from mortbridge.demography.lifespans import LifespanVariation
from mortbridge.demography.lost_years import YearsLost
from mortbridge.errors import ArgumentError
from mortbridge.plots import marks
from mortbridge.plots.catalogue import figure_of
from mortbridge.plots.colours import colour
from mortbridge.plots.decomposition.life_expectancy import ROOM, in_age_bands
from mortbridge.plots.decomposition.stacks import Stacks
from mortbridge.plots.facets import by_population
from mortbridge.plots.layout import legend_below, panels, populations
from mortbridge.plots.picking import MOST, pick_label
from mortbridge.plots.style import title_size

_MEASURES = {"e_dagger": "Life disparity (e-dagger)", "sd": "Standard deviation of the age at death"}


def _by_year(result: YearsLost | LifespanVariation) -> bool:
    return "year" in result.dataset.dims


@figure_of(YearsLost.kind, name="causes", default=_by_year)
def lost_by_year(result: YearsLost, most: int = MOST) -> Figure:
    """The years lost in each year, stacked by cause."""
    if not _by_year(result):
        raise ArgumentError("These years lost are not by year. Use plot('ages').")
    stacks = Stacks(result, result["years_lost"], most)
    figure, grid = by_population(result.heading(), result.dataset)
    years = result["year"].values
    for ax, _, part in grid:
        stacks.bars(ax, part["years_lost"], years, year_step(years))
        marks.along(ax, part["year"])
        ax.set_xlim(years[0] - year_step(years), years[-1] + year_step(years))
    grid[0].ax.set_ylim(bottom=0)
    figure.supylabel("Years lost")
    stacks.legend(figure)
    return figure


@figure_of(YearsLost.kind, name="ages", default=True)
def lost_by_age(
    result: YearsLost, year: Any = None, bands: Sequence[int] | None = None, most: int = MOST
) -> Figure:
    """The years lost by the age at death in one `year`, by default the last, stacked by cause."""
    lost = result.dataset[["by_age"]]
    title = result.heading()
    if _by_year(result):
        year = pick_label(lost, "year", year)
        lost = lost.sel(year=year, drop=True)
        title += f", {year}"
    elif year is not None:
        raise ArgumentError("These years lost are not by year. Leave out year=.")
    stacks = Stacks(result, lost["by_age"], most)
    figure, grid = by_population(title, lost)
    for ax, _, part in grid:
        stacks.labelled_bars(ax, *in_age_bands(part["by_age"], bands), 2 * ROOM // min(len(grid), 3))
        ax.set_xlabel("Age at death")
    grid[0].ax.set_ylim(bottom=0)
    figure.supylabel("Years lost")
    stacks.legend(figure)
    return figure


@figure_of(LifespanVariation.kind, name="variation", default=True)
def variation(result: LifespanVariation, age: Any = None) -> Figure:
    """Both measures by year for those who reach `age`, with a forecast's fan; with no years, by age."""
    dataset = result.dataset
    title = result.title
    if _by_year(result):
        age = int(result["age"][0]) if age is None else require_label(dataset, "age", age)
        dataset = dataset.sel(age=age, drop=True)
        title += f" from {f'age {age}' if age else 'birth'}"
    elif age is not None:
        raise ArgumentError("This variation is not by year, so it is drawn at every age. Leave out age=.")
    parts = list(populations(dataset))
    figure, axes = panels(title, len(_MEASURES), height=3.2)
    lines: dict[str, Any] = {}
    fans: dict[str, Any] = {}
    for ax, (name, heading) in zip(axes, _MEASURES.items(), strict=True):
        for place, (population, part) in enumerate(parts):
            label = population or "Variation"
            shade = colour(place, label)
            lines[label] = marks.line(ax, part[name], shade, ls=marks.LINES[place], lw=1.8)
            if f"{name}_quantile" in part:
                fans = marks.fan(ax, part[f"{name}_quantile"], shade)
        marks.along(ax, dataset["year" if _by_year(result) else "age"])
        ax.set_title(heading, fontsize=title_size())
    figure.supylabel("Years")
    if len(parts) > 1 or fans:
        legend_below(figure, lines | fans)
    return figure
