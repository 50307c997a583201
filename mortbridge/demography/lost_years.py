"""`years_lost`: the years of life that each cause takes before an age."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mortbridge.arrays import Floats
from mortbridge.cautions import warn
from mortbridge.data.mortality_data import ALL_CAUSES
from mortbridge.data.oldest_ages import last_where
from mortbridge.demography.arguments import one_of, whole_number
from mortbridge.demography.columns import METHODS, columns_from, survival_terms
from mortbridge.demography.from_tables import closure_for
from mortbridge.demography.kannisto import Extended
from mortbridge.demography.rates import CLOSURES, rates_of
from mortbridge.demography.table_notes import on_missing_rates, on_wide_groups
from mortbridge.demography.table_rates import TableRates, Uncertain, table_rates
from mortbridge.errors import ArgumentError, DataError, require_choice, require_flag
from mortbridge.results import Result
from mortbridge.results.labels import age_label, defined, population_dims, variable
from mortbridge.results.tolerances import Tolerance, models


class YearsLost(Result):
    """`years_lost` by cause and year, their `total`, and the same `by_age` at death.

    Examples:
        >>> data = mb.example().select(sex="male", years=(2000, 2016))  # simulated
        >>> mb.years_lost(data)["years_lost"].dims
        ('cause', 'year')
    """

    kind = "years_lost"
    title = "Years of life lost"

    def heading(self) -> str:
        start = self.options["from_age"]
        whose = f"person aged {start}" if start else "newborn"
        return f"{self.title} before age {self.options['below']}, per {whose}"

    def key_figures(self) -> pd.DataFrame:
        lost = self["years_lost"]
        if lost.sizes["cause"] > 1:
            whole = f"These {lost.sizes['cause']} causes" if self.has_some_causes else ALL_CAUSES
            lost = xr.concat([self["total"].expand_dims(cause=[whole]), lost], "cause")
        rows = [*population_dims(lost), "cause"]
        if "year" not in lost.dims:
            return lost.transpose(*rows).to_series().to_frame("years")
        ends = lost.isel(year=np.unique([0, lost.sizes["year"] - 1])).transpose(*rows, "year")
        return pd.DataFrame({year: ends.sel(year=year).to_series() for year in ends["year"].values})

    def tolerances(self, other: Result) -> Mapping[str, Tolerance | None]:
        return dict.fromkeys(map(str, self.dataset.data_vars), models.EXPECTANCY)


def years_lost(
    source: Result,
    below: int = 75,
    *,
    method: str = "uniform",
    closure: str | None = None,
    intervals: bool = True,
) -> YearsLost:
    """The years of life that each cause takes before an age, per person in each year's life table.

    Someone who dies at 60 loses 15 years before 75, and they go to the cause of that death (Andersen,
    Canudas-Romo and Keiding, 2013). The causes add up to all the years before `below` that are not lived.
    The figures do not depend on the population's mix of ages. They are not the gain from ending a cause,
    which `life_table(without=...)` gives.

    Args:
        source: Data, a fit, a smooth surface or a forecast. People are followed from its first age.
        below: An age at which a group ends, or any age in the open group.
        method: How deaths fall within an age group, as in `life_table`.
        closure: `"extend"` or `"kannisto"`, as in `life_table`, where `below` lies past the closed groups.
        intervals: Whether to simulate a forecast's quantiles.

    Returns:
        In years: `years_lost` by population, cause and year; their `total` over the causes; and `by_age`,
            which splits them by the age at death. From a forecast also `quantile_of_total`.

    Examples:
        >>> data = mb.example().select(sex="male", ages=(60, 100), years=(2000, 2016))  # simulated
        >>> lived = mb.life_table(data)["L"].sel(age=slice(60, 74)).sum("age")
        >>> np.allclose(mb.years_lost(data, 75)["years_lost"].sum("cause"), 15 - lived)
        True
    """
    method = require_choice("method", method, METHODS)
    intervals = require_flag("intervals", intervals)
    below = whole_number("below", below)
    one_of("closure", closure, CLOSURES)
    rates, notes = _rates_below(source, below, method, closure)
    age = rates.closed.age[rates.closed.age < below]
    width = np.diff(age, append=below).astype(float)
    _require_whole_groups(rates.closed, below)

    lost = _lost_by_age(rates.closed, rates.male, below, method)
    by_cause = rates.rate.transpose("cause", *rates.total.dims)
    coords = {**rates.tables.coords, "cause": by_cause["cause"], "age": age, "width": ("age", width)}
    by_age = xr.DataArray(_shares(rates, by_cause.values, age) * lost, coords, by_cause.dims)
    each = by_age.sum("age", skipna=False)
    subject = f"years lost before age {below}, per person at age {age[0]}"
    dataset = xr.Dataset(
        {
            "years_lost": defined(each, f"{subject}, by cause", "years"),
            "total": defined(each.sum("cause", skipna=False), subject, "years"),
            "by_age": defined(by_age, f"{subject}, by cause and age at death", "years"),
        }
    )
    populations = population_dims(rates.total)
    if intervals and isinstance(source, Uncertain):
        bands = rates.quantiles_of(
            source, lambda closed, male: _lost_by_age(closed, male, below, method).sum(-1)
        )
        dims = (*populations, "quantile", "year")
        dataset["quantile_of_total"] = variable(dims, bands, "quantile of total over the paths", "years")
        dataset["quantile"] = source["quantile"].values
    notes += on_missing_rates(rates.rate, "the years lost are NaN")
    options: dict[str, Any] = {"below": below, "from_age": age[0], "method": method, "closure": closure}
    ordered = dataset.transpose(*populations, "quantile", "cause", "age", ..., missing_dims="ignore")
    return YearsLost.derive(source, ordered, notes, options=options, seed=source.dataset.attrs.get("seed"))


def _rates_below(
    source: Result, below: int, method: str, closure: str | None
) -> tuple[TableRates, list[str]]:
    """The rates that bear on life before `below`, and notes. The closure matters only if it is reached."""
    rate = rates_of("years_lost", source)
    closure = closure_for(source, method, closure)
    age = rate["age"].values
    is_open = np.isinf(rate["width"].values[-1])
    top = age[-1] if is_open else age[-1] + rate["width"].values[-1]
    if below <= age[0]:
        raise ArgumentError(f"below must be over the first age, {age[0]}, not {below}.")
    if below <= top:
        rates = table_rates(source, rate.isel(age=age < below), method, "temporary")
        return rates, rates.cause_notes + rates.filling_notes + on_wide_groups(rates.total)
    is_extended = closure in ("extend", "kannisto")
    if not is_open and not is_extended:
        raise DataError(f'The data end at age {top:g}. Pass below={top:g} or less, or closure="extend".')
    rates = table_rates(source, rate, method, closure)
    notes = rates.notes()
    if is_extended:
        return rates, [*notes, f"Past age {top:g} the causes keep the shares of the last age group."]
    text = (
        f"The open group {top}+ has one rate at all its ages, which overstates the years lost between {top} "
        f'and {below}. Pass closure="extend".'
    )
    return rates, notes + warn([text])


def _require_whole_groups(closed: Extended, below: int) -> None:
    last = np.flatnonzero(closed.age < below)[-1]
    start = closed.age[last]
    width = closed.width[last]
    if np.isfinite(width) and start + width != below:
        raise ArgumentError(
            f"below={below} falls within the age group {age_label(start, width)}. Use {start + width:g}, or "
            "split the groups into single ages with ungroup()."
        )


def _lost_by_age(closed: Extended, male: Floats, below: int, method: str) -> Floats:
    """The years before `below` that are lost by deaths in each group. Age is the last axis."""
    inside = closed.age < below
    m = closed.m[..., inside]
    age = closed.age[inside]
    width = np.diff(age, append=below).astype(float)
    q, lived = survival_terms(m, age, width, method, male)
    if np.isinf(closed.width[inside][-1]):
        # An open group lives 1 / m years because its hazard is constant, whatever the method.
        q[..., -1:], lived[..., -1:] = survival_terms(
            m[..., -1:], age[-1:], width[-1:], "constant-hazard", male
        )
    table = columns_from(q, lived)
    return width * table.l - table.L + table.d * (below - age - width)


def _shares(rates: TableRates, by_cause: Floats, age: np.ndarray) -> Floats:
    """Each cause's share of the deaths at these ages; in an extension, that of the last group with deaths."""
    total = rates.total.values
    group = np.searchsorted(rates.convention.age, age, side="right") - 1
    with_deaths = last_where(total != 0).clip(0)[..., group]
    shares = by_cause / np.where(total == 0, 1.0, total)
    return np.take_along_axis(shares, with_deaths[None], -1)
