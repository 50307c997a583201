"""Decompositions of life expectancy, and their sums over ages, years and causes."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mortbridge.arrays import Bools
from mortbridge.axes import period_length
from mortbridge.cautions import warn
from mortbridge.data.ages import pool_ages
from mortbridge.data.causes import sum_causes
from mortbridge.data.selection import as_bounds, within
from mortbridge.decomposition.core.base import Decomposition
from mortbridge.decomposition.core.contributors import Contributors
from mortbridge.decomposition.core.counts import as_bands
from mortbridge.decomposition.life_expectancy.standard_errors import linearised, with_dispersions, with_errors
from mortbridge.errors import ArgumentError
from mortbridge.results.labels import name_cells, name_span, population_dims


class _ByAgeAndCause(Decomposition):
    def _rolled_up(self, groups: Mapping[str, str]) -> xr.Dataset:
        dataset = self.dataset.map(
            lambda array: sum_causes(array, groups) if "cause" in array.dims else array
        )
        if "dispersion" in self:
            dataset = with_dispersions(dataset.assign_attrs(self.dataset.attrs))
            if not np.allclose(dataset["total_dispersion"], self["total_dispersion"], equal_nan=True):
                raise ArgumentError(
                    "The dispersion of a group needs the years that this selection left out. Use "
                    "group_causes first, and then select."
                )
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

    def _in_bands(self, years: Bools | None, bands: Iterable[int]) -> tuple[xr.Dataset, list[str]]:
        """The sums over `years` along `age`, in the bands with these lower bounds; and notes."""
        pooled, notes = pool_ages(self.dataset[["width"]], as_bands(bands))
        band = np.searchsorted(pooled["age"].values, self["age"].values, side="right") - 1
        masks = [band == place for place in range(pooled.sizes["age"])]
        sums = xr.concat(self._summed(years, masks), "age").assign_coords(age=pooled["age"])
        return sums.transpose(*population_dims(self["contribution"]), "cause", "age"), notes

    def _at_ages(self, years: Bools | None, ages: Any, subject: str, divisor: int = 1) -> Contributors:
        chosen, span = self._chosen_ages(ages)
        whole = subject if chosen.all() else f"the part at ages {span} of {subject}"
        sums = self._summed(years, [chosen])[0] / divisor
        return Contributors.of(self, sums, whole, "years", self._on_absent(years))

    def _by_age(
        self, years: Bools | None, bands: Iterable[int], subject: str, divisor: int = 1
    ) -> Contributors:
        sums, notes = self._in_bands(years, bands)
        whole = self._part_from(sums["age"].values[0], subject)
        return Contributors.of(self, sums / divisor, whole, "years", notes + self._on_absent(years))

    def _part_from(self, age: int, subject: str) -> str:
        """Bands that leave out the youngest ages add up to only a part of `subject`."""
        chosen, span = self._chosen_ages((age, None))
        return subject if chosen.all() else f"the part at ages {span} of {subject}"

    def _on_absent(self, years: Bools | None) -> list[str]:
        """Warn of the populations that have figures, but not in all these years."""
        if years is None:
            return []
        known = self["total"].notnull()
        lacking = known.any("year") & ~known.isel(year=years).all("year")
        if not lacking.any():
            return []
        whose = f" for {name_cells(lacking, 5)}" if lacking.ndim else ""
        text = f"Some of these years lack data, so the figures{whose} are NaN. Choose others with years=."
        return warn([text])


class LifeExpectancyChange(_ByAgeAndCause):
    """`contribution` in years by cause, age and year, to the rise in life expectancy from the year before."""

    kind = "life_expectancy_change"

    def heading(self) -> str:
        return f"The change in {self.dataset.attrs['measure']}, by age and cause"

    def contributors(self, *, ages: Any = None, years: Any = None, period: Any = None) -> Contributors:
        chosen, span = self._chosen_years(years, period)
        return self._at_ages(chosen, ages, f"the change in {self.dataset.attrs['measure']} {span}")

    def by_age(self, bands: Iterable[int], *, years: Any = None, period: Any = None) -> Contributors:
        """The contributions in age bands with lower bounds such as `[20, 45, 65, 85]`, along `age`.

        They are summed over all years, or over `years` or `period` as in `contributors`.
        """
        chosen, span = self._chosen_years(years, period)
        return self._by_age(chosen, bands, f"the change in {self.dataset.attrs['measure']} {span}")

    def by_period(self, bounds: Iterable[int], *, bands: Iterable[int] | None = None) -> Contributors:
        """The yearly contributions summed between years such as `[1970, 1985, 2000]`, along `period`.

        `bands` are the lower bounds of age bands to keep apart; without them all ages are summed.
        """
        periods = list(pairwise(as_bounds(bounds, "The bounds of periods", "[1985, 2000, 2015]")))
        if not periods:
            raise ArgumentError("by_period needs a list of two years or more, such as [1985, 2000, 2015].")
        labels = pd.Index([f"{start}-{end}" for start, end in periods], dtype=object, name="period")
        lower = self["age"].values[:1].tolist() if bands is None else as_bands(bands)
        tables = [self._in_bands(self._chosen_years(None, period)[0], lower) for period in periods]
        notes = tables[0][1]
        sums = xr.concat([table for table, _ in tables], labels).transpose(..., "period")
        figures = sums.isel(age=0, drop=True) if bands is None else sums
        subject = self._part_from(sums["age"].values[0], f"the change in {self.dataset.attrs['measure']}")
        return Contributors.of(self, figures, subject, "years", notes)


class LifeExpectancyGap(_ByAgeAndCause):
    """`contribution` in years by cause, age and year, to one population's lead in life expectancy.

    Examples:
        >>> data = mb.example().select(ages=(60, 100), years=(2015, 2019))  # simulated
        >>> gap = mb.decompose_life_expectancy(data, between=("male", "female"), names=("men", "women"))
        >>> gap.sides
        ('women', 'men')
        >>> gap.by_age([60, 75, 90]).table().columns.tolist()
        ['60-74', '75-89', '90+', 'Total']
    """

    kind = "life_expectancy_gap"

    @property
    def sides(self) -> tuple[str, str]:
        """The two names: the gap is the first's life expectancy less the second's."""
        attrs = self.dataset.attrs
        # The first release kept only the phrase.
        first, _, second = attrs["sides"].partition(" less ")
        return attrs.get("side", first), attrs.get("side_before", second)

    @property
    def last_year(self) -> int:
        """The last year in which both sides have data, for some population; else the last of all."""
        known = self["total"].notnull().any(population_dims(self["total"])).values
        years = self["year"].values
        return int(years[known][-1] if known.any() else years[-1])

    def heading(self) -> str:
        return f"The gap in {self.dataset.attrs['measure']}, {self.dataset.attrs['sides']}, by age and cause"

    def contributors(self, *, ages: Any = None, years: Any = None, period: Any = None) -> Contributors:
        """One figure per cause: for `last_year`, or the mean over `years`, at all ages or at `ages`."""
        if period is not None:
            raise ArgumentError("A gap belongs to a year and not to a period. Use years=(low, high).")
        chosen, count, subject = self._years_meant(years)
        return self._at_ages(chosen, ages, subject, divisor=count)

    def by_age(self, bands: Iterable[int], *, years: Any = None) -> Contributors:
        """The gap in age bands with lower bounds such as `[20, 45, 65, 85]`, along `age`.

        It is that of `last_year`, or the mean over `years`.
        """
        chosen, count, subject = self._years_meant(years)
        return self._by_age(chosen, bands, subject, divisor=count)

    def _years_meant(self, years: Any) -> tuple[Bools | None, int, str]:
        """Which years are meant, their number, and their mean gap in words."""
        subject = f"the gap in {self.dataset.attrs['measure']} ({self.dataset.attrs['sides']})"
        if "year" not in self.dataset.dims:
            if years is not None:
                raise ArgumentError("These data have no year, so years= cannot pick from them.")
            return None, 1, subject
        chosen = within(self["year"], self.last_year if years is None else years, "years")
        labels = self["year"].values[chosen]
        span = name_span(range(labels[0], labels[-1] + period_length(self.dataset)))
        when = f"in {span}" if labels.size == 1 else f"on average over {span}"
        return chosen, labels.size, f"{subject} {when}"
