"""The analyses that take no backend, against short R scripts that share no code with them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import ClassVar

import numpy as np
import xarray as xr

import mortbridge as mb
from mortbridge.backends.r import formulas
from mortbridge.data import MortalityData
from mortbridge.demography.columns import METHODS
from mortbridge.errors import DataError
from mortbridge.projection.core.method import Population
from mortbridge.projection.deaths.excess_years import FEWEST_YEARS
from mortbridge.results import Result
from mortbridge.validation.running import Trial
from mortbridge.validation.subsets import open_from

#: Older ages are pooled, since the scripts take no age group that is empty.
OLDEST = 95
#: The annuity is bought at the first of these ages, and paid until the second, or as near as the data allow.
ANNUITY_AGES = (65, 110)
INTEREST = 0.03
#: The yearly fall in the rates on which it is valued.
IMPROVEMENT = 0.015
#: The columns before the last year from which its deaths are expected.
BASELINE = 10
NONE_COMPLETE = "No year has exposure and known deaths at every age, and some deaths at the last."


def formula_trials(data: MortalityData) -> list[Trial]:
    """Each is compared to rounding, in the years and populations that have rates at every age."""
    pooled = open_from(data, OLDEST)
    listed = [
        *(Trial(f"Life table ({how})", partial(_life_table, pooled, how), data, "e") for how in METHODS),
        Trial("Standardised rates, with intervals", partial(_standardised, pooled), data, "asdr"),
        Trial("Annuity", partial(_annuity, pooled), data, "value"),
        Trial("Expected deaths, as for the excess", partial(_expected_deaths, pooled), data, "expected"),
    ]
    return [replace(trial, is_formula=True) for trial in listed]


def _life_table(data: MortalityData, method: str, backend: str) -> Result:
    complete = _complete(data)
    names = ["q", "l", "d", "L", "e"]
    if backend == "python":
        table = mb.life_table(data, method, closure=_closure(data)).dataset[names]
        return Result(table.where(complete))

    def one(population: xr.Dataset) -> dict[str, xr.DataArray]:
        columns = formulas.life_table(
            deaths=population["deaths"].values,
            exposure=population["exposure"].values,
            age=data["age"].values,
            width=data["width"].values,
            method=method,
            sex=str(population["sex"].item()) if "sex" in population.coords else "both",
        )
        return {name: population["exposure"].copy(data=columns[name]) for name in names}

    return Result(_by_population(data, one).where(complete))


def _standardised(data: MortalityData, backend: str) -> Result:
    """On a standard whose groups are twice as wide as the data's, so that the ages must be pooled."""
    complete = _complete(data)
    bounds = data["age"].values[::2]
    people = np.linspace(2.0, 1.0, bounds.size)
    names = ["asdr", "lower", "upper"]
    if backend == "python":
        rates = mb.asdr(data, dict(zip(bounds.tolist(), people.tolist(), strict=True)))
        return Result(rates.dataset[names].where(complete))

    def one(population: xr.Dataset) -> dict[str, xr.DataArray]:
        rates = formulas.standardised_rates(
            deaths=population["deaths"].values,
            exposure=population["exposure"].values,
            age=data["age"].values,
            bounds=bounds,
            people=people,
        )
        return {name: population["deaths"].isel(age=0, drop=True).copy(data=rates[name]) for name in names}

    return Result(_by_population(data, one).where(complete))


@dataclass(frozen=True, kw_only=True)
class _SteadyFall(mb.ForecastMethod[Population, mb.Projection]):
    """The mean observed rates, falling by `IMPROVEMENT`: a forecast in which nothing is estimated."""

    name: ClassVar[str] = "steady fall"

    def project(self, group: Sequence[Population]) -> Iterator[mb.Projection]:
        for population in group:
            grid = population.grid
            exposure = np.where(population.used, population.exposure, 0.0).sum(-1)
            deaths = np.where(population.used, population.deaths, 0.0).sum(-1)
            start = deaths / np.where(exposure > 0, exposure, np.nan)
            fall = (1 - IMPROVEMENT) ** (grid.future - grid.years[-1])
            yield mb.Projection(rate=start[..., None] * fall, jump_off_rate=start)


def _annuity(data: MortalityData, backend: str) -> Result:
    """Paid monthly in advance, along the cohort's diagonal and into any open group."""
    complete = _complete(data).any("year")
    ages = data["age"].values
    end = int(min(ages[-1] + data["width"].values[-1], ANNUITY_AGES[1]))
    age = int(max(ages[0], 1, min(ANNUITY_AGES[0], end - 10)))
    if age >= end:
        raise DataError(f"The data hold no ages from 1 to {ANNUITY_AGES[1]}.")
    if data["year"].size < 2:
        raise DataError("An annuity is valued on a forecast, which needs two years of data.")
    future = mb.forecast(data.total(), ANNUITY_AGES[1], method=_SteadyFall(), paths=1, seed=0)
    year = int(future["year"].values[0])
    if backend == "python":
        annuity = mb.annuity(
            future, age, INTEREST, year, term=end - age, frequency=12, closure=_closure(data)
        )
        return Result(annuity.dataset[["value"]].isel(age=0, drop=True).where(complete))
    rates = future["rate"].isel(cause=0, drop=True).transpose(..., "age", "year")
    values = [
        formulas.annuity(
            rates=rates.values[at],
            ages=ages,
            years=rates["year"].values,
            is_open=_closure(data) is None,
            age=age,
            term=end - age,
            interest=INTEREST,
            frequency=12,
        )
        for at in np.ndindex(rates.shape[:-2])
    ]
    like = rates.isel(age=0, year=0, drop=True)
    return Result(xr.Dataset({"value": like.copy(data=np.reshape(values, like.shape))}).where(complete))


def _expected_deaths(data: MortalityData, backend: str) -> Result:
    """From all causes, by age, in the last year."""
    years = data["year"].values[-BASELINE - 1 :].tolist()
    if len(years) <= FEWEST_YEARS:
        raise DataError(f"Excess deaths need a baseline of {FEWEST_YEARS} years, and a later year.")
    recent = data.select(years=(years[0], None))
    complete = _complete(recent).all("year")
    if backend == "python":
        excess = mb.excess_deaths(recent, years[-1], baseline=(years[0], years[-2]), shock_years=[])
        expected = excess["expected"].isel(year=0, drop=True).sum("cause", skipna=False)
        return Result(xr.Dataset({"expected": expected}).where(complete))

    def one(population: xr.Dataset) -> dict[str, xr.DataArray]:
        exposure = population["exposure"]
        values = formulas.expected_deaths(
            deaths=population["deaths"].values.sum(0), exposure=exposure.values, years=years
        )
        return {"expected": exposure.isel(year=0, drop=True).copy(data=values)}

    return Result(_by_population(recent, one).where(complete))


def _closure(data: MortalityData) -> str | None:
    return None if np.isinf(data["width"].values[-1]) else "temporary"


def _complete(data: MortalityData) -> xr.DataArray:
    """By population and year: whether the rates need no filling, which the scripts do not do."""
    deaths = data["deaths"].sum("cause", skipna=False)
    is_known = (deaths.notnull() & (data["exposure"] > 0)).all("age")
    complete = is_known & (deaths.isel(age=-1, drop=True) > 0)
    if not complete.any():
        raise DataError(NONE_COMPLETE)
    return complete


def _by_population(data: MortalityData, one: Callable[[xr.Dataset], dict[str, xr.DataArray]]) -> xr.Dataset:
    """The variables that `one` makes from each population's deaths and exposure, joined again."""

    def joined(dataset: xr.Dataset, dims: Sequence[str]) -> xr.Dataset:
        if not dims:
            return xr.Dataset(one(dataset))
        parts = [joined(dataset.isel({dims[0]: at}), dims[1:]) for at in range(dataset.sizes[dims[0]])]
        return xr.concat(parts, dims[0], data_vars="all", coords="minimal", compat="override", join="exact")

    return joined(data.dataset, list(data.populations))
