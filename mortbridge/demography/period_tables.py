"""`life_table`: period life tables from data, a fit or a forecast."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import scipy
import xarray as xr

from mortbridge.arrays import Floats
from mortbridge.data import MortalityData
from mortbridge.data.dispersion import dispersion_of_total, note_on_total, variance_factor
from mortbridge.demography.columns import METHODS, columns, expectancy, survival_terms
from mortbridge.demography.from_tables import closure_for
from mortbridge.demography.kannisto import Extended
from mortbridge.demography.rates import rates_of
from mortbridge.demography.sampling import expectancy_variance
from mortbridge.demography.table_notes import on_missing_rates
from mortbridge.demography.table_rates import TableRates, Uncertain, table_rates
from mortbridge.errors import require_choice, require_flag, require_probability
from mortbridge.released_names import one_of
from mortbridge.results import Result
from mortbridge.results.labels import defined, population_dims, variable
from mortbridge.results.tolerances import Tolerance, models

#: The ages at which summaries and comparisons give life expectancy.
HEADLINE_AGES = (0, 40, 60, 80)

DEFINITIONS = {
    "e": ("life expectancy at the age", "years"),
    "m": ("all-cause rate", "per person-year"),
    "q": ("chance of dying in the age group, for those who reach it", "1"),
    "l": ("survivors to the age, of 1 at the first age", "1"),
    "d": ("deaths in the age group, of 1 at the first age", "1"),
    "L": ("years lived in the age group, per 1 at the first age", "years"),
}


class LifeTable(Result):
    """`m`, `q`, `l`, `d`, `L` and `e` by age and year, with `e_lower` and `e_upper` or `e_quantile`.

    Examples:
        >>> data = mb.example().select(sex="male", ages=(60, 100), years=(2000, 2016))  # simulated
        >>> mb.life_table(data)["e"].dims
        ('age', 'year')
    """

    kind = "life_table"
    title = "Life table"

    def key_figures(self) -> pd.DataFrame:
        e = self["e"].sel(age=headline_ages(self["age"].values))
        last = self["e"].dims[-1]
        if last != "age":
            e = e.isel({last: sorted({0, e.sizes[last] - 1})})
        table = e.to_series().unstack("age") if e.ndim > 1 else e.to_series().to_frame().T
        return table.rename(columns=lambda age: f"e{age}").rename_axis(columns=None)

    def tolerances(self, other: Result) -> Mapping[str, Tolerance | None]:
        return dict.fromkeys(map(str, self.dataset.data_vars), models.PROJECTED) | dict.fromkeys(
            ("e", "e_lower", "e_upper", "e_quantile"), models.EXPECTANCY
        )


def headline_ages(ages: np.ndarray) -> list[int]:
    """The first age, and those of 40, 60 and 80 at which a group starts."""
    return sorted({int(ages[0]), *(age for age in HEADLINE_AGES if age in ages)})


def life_table(
    data_or_fit_or_forecast: Result | None = None,
    method: str = "uniform",
    without: Iterable[str] | str | None = None,
    *,
    closure: str | None = None,
    intervals: bool = True,
    level: float = 0.95,
    overdispersion: bool = False,
    source: Result | None = None,
) -> LifeTable:
    """Period life tables for every year and population, from the sum of the causes' rates.

    The formulas are those of Villegas et al. (2021, appendix A).

    Args:
        data_or_fit_or_forecast: Observed, fitted, smoothed or projected rates.
        method: Deaths `"uniform"` over each age group, or a `"constant-hazard"` in it.
        without: Causes to remove, as independent competing risks.
        closure: How the table ends. By default an open last group lives 1 / m years, as in published
            tables. `"extend"` replaces it by single ages to 120, which is the better estimate where it
            starts below 100. A closed last group needs a choice: `"kannisto"` or `"extend"` continues
            the rates to 120, and `"temporary"` counts only the years lived within the data's ages.
        intervals: Whether to give the interval of data, or simulate a forecast's `e_quantile`.
        level: The coverage of the interval of data, which is that of Chiang (1984) with a term for the open
            group. It holds the chance in the deaths, and no error in the exposures or the closure.
        overdispersion: Widen that interval by how much more the deaths vary than Poisson counts.
        source: Another name for the first argument.

    Returns:
        By population, age and year: `e`, life expectancy; `m`, the central rate; `q`, the chance of dying;
            `l`, the survivors of 1; `d`, their deaths; and `L`, the years that they live in the age group.
            From data also `e_lower` and `e_upper`, and from a forecast `e_quantile`.

    Examples:
        >>> data = mb.example().select(sex="male", ages=(60, 100), years=(2000, 2016))  # simulated
        >>> table = mb.life_table(source=data)
        >>> np.allclose(table["e"].sel(age=60), table["L"].sum("age"))
        True
        >>> bool((mb.life_table(data, without="Dementia")["e"] > table["e"]).all())
        True
    """
    source = one_of("life_table", data_or_fit_or_forecast=data_or_fit_or_forecast, source=source)
    method = require_choice("method", method, METHODS)
    intervals = require_flag("intervals", intervals)
    level = require_probability("level", level, 0.95)
    overdispersion = require_flag("overdispersion", overdispersion)
    every_cause = rates_of("life_table", source)
    closure = closure_for(source, method, closure)
    rates = table_rates(source, every_cause, method, closure, without)
    m, age, width, _ = rates.closed
    table = {"m": m, **columns(m, age, width, method, rates.male)._asdict()}
    dataset = xr.Dataset(
        {name: variable(rates.total.dims, table[name], *text) for name, text in DEFINITIONS.items()},
        {**rates.tables.coords, "age": age, "width": ("age", width)},
    )
    notes = rates.notes() + on_missing_rates(rates.rate, "life expectancy is NaN at and below its age")
    options: dict[str, Any] = {"method": method, "without": rates.removed, "closure": closure}
    populations = population_dims(rates.total)
    if intervals and isinstance(source, MortalityData):
        ends, on_noise = _interval(source, rates, dataset["e"], level, overdispersion)
        dataset = dataset.assign(ends)
        notes += on_noise
        options |= {"level": level, "overdispersion": overdispersion}
    elif intervals and isinstance(source, Uncertain):

        def of_paths(closed: Extended, male: Floats) -> Floats:
            return expectancy(*survival_terms(closed.m, closed.age, closed.width, method, male))

        bands = rates.quantiles_of(source, of_paths)
        dims = (*populations, "quantile", "year", "age")
        dataset["e_quantile"] = variable(dims, bands, "quantile of life expectancy over the paths", "years")
        dataset["quantile"] = source["quantile"].values
    ordered = dataset.transpose(*populations, "quantile", "age", ..., missing_dims="ignore")
    return LifeTable.derive(source, ordered, notes, options=options, seed=source.dataset.attrs.get("seed"))


def _interval(
    data: MortalityData, rates: TableRates, e: xr.DataArray, level: float, overdispersion: bool
) -> tuple[dict[str, xr.DataArray], list[str]]:
    """The ends of the normal interval about `e`, and the note on the dispersion of the deaths."""
    variance = e.copy(data=expectancy_variance(rates))
    dispersion = dispersion_of_total(data.dataset.drop_sel(cause=rates.removed))
    allowed = None
    if overdispersion:
        variance = variance * variance_factor(dispersion)
        allowed = dispersion.expand_dims("cause")
    half_width = scipy.special.ndtri((1 + level) / 2) * variance**0.5
    meaning = f"end of the {100 * level:g}% interval of e, for the chance in the deaths"
    ends = {
        "e_lower": defined((e - half_width).clip(min=0), f"lower {meaning}", "years"),
        "e_upper": defined(e + half_width, f"upper {meaning}", "years"),
    }
    return ends, note_on_total(dispersion, "intervals of e", allowed)
