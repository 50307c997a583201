"""`life_table`: period life tables from data, a fit or a forecast."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Protocol, runtime_checkable

import numpy as np
import pandas as pd
import xarray as xr

from mortbridge.arrays import Floats
from mortbridge.data.selection import require_labels
from mortbridge.demography import kannisto
from mortbridge.demography.columns import METHODS, columns
from mortbridge.demography.convention import Convention
from mortbridge.demography.from_tables import closure_for
from mortbridge.demography.rates import (
    all_causes,
    carry_to_top,
    check_closure,
    direct_factor_of,
    exposure_of,
    growth_of,
    male_share,
    rates_of,
)
from mortbridge.demography.table_notes import on_missing_rates, on_oldest_ages, on_some_causes
from mortbridge.errors import ArgumentError, require_choice, require_flag
from mortbridge.released_names import one_of
from mortbridge.results import Result
from mortbridge.results.labels import note_on, population_dims, variable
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


@runtime_checkable
class Uncertain(Protocol):
    """A result with simulated paths, such as a forecast."""

    def quantiles_of(
        self, measure: Callable[[Floats, tuple[int, ...]], Floats], without: Sequence[str] = ()
    ) -> Floats:
        """Quantiles over the paths of `measure(all-cause rates by path, year and age; population)`."""


class LifeTable(Result):
    """`m`, `q`, `l`, `d`, `L` and `e` by age and year; from a forecast also `e_quantile`.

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
            ("e", "e_quantile"), models.EXPECTANCY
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
        intervals: Whether to simulate a forecast's `e_quantile`.
        source: Another name for the first argument.

    Returns:
        By population, age and year: `e`, life expectancy; `m`, the central rate; `q`, the chance of dying;
            `l`, the survivors of 1; `d`, their deaths; and `L`, the years that they live in the age group.
            From a forecast also `e_quantile`.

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
    every_cause = rates_of("life_table", source)
    removed = _removed_causes(every_cause, without)
    closure = closure_for(source, method, closure)
    notes = check_closure(every_cause, closure) + on_some_causes(source)
    own = every_cause.drop_sel(cause=removed) if removed else every_cause
    rate, carried = carry_to_top(own, source)
    total = all_causes(rate)
    tables = total.isel(age=0, drop=True)
    male = male_share(total).broadcast_like(tables).transpose(*tables.dims).values
    growth = np.zeros(tables.shape)
    kept = None
    if closure == "extend":
        measured, assumed = growth_of(source, tables)
        growth = measured.values
        notes += assumed
        kept = direct_factor_of(source, total).values
        if removed:
            kept = kept * (total / all_causes(carry_to_top(every_cause, source)[0])).values
    convention = Convention(total["age"].values, total["width"].values, method, closure)
    m, age, width, level = convention.closed(total.values, growth, kept)
    table = {"m": m, **columns(m, age, width, method, male)._asdict()}
    dataset = xr.Dataset(
        {name: variable(total.dims, table[name], *text) for name, text in DEFINITIONS.items()},
        {**tables.coords, "age": age, "width": ("age", width)},
    )
    if intervals and isinstance(source, Uncertain):
        exposure = exposure_of(source, total).values

        def expectancy(paths: Floats, at: tuple[int, ...]) -> Floats:
            filled = convention.filled(paths, exposure[at])
            return convention.expectancy(filled, male[at], growth[at], None if kept is None else kept[at])

        bands = source.quantiles_of(expectancy, removed)
        dims = (*population_dims(total), "quantile", "year", "age")
        dataset["e_quantile"] = variable(dims, bands, "quantile of life expectancy over the paths", "years")
        dataset["quantile"] = source["quantile"].values
    notes += on_oldest_ages(all_causes(own), total, closure) + carried
    if removed:
        notes.append(f"These causes are removed: {', '.join(removed)}.")
    notes += note_on(tables.copy(data=level), kannisto.LEVEL, 5)
    notes += on_missing_rates(rate, "life expectancy is NaN at and below its age")
    options: dict[str, Any] = {"method": method, "without": removed, "closure": closure}
    ordered = dataset.transpose(*population_dims(total), "quantile", "age", ..., missing_dims="ignore")
    return LifeTable.derive(source, ordered, notes, options=options, seed=source.dataset.attrs.get("seed"))


def _removed_causes(rate: xr.DataArray, without: Any) -> list[str]:
    if without is None:
        return []
    names = list(without) if isinstance(without, Iterable) and not isinstance(without, str) else [without]
    names = [name.item() if isinstance(name, xr.DataArray) and not name.ndim else name for name in names]
    if isinstance(without, Mapping) or not all(isinstance(name, str) for name in names):
        raise ArgumentError(
            f"without is a cause's name or a list of names, not {without!r}. To remove part of a cause, use "
            "a forecast's scenario(mb.Cut(...))."
        )
    removed = require_labels(rate, "cause", names)
    if len(removed) == rate.sizes["cause"]:
        raise ArgumentError("without= removes every cause. Keep at least one.")
    return removed
