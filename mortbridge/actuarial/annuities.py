"""`annuity`: the present value of 1 a year for life, on a cohort's rates."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mortbridge.arrays import Floats
from mortbridge.demography.arguments import one_of, these_ages, whole_number
from mortbridge.demography.diagonals import Cohort, Surface
from mortbridge.demography.joining import first_year, surface
from mortbridge.errors import ArgumentError, plain
from mortbridge.results import Result
from mortbridge.results.labels import variable
from mortbridge.results.tolerances import Tolerance, models


class Annuity(Result):
    """`value` by age on the central path, and `value_quantile` over a forecast's paths."""

    kind = "annuity"

    def heading(self) -> str:
        return "Life annuity of 1 a year in {timing}, from {year}, at {interest:.2%}".format(**self.options)

    def key_figures(self) -> pd.DataFrame:
        table = {"value": self["value"]}
        if "value_quantile" in self:
            table |= {
                f"{level:.1%}": self["value_quantile"].sel(quantile=level)
                for level in self["quantile"].values[[0, -1]]
            }
        return pd.DataFrame({name: column.to_series() for name, column in table.items()})

    def tolerances(self, other: Result) -> Mapping[str, Tolerance | None]:
        return dict.fromkeys(("value", "value_quantile"), models.EXPECTANCY)


@dataclass(frozen=True)
class Payments:
    """When 1 a year is paid, and what a year's wait is worth."""

    discount: float
    in_advance: bool
    deferral: int
    term: int | None

    @property
    def first(self) -> int:
        """The years until the first payment."""
        return self.deferral if self.in_advance else self.deferral + 1

    @property
    def last(self) -> float:
        """The years until the last payment."""
        return np.inf if self.term is None else self.first + self.term - 1

    @property
    def years_needed(self) -> int | None:
        """The years of survival that the last payment depends on; `None` for all of life."""
        return None if self.term is None else max(int(self.last), 1)

    def value(self, rates: Surface, cohort: Cohort, single: Floats, male: Floats) -> Floats:
        """The present value for one cohort, from rates by year and single age."""
        m = cohort.rates(single)
        carried = self.discount * (1 - rates.survival_terms(m, cohort.age, male)[0])
        # present[k] is the value of 1 paid after k years to someone who is still alive.
        present = np.concatenate([np.ones_like(m[..., :1]), carried.cumprod(-1)], -1)
        reaches_top = cohort.age[-1] == rates.ages[-1]
        if reaches_top and (rates.is_open or self.in_advance):
            present = present[..., :-1]
        times = np.arange(present.shape[-1])
        value = present[..., (times >= self.first) & (times <= self.last)].sum(-1)
        if reaches_top and rates.is_open and not rates.ends_lives:
            ratio = self.discount * np.exp(-m[..., -1])
            value = value + present[..., -1] * self._beyond(times[-1], ratio)
        return value

    def _beyond(self, time: int, ratio: Floats) -> Floats:
        """The payments after `time`, valued then, if each year multiplies their worth by `ratio`."""
        since = max(self.first - time, 1)
        if self.term is not None:
            return (ratio[..., None] ** np.arange(since, self.last - time + 1)).sum(-1)
        if (ratio >= 1).any():
            raise ArgumentError(
                "At this interest the payments in the open age group have no finite value. Give a term."
            )
        return ratio**since / (1 - ratio)


def interest_rate(value: Any) -> float:
    """`value` as a yearly rate of interest."""
    rate = plain(value)
    if isinstance(rate, bool) or not isinstance(rate, Real) or not -0.5 < float(rate) < 1:
        raise ArgumentError(f"interest is one fraction, such as 0.03 for 3% a year, not {value!r}.")
    return float(rate)


def annuity(
    source: Result,
    age: int | Iterable[int],
    interest: float,
    year: int | None = None,
    *,
    timing: str = "advance",
    deferral: int = 0,
    term: int | None = None,
    observed: Result | None = None,
    method: str = "uniform",
    closure: str | None = None,
) -> Annuity:
    """The value, at the start of `year`, of 1 paid each year while someone then aged `age` lives.

    It is the sum over the payments of the discount factor times the chance of being alive (Dickson, Hardy
    and Waters, 2020, chapter 5).

    The quantiles are those of the expected value under each path of rates: they measure the risk in the
    trend, not the chance of one life. The rates must reach the year in which the cohort enters the open age
    group. In it the cohort meets the group's rate of each year, and after the last year that year's.

    Args:
        source: A forecast; or data or a fit, for a cohort that has died out.
        age: One age or a list, in whole years. It may lie inside an age group, the open one too. A pair is
            two ages; for those between as well, give `range(60, 71)`.
        interest: The yearly effective rate, as a fraction.
        year: By default the source's first.
        timing: Payments in `"advance"`, at the start of each year, or in `"arrears"`, at its end.
        deferral: Years before the first year of payment.
        term: The most payments; by default for life.
        observed: Data for the years before the forecast.
        method: As in `life_table`.
        closure: As in `life_table`. With `"temporary"`, payments stop where the ages do.

    Returns:
        `value` by population and age, on the central path. From a forecast also `value_quantile`.

    Examples:
        >>> data = mb.example().select(sex="male", ages=(60, 100)).total()  # simulated
        >>> future = mb.forecast(mb.fit(data, "lc"), 45, paths=20, seed=1)
        >>> value = mb.annuity(future, [65, 75], interest=0.03)["value"]
        >>> bool(value.sel(age=65) > value.sel(age=75))
        True
    """
    interest = interest_rate(interest)
    one_of("timing", timing, ("advance", "arrears"))
    deferral = whole_number("deferral", deferral)
    term = None if term is None else whole_number("term", term, 1)
    ages, notes = these_ages("age", age)
    payments = Payments(1 / (1 + interest), timing == "advance", deferral, term)
    rates = surface("annuity", source, observed, method, closure)
    start = first_year(source, year)
    cohorts = [rates.cohort(one, start, payments.years_needed) for one in ages]

    def values(single: Floats, male: Floats) -> Floats:
        return np.stack([payments.value(rates, cohort, single, male) for cohort in cohorts], -1)

    like = rates.populations
    central = variable((*like.dims, "age"), values(rates.central, rates.male), "present value of 1 a year")
    dataset = xr.Dataset({"value": central}, {**like.coords, "age": ages})
    if (bands := rates.quantiles_of(values)) is not None:
        dataset["value_quantile"] = variable(
            (*like.dims, "quantile", "age"), bands, "quantile of the value over the paths"
        )
        dataset["quantile"] = source["quantile"].values
    notes += rates.notes_on_cohorts(cohorts, "the value is NaN")
    options = {
        "interest": interest,
        "year": start,
        "timing": timing,
        "deferral": deferral,
        "term": term,
        "method": method,
        "closure": closure,
    }
    return Annuity.derive(source, dataset, notes, options=options, seed=source.dataset.attrs.get("seed"))
