"""Life expectancy so far, and the causes and ages behind its change."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

import mortbridge as mb
from mortbridge.data import MortalityData
from mortbridge.report.blocks import Block, Caution, Finding, Outline, Paragraph, Picture, Table
from mortbridge.report.study import Study, longest_run
from mortbridge.report.wording import beside, capital, each_population, listing

#: Years over which the recent pace is measured, at most.
RECENT = 10
#: A change of pace, in months a year, that is worth explaining.
NOTABLE = 0.5
#: The rate at age 0, and the slope of its log, of a Gompertz curve far below any country's adult rates.
FLOOR = (3e-6, 0.1)
STACKS = "Causes above the axis added to it and causes below took from it; the mark is their sum."


def course(study: Study) -> Iterator[Block]:
    table = study.observed()
    lines = [(who, _course(study, e)) for who, e in each_population(table["e"].sel(age=study.first_age))]
    yield Finding("Life expectancy so far", lines)
    if _too_few_deaths(study.data):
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
    split = mb.decompose_life_expectancy(study.data, closure=study.closure)
    main = split.contributors(years=longest_run(split["total"].notnull()))
    if study.several_causes:
        lines = []
        for who, part in each_population(main.dataset):
            # Without its labels, since the heading names the population.
            sentence = type(main)(part.reset_coords(drop=True)).sentences()[0]
            lines.append((who, sentence + _turn(study, split, part)))
        yield Finding("What moved it", lines)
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
    gap = mb.decompose_life_expectancy(data, between={"sex": ("male", "female")}, closure=study.closure)
    yield Finding("The gap between the sexes", [("", text) for text in gap.contributors().sentences()])
    yield Picture(
        gap,
        "contributions",
        "The gap between the sexes",
        f"Each bar is the lead of females over males in {study.measure}. {STACKS}",
    )


def _too_few_deaths(data: MortalityData) -> bool:
    counted = data["exposure"].where(data["deaths"].notnull().any("cause"))
    least = counted * FLOOR[0] * np.exp(FLOOR[1] * data["age"])
    return bool(data["deaths"].sum() < least.sum())


def _course(study: Study, e: xr.DataArray) -> str:
    """One population's life expectancy, in the years for which it is known."""
    known, measure = e[np.isfinite(e.values)], capital(study.measure)
    years, values = known["year"].values, known.values
    if not years.size:
        return f"{measure} is unknown, since rates are missing or zero in every year."
    end = f"{values[-1]:.1f} years in {years[-1]}"
    if years.size == 1:
        return f"{measure} was {end}."
    start, rise = f"{values[0]:.1f} years in {years[0]}", round(values[-1], 1) - round(values[0], 1)
    text = f"{'rose' if rise > 0 else 'fell'} from {start} to {end}" if rise else f"was {start} and {end}"
    if not (bounds := _periods(study, e)):
        return f"{measure} {text}."
    early, late = 12 * np.diff(e.sel(year=bounds).values) / np.diff(bounds)
    return (
        f"{measure} {text}. It changed by {early:+z.1f} months a year from {bounds[0]} to {bounds[1]}, and "
        f"by {late:+z.1f} from then to {bounds[2]}."
    )


def _periods(study: Study, e: xr.DataArray) -> list[int]:
    """The three bounds of an earlier and a recent period, if there is room. No bound is a shock year."""
    years = e["year"].values[np.isfinite(e.values) & ~np.isin(e["year"].values, study.unusual_years)]
    if years.size < 3 or np.ptp(years) < RECENT:
        return []
    start_of_recent = years[-1] - min(RECENT, np.ptp(years) // 2)
    return years[[0, np.abs(years[1:-1] - start_of_recent).argmin() + 1, -1]].tolist()


def _turn(study: Study, split: Any, population: xr.Dataset) -> str:
    """The causes behind the change of pace between the earlier and the recent period."""
    if not (bounds := _periods(study, beside(study.observed()["e"].sel(age=study.first_age), population))):
        return ""
    gains = beside(split.by_period(bounds)["contribution"], population).to_pandas()
    turn = (12 * gains / np.diff(bounds)).diff(axis=1).iloc[:, -1]
    if not abs(total := turn.sum(skipna=False)) >= NOTABLE:
        return ""
    main = turn[(turn * np.sign(total)).nlargest(2).index]
    named = listing(f"{cause} ({value:+.2f})" for cause, value in main[main * total > 0].items())
    pace = f"{abs(total):.1f} months a year {'higher' if total > 0 else 'lower'} than before"
    return f" From {bounds[1]} to {bounds[2]} the gain was {pace}, most of all through {named}."


OUTLINE = Outline(
    "past",
    "What changed life expectancy",
    "Each year's change in life expectancy is split among ages and causes, so that the parts add up to it "
    "(Villegas et al., 2021). The causes in the data are taken to be all the causes of death.",
    {"life expectancy": course, "its change by cause": change, "the gap between the sexes": sex_gap},
)
