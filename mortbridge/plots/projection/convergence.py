"""The all-cause improvement that views on the causes imply."""

from typing import Any

from matplotlib.figure import Figure

from mortbridge.axes import year_step
from mortbridge.plots.catalogue import figure_of
from mortbridge.plots.decomposition.stacks import PERCENT, Stacks
from mortbridge.plots.facets import by_population
from mortbridge.plots.picking import MOST, pick_age
from mortbridge.plots.projection.rates import USUAL_AGE
from mortbridge.projection.converging.result import Convergence


@figure_of("convergence", name="implied", default=True)
def implied(forecast: Convergence, age: Any = None, most: int = MOST) -> Figure:
    """The implied all-cause improvement at one `age` in each year, and the causes that make it up."""
    age, ages = pick_age(forecast.dataset, age, USUAL_AGE)
    parts = 100 * forecast["contribution"].sel(age=age, drop=True)
    stacks = Stacks(forecast, parts, most)
    figure, grid = by_population(f"Implied improvement at {ages}, by cause", parts.to_dataset(name="part"))
    for ax, _, population in grid:
        years = population["year"].values
        stacks.bars(ax, population["part"], years, year_step(years))
        ax.set_xlabel("Year")
    figure.supylabel(PERCENT)
    stacks.legend(figure)
    return figure
