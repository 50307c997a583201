"""Following one cohort through observed and projected years, on single ages."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from mortbridge.arrays import Floats
from mortbridge.demography.columns import METHODS
from mortbridge.demography.convention import Convention
from mortbridge.demography.experience import rates_from_jump_off
from mortbridge.demography.life_table import Uncertain
from mortbridge.demography.rates import carry_to_top, check_closure, male_share, rates_of
from mortbridge.errors import ArgumentError, DataError, require_choice
from mortbridge.results import Result
from mortbridge.results.labels import note_on, selected_populations


class Diagonal(NamedTuple):
    """One cohort's rates by single age, with age as the last axis."""

    m: Floats
    age: np.ndarray
    width: Floats


@dataclass(frozen=True)
class Surface:
    """All-cause rates by population, year and age, in consecutive observed or projected years."""

    source: Result
    total: xr.DataArray
    convention: Convention
    notes: list[str]

    @property
    def male(self) -> Floats:
        """By population: 1 for males, 0 for females and one half otherwise."""
        like = self.total.isel(age=0, year=0, drop=True)
        return male_share(like).broadcast_like(like).transpose(*like.dims).values

    def single_ages(self, m: Floats) -> Diagonal:
        """`m` closed at the top, with each group's rate repeated at each of its ages."""
        m, age, width, _ = self.convention.closed(m)
        pieces = np.where(np.isinf(width), 1, width).astype(int)
        widths = np.repeat(np.where(np.isinf(width), np.inf, 1.0), pieces)
        return Diagonal(np.repeat(m, pieces, -1), age[0] + np.arange(widths.size), widths)

    def follow(self, m: Floats, age: int, year: int, most: int | None = None) -> Diagonal:
        """The rates that those aged `age` in `year` meet, for at most `most` years, from `m` by year and age.

        In the open group they keep the rate of the year in which they enter it.
        """
        years = self.total["year"].values
        rates, ages, widths = self.single_ages(m)
        require_choice("age", age, ages.tolist())
        lived = np.arange(age - ages[0], ages.size)[:most]
        if not isinstance(year, int | np.integer) or year < years[0]:
            raise ArgumentError(
                f"The rates start in {years[0]}, so year cannot be {year!r}. For earlier years, pass "
                "observed=data."
            )
        if (needed := year + lived.size - 1) > years[-1]:
            last = self.source.dataset.attrs.get("jump_off_year")
            way = (
                "Pass a forecast, with observed=data."
                if last is None
                else f"Forecast with horizon={needed - last}."
            )
            raise DataError(
                f"The horizon is too short: those aged {age} in {year} reach age {ages[lived[-1]]} in "
                f"{needed}, and the rates end in {years[-1]}. {way}"
            )
        return Diagonal(
            rates[..., year - years[0] + np.arange(lived.size), lived], ages[lived], widths[lived]
        )

    def quantiles_of(self, measure: Any) -> Floats | None:
        """Quantiles of `measure(rates by path, year and age; share of males)`, if the source has paths."""
        if not isinstance(self.source, Uncertain):
            return None
        known, male = self.total.values, self.male

        def joined(paths: Floats, at: tuple[int, ...]) -> Floats:
            past = known[at][: known.shape[-2] - paths.shape[1]]
            return measure(
                np.concatenate([np.broadcast_to(past, (len(paths), *past.shape)), paths], 1), male[at]
            )

        return self.source.quantiles_of(joined)


def surface(call: str, source: Result, observed: Result | None, method: str, closure: str | None) -> Surface:
    """The total of `source`, after the earlier years of `observed`. Observed rates replace a jump-off's."""
    require_choice("method", method, METHODS)
    rate, notes = carry_to_top(rates_from_jump_off(call, source), source)
    total = rate.sum("cause", skipna=False)
    if "year" not in total.dims:
        raise DataError(f"{call} needs years, which these data lack. Download or export the deaths by year.")
    if observed is not None:
        past, more = carry_to_top(rates_of(call, observed), observed)
        past, notes = past.sum("cause", skipna=False), notes + more
        labels = [name for name in (*total.dims, "width") if name != "year"]
        if (
            past.dims != total.dims
            or selected_populations(past) != selected_populations(total)
            or not all(np.array_equal(past[name], total[name]) for name in labels)
        ):
            raise ArgumentError("observed= has other populations or ages than the forecast. Select the same.")
        past = past.isel(year=past["year"].values < source["year"].values[0])
        total = xr.concat([past, total.drop_sel(year=past["year"].values, errors="ignore")], "year")
    if (np.diff(total["year"].values) != 1).any():
        raise DataError(
            f"{call} needs rates for every year in a row. Use yearly data that reach the forecast's jump-off."
        )
    notes += check_closure(total, closure)
    width = total["width"].values
    if (width[np.isfinite(width)] > 1).any():
        notes.append(
            "Each age has the rate of its group. For a smooth curve, ungroup() the data before fitting."
        )
    total = total.transpose(..., "year", "age")
    convention = Convention(total["age"].values, width, method, closure)
    level = total.isel(age=0, drop=True).copy(data=convention.closed(total.values).level)
    notes += note_on(level, "Rates do not rise from age 80, so the Kannisto extension is level", 5)
    return Surface(source, total, convention, notes)


def first_year(source: Result, year: int | None) -> int:
    """`year`, or by default the source's first."""
    return int(source["year"].values[0]) if year is None else year
