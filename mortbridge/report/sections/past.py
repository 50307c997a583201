"""Life expectancy so far, and the causes and ages behind its change."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy
import xarray as xr

import mortbridge as mb
from mortbridge.data import MortalityData
from mortbridge.errors import MortbridgeError
from mortbridge.report.blocks import Block, Caution, Finding, Line, Outline, Paragraph, Picture, Table
from mortbridge.report.study import Study, longest_run
from mortbridge.report.wording import beside, by_population, capital, each_population, listing
from mortbridge.results.labels import name_span
from mortbridge.smoothing.revisions import revision_years

#: Years over which the recent pace is measured, at most.
RECENT = 10
#: A change of pace, in months a year, that is worth explaining.
NOTABLE = 0.5
#: Years of life expectancy that the treatment of the open age group must move to be worth a sentence.
OPEN_GROUP_MATTERS = 0.1
#: A year by which many countries had lately taken up ICD-10, or were about to.
ICD_10 = 2000
#: The rate at age 0, and the slope of its log, of a Gompertz curve far below any country's adult rates.
FLOOR = (3e-6, 0.1)
STACKS = "Causes above the axis added to it and causes below took from it; the mark is their sum."
_BASIS = (
    "These are period figures, each from one year's rates, as are the forecasts. They take the exposures as "
    "given, so a census that corrected those moves them too."
)


def course(study: Study) -> Iterator[Block]:
    table = study.observed()
    lines = [(who, _course(study, e)) for who, e in each_population(table["e"].sel(age=study.first_age))]
    yield Finding("Life expectancy so far", [*lines, ("", _BASIS), *_on_open_group(study)])
    if study.settings.closure not in (None, study.closure):
        yield Caution(
            f'The last age group is open, so closure="{study.settings.closure}" changes nothing. To split '
            'that group, use closure="extend".'
        )
    if not study.data.has_some_causes and _too_few_deaths(study.data):
        yield Caution(
            "Death rates are lower than in any whole population, so these data probably hold only some of "
            "the deaths. Every life expectancy here is then that of people who can die of nothing else."
        )
    if study.closure == "temporary":
        yield Paragraph(
            f"The last age group is closed, so this report gives {study.measure}: the years lived between "
            "those ages, with nothing assumed of older ones. To extend the rates instead, use "
            'closure="kannisto".'
        )
    yield Picture(
        table,
        "expectancy",
        capital(study.measure),
        "The years that a person would live on average if each year's death rates never changed.",
        {"age": study.first_age},
    )
    frame = table.dataset.to_dataframe(list(table["e"].dims)).reset_index()
    yield Table(table, "Life tables", frame, caption="Every column, by age and year.")


def change(study: Study) -> Iterator[Block]:
    study.require_rates()
    split = mb.decompose_life_expectancy(study.data, closure=study.closure, overdispersion=True)
    years = longest_run(split["total"].notnull())
    main = split.contributors(years=years)
    if study.several_causes:
        lines = []
        for who, part in each_population(main.dataset):
            # Without its labels, since the heading names the population.
            sentence = type(main)(part.reset_coords(drop=True)).sentences()[0]
            lines.append((who, sentence + _turn(study, split, part)))
        yield Finding("What moved it", lines + _on_coding(study) + _on_last_year(study, years))
        yield Picture(
            main,
            "contributions",
            "The causes behind the change",
            "Each bar is the years that a cause added over the period, or took away if it points left. "
            "The bars add up to the total. A change of coding moves years from one cause to another.",
        )
    yield Picture(
        split,
        "contributions",
        "The change by period and by age",
        f"Each bar is the change in {study.measure} that arose in a period, or at some ages. {STACKS}",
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
    gap = mb.decompose_life_expectancy(
        data, between={"sex": ("male", "female")}, closure=study.closure, overdispersion=study.overdispersion
    )
    lines = [("", text) for text in gap.contributors().sentences()]
    last = data["year"].values[-1]
    yield Finding("The gap between the sexes", lines + _on_last_year(study, (last, last)))
    yield Picture(
        gap,
        "contributions",
        "The gap between the sexes",
        f"Each bar is the lead of females over males in {study.measure}. {STACKS}",
    )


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


def _on_open_group(study: Study) -> list[Line]:
    """How the oldest ages are treated and what the other treatment gives, if they differ in the last year."""
    data = study.data
    if np.isfinite(data["width"].values[-1]) or data["age"].size == 1:
        return []
    try:
        with study.heeding(None):
            other = mb.life_table(data, closure=None if study.closure else "extend")["e"]
    except MortbridgeError:
        return []
    last = {"age": study.first_age, "year": data["year"].values[-1]}
    other = other.sel(last)
    if not (abs(other - study.observed()["e"].sel(last)) >= OPEN_GROUP_MATTERS).any():
        return []
    group = f"the open group {data['age'].values[-1]}+"
    figures = f"{by_population(other, '{:.1f} years'.format)} in {last['year']}"
    if study.closure:
        text = (
            f"Here and in the forecasts, rates rise with age within {group}. One rate for all its ages gives"
        )
    else:
        text = (
            f"Here and in the forecasts, {group} has one rate at all its ages. Rates that rise within it, "
            'with closure="extend", are usually nearer the truth, and give'
        )
    return [("", f"{text} {figures}.")]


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
    end = f"{values[-1]:.1f} years in {years[-1]}"
    if years.size == 1:
        return f"{measure} was {end}."
    start = f"{values[0]:.1f} years in {years[0]}"
    rise = round(values[-1], 1) - round(values[0], 1)
    text = f"{'rose' if rise > 0 else 'fell'} from {start} to {end}" if rise else f"was {start} and {end}"
    sentences = [f"{measure} {text}."]
    if bounds := _periods(study, e):
        early, late = 12 * np.diff(e.sel(year=bounds).values) / np.diff(bounds)
        sentences.append(
            f"It changed by {early:+z.1f} months a year from {bounds[0]} to {bounds[1]}, and by "
            f"{late:+z.1f} from then to {bounds[2]}."
        )
    return " ".join(sentences + _in_pandemic(study, known))


def _in_pandemic(study: Study, e: xr.DataArray) -> list[str]:
    """The lowest of the pandemic's years, beside the last year before it."""
    during = e[e["year"].isin(study.pandemic_years).values]
    if not during.size:
        return []
    lowest = during[int(during.values.argmin())]
    text = f"Its lowest in the pandemic years was {lowest.item():.1f}, in {lowest['year'].item()}"
    if during.size == 1:
        text = f"In the pandemic year {lowest['year'].item()} it was {lowest.item():.1f}"
    before = e[(e["year"] < study.pandemic_years[0]).values]
    if before.size:
        text += f", against {before.values[-1]:.1f} in {before['year'].values[-1]}"
    return [f"{text}."]


def _periods(study: Study, e: xr.DataArray) -> list[int]:
    """The three bounds of an earlier and a recent period, if there is room.

    No bound is a shock year. Both periods end before the pandemic, which would pass for a slowdown.
    """
    years = e["year"].values[np.isfinite(e.values) & ~np.isin(e["year"].values, study.unusual_years)]
    if study.pandemic_years:
        years = years[years < study.pandemic_years[0]]
    if years.size < 3 or np.ptp(years) < RECENT:
        return []
    start_of_recent = years[-1] - min(RECENT, np.ptp(years) // 2)
    return years[[0, np.abs(years[1:-1] - start_of_recent).argmin() + 1, -1]].tolist()


def _slope(e: xr.DataArray, first: int, last: int) -> float:
    """In months a year, by the median of Theil and Sen, which one odd year does not move."""
    period = e.sel(year=slice(first, last)).dropna("year")
    return float(12 * scipy.stats.theilslopes(period.values, period["year"].values).slope)


def _turn(study: Study, split: Any, population: xr.Dataset) -> str:
    """The causes behind the change of pace between the earlier and the recent period."""
    e = beside(study.observed()["e"].sel(age=study.first_age), population)
    if not (bounds := _periods(study, e)):
        return ""
    gains = beside(split.by_period(bounds)["contribution"], population).to_pandas()
    turn = (12 * gains / np.diff(bounds)).diff(axis=1).iloc[:, -1]
    if not abs(total := turn.sum(skipna=False)) >= NOTABLE:
        return ""
    # One good or bad year at a bound can make a turn that the other years do not show.
    if not (_slope(e, *bounds[1:]) - _slope(e, *bounds[:2])) * np.sign(total) >= NOTABLE / 2:
        return ""
    main = turn[(turn * np.sign(total)).nlargest(2).index]
    named = listing(f"{cause} ({value:+.2f})" for cause, value in main[main * total > 0].items())
    pace = f"{abs(total):.1f} months a year {'higher' if total > 0 else 'lower'} than before"
    return f" From {bounds[1]} to {bounds[2]} the change was {pace}, most of all through {named}."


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
