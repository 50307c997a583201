"""`life_table`: period life tables from data, a fit or a forecast."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol, runtime_checkable

import numpy as np
import pandas as pd
import xarray as xr

from mortbridge.arrays import Floats
from mortbridge.data.selection import require_labels
from mortbridge.demography import kannisto
from mortbridge.demography.columns import METHODS, columns, expectancy, survival_terms
from mortbridge.demography.rates import carry_to_top, check_closure, male_share, rates_of
from mortbridge.errors import ArgumentError, require_choice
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
    """`m`, `q`, `l`, `d`, `L` and `e` by age and year; from a forecast also `e_quantile`."""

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


@dataclass(frozen=True)
class Convention:
    """How rates on an age grid become a life table. Arrays have age as their last axis."""

    age: np.ndarray
    width: Floats
    method: str
    closure: str | None

    def closed(self, m: Floats) -> kannisto.Extended:
        """The rates and the grid that the table is computed on."""
        if self.closure == "kannisto":
            return kannisto.extend(m, self.age, self.width)
        return kannisto.Extended(m, self.age, self.width, np.zeros(m.shape[:-1], dtype=bool))

    def expectancy(self, m: Floats, male: Floats | float) -> Floats:
        """Life expectancy alone. An open group with no deaths takes the rate of the last group with some."""
        if np.isinf(self.width[-1]) and (m[..., -1] == 0).any():
            last = m.shape[-1] - 1 - (m[..., ::-1] != 0).argmax(-1, keepdims=True)
            m = np.take_along_axis(m, np.minimum(np.arange(m.shape[-1]), last), -1)
        m, age, width, _ = self.closed(m)
        return expectancy(*survival_terms(m, age, width, self.method, male))


def headline_ages(ages: np.ndarray) -> list[int]:
    """The first age, and those of 40, 60 and 80 at which a group starts."""
    return sorted({int(ages[0]), *(age for age in HEADLINE_AGES if age in ages)})


def life_table(
    data_or_fit_or_forecast: Result,
    method: str = "uniform",
    without: Iterable[str] | str | None = None,
    *,
    closure: str | None = None,
    intervals: bool = True,
) -> LifeTable:
    """Period life tables for every year and population, from the sum of the causes' rates.

    Args:
        data_or_fit_or_forecast: Observed, fitted, smoothed or projected rates.
        method: Deaths `"uniform"` over each age group, or a `"constant-hazard"` in it.
        without: Causes to remove, as independent competing risks.
        closure: Needed where the last age group is closed: `"kannisto"` extends the rates to age 120,
            and `"temporary"` counts only the years lived within the data's ages.
        intervals: Whether to simulate a forecast's `e_quantile`.
    """
    source = data_or_fit_or_forecast
    require_choice("method", method, METHODS)
    rate = rates_of("life_table", source)
    removed = [] if without is None else require_labels(rate, "cause", without)
    if len(removed) == rate.sizes["cause"]:
        raise ArgumentError("without= removes every cause. Keep at least one.")
    notes = check_closure(rate, closure)
    rate, carried = carry_to_top(rate.drop_sel(cause=removed) if removed else rate, source)
    total = rate.sum("cause", skipna=False).transpose(..., "age")
    male = male_share(total).broadcast_like(total.isel(age=0, drop=True)).transpose(*total.dims[:-1]).values
    convention = Convention(total["age"].values, total["width"].values, method, closure)
    m, age, width, level = convention.closed(total.values)
    table = {"m": m, **columns(m, age, width, method, male)._asdict()}
    coords = {name: coord for name, coord in total.coords.items() if "age" not in coord.dims}
    dataset = xr.Dataset(
        {name: variable(total.dims, table[name], *text) for name, text in DEFINITIONS.items()},
        {**coords, "age": age, "width": ("age", width)},
    )
    if intervals and isinstance(source, Uncertain):
        bands = source.quantiles_of(lambda paths, at: convention.expectancy(paths, male[at]), removed)
        dims = (*population_dims(total), "quantile", "year", "age")
        dataset["e_quantile"] = variable(dims, bands, "quantile of life expectancy over the paths", "years")
        dataset["quantile"] = source["quantile"].values
    first = dataset["e"].isel(age=0, drop=True)
    notes += carried + [f"These causes are removed: {', '.join(removed)}."] * bool(removed)
    notes += note_on(
        first.copy(data=level), "Rates do not rise from age 80, so the Kannisto extension is level", 5
    )
    notes += note_on(first.isnull(), "A rate is missing, so life expectancy is NaN at and below its age", 5)
    notes += note_on(
        first.copy(data=np.isinf(first.values)), "No one dies, so life expectancy is infinite", 5
    )
    options: dict[str, Any] = {"method": method, "without": removed, "closure": closure}
    ordered = dataset.transpose(*population_dims(total), "quantile", "age", ..., missing_dims="ignore")
    return LifeTable.derive(source, ordered, notes, options=options, seed=source.dataset.attrs.get("seed"))
