"""The data: what people die of, and the rates."""

from collections.abc import Iterator

import mortbridge as mb
from mortbridge.report.blocks import Block, Caution, Finding, Outline, Picture, Table
from mortbridge.report.study import Study
from mortbridge.report.wording import age_span, each_population, listing


def deaths(study: Study) -> Iterator[Block]:
    data = study.data
    counts = data["deaths"]
    when = ""
    if "year" in counts.dims:
        counts = counts.isel(year=-1)
        when = f" in {data['year'].values[-1]}"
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
    if lacking := [need for need in ("exposure", "age", "year") if need not in data]:
        yield Caution(f"These data lack {listing(lacking)}, so this report can only count the deaths.")
    yield Table(
        data,
        "Deaths by cause",
        data.key_figures().sort_values("deaths", ascending=False, kind="stable").reset_index(),
        {"cause": "", "deaths": ",.0f", "share (%)": ".2f"},
        "Summed over all the ages, years and populations of this report, without any missing cells.",
    )


def shares(study: Study) -> Iterator[Block]:
    if study.several_causes:
        for dim in ("year", "age"):
            yield Picture(
                study.data,
                f"shares_by_{dim}",
                f"Shares of deaths by {dim}",
                f"Each band is a cause, and its height is its share of the deaths of that {dim}."
                + (" A share also grows when the other causes fall." if dim == "year" else ""),
            )


def rates(study: Study) -> Iterator[Block]:
    study.require_rates(changing=False)
    yield Picture(
        study.data,
        "rates_by_age",
        "Death rates by age",
        "The scale is logarithmic, so a straight line is a rate that grows by the same percentage with each "
        "year of age.",
    )
    if study.data["year"].size > 1:
        yield Picture(
            study.data,
            "rates_by_year",
            "Death rates by year",
            "Deaths over exposure, for all the ages together. These crude rates also rise as a population "
            "ages. Exposures are taken as given: where a census corrects them, the rates of every cause step "
            "together, and so does life expectancy.",
        )


def standardised_rates(study: Study) -> Iterator[Block]:
    study.require_rates(changing=False)
    standard = study.settings.standard
    standardised = mb.asdr(study.data, standard.people, overdispersion=study.overdispersion)
    noise = "that allows for overdispersion" if study.overdispersion else "for Poisson deaths"
    yield Picture(
        standardised,
        "trends",
        "Age-standardised death rates",
        f"Deaths per 100,000 in a population with fixed ages, so that ageing does not show as a rise. Each "
        f"sex has the same one: {standard.name}. Each panel has its own scale; the shading is a 95% interval "
        f"{noise}.",
    )
    frame = standardised.dataset[["asdr", "lower", "upper"]].to_dataframe().reset_index()
    yield Table(
        standardised,
        "Standardised rates",
        frame,
        caption=f"By cause and year, with 95% intervals, on {standard.name}.",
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
