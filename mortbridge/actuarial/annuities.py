"""`annuity`: the present value of 1 a year for life, on a cohort's rates."""

import math
from collections.abc import Iterable, Mapping
from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mortbridge.actuarial.payments import Payments
from mortbridge.actuarial.schedules import Schedule
from mortbridge.arrays import Floats
from mortbridge.cautions import warn
from mortbridge.data.selection import is_number
from mortbridge.demography.arguments import one_of, these_ages, whole_number
from mortbridge.demography.diagonals import Surface
from mortbridge.demography.from_tables import on_default_year
from mortbridge.demography.joining import first_year, surface
from mortbridge.demography.table_rates import Uncertain
from mortbridge.errors import ArgumentError, plain, require_probability, shown
from mortbridge.results import Result
from mortbridge.results.labels import variable
from mortbridge.results.tolerances import Tolerance, models

#: The paths that must lie beyond a quantile for it to be given without a warning.
FEWEST_BEYOND = 10
MOST_PAYMENTS_A_YEAR = 365
#: Interest or escalation above this is more likely a percentage or a discount factor than a fraction.
HIGHEST_USUAL_RATE = 0.2


class Annuity(Result):
    """`value` by age on the central path, and `value_quantile` over a forecast's paths.

    Examples:
        >>> table = mb.read_table({119: 0.5, 120: 1.0})
        >>> rates = mb.apply_scale(table, mb.read_table({119: 0.0}, kind="improvement"), 2020)
        >>> mb.annuity(rates, 119, interest=0.0)["value"].round(6).item()
        1.5
    """

    kind = "annuity"

    def heading(self) -> str:
        options = self.options
        parts = ["Life annuity of 1 a year in {timing}".format(**options)]
        if options.get("frequency", 1) > 1:
            parts.append("in {frequency} parts".format(**options))
        if options.get("escalation"):
            parts.append("rising by {escalation:.2%}".format(**options))
        parts.append("from {year}".format(**options))
        is_curve = isinstance(options["interest"], dict)
        parts.append("on a yield curve" if is_curve else "at {interest:.2%}".format(**options))
        return ", ".join(parts)

    def key_figures(self) -> pd.DataFrame:
        table = {"value": self["value"]}
        if "value_quantile" in self:
            table |= {
                _percent(level): self["value_quantile"].sel(quantile=level)
                for level in self["quantile"].values[[0, -1]]
            }
        return pd.DataFrame({name: column.to_series() for name, column in table.items()})

    def tolerances(self, other: Result) -> Mapping[str, Tolerance | None]:
        return dict.fromkeys(("value", "value_quantile"), models.EXPECTANCY)


def _percent(level: float) -> str:
    return f"{level:.1%}" if round(level, 3) == round(level, 9) else f"{100 * level:g}%"


def annuity(
    source: Result,
    age: int | Iterable[int],
    interest: float | Mapping[float, float],
    year: int | None = None,
    *,
    timing: str = "advance",
    deferral: int = 0,
    term: int | None = None,
    frequency: int = 1,
    escalation: float = 0.0,
    quantiles: float | Iterable[float] | None = None,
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
        source: A forecast, or a base table from `apply_scale`; or data or a fit, for a cohort that has
            died out.
        age: One age or a list, in whole years. It may lie inside an age group, the open one too. A pair is
            two ages; for those between as well, give `range(60, 71)`.
        interest: The yearly effective rate, as a fraction; or spot rates as `{term in years: rate}`, on
            straight lines between the terms and level beyond them.
        year: By default the source's first.
        timing: Payments in `"advance"`, at the start of each period, or in `"arrears"`, at its end.
        deferral: Years before the first year of payment.
        term: The most years of payment; by default for life.
        frequency: The equal parts in which each year's amount is paid: 12 for monthly.
        escalation: The rise in the amount after each year of payment, as a fraction. The first pays 1.
        quantiles: Levels such as 0.995, on the forecast's own paths. By default the forecast's levels.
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
    wanted = "interest is one fraction, such as 0.03 for 3% a year, or spot rates as {term: fraction}"
    curve = Schedule.of(interest, (-0.5, 1), wanted)
    frequency = whole_number("frequency", frequency, 1)
    if frequency > MOST_PAYMENTS_A_YEAR:
        raise ArgumentError(f"frequency is the payments in a year, such as 12 for monthly, not {frequency}.")
    escalation = plain(escalation)
    if not is_number(escalation) or not -0.5 < escalation < 0.5:
        raise ArgumentError(f"escalation is a fraction, such as 0.02 for 2% a year, not {shown(escalation)}.")
    one_of("timing", timing, ("advance", "arrears"))
    deferral = whole_number("deferral", deferral)
    term = None if term is None else whole_number("term", term, 1)
    ages, notes = these_ages("age", age)
    payments = Payments(
        interest=curve,
        in_advance=timing == "advance",
        deferral=deferral,
        term=term,
        frequency=frequency,
        escalation=float(escalation),
    )
    rates = surface("annuity", source, observed, method, closure)
    if quantiles is not None:
        rates, too_few = _at_levels(rates, _levels(quantiles))
        notes += too_few
    start = first_year(source, year)
    notes += on_default_year(source, year) + _on_high_rates(curve, escalation)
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
        dataset["quantile"] = rates.source["quantile"].values
    notes += rates.notes_on_cohorts(cohorts, "the value is NaN")
    options = {
        "interest": curve.as_option(),
        "year": start,
        "timing": timing,
        "deferral": deferral,
        "term": term,
        "frequency": frequency,
        "escalation": escalation,
        "method": method,
        "closure": closure,
    }
    return Annuity.derive(source, dataset, notes, options=options, seed=source.dataset.attrs.get("seed"))


def _on_high_rates(interest: Schedule, escalation: float) -> list[str]:
    highest = {"interest": max(interest.rates), "escalation": escalation}
    return warn(
        [
            f"{name} of {rate:g} is {rate:.0%} a year. Give a yearly rate as a fraction, such as 0.005 for "
            "0.5%, and no percentage or discount factor."
            for name, rate in highest.items()
            if rate > HIGHEST_USUAL_RATE
        ]
    )


def _levels(quantiles: Any) -> list[float]:
    given = plain(quantiles)
    is_several = isinstance(given, Iterable) and not isinstance(given, str | Mapping)
    levels = {
        require_probability("quantiles", plain(level), 0.995) for level in (given if is_several else [given])
    }
    if not levels:
        raise ArgumentError("quantiles is empty. Give a level such as 0.995, or a list.")
    return sorted(levels)


def _at_levels(rates: Surface, levels: list[float]) -> tuple[Surface, list[str]]:
    """`rates` with a source whose quantiles are at `levels`, and a warning if its paths are too few."""
    if not isinstance(rates.source, Uncertain) or rates.is_under_scale:
        raise ArgumentError(
            "quantiles= needs simulated paths, which data, fits and scales lack. Pass a forecast, or a base "
            "table under one."
        )
    source = copy(rates.source)
    source.dataset = source.dataset.drop_dims("quantile", errors="ignore").assign_coords(quantile=levels)
    paths = int(source.options["paths"])
    extreme = max(levels, key=lambda level: abs(level - 0.5))
    needed = math.ceil(round(FEWEST_BEYOND / min(extreme, 1 - extreme), 6))
    notes = []
    if paths < needed:
        text = (
            f"{paths:,} paths are too few for the {100 * extreme:g}% quantile: under {FEWEST_BEYOND} lie "
            "beyond it, so it is unsteady and tends to understate the risk. "
            f"Forecast with paths={needed} or more."
        )
        notes = warn([text])
    return replace(rates, source=source), notes
