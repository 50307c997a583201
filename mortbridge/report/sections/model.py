"""The Lee-Carter model of each cause: its parameters, breaks in trend and residuals."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from mortbridge.demography.plausibility import expectancies
from mortbridge.projection.from_fit.breaks import MIN_LENGTH
from mortbridge.report.blocks import Block, Finding, Line, Outline, Picture, Table
from mortbridge.report.plausibility import doubts
from mortbridge.report.study import Study, largest_causes
from mortbridge.report.wording import counted, each_population, listing

#: Years of life expectancy that a break must move to be named.
NOTABLE = 0.05
MOST_NAMED = 3
#: A trend since a break is put down to the pandemic if that is this share of its years.
MOSTLY_PANDEMIC = 0.2


def parameters(study: Study) -> Iterator[Block]:
    fit = study.fit()
    yield Picture(
        fit,
        "parameters",
        "Lee-Carter parameters",
        "Alpha is the mean log rate at each age. Kappa is the course of mortality over the years, and beta "
        "is how strongly each age follows it.",
    )
    yield Picture(
        fit,
        "residuals",
        "Residuals",
        "Where deaths were above or below the model's. A good fit looks like noise; diagonal streaks are "
        "cohort effects, which this model lacks.",
    )
    yield Table(fit, "Measures of fit", fit.key_figures().reset_index(), caption="For each cause.")


def trends(study: Study) -> Iterator[Block]:
    forecast = study.published()
    order = largest_causes(study.data, len(study.data.causes))
    lines = _on_breaks(study, forecast)
    if (count := study.data["year"].size) <= 2 * MIN_LENGTH:
        lines = [
            ("", f"A search for a break needs {2 * MIN_LENGTH + 1} years of data, and these have {count}.")
        ]
    yield Finding("Breaks in trend", lines)
    yield Picture(
        forecast,
        "trend",
        "Kappa, with its break and trend",
        "The forecast continues the mean yearly step of kappa since the last break, or of all the years "
        "where no break was found.",
    )
    yield Picture(
        forecast,
        "trend_by_age",
        "Trend and volatility by age",
        "The trend, beta times drift, is the yearly change in the log rate that the forecast continues. The "
        "volatility, beta times sigma, is the usual size of one year's surprise.",
    )
    if study.several_causes:
        yield Picture(
            forecast,
            "correlation",
            "Correlation between causes",
            "Causes whose yearly surprises go together do not cancel out, and so widen the interval of "
            "their sum.",
        )
    table = forecast.key_figures().reset_index().rename(columns={"break_year": "break year"})
    yield Table(
        forecast,
        "Trend of each cause",
        table.sort_values("cause", key=lambda causes: causes.map(order.index), kind="stable"),
        dict.fromkeys([*study.data.populations, "cause"], "")
        | {"break year": ".0f", "improvement (% a year)": "z.2f"}
        | dict.fromkeys(["share at start (%)", "share at end (%)"], ".1f"),
        doubts({study.published_name: forecast})
        + f"Projected from {forecast.jump_off_year} to {forecast['year'].values[-1]}, in a population whose "
        "ages stay as they were at the start.",
    )


def _on_breaks(study: Study, forecast: Any) -> list[Line]:
    """Each population's breaks, by what they do to the forecast; and reasons to doubt them."""
    last = forecast["rate"].isel(year=[-1]).sum("cause", skipna=False)
    measure = expectancies(last, forecast["jump_off_exposure"])[0].name
    subject = f"{measure} in {last['year'].item()}"
    lines = []
    for who, part in each_population(forecast.dataset[["break_year", "break_effect", "held"]]):
        doubt = doubts({study.published_name: forecast}, part)
        lines.append((who, _breaks_of(study, part, subject, doubt)))
    years = forecast["break_year"].values
    if np.isnan(years).all():
        return lines
    text = (
        f"{study.published_name} follows only the years since a break. The search also finds one in about "
        "one series in ten that has none."
    )
    if (counted_years := study.counted_pandemic_years) and (
        len(counted_years) >= MOSTLY_PANDEMIC * (forecast.jump_off_year - np.nanmax(years))
    ):
        text += (
            f" The latest break, in {np.nanmax(years):.0f}, leaves a trend in which the pandemic weighs much."
        )
    return [*lines, ("", text)]


def _breaks_of(study: Study, part: xr.Dataset, subject: str, doubt: str) -> str:
    breaks = part.reset_coords(drop=True).to_dataframe().dropna(subset="break_year")
    if breaks.empty:
        return "No break in trend was found."
    breaks = breaks.sort_values("break_effect", key=np.abs, ascending=False, kind="stable")
    if study.several_causes:
        with_trend = int((part["held"] == "").sum())
        text = (
            f"The search found a break in {len(breaks)} of the {counted(with_trend, 'cause')} with a trend."
        )
    else:
        text = f"The search found a break in {breaks['break_year'].iloc[0]:.0f}."
    notable = breaks[breaks["break_effect"].abs() >= NOTABLE]
    if notable.empty:
        if breaks["break_effect"].isnull().any():
            return text
        return f"{text} No break moves {subject} by as much as {NOTABLE} years."
    effects = []
    for cause, row in notable.head(MOST_NAMED).iterrows():
        which = f" for {cause} ({row['break_year']:.0f})" if study.several_causes else ""
        effects.append(f"{row['break_effect']:+.2f} years{which}")
    what = "the largest effects on" if len(effects) > 1 else "the largest effect on"
    if len(breaks) == 1:
        what = "its effect on"
    verb = "are" if len(effects) > 1 else "is"
    return f"{text} {doubt}Against no break, {what} {subject} {verb} {listing(effects)}."


OUTLINE = Outline(
    "model",
    "The trend of each cause",
    "The published method (Boumezoued et al., 2019) fits a Lee-Carter model to each cause, looks for a "
    "break in its trend, and projects the causes jointly.",
    {"the fitted model": parameters, "breaks and trends": trends},
)
