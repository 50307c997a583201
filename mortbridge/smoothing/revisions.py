"""The years in which the coding of causes of death changed."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from mortbridge.errors import ArgumentError, plain, shown
from mortbridge.results.labels import name_span


@dataclass(frozen=True)
class Country:
    """The first years of a country's ICD revisions. The list is complete from the year `since`."""

    names: tuple[str, ...]
    years: tuple[int, ...]
    since: int
    source: str


COUNTRIES = (
    Country(
        ("United States", "US", "USA", "United States of America"),
        (1968, 1979, 1999),
        1959,
        "Villegas et al., 2021, Table 3.1",
    ),
    Country(
        ("France", "FR", "FRA", "FRATNP"),
        (1968, 1979, 2000),
        1958,
        "Vallin and Nizard, 1980; Pavillon et al., 2005",
    ),
    Country(
        ("England and Wales", "England & Wales", "GBRTENW"),
        (1979, 2001),
        1979,
        "Office for National Statistics, ICD-10 for mortality",
    ),
    Country(
        ("Norway", "NO", "NOR"),
        (1986, 1996),
        1986,
        "Statistics Norway, Causes of Death 1994 and 1996",
    ),
)


def revision_years(coding_years: Any, years: Iterable[int]) -> tuple[list[int], list[str]]:
    """The revisions that fall inside `years`, in order, and notes on their source and on those left out.

    A revision year is the first year of the new coding, so one in the first of `years` makes no step.
    Where years come at a step, a revision between two of them is given as the later.

    Args:
        coding_years: A year, several years, the name of a country in `COUNTRIES`, or `None`.
        years: The years of the data.
    """
    axis = np.sort(np.asarray(years if hasattr(years, "__array__") else list(years)))
    notes = []
    if isinstance(coding_years, str):
        country = _country(coding_years)
        named = list(country.years)
        notes.append(f"The ICD revisions of {country.names[0]} are {name_span(named)} ({country.source}).")
        if axis[0] < country.since - 1:
            notes.append(
                f"Revisions of {country.names[0]} before {country.since} are not listed, and the data start "
                f"in {axis[0]}. To allow for them, give coding_years as a list of years."
            )
    else:
        named = _whole_years(coding_years)
    inside = [year for year in named if axis[0] < year <= axis[-1]]
    if outside := set(named) - set(inside):
        notes.append(
            f"Coding years that make no step within {axis[0]}-{axis[-1]} are left out: {name_span(outside)}."
        )
    if between := set(inside) - set(axis.tolist()):
        notes.append(f"Coding years between the data's years count from the next: {name_span(between)}.")
    return sorted({int(axis[np.searchsorted(axis, year)]) for year in inside}), notes


def _country(name: str) -> Country:
    for country in COUNTRIES:
        if name.strip().casefold() in (known.casefold() for known in country.names):
            return country
    listed = ", ".join(repr(country.names[0]) for country in COUNTRIES)
    raise ArgumentError(
        f"coding_years cannot be {name!r}. Name one of {listed}, or give the first year of each revision "
        "as a list, such as [1979, 1999]."
    )


def _whole_years(coding_years: Any) -> list[int]:
    if coding_years is None:
        return []
    listed = plain(coding_years)
    # A mapping or a table is refused whole, since only its keys would be read.
    is_list = isinstance(listed, Iterable) and not isinstance(listed, Mapping | pd.DataFrame)
    years = []
    for item in listed if is_list else [listed]:
        year = plain(item)
        if isinstance(year, bool) or not isinstance(year, Real) or not float(year).is_integer():
            raise ArgumentError(
                f"coding_years must be whole years, such as [1979, 1999], or a country's name; "
                f"{shown(year)} is neither."
            )
        years.append(int(float(year)))
    return years
