"""Tables that sum up a `pci` fit (Villegas et al., 2021, Tables 6.1, 6.3 and 6.4)."""

from collections.abc import Iterable, Mapping
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mortbridge.data.mortality_data import MortalityData, require_data
from mortbridge.data.selection import as_bounds, require_label
from mortbridge.decomposition.life_expectancy.splitting import split_life_expectancy
from mortbridge.errors import ArgumentError
from mortbridge.models.pci.adjusted import AdjustedPciFit
from mortbridge.models.pci.variants import inner_cohorts, require_pci, variant
from mortbridge.results import Result
from mortbridge.results.labels import defined, note_on, population_dims, selected_populations
from mortbridge.results.tolerances import Tolerance
from mortbridge.results.tolerances.smoothing import table_tolerances

__all__ = ["deviation_table", "improvement_table"]


class _Table(Result):
    def heading(self) -> str:
        return f"{self.title}, from a {self.options['fit']} pci fit"

    def key_figures(self) -> pd.DataFrame:
        return self.table()

    def table(self) -> pd.DataFrame:
        raise NotImplementedError

    def tolerances(self, other: Result) -> Mapping[str, Tolerance | None]:
        return table_tolerances(adjusted=self.options["fit"] != "standard")

    def _frame(self, columns: Mapping[str, xr.DataArray]) -> pd.DataFrame:
        rows = list(self["average_improvement"].dims)
        return xr.Dataset(columns).reset_coords(drop=True).to_dataframe(rows)


class DeviationTable(_Table):
    """`period_deviation` by `period` and `cohort_deviation` by band. Made by `mb.deviation_table`."""

    kind = "deviation_table"
    title = "Improvement above the average"

    def table(self) -> pd.DataFrame:
        """A row for each cause and a column for each period and band of cohorts, in percent a year."""
        columns = {"average (%)": 100 * self["average_improvement"]}
        for dim, word in (("period", ""), ("cohort", "born ")):
            for label in self[dim].values if dim in self else ():
                columns[f"{word}{label}"] = 100 * self[f"{dim}_deviation"].sel({dim: label}, drop=True)
        return self._frame(columns)


class ImprovementTable(_Table):
    """`average_improvement` beside `contribution` to life expectancy. Made by `mb.improvement_table`."""

    kind = "improvement_table"
    title = "Life expectancy gained and average improvement"

    def table(self) -> pd.DataFrame:
        """A row for each cause: years of life expectancy, and percent a year."""
        return self._frame(
            {
                "contribution (years)": self["contribution"],
                "average improvement (%)": 100 * self["average_improvement"],
            }
        )


def deviation_table(
    fit: Result, *, periods: Iterable[int] | None = None, cohorts: Iterable[int] | None = None
) -> DeviationTable:
    """Average a `pci` fit's deviations over periods and over bands of cohorts (Villegas et al., 2021).

    The band 1970-1980 is the change from 1970 to 1980: the mean of the deviations of 1971 to 1980.

    Args:
        fit: A `pci` fit: plain, break-adjusted or smooth.
        periods: The bounds of the periods, such as `[1959, 1970, 1980]`.
        cohorts: The bounds of the bands, as years of birth. With neither argument, the periods are decades
            and the bands are twenty years wide, without the outermost cohorts.

    Returns:
        By population and cause, as fractions a year: `average_improvement`, `period_deviation` by period, and
            `cohort_deviation` by band. `table()` sets them out in percent.

    Examples:
        >>> data = mb.example().select(sex="male", ages=(60, 100), years=(2000, 2016))  # simulated
        >>> fit = mb.fit(data.total(), "pci", clip=3)
        >>> mb.deviation_table(fit, periods=[2000, 2008, 2016]).table().columns.tolist()
        ['average (%)', '2000-2008', '2008-2016']
    """
    require_pci("deviation_table", fit)
    if periods is None and cohorts is None:
        periods = _round_bounds(fit["year"].values, 10)
        cohorts = _round_bounds(inner_cohorts(fit), 20)
    dataset = xr.Dataset({"average_improvement": fit["average_improvement"]})
    options: dict[str, Any] = {"fit": variant(fit)}
    notes = []
    for dim, along, bounds in (("period", "year", periods), ("cohort", "cohort", cohorts)):
        if bounds is None:
            continue
        options[f"{dim}s"] = _checked_bounds(f"{dim}s", bounds, fit[along].values)
        bands = list(pairwise(options[f"{dim}s"]))
        parts = [fit[f"{dim}_deviation"].sel({along: slice(start + 1, end)}) for start, end in bands]
        labels = pd.Index([f"{start}-{end}" for start, end in bands], dtype=object, name=dim)
        mean = xr.concat([part.mean(along, skipna=False) for part in parts], labels).transpose(..., dim)
        dataset[f"{dim}_deviation"] = defined(
            mean, f"mean improvement above the average, by {dim}", "per year"
        )
        text = f"The fit lacks a deviation for some {along} in these bands, so they are NaN; narrow them"
        notes += note_on(mean.isnull(), text, most=10)
    return DeviationTable.derive(fit, dataset, notes, options=options)


def improvement_table(
    fit: Result, data: MortalityData, *, age: int | None = None, closure: str | None = None
) -> ImprovementTable:
    """Set each cause's average improvement beside the years that it added to life expectancy.

    This is Table 6.1 of Villegas et al. (2021).

    Args:
        fit: A `pci` fit: plain, break-adjusted or smooth.
        data: All causes up to the oldest age, from which life expectancy is computed over the fit's years.
        age: The age of the life expectancy; by default the fit's first.
        closure: How the life table ends if the last age group of `data` is closed, as for `mb.life_table`.

    Returns:
        By population and cause: `contribution`, in years, and `average_improvement`, as a fraction a year.
            `total` is the rise in life expectancy from all causes. `table()` sets the first two side by side.

    Examples:
        >>> data = mb.example().select(sex="male", ages=(60, 100), years=(2000, 2016))  # simulated
        >>> fit = mb.fit(data.select(ages=(60, 89), causes=["Cardiovascular", "Dementia"]), "pci", clip=3)
        >>> np.sign(mb.improvement_table(fit, data)["contribution"]).values.tolist()
        [1.0, -1.0]
    """
    require_pci("improvement_table", fit)
    require_data("improvement_table", data)
    average = fit["average_improvement"]
    first, last = fit["year"].values[[0, -1]].tolist()
    if not {first, last} <= set(data["year"].values.tolist()):
        raise ArgumentError(
            f"The data must cover the fit's years, {first}-{last}. Pass the data that it fitted."
        )
    wanted = {dim: average[dim].values.tolist() for dim in population_dims(average)}
    wanted |= selected_populations(average)
    data = data.select(years=(first, last), **{dim: wanted[dim] for dim in data.populations if dim in wanted})
    held = {dim: data[dim].values.tolist() for dim in data.populations} | selected_populations(data.dataset)
    if held != wanted or not set(average["cause"].values.tolist()) <= set(data.causes):
        raise ArgumentError(
            "The data lack some of the fit's causes, or have other populations. Pass the data that it "
            "fitted, with all their ages."
        )
    age = require_label(data.dataset, "age", fit["age"].values[0] if age is None else age)
    change = split_life_expectancy(data, age, closure=closure, errors=False)
    gained = change["contribution"].sum(["age", "year"], skipna=False).sel(cause=average["cause"])
    measure = f"the rise in life expectancy at {age or 'birth'} from {first} to {last}"
    dataset = xr.Dataset(
        {
            "contribution": defined(gained.transpose(*average.dims), f"part of {measure}", "years"),
            "average_improvement": average,
            "total": defined(change["total"].sum("year", skipna=False), f"{measure}, all causes", "years"),
        }
    )
    notes = list(change.notes)
    if isinstance(fit, AdjustedPciFit) and "coding_step" in fit and fit["coding_step"].any():
        notes.append(
            "The average improvement is free of coding steps, but the contributions are those of the data "
            "as given. To take the steps out of them too, pass data from mb.bridge."
        )
    return ImprovementTable.derive(fit, dataset, notes, options={"fit": variant(fit), "age": age})


def _round_bounds(labels: np.ndarray, width: int) -> list[int]:
    """The two ends, and the multiples of `width` that are not close to either."""
    first = int(labels[0])
    last = int(labels[-1])
    inner = [int(x) for x in labels if x % width == 0 and first + width / 2 <= x <= last - width / 2]
    return [first, *inner, last]


def _checked_bounds(argument: str, bounds: Any, labels: np.ndarray) -> list[int]:
    listed = as_bounds(bounds, argument, f"[{labels[0]}, {labels[-1]}]")
    known = all(bound in labels for bound in listed)
    if len(listed) < 2 or not known or (np.diff(listed) <= 0).any():
        raise ArgumentError(
            f"{argument} must be two or more rising years of the fit, which runs from {labels[0]} to "
            f"{labels[-1]}; not {bounds!r}."
        )
    return listed
