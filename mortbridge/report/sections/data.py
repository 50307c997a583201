"""The data: what people die of, and the rates."""

import math
from collections.abc import Iterator

import numpy as np

from mortbridge.report.blocks import Block, Caution, Chart, Finding, Outline, Series, Table, Takeaway
from mortbridge.report.series import BLUE, GREY, RED, stacked
from mortbridge.report.study import Study
from mortbridge.report.wording import age_span, each_population, listing


def deaths(study: Study) -> Iterator[Block]:
    data = study.data
    counts = data["deaths"]
    when = ""
    if "year" in counts.dims:
        counts = counts.isel(year=-1)
        when = f" in {study.name_year(data['year'].values[-1])}"
    where = f" at ages {age_span(counts)}" if "age" in counts.dims and age_span(counts) != "0+" else ""
    if data.has_some_causes:
        where = f" from the selected causes{where}"
    lines = []
    for who, part in each_population(counts):
        by_cause = part.sum([dim for dim in part.dims if dim != "cause"]).to_series()
        missing = int(part.isnull().sum())
        text = f"There were {by_cause.sum():,.0f} deaths{where}{when}"
        text += f", with {missing:,} of {part.size:,} counts missing and not included." if missing else "."
        leading = by_cause[by_cause > 0].nlargest(3) / by_cause.sum()
        if study.several_causes and leading.size:
            named = listing(f"{cause} ({share:.1%})" for cause, share in leading.items())
            # Not "leading", since a large group may be only what is left of a chapter.
            verb = "were" if leading.size > 1 else "was"
            text += f" Of the {by_cause.size} causes in these data, the largest {verb} {named}."
        lines.append((who, text if missing < part.size else f"Every count{when} is missing."))
    yield Finding("Deaths", lines)
    yield Takeaway("Deaths", " ".join(f"{who}: {text}" if who else text for who, text in lines), spare=True)
    if lacking := [need for need in ("exposure", "age", "year") if need not in data]:
        yield Caution(
            f"These data lack {listing(lacking)}, so this report can only count the deaths.", math.inf
        )
    yield Table(
        data,
        "Deaths by cause",
        data.key_figures().sort_values("deaths", ascending=False, kind="stable").reset_index(),
        {"cause": "", "deaths": ",.0f", "share (%)": ".2f"},
        "Summed over all the ages, years and populations of this report, without any missing cells.",
        most_rows=10,
    )


def shares(study: Study) -> Iterator[Block]:
    if not study.several_causes:
        return
    counts = study.data["deaths"]
    readings = {
        "year": "A share also grows when the other causes fall.",
        "age": "The deaths of all the years are taken together.",
    }
    for dim, reading in readings.items():
        if dim not in counts.dims or counts.sizes[dim] == 1:
            continue
        summed = counts.sum([other for other in readings if other != dim and other in counts.dims])
        total = summed.sum("cause")
        share = 100 * summed / total.where(total > 0)
        title = f"Shares of deaths by {dim}"
        series = stacked(share, study.causes_by_size)
        yield Chart(study.data, title, reading, dim, "% of deaths", series, decimals=1)


def rates(study: Study) -> Iterator[Block]:
    study.require_rates(changing=False)
    rate = study.data.rate
    if rate.sizes["age"] == 1:
        return
    rate = 100_000 * study.with_total(rate, rate.sum("cause", skipna=False))
    years = rate["year"].values
    shown = np.unique(years[[0, years.size // 2, -1]])
    colours = (GREY, RED, BLUE)[-shown.size :]
    yield Chart(
        study.data,
        "Death rates by age",
        "The scale is logarithmic, so a straight line is a rate that grows by the same percentage with each "
        "year of age. Ages with no deaths are gaps.",
        "age",
        "deaths per 100,000 a year",
        [
            Series(study.name_year(year), rate.sel(year=year), "line", one)
            for year, one in zip(shown, colours, strict=True)
        ],
        {"cause": rate["cause"].values.tolist()},
        scale="log",
    )


def standardised_rates(study: Study) -> Iterator[Block]:
    standard = study.settings.standard
    standardised = study.standardised()
    noise = "that allow for overdispersion" if study.overdispersion else "for Poisson deaths"
    frame = standardised.dataset[["asdr", "lower", "upper"]].to_dataframe().reset_index()
    yield Table(
        standardised,
        "Standardised rates",
        frame,
        caption=f"Deaths per 100,000 a year by cause, with 95% intervals {noise}, on {standard.name}.",
    )


OUTLINE = Outline(
    "data",
    "The data",
    "What was read, what was left out or assumed, and the deaths and rates before any model.",
    {
        "deaths by cause": deaths,
        "shares of deaths": shares,
        "death rates": rates,
        "standardised rates": standardised_rates,
    },
)
