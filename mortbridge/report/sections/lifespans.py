"""Early deaths: the years that each cause takes, and how much the ages at death differ."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

import mortbridge as mb
from mortbridge.report.blocks import Block, Chart, Finding, Outline, Series, Table
from mortbridge.report.series import BLUE, RED, stacked
from mortbridge.report.study import Study
from mortbridge.report.wording import each_population, listing

#: The age before which a death counts as early.
EARLY = 75
#: An open group that starts below this age is split, since one rate would give it too long a tail.
OLDEST_OPEN_AGE = 100
MOST_NAMED = 3


def years_lost(study: Study) -> Iterator[Block]:
    study.require_rates(changing=False)
    age = study.data["age"].values
    if age[0] >= EARLY or EARLY not in age + study.data["width"].values:
        return
    result = mb.years_lost(study.data, EARLY)
    lost = result["years_lost"]
    start = f"age {study.first_age}" if study.first_age else "birth"
    lines = [(who, _on_years_lost(study, part, start)) for who, part in each_population(lost)]
    yield Finding(f"Years lost before {EARLY}", lines)
    yield Chart(
        result,
        f"Years of life lost before {EARLY}",
        f"Someone who dies at 60 loses {EARLY - 60} years, which go to the cause of that death. Each bar is "
        "the average for a person who lives through that year's death rates.",
        "year",
        "years lost per person",
        stacked(lost, study.causes_by_size),
        decimals=2,
    )
    yield Table(result, "Years lost", result.to_frame("years_lost"), caption="Per person, by cause and year.")


def variation(study: Study) -> Iterator[Block]:
    study.require_rates(changing=False)
    data = study.data
    if study.closure == "temporary" or data["age"].size == 1:
        return
    is_split = np.isinf(data["width"].values[-1]) and data["age"].values[-1] < OLDEST_OPEN_AGE
    result = mb.lifespan_variation(data, closure="extend" if is_split else study.closure)
    spread = result.dataset[["sd", "e_dagger"]].sel(age=study.first_age)
    lines = [(who, _on_spread(study, sd)) for who, sd in each_population(spread["sd"])]
    if is_split:
        group = f"{data['age'].values[-1]}+"
        lines.append(("", f"For these figures, rates rise with age within the open group {group}."))
    yield Finding("How much lifespans differ", lines)
    if data["year"].size > 1:
        yield Chart(
            result,
            "The variation in lifespans",
            "Life disparity is the life expectancy that people have left when they die, on average. Both "
            "measures fall when early deaths become rarer, and rise when only the old live longer.",
            "year",
            "years",
            [
                Series("Standard deviation", spread["sd"], "line", BLUE),
                Series("Life disparity", spread["e_dagger"], "line", RED),
            ],
            decimals=2,
        )
    frame = spread.to_dataframe().reset_index()
    yield Table(result, "Lifespan variation", frame, caption="In years, by year.")


def _first_and_last(study: Study, values: xr.DataArray) -> str:
    """`4.9 years in 2024, against 7.5 years in 1992`, of the years in which the value is known."""
    known = values[np.isfinite(values.values)]
    ends = known[np.unique([0, known.size - 1])[::-1]]
    return ", against ".join(f"{end.item():.1f} years in {study.name_year(end['year'])}" for end in ends)


def _on_years_lost(study: Study, lost: xr.DataArray, start: str) -> str:
    total = lost.sum("cause", skipna=False).dropna("year")
    if not total.size:
        return "The years lost are unknown, since rates are missing in every year."
    text = f"From {start} to age {EARLY}, a person lost on average {_first_and_last(study, total)}."
    latest = lost.sel(year=total["year"].values[-1]).to_series()
    if not study.several_causes or not latest.max() > 0:
        return text
    main = latest[latest > 0].nlargest(MOST_NAMED)
    named = listing(f"{cause} ({years:.2f} years)" for cause, years in main.items())
    return f"{text} In {study.name_year(total['year'][-1])}, the largest losses were to {named}."


def _on_spread(study: Study, sd: xr.DataArray) -> str:
    if not np.isfinite(sd.values).any():
        return "The spread of the ages at death is unknown, since rates are missing or zero in every year."
    return f"The standard deviation of the age at death was {_first_and_last(study, sd)}."


OUTLINE = Outline(
    "lifespans",
    "Early deaths",
    "Life expectancy is an average. These figures show which causes cut lives short (Andersen, Canudas-Romo "
    "and Keiding, 2013), and how unequal lifespans are.",
    {"years of life lost": years_lost, "the variation in lifespans": variation},
)
