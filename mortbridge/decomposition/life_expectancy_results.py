"""Decompositions of life expectancy, and their sums over ages, years and causes."""

from collections.abc import Iterable, Mapping
from itertools import pairwise
from typing import Any

import pandas as pd
import xarray as xr

from mortbridge.arrays import Bools
from mortbridge.data.ages import pool_ages
from mortbridge.data.causes import sum_causes
from mortbridge.data.selection import within
from mortbridge.decomposition.base import Decomposition
from mortbridge.decomposition.contributors import Contributors
from mortbridge.errors import ArgumentError
from mortbridge.results.labels import population_dims


class _ByAgeAndCause(Decomposition):
    """Causes and ages have independent noise, so that their variances add as their contributions do."""

    def _rolled_up(self, groups: Mapping[str, str]) -> xr.Dataset:
        variables = {}
        for name, array in self.dataset.data_vars.items():
            if name == "contribution_se":
                array = (sum_causes(array**2, groups) ** 0.5).assign_attrs(array.attrs)
            elif "cause" in array.dims:
                array = sum_causes(array, groups)
            variables[name] = array
        return xr.Dataset(variables)

    def _summed(self, years: Bools | None) -> xr.Dataset:
        """`contribution` and its `variance` by cause and age, summed over consecutive years."""
        chosen = self.dataset if years is None else self.dataset.isel(year=years)
        over = [] if years is None else ["year"]
        sums = xr.Dataset({"contribution": chosen["contribution"].sum(over, skipna=False)})
        if "contribution_se" in self:
            sums["variance"] = (chosen["contribution_se"] ** 2).sum(over, skipna=False)
        if "contribution_covariance" in self:
            shared = chosen["contribution_covariance"].isel(year=slice(1, None))
            sums["variance"] = sums["variance"] + 2 * shared.sum("year", skipna=False)
        return sums

    def _over_ages(self, sums: xr.Dataset, ages: Any, subject: str) -> Contributors:
        chosen, span = self._chosen_ages(ages)
        whole = subject if chosen.all() else f"the part at ages {span} of {subject}"
        return self._contributors(sums.isel(age=chosen).sum("age", skipna=False), whole)

    def _contributors(self, sums: xr.Dataset, subject: str, notes: Iterable[str] = ()) -> Contributors:
        figures = sums.assign(total=sums["contribution"].sum("cause", skipna=False))
        if "variance" in sums:
            variance = sums["variance"].clip(min=0.0)
            figures["contribution_se"] = variance**0.5
            figures["total_se"] = variance.sum("cause", skipna=False) ** 0.5
        return Contributors.of(self, figures, subject, "years", notes)


class LifeExpectancyChange(_ByAgeAndCause):
    """`contribution` in years by cause, age and year, to the rise in life expectancy from the year before."""

    kind = "life_expectancy_change"

    def heading(self) -> str:
        return f"The change in {self.dataset.attrs['measure']}, by age and cause"

    def contributors(self, *, ages: Any = None, years: Any = None, period: Any = None) -> Contributors:
        chosen, span = self._chosen_years(years, period)
        return self._over_ages(
            self._summed(chosen), ages, f"the change in {self.dataset.attrs['measure']} {span}"
        )

    def by_period(self, bounds: Iterable[int], *, bands: Iterable[int] | None = None) -> Contributors:
        """The yearly contributions summed between years such as `[1970, 1985, 2000]`, along `period`.

        `bands` are the lower bounds of age bands to keep apart; without them all ages are summed.
        """
        periods = list(pairwise(bounds)) if isinstance(bounds, Iterable) else []
        if not periods:
            raise ArgumentError("by_period needs a list of two years or more, such as [1985, 2000, 2015].")
        labels = pd.Index([f"{start}-{end}" for start, end in periods], dtype=object, name="period")
        sums = xr.concat([self._summed(self._chosen_years(None, period)[0]) for period in periods], labels)
        sums = sums.transpose(*population_dims(sums), "cause", "age", "period")
        sums, notes = (sums.sum("age", skipna=False), []) if bands is None else pool_ages(sums, bands)
        return self._contributors(sums, f"the change in {self.dataset.attrs['measure']}", notes)


class LifeExpectancyGap(_ByAgeAndCause):
    """`contribution` in years by cause, age and year, to one population's lead in life expectancy."""

    kind = "life_expectancy_gap"

    def heading(self) -> str:
        return (
            f"The lead of {self.dataset.attrs['sides']} in {self.dataset.attrs['measure']}, by age and cause"
        )

    def contributors(self, *, ages: Any = None, years: Any = None, period: Any = None) -> Contributors:
        """One figure per cause: for the last year, or the mean over `years`, at all ages or at `ages`."""
        if period is not None:
            raise ArgumentError("A gap belongs to a year and not to a period. Use years=(low, high).")
        subject = f"the lead of {self.dataset.attrs['sides']} in {self.dataset.attrs['measure']}"
        if "year" not in self.dataset.dims:
            if years is not None:
                raise ArgumentError("These data have no year, so years= cannot pick from them.")
            return self._over_ages(self._summed(None), ages, subject)
        chosen = within(self["year"], int(self["year"][-1]) if years is None else years, "years")
        labels = self["year"].values[chosen]
        sums = self._summed(chosen) / labels.size
        if "variance" in sums:
            sums["variance"] = sums["variance"] / labels.size
        when = f"in {labels[0]}" if labels.size == 1 else f"on average over {labels[0]}-{labels[-1]}"
        return self._over_ages(sums, ages, f"{subject} {when}")
