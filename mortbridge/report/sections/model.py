"""The Lee-Carter model of each cause: its parameters, breaks in trend and residuals."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

import mortbridge as mb
from mortbridge.demography.plausibility import expectancies
from mortbridge.projection.from_fit.breaks import MIN_LENGTH
from mortbridge.report.blocks import Block, Chart, Finding, Line, Outline, Series, Table
from mortbridge.report.plausibility import doubts
from mortbridge.report.sections.forecast_findings import on_gap
from mortbridge.report.series import BLUE, INK, RED, largest, ranked
from mortbridge.report.study import ALL_CAUSE, Study
from mortbridge.report.wording import counted, each_population, listing

#: Years of life expectancy that a break must move to be named.
NOTABLE = 0.05
MOST_NAMED = 3
#: A trend since a break is put down to the pandemic if that is this share of its years.
MOSTLY_PANDEMIC = 0.2
LARGE_RESIDUAL = 5
#: Causes whose correlations fit in a figure.
MOST_CORRELATED = 12


def parameters(study: Study) -> Iterator[Block]:
    fit = study.fit()
    causes = {"cause": study.causes_by_size}
    yield Chart(
        fit,
        "Residuals of the Lee-Carter model",
        "Blue cells had fewer deaths than the model, red ones more, and grey ones were not fitted. A good "
        "fit looks like noise; diagonal streaks are cohort effects, which this model lacks.",
        "year",
        "standard deviations below the model",
        [Series("Deviance residual", -fit.residuals(), "cells")],
        causes,
        rows="age",
        cap=LARGE_RESIDUAL,
        decimals=1,
    )
    by_age = fit.dataset[["alpha", "beta"]].to_dataframe().reset_index()
    yield Table(fit, "Lee-Carter parameters", by_age, caption="Alpha and beta, by cause and age.")
    yield Table(fit, "Measures of fit", fit.key_figures().reset_index(), caption="For each cause.")


def trends(study: Study) -> Iterator[Block]:
    forecast = study.published()
    order = study.causes_by_size
    lines = _on_breaks(study, forecast)
    if (count := study.data["year"].size) <= 2 * MIN_LENGTH:
        lines = [
            ("", f"A search for a break needs {2 * MIN_LENGTH + 1} years of data, and these have {count}.")
        ]
    yield Finding("Breaks in trend", lines)
    past = forecast["past_kappa"].rename(past_year="year")
    yield Chart(
        forecast,
        "The period index and its projection",
        "The index, kappa, is the course of mortality over the years. The forecast continues its mean yearly "
        "step since the last break, or of all the years where no break was found.",
        "year",
        "index (no unit)",
        [
            Series("Fitted", past, "line", BLUE),
            Series("Break", past.where(past["year"] == forecast["break_year"]), "dots", INK),
            Series("Projected", forecast["kappa"], "dashes", RED),
        ],
        {"cause": order},
    )
    loading = 100 * forecast["loading"]
    yield Chart(
        forecast,
        "Trend and volatility by age",
        "The trend is the yearly change in the rate that the forecast continues: below 0 it is a fall. The "
        "volatility is the usual size of one year's surprise.",
        "age",
        "% a year",
        [
            Series("Trend", loading * forecast["drift"], "line", BLUE),
            Series("Volatility", abs(loading) * forecast["sigma"], "dashes", RED),
        ],
        {"cause": order},
        decimals=2,
    )
    if study.several_causes:
        yield _correlations(study, forecast)
    table = forecast.key_figures().reset_index().rename(columns={"break_year": "break year"})
    yield Table(
        forecast,
        "Trend of each cause",
        table.sort_values("cause", key=lambda causes: causes.map(order.index), kind="stable"),
        dict.fromkeys([*study.data.populations, "cause"], "")
        | {"break year": ".0f", "improvement (% a year)": "z.2f"}
        | dict.fromkeys(["share at start (%)", "share at end (%)"], ".1f"),
        doubts({study.published_name: forecast})
        + f"Projected from {study.name_year(forecast.jump_off_year)} to "
        f"{study.name_year(forecast['year'][-1])}, in a population whose ages stay as they were at the "
        "start.",
    )


def gap(study: Study) -> Iterator[Block]:
    if not study.several_causes:
        return
    pair = {study.published_name: study.published(), ALL_CAUSE: study.all_cause()}
    result = mb.pessimism(*pair.values(), ages=[study.first_age], closure=study.closure)
    at_first_age = result.dataset.sel(age=study.first_age)
    lines = []
    for who, part in each_population(at_first_age):
        text = on_gap(study, part)
        if doubt := doubts(pair, part):
            text = f"{doubt}What follows shows where it goes wrong, and is no forecast. {text}"
        lines.append((who, text))
    yield Finding("By cause or all together", lines)
    yield Chart(
        result,
        "The causes behind the gap between the Lee-Carter forecasts",
        doubts(pair)
        + f"What each cause adds to {study.measure}, or costs, by not following the all-cause trend. A sum "
        "of causes tends to be the gloomier, since those that improve least gain weight.",
        "cause",
        "months a year",
        ranked("Contribution", at_first_age["contribution"]),
        decimals=2,
    )
    ratio = result["overall_ratio"].to_dataframe().reset_index()
    caption = "The sum of the causes' rates over the all-cause forecast's, from 1 at the start."
    yield Table(result, "Pessimism ratio", ratio, caption=doubts(pair) + caption)


def _correlations(study: Study, forecast: Any) -> Chart:
    causes = largest(study.data["deaths"], MOST_CORRELATED)
    moves = forecast["sigma"] > 0
    values = forecast["correlation"].where(moves & moves.rename(cause="other_cause"))
    numbers = [str(number) for number in range(1, len(causes) + 1)]
    values = values.sel(cause=causes, other_cause=causes).assign_coords(
        cause=[f"{number}. {cause}" for number, cause in zip(numbers, causes, strict=True)],
        other_cause=numbers,
    )
    return Chart(
        forecast,
        "Correlation between the largest causes",
        "Causes whose yearly surprises go together do not cancel out, and so widen their sum's interval.",
        "other_cause",
        "correlation",
        [Series("Correlation", values, "cells")],
        rows="cause",
        cap=1,
        decimals=2,
    )


def _on_breaks(study: Study, forecast: Any) -> list[Line]:
    """Each population's breaks, by what they do to the forecast; and reasons to doubt them."""
    last = forecast["rate"].isel(year=[-1]).sum("cause", skipna=False)
    measure = expectancies(last, forecast["jump_off_exposure"])[0].name
    subject = f"{measure} in {study.name_year(last['year'].item())}"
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
    "Diagnostics: the Lee-Carter model of each cause",
    "The published method (Boumezoued et al., 2019) fits a Lee-Carter model to each cause, looks for a "
    "break in its trend, and projects the causes jointly.",
    {"breaks and trends": trends, "by cause beside all causes": gap, "the fitted model": parameters},
    folded=True,
)
