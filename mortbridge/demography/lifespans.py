"""`lifespan_variation`: how unequal the ages at death are."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mortbridge.arrays import Floats
from mortbridge.data.selection import is_number
from mortbridge.demography.columns import METHODS, survival_terms
from mortbridge.demography.from_tables import closure_for
from mortbridge.demography.kannisto import Extended
from mortbridge.demography.rates import rates_of
from mortbridge.demography.spread import spread
from mortbridge.demography.table_notes import on_missing_rates, on_spread_in_open_group
from mortbridge.demography.table_rates import Uncertain, table_rates
from mortbridge.errors import ArgumentError, require_choice, require_flag, shown
from mortbridge.results import Result
from mortbridge.results.labels import population_dims, variable
from mortbridge.results.tolerances import Tolerance, models

#: The measures of variation, each with its name in a sentence.
MEASURES = {"e_dagger": "life disparity", "sd": "lifespans' standard deviation"}
DEFINITIONS = {
    "e_dagger": "mean life expectancy left at death, for those who reach the age",
    "sd": "standard deviation of the age at death, for those who reach the age",
    "e": "life expectancy at the age",
}


class LifespanVariation(Result):
    """`e_dagger`, `sd` and `e` by age and year; from a forecast also `e_dagger_quantile` and `sd_quantile`.

    Examples:
        >>> data = mb.example().select(sex="male", years=(2000, 2016))  # simulated
        >>> mb.lifespan_variation(data)["sd"].dims
        ('age', 'year')
    """

    kind = "lifespan_variation"
    title = "Lifespan variation"

    def heading(self) -> str:
        return f"{self.title} in years, from age {self['age'].values[0]}"

    def key_figures(self) -> pd.DataFrame:
        first = self.dataset[list(DEFINITIONS)].isel(age=0).reset_coords(drop=True)
        if "year" in first.dims:
            first = first.isel(year=np.unique([0, first.sizes["year"] - 1]))
        return first.to_dataframe(first["e"].dims) if first["e"].dims else first.to_pandas().to_frame("years")

    def tolerances(self, other: Result) -> Mapping[str, Tolerance | None]:
        return dict.fromkeys(map(str, self.dataset.data_vars), models.EXPECTANCY)


def lifespan_variation(
    source: Result,
    method: str = "uniform",
    without: Iterable[str] | str | None = None,
    *,
    closure: str | None = None,
    open_years: float | None = None,
    intervals: bool = True,
) -> LifespanVariation:
    """How much the ages at death differ, in the period life table of every year and population.

    Life disparity, e-dagger, is the mean life expectancy that is left at the moment of death (Vaupel and
    Canudas-Romo, 2003). `decompose_lifespan_variation` splits the change in it, or in the standard
    deviation, by age and cause.

    Args:
        source: Data, a fit, a smooth surface or a forecast.
        method: How deaths fall within an age group, as in `life_table`.
        without: Causes to remove, as in `life_table`.
        closure: How the table ends, as in `life_table`. Pass `"extend"` if the open group starts below 100.
        open_years: For `sd` alone, the years after the start of the open group at which its people die. By
            default that is its life expectancy. Aburto et al. (2022) take 0.5, which lowers `sd`.
        intervals: Whether to simulate a forecast's quantiles.

    Returns:
        In years, by population, age and year, for those who reach the age: `e_dagger`; `sd`, the standard
            deviation of the age at death; and `e`, life expectancy. From a forecast also `e_dagger_quantile`
            and `sd_quantile`.

    Examples:
        >>> data = mb.example().select(sex="male", years=(2000, 2016))  # simulated
        >>> variation = mb.lifespan_variation(data)
        >>> bool((variation["sd"].sel(age=65) < variation["sd"].isel(age=0)).all())
        True
    """
    method = require_choice("method", method, METHODS)
    intervals = require_flag("intervals", intervals)
    every_cause = rates_of("lifespan_variation", source)
    closure = closure_for(source, method, closure)
    rates = table_rates(source, every_cause, method, closure, without)
    on_open_years = _check_open_years(open_years, rates.closed)

    def measures(closed: Extended, male: Floats) -> Floats:
        q, lived = survival_terms(closed.m, closed.age, closed.width, method, male)
        found = spread(q, lived, closed.width)
        variance = found.variance
        if open_years is not None:
            lived[..., -1] = open_years
            variance = spread(q, lived, closed.width).variance
        return np.stack([found.e_dagger, np.sqrt(variance), found.e], -1)

    dims = rates.total.dims
    values = measures(rates.closed, rates.male)
    dataset = xr.Dataset(
        {
            name: variable(dims, values[..., i], DEFINITIONS[name], "years")
            for i, name in enumerate(DEFINITIONS)
        },
        {**rates.tables.coords, "age": rates.closed.age, "width": ("age", rates.closed.width)},
    )
    populations = population_dims(rates.total)
    if intervals and isinstance(source, Uncertain):
        bands = rates.quantiles_of(source, lambda closed, male: measures(closed, male)[..., : len(MEASURES)])
        for i, name in enumerate(MEASURES):
            dataset[f"{name}_quantile"] = variable(
                (*populations, "quantile", "year", "age"),
                bands[..., i],
                f"quantile of {name} over the paths",
                "years",
            )
        dataset["quantile"] = source["quantile"].values
    notes = rates.notes() + on_spread_in_open_group(rates.total, closure) + on_open_years
    notes += on_missing_rates(rates.rate, "the variation is NaN at and below its age")
    options: dict[str, Any] = {
        "method": method,
        "without": rates.removed,
        "closure": closure,
        "open_years": open_years,
    }
    ordered = dataset.transpose(*populations, "quantile", "age", ..., missing_dims="ignore")
    return LifespanVariation.derive(
        source, ordered, notes, options=options, seed=source.dataset.attrs.get("seed")
    )


def _check_open_years(open_years: Any, closed: Extended) -> list[str]:
    """The note on `open_years`. Raises if the table cannot use it."""
    if open_years is None:
        return []
    if not is_number(open_years) or not 0 <= open_years < np.inf:
        raise ArgumentError(f"open_years must be a number of years, such as 0.5, not {shown(open_years)}.")
    if np.isfinite(closed.width[-1]):
        raise ArgumentError("open_years is for an open last age group, and this one is closed. Leave it out.")
    return [f"For sd, all who reach {closed.age[-1]} die at {closed.age[-1] + open_years:g}."]
