"""Projected rates and shares, for any forecast."""

from collections.abc import Mapping
from typing import Any

from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from mortbridge.data.mortality_data import MortalityData
from mortbridge.plots import marks
from mortbridge.plots.catalogue import figure_of
from mortbridge.plots.colours import series_colour
from mortbridge.plots.facets import by_population, by_subject
from mortbridge.plots.layout import legend_below
from mortbridge.plots.picking import MOST, pick_age, pick_ages, pick_causes, whole_name
from mortbridge.plots.projection.context import Context
from mortbridge.plots.style import INK
from mortbridge.projection.core.result import Forecast

USUAL_AGE = 65


@figure_of("forecast", name="fan", default=True)
def fan(
    forecast: Forecast,
    causes: Any = None,
    age: Any = None,
    data: MortalityData | None = None,
    most: int = MOST,
    total: bool | None = None,
    beside: Mapping[str, Forecast] | None = None,
    label: str = "Central path",
) -> Figure:
    """The central path and quantiles, after the rates observed in `data` and `beside` other forecasts' paths.

    At one `age` each cause has a panel. With a list of ages each age has one, which holds the named `causes`.
    The sum of all causes comes first, unless `causes` are named; `total` overrules that.
    """
    ages = pick_ages(forecast.dataset, age, USUAL_AGE)
    several = forecast["cause"].size > 1
    summed = (causes is None if total is None else total) and several
    colours: dict[str | None, str] = {}
    whole = whole_name(forecast)
    if summed:
        colours[None] = series_colour(whole, INK)
    remark = ""
    if len(ages) == 1 or causes is not None or not summed:
        size = forecast["rate"].sel(age=list(ages))
        if len(ages) > 1:
            # By shares, or the causes of the oldest age would crowd out those of the young.
            size = size / size.sum("cause")
        shown = pick_causes(forecast, causes, most, size)
        colours.update(shown.colours.items())
        remark = shown.remark
    context = Context(forecast, list(ages), list(colours), data=data, beside=beside, label=label)
    names = {cause: whole if cause is None else cause for cause in colours}
    entries: dict[str, Any] = {}
    if len(ages) == 1:
        ((age, where),) = ages.items()
        title = f"Projected death rates at {where}{remark}"
        contents = {name: (age, [cause]) for cause, name in names.items()}
    else:
        what = f": {next(iter(names.values()))}" if len(names) == 1 else " by cause"
        title = f"Projected death rates{what}{remark}"
        contents = {where.capitalize(): (age, list(colours)) for age, where in ages.items()}
        if len(names) > 1:
            entries = {names[cause]: Line2D([], [], color=shade, lw=2.5) for cause, shade in colours.items()}
    figure, grid = by_subject(title, context.rates, list(contents))
    for ax, subject, part in grid:
        age, drawn = contents[subject]
        for cause in drawn:
            dots = INK if len(drawn) == 1 else colours[cause]
            entries |= context.draw(ax, part.sel(age=age), cause, colours[cause], dots)
        marks.along(ax, context.years, named=False)
        ax.set_ylim(0, 1.04 * ax.get_ylim()[1])
        marks.plain_numbers(ax)
    figure.supylabel(marks.RATE)
    legend_below(figure, entries)
    return figure


@figure_of("forecast", name="shares")
def shares(forecast: Forecast, causes: Any = None, age: Any = None, most: int = MOST) -> Figure:
    """Each cause's share of deaths on the central path, at one `age` or in the last known population."""
    if age is None:
        deaths = (forecast["rate"] * forecast["jump_off_exposure"].fillna(0)).sum("age", min_count=1)
        where = f"in a population with the ages of {forecast.jump_off_year}"
    else:
        age, ages = pick_age(forecast.dataset, age)
        deaths = forecast["rate"].sel(age=age, drop=True)
        where = f"at {ages}"
    shown = pick_causes(forecast, causes, most, deaths)
    figure, grid = by_population(f"Projected shares of deaths {where}", deaths.to_dataset(name="deaths"))
    for ax, _, part in grid:
        entries = marks.stack_shares(ax, part["deaths"], shown, marks.year_edges(part["year"]))
        ax.set_xlabel("Year")
    figure.supylabel("Share of deaths (%)")
    legend_below(figure, entries)
    return figure
