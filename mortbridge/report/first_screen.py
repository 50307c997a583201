"""What a reader sees first: a few numbers, one figure, five findings and the warnings that bear on them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from mortbridge.errors import MortbridgeError
from mortbridge.report.blocks import Caution, Chart, Series, Takeaway
from mortbridge.report.drawing import Drawing, drawing_of
from mortbridge.report.plausibility import doubts
from mortbridge.report.series import colour, fan
from mortbridge.report.study import ENSEMBLE, Study
from mortbridge.report.top_warnings import NOTICEABLE, size_of
from mortbridge.report.wording import beside, capital, counted, each_population

MOST_TAKEAWAYS = 5
MOST_WARNINGS = 2
#: Years of life expectancy at stake from which a warning goes above the numbers.
GRAVE = 1.0
PENSION_AGE = 65
_UNKNOWN = "\N{EN DASH}"


@dataclass(frozen=True)
class Headline:
    """A small table. Each row is a population, with a number and a remark in each column."""

    title: str
    columns: list[str]
    rows: list[tuple[str, list[tuple[str, str]]]]


@dataclass(frozen=True)
class FirstScreen:
    """`grave` warnings go above the numbers, those `shown` go below them, and the rest are `folded`."""

    headlines: list[Headline]
    drawing: Drawing | None
    #: Each with the key of its section.
    takeaways: list[tuple[str, Takeaway]]
    grave: list[Caution]
    shown: list[Caution]
    folded: list[Caution]

    @property
    def name_of_folded(self) -> str:
        name = counted(len(self.folded), "more warning" if self.grave or self.shown else "warning")
        if any(caution.on_headline for caution in self.folded):
            return name
        return f"{name}, on details that leave these numbers alone"


def first_screen(
    study: Study, takeaways: Sequence[tuple[str, Takeaway]], cautions: Sequence[Caution]
) -> FirstScreen:
    """`cautions` are in their order of rank."""
    main = [pair for pair in takeaways if not pair[1].spare]
    # The later sections say more than a count of deaths does.
    spare = [pair for pair in takeaways if pair[1].spare][::-1]
    on_headline = [caution for caution in cautions if caution.on_headline]
    grave = [caution for caution in on_headline if size_of(caution) >= GRAVE]
    shown = [caution for caution in on_headline if NOTICEABLE <= size_of(caution) < GRAVE][:MOST_WARNINGS]
    with study.heeding(None):
        headlines, drawing = _life_expectancy(study)
    return FirstScreen(
        headlines=headlines,
        drawing=drawing,
        takeaways=[*main, *spare][:MOST_TAKEAWAYS],
        grave=grave,
        shown=shown,
        folded=[caution for caution in cautions if caution not in grave + shown],
    )


def size_in_words(caution: Caution) -> str:
    """To go before a warning whose effect was measured."""
    if caution.years is None or caution.years == math.inf:
        return ""
    size = f"{caution.years:.1f}" if caution.years >= NOTICEABLE else f"{caution.years:.2f}"
    where = "" if caution.on_headline else " outside the headline"
    return f"At stake{where}: {size} years of life expectancy."


def _life_expectancy(study: Study) -> tuple[list[Headline], Drawing | None]:
    """Nothing where the data give no life table, and the past alone where they give no forecast."""
    try:
        past = study.observed()["e"]
    except MortbridgeError:
        return [], None
    past = past.where(np.isfinite(past))
    if past.sel(age=study.first_age).isnull().all():
        return [], None
    try:
        forecast = study.ensemble()
        future = study.life_table(forecast).dataset[["e", "e_quantile"]].where(forecast["plausible"])
    except MortbridgeError:
        forecast = None
        future = None
    ages = [study.first_age]
    if study.first_age < PENSION_AGE and PENSION_AGE in past["age"] and study.closure != "temporary":
        ages.append(PENSION_AGE)
    headlines = [_headline(study, age, past, future) for age in ages]
    if past.sizes["year"] == 1:
        return headlines, None
    return headlines, drawing_of(_chart(study, past, future, forecast))


def _headline(study: Study, age: int, past: xr.DataArray, future: xr.Dataset | None) -> Headline:
    known = past.sel(age=age).dropna("year", how="all")
    columns = [study.name_year(known["year"][-1])]
    if future is not None:
        columns.append(f"{study.name_year(future['year'][-1])}, forecast")
    rows = []
    for who, e in each_population(known):
        cells = [_latest_cell(study, e)]
        if future is not None:
            cells.append(_forecast_cell(beside(future, e).sel(age=age).isel(year=-1)))
        rows.append((who, cells))
    return Headline(f"{capital(study.measure_at(age))}, in years", columns, rows)


def _latest_cell(study: Study, e: xr.DataArray) -> tuple[str, str]:
    """A population whose data end early has its own last year as the remark."""
    if not (known := e.dropna("year")).size:
        return _UNKNOWN, ""
    year = known["year"].values[-1]
    return f"{known.values[-1]:.1f}", "" if year == e["year"].values[-1] else f"in {study.name_year(year)}"


def _forecast_cell(end: xr.Dataset) -> tuple[str, str]:
    if not np.isfinite(end["e"].item()):
        return _UNKNOWN, "not plausible"
    low, high = end["e_quantile"].values[[0, -1]]
    return f"{end['e'].item():.1f}", f"95%: {low:.1f} to {high:.1f}" if low < high else ""


def _chart(study: Study, past: xr.DataArray, future: xr.Dataset | None, forecast: Any) -> Chart:
    """All the populations in one panel."""
    series = []
    for rank, (who, e) in enumerate(each_population(past.sel(age=study.first_age))):
        series.append(Series(who or "Observed", e, "line", colour(rank), in_legend=bool(who)))
        if future is not None:
            own = beside(future, e).sel(age=study.first_age)
            name = f"{who}, forecast" if who else "Forecast"
            series.append(Series(name, own["e"], "dashes", colour(rank), in_legend=False))
            series.append(replace(fan(own["e_quantile"], colour(rank)), in_legend=False))
    caption = "The years lived on average at one year's death rates."
    if forecast is not None:
        if forecast["plausible"].any():
            caption += " Dashes are the forecast, with its 95% interval."
        caption = doubts({ENSEMBLE: forecast}) + caption
    return Chart(study.observed(), capital(study.measure), caption, "year", "years", series, decimals=1)
