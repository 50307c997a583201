"""The data on which forecasts by cause are learned and scored, at ages 20 and over."""

from functools import cache

import mortbridge as mb
from benchmarks.measure import DATA
from benchmarks.testbed import LAST_YEAR, WINDOW

CHAPTER_FILES = {"us": "United States", "fra": "France", "jpn": "Japan", "nor": "Norway"}
GROUPS = {
    "Neoplasms": (2, 3),
    "Circulatory": (8, 9, 10),
    "Respiratory": (11,),
    "Digestive": (12,),
    "External": (20,),
}


@cache
def read(name: str) -> mb.MortalityData:
    """One file."""
    return mb.read(DATA / f"{name}.csv.gz").select(ages=(20, None))


@cache
def six_causes() -> dict[str, mb.MortalityData]:
    """Five countries in six causes, each in its own years."""
    data, found = read("six-causes-5-countries"), {}
    for country in data["country"].values.tolist():
        own = data.select(country=country)
        years = own["year"].values[own["exposure"].notnull().any(["sex", "age"]).values]
        found[country] = own.select(years=(years[0], years[-1]))
    return found


def chapters() -> dict[str, mb.MortalityData]:
    """Four countries in the 20 chapters of the ICD, whose revisions are not bridged."""
    return {country: read(f"{code}-chapters-5y") for code, country in CHAPTER_FILES.items()}


def six_groups(data: mb.MortalityData) -> mb.MortalityData:
    """A file of chapters in five large groups and the rest."""
    groups = {name: [c for c in data.causes if int(c[:2]) in numbers] for name, numbers in GROUPS.items()}
    return data.select(ages=(20, None)).group_causes(groups, rest="Other")


def origins(data: mb.MortalityData, horizon: int) -> list[int]:
    """Every fifth year from 1969 that has a whole window before it and `horizon` years after."""
    first, last = int(data["year"][0]), min(int(data["year"][-1]), LAST_YEAR)
    return [year for year in range(1969, last - horizon + 1, 5) if year - WINDOW + 1 >= first]
