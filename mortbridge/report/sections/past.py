"""Life expectancy so far, and the causes and ages behind its change."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

import mortbridge as mb
from mortbridge.projection.cautions import PANDEMIC_YEARS
from mortbridge.report.blocks import Block, Finding, Outline, Paragraph, Picture, Table
from mortbridge.report.study import Study
from mortbridge.report.wording import capital, each_population, movement

#: Years over which the recent pace is measured, at most.
RECENT = 10
STACKS = "Causes above the axis added to it and causes below took from it; the mark is their sum."


def course(study: Study) -> Iterator[Block]:
    table = study.observed()
    shocks = [*PANDEMIC_YEARS, *(study.settings.shock_years or [])]
    lines = [
        (who, _course(study.measure, e[np.isfinite(e.values)], shocks))
        for who, e in each_population(table["e"].sel(age=study.first_age))
    ]
    yield Finding("Life expectancy so far", lines)
    if study.closure == "temporary":
        yield Paragraph(
            f"The last age group is closed, so this report gives {study.measure}: the years lived between "
            "those "
            'ages, with nothing assumed of older ones. To extend the rates instead, use closure="kannisto".'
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
    study.data.require("A decomposition")
    split = mb.decompose_life_expectancy(study.data, closure=study.closure)
    main = split.contributors()
    if study.several_causes:
        headings = [who for who, _ in each_population(main["total"])]
        alone = [type(main)(part.reset_coords(drop=True)) for _, part in each_population(main.dataset)]
        yield Finding(
            "What moved it", [(who, one.sentences()[0]) for who, one in zip(headings, alone, strict=True)]
        )
        yield Picture(
            main,
            "contributions",
            "The causes behind the change",
            "Each bar is the years that a cause added over the whole period, or took away if it points left. "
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
    data.require("A decomposition")
    gap = mb.decompose_life_expectancy(data, between={"sex": ("male", "female")}, closure=study.closure)
    yield Finding("The gap between the sexes", [("", text) for text in gap.contributors().sentences()])
    yield Picture(
        gap,
        "contributions",
        "The gap between the sexes",
        f"Each bar is the lead of females over males in {study.measure}. {STACKS}",
    )


def _course(measure: str, e: xr.DataArray, shocks: list[int]) -> str:
    """One population's life expectancy, in the years for which it is known."""
    years, values = e["year"].values, e.values
    if not years.size:
        return f"{capital(measure)} is unknown, since rates are missing or zero in every year."
    end = f"{values[-1]:.1f} years in {years[-1]}"
    if years.size == 1:
        return f"{capital(measure)} was {end}."
    start, moved = f"{values[0]:.1f} years in {years[0]}", movement(values[0], values[-1])
    text = f"{moved} from {start} to {end}" if moved != "was level" else f"was {start} and {end}"
    return f"{capital(measure)} {text}.{_pace(e[~np.isin(years, shocks)], int(years[-1]))}"


def _pace(e: xr.DataArray, latest: int) -> str:
    """The recent yearly change beside the earlier one, between years that are no shocks."""
    years = e["year"].values
    if years.size < 3 or np.ptp(years) < RECENT:
        return ""
    middle = years[np.abs(years - (years[-1] - min(RECENT, np.ptp(years) // 2)))[1:-1].argmin() + 1]
    spans = [(years[0], middle), (middle, years[-1])]
    early, late = (12 * float(e.sel(year=b) - e.sel(year=a)) / (b - a) for a, b in spans)
    shock = ", before the last years' shock" if years[-1] < latest else ""
    return (
        f" It changed by {early:+z.1f} months a year up to {middle}, and by {late:+z.1f} from then to "
        f"{years[-1]}{shock}."
    )


OUTLINE = Outline(
    "past",
    "What changed life expectancy",
    "Each year's change in life expectancy is split among ages and causes, so that the parts add up to it "
    "(Villegas et al., 2021).",
    {"life expectancy": course, "its change by cause": change, "the gap between the sexes": sex_gap},
)
