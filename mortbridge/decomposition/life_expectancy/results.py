"""Decompositions of life expectancy, and their sums over ages, years and causes."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mortbridge.arrays import Bools
from mortbridge.data.ages import pool_ages
from mortbridge.data.causes import sum_causes
from mortbridge.data.selection import as_bounds, within
from mortbridge.decomposition.core.base import Decomposition
from mortbridge.decomposition.core.contributors import Contributors
from mortbridge.decomposition.core.counts import as_bands
from mortbridge.decomposition.life_expectancy.standard_errors import linearised, with_dispersions, with_errors
from mortbridge.errors import ArgumentError
from mortbridge.results.labels import population_dims


class _ByAgeAndCause(Decomposition):
    def _rolled_up(self, groups: Mapping[str, str]) -> xr.Dataset:
        dataset = self.dataset.map(
            lambda array: sum_causes(array, groups) if "cause" in array.dims else array
        )
        if "dispersion" in self:
            dataset = with_dispersions(dataset.assign_attrs(self.dataset.attrs))
        return with_errors(dataset, self.options["method"]) if "contribution_se" in self else dataset

    def _summed(self, years: Bools | None, bands: Sequence[Bools]) -> list[xr.Dataset]:
        """For each band of ages, the sums over it and over `years`, with any standard errors."""
        chosen = self.dataset if years is None else self.dataset.isel(year=years)
        over = ["age"] if years is None else ["age", "year"]
        noise = linearised(chosen, self.options["method"]) if "contribution_se" in self else None
        sums = []
        for ages in bands:
            parts = chosen["contribution"].isel(age=ages).sum(over, skipna=False)
            figures = {"contribution": parts, "total": parts.sum("cause", skipna=False)}
            if noise is not None:
                error = np.sqrt(noise.of_sum(ages, chained="year_step" in self.dataset.attrs))
                for name, values in (("contribution", np.moveaxis(error[:-1], 0, -1)), ("total", error[-1])):
                    figures[f"{name}_se"] = figures[name].copy(data=values).where(figures[name].notnull())
            sums.append(xr.Dataset(figures))
        return sums

    def _at_ages(self, years: Bools | None, ages: Any, subject: str, divisor: int = 1) -> Contributors:
        chosen, span = self._chosen_ages(ages)
        whole = subject if chosen.all() else f"the part at ages {span} of {subject}"
        return Contributors.of(self, self._summed(years, [chosen])[0] / divisor, whole, "years")


class LifeExpectancyChange(_ByAgeAndCause):
    """`contribution` in years by cause, age and year, to the rise in life expectancy from the year before."""

    kind = "life_expectancy_change"

    def heading(self) -> str:
        return f"The change in {self.dataset.attrs['measure']}, by age and cause"

    def contributors(self, *, ages: Any = None, years: Any = None, period: Any = None) -> Contributors:
        chosen, span = self._chosen_years(years, period)
        return self._at_ages(chosen, ages, f"the change in {self.dataset.attrs['measure']} {span}")

    def by_period(self, bounds: Iterable[int], *, bands: Iterable[int] | None = None) -> Contributors:
        """The yearly contributions summed between years such as `[1970, 1985, 2000]`, along `period`.

        `bands` are the lower bounds of age bands to keep apart; without them all ages are summed.
        """
        periods = list(pairwise(as_bounds(bounds, "The bounds of periods", "[1985, 2000, 2015]")))
        if not periods:
            raise ArgumentError("by_period needs a list of two years or more, such as [1985, 2000, 2015].")
        labels = pd.Index([f"{start}-{end}" for start, end in periods], dtype=object, name="period")
        age = self["age"].values
        pooled, notes = pool_ages(self.dataset[["width"]], age[:1] if bands is None else as_bands(bands))
        band = np.searchsorted(pooled["age"].values, age, side="right") - 1
        masks = [band == place for place in range(pooled.sizes["age"])]
        tables = [
            xr.concat(self._summed(self._chosen_years(None, period)[0], masks), "age") for period in periods
        ]
        sums = xr.concat(tables, labels).assign_coords(age=pooled["age"])
        sums = sums.transpose(*population_dims(self["contribution"]), "cause", "age", "period")
        figures = sums.isel(age=0, drop=True) if bands is None else sums
        return Contributors.of(
            self, figures, f"the change in {self.dataset.attrs['measure']}", "years", notes
        )


class LifeExpectancyGap(_ByAgeAndCause):
    """`contribution` in years by cause, age and year, to one population's lead in life expectancy."""

    kind = "life_expectancy_gap"

    def heading(self) -> str:
        return f"The gap in {self.dataset.attrs['measure']}, {self.dataset.attrs['sides']}, by age and cause"

    def contributors(self, *, ages: Any = None, years: Any = None, period: Any = None) -> Contributors:
        """One figure per cause: for the last year, or the mean over `years`, at all ages or at `ages`."""
        if period is not None:
            raise ArgumentError("A gap belongs to a year and not to a period. Use years=(low, high).")
        subject = f"the gap in {self.dataset.attrs['measure']} ({self.dataset.attrs['sides']})"
        if "year" not in self.dataset.dims:
            if years is not None:
                raise ArgumentError("These data have no year, so years= cannot pick from them.")
            return self._at_ages(None, ages, subject)
        chosen = within(self["year"], int(self["year"][-1]) if years is None else years, "years")
        labels = self["year"].values[chosen]
        when = f"in {labels[0]}" if labels.size == 1 else f"on average over {labels[0]}-{labels[-1]}"
        return self._at_ages(chosen, ages, f"{subject} {when}", divisor=labels.size)
