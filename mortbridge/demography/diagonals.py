"""Following cohorts through observed and projected years, on single ages and single years."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr

from mortbridge.arrays import Bools, Floats, Ints
from mortbridge.cautions import warn
from mortbridge.data.oldest_ages import last_where
from mortbridge.demography import kannisto
from mortbridge.demography.columns import survival_terms
from mortbridge.demography.convention import Convention
from mortbridge.demography.experience import is_forecast
from mortbridge.demography.from_tables import TABLE_MARK, is_from_table
from mortbridge.demography.rates import (
    LOWEST_OPEN_AGE,
    exposure_of,
    male_share,
)
from mortbridge.demography.table_notes import on_missing_rates, on_oldest_ages
from mortbridge.demography.table_rates import Uncertain
from mortbridge.errors import ArgumentError, DataError
from mortbridge.results import Result
from mortbridge.results.labels import name_span, note_on

#: The share of a cohort that may outlive the rates without a note.
FEW_SURVIVORS = 0.01


@dataclass(frozen=True)
class Cohort:
    """One cohort's single ages and the calendar year of each, with their positions on a `Surface`."""

    age: Ints
    year: Ints
    age_position: Ints
    year_position: Ints
    #: The ages that take the latest year with rates, if their own year has none.
    may_hold: Bools

    def rates(self, single: Floats) -> Floats:
        """The rates that the cohort meets, from those by year and single age."""
        m = single[..., self.year_position, self.age_position]
        if not np.isnan(m[..., self.may_hold]).any():
            return m
        latest = last_where(~np.isnan(single[..., -1]))[..., None, self.year_position].clip(0)
        held = np.take_along_axis(single[..., self.age_position], latest, -2)[..., 0, :]
        return np.where(self.may_hold, held, m)


@dataclass(frozen=True)
class Surface:
    """All-cause rates by population, year and age, from observed years on into projected ones."""

    source: Result
    convention: Convention
    #: On the source's own ages and years, with the empty ages filled; and as they were before that.
    total: xr.DataArray
    unfilled: xr.DataArray
    #: The rates of the observed years, if any, and of the source's, to name the causes that are missing.
    by_cause: list[xr.DataArray]
    #: That of the open group, by population and year.
    growth: Floats
    #: Like `total`: the part of each rate that a scenario laid on.
    direct_factor: Floats
    last_observed: int | None
    notes: list[str]

    @cached_property
    def populations(self) -> xr.DataArray:
        """An array with one cell for each population."""
        return self.total.isel(age=0, year=0, drop=True)

    @cached_property
    def male(self) -> Floats:
        """By population: 1 for males, 0 for females and one half otherwise."""
        like = self.populations
        return male_share(like).broadcast_like(like).transpose(*like.dims).values

    @cached_property
    def closed(self) -> kannisto.Extended:
        """`total` after the closure."""
        return self.convention.closed(self.total.values, self.growth, self.direct_factor)

    @property
    def is_open(self) -> bool:
        """Whether the ages cover all of life."""
        return bool(np.isinf(self.closed.width[-1]))

    @property
    def last_bound(self) -> int:
        """The age at which the last group starts, after the closure."""
        return int(self.closed.age[-1])

    @property
    def ends_lives(self) -> bool:
        """Whether everybody dies by the last age, as on a sheet.

        One rate at all ages leaves some alive at 120, and a forecast's falling rate leaves ever more. Below
        `LOWEST_OPEN_AGE` so many are left that ending their lives would be the greater error.
        """
        if is_from_table(self.source):
            return self.is_open
        is_old = LOWEST_OPEN_AGE <= self.last_bound < kannisto.LAST_AGE
        return self.is_open and is_old and is_forecast(self.source)

    @property
    def is_under_scale(self) -> bool:
        """Whether the rates are a base table's under a scale, whose one path has no quantiles."""
        return is_from_table(self.source) and self.source.options["paths"] == 1

    @cached_property
    def ages(self) -> Ints:
        """Single ages. An open group is spread over those up to 120."""
        if self.is_open and is_from_table(self.source):
            return np.arange(self.closed.age[0], self.last_bound + 1)
        if self.is_open:
            return np.arange(self.closed.age[0], max(self.last_bound, kannisto.LAST_AGE) + 1)
        return np.arange(self.closed.age[0], self.last_bound + int(self.closed.width[-1]))

    @cached_property
    def years(self) -> Ints:
        """Every year from the first to the last."""
        return np.arange(self.total["year"].values[0], self.total["year"].values[-1] + 1)

    @cached_property
    def central(self) -> Floats:
        """The central rates by population, year and single age."""
        return self._spread(self.closed.m)

    def _spread(self, m: Floats) -> Floats:
        """Closed rates on `years` and `ages`. Each age has the rate of its group."""
        group = np.searchsorted(self.closed.age, self.ages, "right") - 1
        return _every_year(m, self.total["year"].values)[..., group]

    def survival_terms(self, m: Floats, age: Ints, male: Floats) -> tuple[Floats, Floats]:
        """`columns.survival_terms` on a run of the single ages. In an open group the hazard is constant."""
        width = np.ones(age.size)
        if not self.is_open:
            return survival_terms(m, age, width, self.convention.method, male)
        width[age == self.ages[-1]] = np.inf
        q, lived = survival_terms(m, age, width, self.convention.method, male)
        if (inside := age >= self.last_bound).any():
            terms = survival_terms(m[..., inside], age[inside], width[inside], "constant-hazard", male)
            q[..., inside], lived[..., inside] = terms
        if self.ends_lives and age[-1] == self.ages[-1]:
            lived[..., -1] = np.minimum(lived[..., -1], 0.5)
        return q, lived

    def has_constant_hazard(self, age: Ints) -> Bools:
        """Where the hazard is constant within the year of age. Elsewhere deaths are spread evenly over it."""
        constant = np.full(age.size, self.convention.method == "constant-hazard")
        if self.is_open:
            constant |= age >= self.last_bound
        if self.ends_lives:
            constant &= age < self.ages[-1]
        return constant

    def cohort(self, age: int, year: int, most: int | None = None) -> Cohort:
        """Those aged `age` in `year`, for at most `most` years. The rates must last until the open group."""
        ages, years = self.ages, self.years
        if not ages[0] <= age <= ages[-1]:
            raise ArgumentError(f"The rates cover ages {ages[0]} to {ages[-1]}, so age cannot be {age}.")
        if year < years[0]:
            raise ArgumentError(
                f"The rates start in {years[0]}, so year cannot be {year}. For earlier years, pass "
                "observed=data."
            )
        lived = np.arange(age, ages[-1] + 1)[:most]
        reached = int(np.clip(self._last_age_needed(), age, lived[-1]))
        if (needed := year + reached - age) > years[-1]:
            raise DataError(
                f"The horizon is too short: those aged {age} in {year} reach age {reached} in {needed}, and "
                f"the rates end in {years[-1]}. {self._way_to(needed)}"
            )
        calendar = year + lived - age
        return Cohort(
            age=lived,
            year=calendar,
            age_position=lived - ages[0],
            year_position=np.minimum(calendar, years[-1]) - years[0],
            may_hold=lived > reached,
        )

    def _last_age_needed(self) -> int:
        if is_from_table(self.source):
            return int(self.source["age"].attrs[TABLE_MARK])
        if self.convention.closure == "extend" and np.isinf(self.convention.width[-1]):
            return int(self.convention.age[-1])
        return self.last_bound if self.is_open else int(self.ages[-1])

    def _way_to(self, year: int) -> str:
        if is_from_table(self.source):
            return f"Give the forecast, or apply_scale under a scale, a horizon that reaches {year}."
        if not is_forecast(self.source):
            return "Pass a forecast, with observed=data."
        start = int(self.source.dataset.attrs["jump_off_year"])
        step = int(self.source["year"].values[0]) - start
        return f"Forecast with horizon={step * int(np.ceil((year - start) / step))}."

    def quantiles_of(self, measure: Callable[[Floats, Floats], Floats]) -> Floats | None:
        """Quantiles of `measure(rates by path, year and single age; share of males)`, if there are paths."""
        if not isinstance(self.source, Uncertain) or self.is_under_scale:
            return None
        exposure = exposure_of(self.source, self.total.isel(year=-1, drop=True)).values

        def joined(paths: Floats, at: tuple[int, ...]) -> Floats:
            projected = paths.shape[1]
            future = self.convention.closed(
                self.convention.filled(paths, exposure[at]),
                self.growth[at][-projected:],
                self.direct_factor[at][-projected:],
            ).m
            past = self.closed.m[at][:-projected]
            m = np.concatenate([np.broadcast_to(past, (len(paths), *past.shape)), future], 1)
            return measure(self._spread(m), self.male[at])

        return self.source.quantiles_of(joined)

    def notes_on_years(self, first: int) -> list[str]:
        """The notes, and the warnings, that bear on the rates from the year `first` on."""
        since = {"year": slice(np.searchsorted(self.total["year"].values, first, "right") - 1, None)}
        level = self.total.isel(age=0, drop=True).copy(data=self.closed.level).isel(since)
        oldest = on_oldest_ages(self.unfilled.isel(since), self.total.isel(since), self.convention.closure)
        return self.notes + oldest + note_on(level, kannisto.LEVEL, 5)

    def notes_on_cohorts(self, cohorts: Sequence[Cohort], if_missing: str) -> list[str]:
        """`notes_on_years`, and what these cohorts meet: missing rates, and the end of the rates."""
        notes = self.notes_on_years(int(cohorts[0].year[0]))
        met = np.zeros((self.total.sizes["year"], self.total.sizes["age"]), dtype=bool)
        own_years, outlive = self.total["year"].values, False
        for cohort in cohorts:
            needed = ~cohort.may_hold
            group = np.searchsorted(self.convention.age, cohort.age[needed], "right") - 1
            met[np.searchsorted(own_years, cohort.year[needed]), group] = True
            met[np.searchsorted(own_years, cohort.year[needed], "right") - 1, group] = True
            if not (covered := cohort.year <= self.years[-1]).all():
                alive = np.exp(-cohort.rates(self.central)[..., covered].sum(-1))
                outlive |= bool((alive > FEW_SURVIVORS).any())
        cells = xr.DataArray(met, {"year": own_years, "age": self.convention.age}, ("year", "age"))
        for rate in self.by_cause:
            notes += on_missing_rates(rate.where(cells.sel(year=rate["year"]), 0.0), if_missing)
        inside = [cohort.age[0] for cohort in cohorts if self.is_open and cohort.age[0] > self.last_bound]
        if inside:
            text = (
                f"Lives aged {name_span(inside)} are inside the open group {self.last_bound}+, and have its "
                "one rate at every age. That overstates their lives, the more the older they are. Pass "
                'closure="extend".'
            )
            notes += warn([text])
        if outlive:
            notes.append(
                f"The rates end in {self.years[-1]}, while over {FEW_SURVIVORS:.0%} of the cohort are alive. "
                "They keep that year's rates, with no further improvement."
            )
        return notes


def _every_year(m: Floats, years: Ints) -> Floats:
    """Rates by year and age, with the years between `years` on a straight line in the log."""
    if (np.diff(years) == 1).all():
        return m
    wanted = np.arange(years[0], years[-1] + 1)
    before, after = np.searchsorted(years, wanted, "right") - 1, np.searchsorted(years, wanted)
    share = ((wanted - years[before]) / np.maximum(years[after] - years[before], 1))[:, None]
    first, second = m[..., before, :], m[..., after, :]
    # A rate of 0 has no log, and must not spread over the years around it.
    straight = first + share * (second - first)
    return np.where((first > 0) & (second > 0), first ** (1 - share) * second**share, straight)
