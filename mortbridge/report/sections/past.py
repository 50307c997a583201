"""Life expectancy so far, and the causes and ages behind its change."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

import mortbridge as mb
from mortbridge.data import MortalityData
from mortbridge.errors import MortbridgeError
from mortbridge.report.blocks import Block, Caution, Chart, Finding, Line, Outline, Paragraph, Table, Takeaway
from mortbridge.report.sections import pace
from mortbridge.report.series import ranked, stacked_with_sum
from mortbridge.report.study import Study, longest_run
from mortbridge.report.wording import (
    by_population,
    capital,
    each_population,
    for_each,
    for_whom,
    listing,
)
from mortbridge.results.labels import name_span
from mortbridge.smoothing.revisions import revision_years

#: Years of life expectancy that the treatment of the open age group must move to be worth a warning.
OPEN_GROUP_MATTERS = 0.1
#: Years of life expectancy from which the first screen names a cause.
LEAST_NAMED = 0.05
#: A year by which many countries had lately taken up ICD-10, or were about to.
ICD_10 = 2000
#: The rate at age 0, and the slope of its log, of a Gompertz curve far below any country's adult rates.
FLOOR = (3e-6, 0.1)
STACKS = "Causes above the axis added to it and causes below took from it; the dot is their sum."
_BASIS = (
    "These are period figures, each from one year's rates, as are the forecasts. They take the exposures as "
    "given, so a census that corrected those moves them too."
)


def course(study: Study) -> Iterator[Block]:
    table = study.observed()
    expectancy = table["e"].sel(age=study.first_age)
    lines = [(who, _course(study, e)) for who, e in each_population(expectancy)]
    yield Finding("Life expectancy so far", [*lines, ("", _BASIS), *_on_extension(study)])
    yield from pace.takeaway(study, expectancy)
    yield from _on_open_group(study)
    if study.settings.closure not in (None, study.closure):
        yield Caution(
            f'The last age group is open, so closure="{study.settings.closure}" changes nothing. To split '
            'that group, use closure="extend".',
        )
    if not study.data.has_some_causes and _too_few_deaths(study.data):
        yield Caution(
            "Death rates are lower than in any whole population, so these data probably hold only some of "
            "the deaths. Every life expectancy here is then that of people who can die of nothing else.",
            math.inf,
        )
    if study.closure == "temporary":
        yield Paragraph(
            f"The last age group is closed, so this report gives {study.measure}: the years lived between "
            "those ages, with nothing assumed of older ones. To extend the rates instead, use "
            'closure="kannisto".'
        )
    frame = table.dataset.to_dataframe(list(table["e"].dims)).reset_index()
    yield Table(table, "Life tables", frame, caption="Every column, by age and year.")


def change(study: Study) -> Iterator[Block]:
    split = study.change()
    years = longest_run(split["total"].notnull())
    main = split.contributors(years=years)
    if study.several_causes:
        lines = []
        for who, part in each_population(main.dataset):
            # Without its labels, since the heading names the population.
            sentence = type(main)(part.reset_coords(drop=True)).sentences()[0]
            lines.append((who, sentence + pace.causes_of_turn(study, split, part)))
        yield Finding("What moved it", lines + _on_coding(study) + _on_last_year(study, years))
        if years:
            yield from _main_causes(study, main["contribution"], years[0] - study.step, years[1])
        yield Chart(
            main,
            "The causes behind the change",
            "Each bar is the years that a cause added over the period, or took away if it points left. "
            "The bars add up to the total. A change of coding moves years from one cause to another.",
            "cause",
            "years of life expectancy",
            ranked("Contribution", main["contribution"]),
            decimals=2,
        )
    parts = split["contribution"].sel(year=slice(*years or [None]))
    yield Chart(
        split,
        "The change by age",
        f"Each bar is the change in {study.measure} that arose at some ages. {STACKS}",
        "age",
        "years of life expectancy",
        stacked_with_sum(parts.sum("year", skipna=False), study.causes_by_size),
        decimals=2,
    )
    yield Table(main, "Contributions to life expectancy", main.ranked(), caption="In years, by cause.")
    yield Table(
        split,
        "Contributions by age and year",
        split.to_frame("contribution"),
        caption="In years, each from the year before.",
    )


def sex_gap(study: Study) -> Iterator[Block]:
    data = study.data
    if "sex" not in data.populations or not {"female", "male"} <= set(data["sex"].values.tolist()):
        return
    study.require_rates(changing=False)
    gap: Any = mb.decompose_life_expectancy(
        data, between={"sex": ("male", "female")}, closure=study.closure, overdispersion=study.overdispersion
    )
    lines = [("", text) for text in gap.contributors().sentences()]
    last = gap.last_year
    yield Finding("The gap between the sexes", lines + _on_last_year(study, (last, last)))
    when = study.name_year(last)
    latest = gap["contribution"].sel(year=last)
    if not (lead := gap["total"].sel(year=last)).isnull().any():
        years = for_each(lead, "{:z.1f} years".format)
        text = f"In {when}, the lead of females over males in {study.measure} was {years}."
        yield Takeaway("The gap between the sexes", text, spare=True)
    yield Chart(
        gap,
        f"The gap between the sexes in {when}",
        f"Each bar is the lead of females over males in {study.measure} that arose at some ages. {STACKS}",
        "age",
        "years of life expectancy",
        stacked_with_sum(latest, study.causes_by_size),
        decimals=2,
    )


def _main_causes(study: Study, contribution: xr.DataArray, start: int, end: int) -> Iterator[Takeaway]:
    """The cause that added most to life expectancy, and the one that took most away."""
    sentences: list[str] = []
    span = f"From {study.name_year(start)} to {study.name_year(end)}"
    for sign, change in ((1, "gain"), (-1, "loss")):
        by_cause: dict[str, list[str]] = {}
        for who, part in each_population(sign * contribution):
            if (years := part.max().item()) >= LEAST_NAMED:
                by_cause.setdefault(part.idxmax().item(), []).append(f"{years:.1f} years{for_whom(who)}")
        if by_cause:
            named = listing(f"{cause} ({listing(amounts)})" for cause, amounts in by_cause.items())
            opening = "The" if sentences else f"{span}, the"
            sentences.append(f"{opening} largest {change} came from {named}.")
    if sentences:
        in_pandemic = start in study.pandemic_years or end in study.pandemic_years
        others = "The pandemic and changes of coding" if in_pandemic else "Changes of coding"
        sentences.append(f"{others} also move these figures.")
        yield Takeaway("The causes that moved life expectancy", " ".join(sentences))


def _on_last_year(study: Study, years: tuple[int, int] | None) -> list[Line]:
    text = study.on_last_year(years[1]) if years else ""
    return [("", text)] if text else []


def _on_coding(study: Study) -> list[Line]:
    """A decomposition takes deaths as they were coded, whatever revisions are named."""
    named = study.settings.coding_years
    years = study.data["year"].values
    text = "A change in how deaths are certified or coded moves years from one cause to another"
    if revised := revision_years(named, years)[0]:
        return [("", f"{text}, and these figures include the steps of {name_span(revised)}.")]
    if named is None and years[0] < ICD_10 <= years[-1]:
        text += f". No revision was named, though many countries took up ICD-10 around {ICD_10}"
    return [("", f"{text}.")]


def _on_open_group(study: Study) -> Iterator[Caution]:
    """What the other treatment of the oldest ages gives, if that differs in the last year."""
    data = study.data
    if np.isfinite(data["width"].values[-1]) or data["age"].size == 1 or study.closure == "extend":
        return
    try:
        with study.heeding(None):
            extended = mb.life_table(data, closure="extend", intervals=False)["e"]
    except MortbridgeError:
        return
    last = {"age": study.first_age, "year": data["year"].values[-1]}
    gap = abs(extended.sel(last) - study.observed()["e"].sel(last))
    if (years := gap.where(np.isfinite(gap)).max().item()) >= OPEN_GROUP_MATTERS:
        figures = for_each(extended.sel(last), "{:.1f} years".format)
        yield Caution(
            f"The open group {data['age'].values[-1]}+ has one death rate at all its ages. Rates that rise "
            'within it, with closure="extend", are usually nearer the truth, and '
            f"put {study.measure} in {study.name_year(last['year'])} at {figures}.",
            years,
        )


def _on_extension(study: Study) -> list[Line]:
    """What one rate for the whole open group gives, where the user chose to split it."""
    data = study.data
    if np.isfinite(data["width"].values[-1]) or study.closure != "extend":
        return []
    with study.heeding(None):
        plain = mb.life_table(data, intervals=False)["e"].sel(age=study.first_age).isel(year=-1)
    if not (figures := by_population(plain, "{:.1f} years".format)):
        return []
    text = (
        f"Here and in the forecasts, rates rise with age within the open group {data['age'].values[-1]}+. "
        f"One rate for all its ages gives {figures} in {study.name_year(plain['year'])}."
    )
    return [("", text)]


def _too_few_deaths(data: MortalityData) -> bool:
    counted = data["exposure"].where(data["deaths"].notnull().any("cause"))
    least = counted * FLOOR[0] * np.exp(FLOOR[1] * data["age"])
    return bool(data["deaths"].sum() < least.sum())


def _course(study: Study, e: xr.DataArray) -> str:
    """One population's life expectancy, in the years for which it is known."""
    known = e[np.isfinite(e.values)]
    measure = capital(study.measure)
    years = known["year"].values
    values = known.values
    if not years.size:
        return f"{measure} is unknown, since rates are missing or zero in every year."
    end = f"{values[-1]:.1f} years in {study.name_year(years[-1])}"
    if years.size == 1:
        return f"{measure} was {end}."
    start = f"{values[0]:.1f} years in {study.name_year(years[0])}"
    rise = round(values[-1], 1) - round(values[0], 1)
    text = f"{'rose' if rise > 0 else 'fell'} from {start} to {end}" if rise else f"was {start} and {end}"
    sentences = [f"{measure} {text}."]
    if bounds := pace.periods(study, e):
        early, late = 12 * np.diff(e.sel(year=bounds).values) / np.diff(bounds)
        first, middle, last = map(study.name_year, bounds)
        sentences.append(
            f"It changed by {early:+z.1f} months a year from {first} to {middle}, and by "
            f"{late:+z.1f} months a year from then to {last}."
        )
    return " ".join(sentences + _in_pandemic(study, known))


def _in_pandemic(study: Study, e: xr.DataArray) -> list[str]:
    """The lowest of the pandemic's years, beside the last year before it."""
    during = e[e["year"].isin(study.pandemic_years).values]
    if not during.size:
        return []
    lowest = during[int(during.values.argmin())]
    when = study.name_year(lowest["year"])
    text = f"Its lowest in the pandemic years was {lowest.item():.1f} years, in {when}"
    if during.size == 1:
        text = f"In {when}, with the pandemic, it was {lowest.item():.1f} years"
    before = e[(e["year"] < study.pandemic_years[0]).values]
    if before.size:
        text += f", against {before.values[-1]:.1f} years in {study.name_year(before['year'][-1])}"
    return [f"{text}."]


OUTLINE = Outline(
    "past",
    "What changed life expectancy",
    "Each year's change in life expectancy is split among ages and causes, so that the parts add up to it "
    "(Villegas et al., 2021). The causes in the data are taken to be all the causes of death.",
    {
        "life expectancy so far": course,
        "the change in life expectancy": change,
        "the gap between the sexes": sex_gap,
    },
)
