"""What the user chooses for a report.

A wrong choice raises here, so that it cannot pass for a section that the data do not support.
"""

import os
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

import xarray as xr

from mortbridge.axes import pandemic_labels
from mortbridge.cautions import quietly
from mortbridge.data import MortalityData
from mortbridge.data.selection import as_labels, is_single, require_label
from mortbridge.data.standards import standard_population
from mortbridge.errors import ArgumentError, require_count, require_type
from mortbridge.models.shock_years import left_out, shock_weights
from mortbridge.projection import Target, read_targets
from mortbridge.projection.ensembles.method import EnsembleMethod
from mortbridge.results.labels import name_span
from mortbridge.smoothing.revisions import revision_years

HORIZON = 15
PATHS = 1000
SEED = 1
STANDARD = "us-2010"
LONGEST_HORIZON = 100
MOST_PATHS = 100_000
#: A report takes shock years that the data lack, so that one command serves several files.
ANY_YEAR = range(10_000)


@dataclass(frozen=True)
class Standard:
    """The one standard population that serves every population of a report."""

    #: As a sentence names it.
    name: str
    #: As `write_report` takes it.
    argument: str | dict[int, float]
    people: xr.DataArray


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The arguments of `write_report` that decide its numbers."""

    backend: str
    horizon: int
    jump_off: str
    coding_years: list[int] | str | None
    #: Each named year of the data, with 0 if it is left out and 1 if it is kept.
    shock_years: dict[int, float] | None
    targets: list[Target]
    closure: str | None
    standard: Standard
    paths: int
    seed: int

    @property
    def years_left_out(self) -> list[int]:
        return [year for year, weight in (self.shock_years or {}).items() if weight == 0]

    def within(self, data: MortalityData) -> "Settings":
        """Without the shock years that `data` lack."""
        if not self.shock_years:
            return self
        return replace(self, shock_years=_inside(self.shock_years, data["year"].values))

    def shown(self) -> dict[str, Any]:
        """Each setting as the page records it."""
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        values["standard"] = self.standard.argument
        if self.shock_years is None:
            values["shock_years"] = "not set"
        elif not any(self.shock_years.values()):
            values["shock_years"] = self.years_left_out
        return {name: "none" if value in (None, []) else value for name, value in values.items()}


def count_up_to(argument: str, value: Any, most: int) -> int:
    count = require_count(argument, value)
    if count > most:
        raise ArgumentError(f"A report takes {argument} up to {most:,}, not {count:,}.")
    return count


def coding_years_of(data: MortalityData, coding_years: Any) -> list[int] | str | None:
    if coding_years is None:
        return None
    if not isinstance(coding_years, str):
        coding_years = as_labels(coding_years, "coding_years")
    data.require("A coding year", "year")
    revision_years(coding_years, data["year"].values)
    return coding_years


def _inside(weights: dict[int, float], years: Any) -> dict[int, float]:
    return {year: weight for year, weight in weights.items() if year in years}


def shock_years_of(data: MortalityData, shock_years: Any) -> dict[int, float] | None:
    """The weights of the named years, without those that the data lack. By default, the pandemic's."""
    if shock_years is None:
        return _pandemic_left_out(data)
    with quietly():
        weights = shock_weights(shock_years, ANY_YEAR)
    if not weights:
        return {}
    data.require("A shock year", "year")
    years = data["year"].values
    inside = _inside(weights, years)
    if not inside or len(left_out(inside, years)) == years.size:
        raise ArgumentError(
            f"The shock years ({name_span(weights)}) must include some of the data's years, "
            f"{years[0]}-{years[-1]}, and not all."
        )
    return inside


def _pandemic_left_out(data: MortalityData) -> dict[int, float] | None:
    """`None` where the data hold no year of the pandemic, or too few others for a forecast without it."""
    years = data["year"].values.tolist() if "year" in data else []
    pandemic = pandemic_labels(data.dataset) if years else []
    if not pandemic or len(years) - len(pandemic) < EnsembleMethod.least_years:
        return None
    return dict.fromkeys(pandemic, 0.0)


def targets_of(data: MortalityData, targets: Any) -> list[Target]:
    """The targets, with their causes spelled as in the data."""
    if targets is None:
        return []
    if isinstance(targets, str | os.PathLike):
        targets = read_targets(targets)
    elif is_single(targets) or isinstance(targets, Mapping):
        targets = [targets]
    listed = []
    for given in targets:
        require_type("targets", given, Target, "a list of mb.Target, or a TOML file")
        target = replace(given, cause=require_label(data.dataset, "cause", given.cause))
        if target not in listed:
            listed.append(target)
    return listed


def standard_of(standard: Any) -> Standard:
    """The standard with its sexes added up, since rates on a standard by sex hide the gap between them."""
    people = standard_population(standard)
    name = f"the {standard} standard" if isinstance(standard, str) else "the given standard"
    if "sex" in people.dims:
        people = people.sum("sex")
        name += ", with its sexes added together"
    argument = standard if isinstance(standard, str) else people.to_series().to_dict()
    return Standard(name, argument, people)
