"""The text files of the Human Mortality Database."""

import re

import numpy as np

from mortbridge.readers.cells.age_labels import read_age
from mortbridge.readers.cells.labels import TOTAL, read_year, relabel
from mortbridge.readers.cells.numbers import Numbers, read_numbers
from mortbridge.readers.formats.measures import measure_of
from mortbridge.readers.request import NotDeathsError, Request
from mortbridge.readers.sheet import Sheet
from mortbridge.readers.table import Table, constant, lengthen, mid_year, subset

_TITLE = re.compile(r"(.*?),? (Deaths|Death rates|Exposure to risk|Population size|Life tables|Births)\b")
_MEASURES = {
    "Deaths": "deaths",
    "Death rates": "rate",
    "Exposure to risk": "exposure",
    "Population size": "population",
}
_SEXES = {"female": "female", "male": "male", "total": TOTAL}


def claims(sheet: Sheet) -> bool:
    """Whether the sheet has HMD's title, or its header over columns set apart by spaces."""
    titled = any(re.search(r"Last modified:|\((period|cohort) \dx\d+\)", title) for title in sheet.above)
    headed = {"year", "age", *_SEXES} == set(sheet.keys) and sheet.separator == " "
    return headed or {"mx", "qx", "lx", "ex"} <= set(sheet.keys) or (titled and "year" in sheet.keys)


def read(sheet: Sheet, request: Request) -> list[Table]:
    """Its deaths, exposures, rates or populations, by sex."""
    title = _TITLE.match(" ".join(sheet.above))
    way_out = "Download Deaths_1x1.txt and Exposures_1x1.txt, or their 5x1 forms."
    if "lx" in sheet.keys:
        raise NotDeathsError(f"{sheet.name} is a life table, with no counts of deaths. {way_out}")
    if re.search(r"\(cohort|Lexis", " ".join(sheet.above)) or re.search(r"\bc(Mx|Exposures)", sheet.name):
        raise NotDeathsError(f"{sheet.name} is by year of birth, not by calendar year. {way_out}")
    if not {"year", "age", "female", "male"} <= set(sheet.keys) or "cohort" in sheet.keys:
        raise NotDeathsError(f"{sheet.name} is an HMD file, but not by year, age and sex. {way_out}")
    measure = _MEASURES.get(title[2]) if title else measure_of(sheet, request)
    if measure is None:
        raise NotDeathsError(
            f"{sheet.name} has lost its title, and HMD's deaths, exposures and rates look alike. "
            "Say which it "
            'holds, with measure="deaths" or measure="rate".'
        )
    years = relabel(sheet["year"])
    labels = {
        "age": relabel(sheet["age"], read_age, sheet.name),
        "year": relabel(years, lambda year: read_year(year.rstrip("+-")), sheet.name),
    }
    if title and title[1]:
        labels["country"] = constant(title[1], years)
    sexes = [sex for sex in _SEXES if sex in sheet.keys]
    labels = lengthen(labels, "sex", [_SEXES[sex] for sex in sexes], len(years))
    numbers = read_numbers(sheet, [sheet[sex] for sex in sexes], request, ".")
    if measure == "population":
        # Where the territory changed, 1959- closes 1958 and 1959+ opens 1959.
        before, after = (np.tile(years.str.endswith(sign).to_numpy(bool), len(sexes)) for sign in "-+")
        closing = Numbers(np.where(after, np.nan, numbers.values), numbers.suppressed)
        labels, numbers = subset(labels, mid_year(labels, numbers, closing), ~before)
    return [Table(sheet.name, measure, labels, numbers, fixed=("country",))]
