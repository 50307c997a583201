"""Joining observed years to those of a source, as the `Surface` that cohorts are followed through."""

from typing import Any

import numpy as np
import xarray as xr

from mortbridge.axes import period_length
from mortbridge.cautions import warn
from mortbridge.demography.arguments import one_of, whole_number
from mortbridge.demography.columns import METHODS
from mortbridge.demography.convention import Convention
from mortbridge.demography.diagonals import Surface
from mortbridge.demography.experience import is_forecast, rates_from_jump_off
from mortbridge.demography.from_tables import closure_for
from mortbridge.demography.rates import (
    all_causes,
    carry_to_top,
    check_closure,
    direct_factor_of,
    growth_of,
    rates_of,
)
from mortbridge.demography.table_notes import on_some_causes
from mortbridge.errors import ArgumentError, DataError, require_type
from mortbridge.results import Result
from mortbridge.results.labels import selected_populations


def surface(call: str, source: Result, observed: Result | None, method: str, closure: str | None) -> Surface:
    """The total of `source`, after the earlier years of `observed`. Observed rates replace a jump-off's."""
    one_of("method", method, METHODS)
    rate = rates_from_jump_off(call, source)
    if "year" not in rate.dims:
        raise DataError(f"{call} needs years, which these data lack. Download or export the deaths by year.")
    closure = closure_for(source, method, closure)
    notes = check_closure(rate, closure)
    parts, last_observed = [(source, rate)], None
    if observed is not None:
        past = _earlier_rates(call, observed, source, rate)
        if past.sizes["year"]:
            last_observed = int(past["year"].values[-1])
            parts = [(observed, past), (source, rate.isel(year=rate["year"].values > last_observed))]
    by_cause, growths, factors = [], [], []
    for result, own in parts:
        filled, carried = carry_to_top(own, result)
        by_cause.append(filled)
        notes += carried + on_some_causes(result)
        growth = xr.zeros_like(filled.isel(cause=0, age=0, drop=True))
        if closure == "extend":
            growth, assumed = growth_of(result, growth)
            notes += assumed
        growths.append(growth.values)
        factors.append(direct_factor_of(result, all_causes(filled)).values)
    total = xr.concat([all_causes(filled) for filled in by_cause], "year")
    width = total["width"].values
    if (width[np.isfinite(width)] > 1).any():
        notes.append(
            "Each age has the rate of its group. For a smooth curve, ungroup() the data before fitting."
        )
    if (np.diff(total["year"].values) > 1).any():
        notes.append("The rates are not yearly. Those of the years between are interpolated in the log.")
    if (length := period_length(source.dataset)) > 1:
        text = (
            f"The rates of each period of {length} years are taken for those of its first year, which is "
            f"{(length - 1) / 2:g} years early. Where mortality falls, cohorts then live too long. Start "
            "from yearly data."
        )
        notes += warn([text])
    return Surface(
        source=source,
        convention=Convention(total["age"].values, width, method, closure),
        total=total,
        unfilled=xr.concat([all_causes(own) for _, own in parts], "year"),
        by_cause=by_cause,
        growth=np.concatenate(growths, -1),
        direct_factor=np.concatenate(factors, -2),
        last_observed=last_observed,
        notes=notes,
    )


def _earlier_rates(call: str, observed: Any, source: Result, rate: xr.DataArray) -> xr.DataArray:
    """The rates of `observed` up to the jump-off year, or before the first year of another source."""
    require_type("observed=", observed, Result, "the data of the earlier years")
    past = rates_of(call, observed)
    labels = [name for name in (*rate.dims, "width") if name not in ("cause", "year")]
    if (
        past.dims != rate.dims
        or selected_populations(past) != selected_populations(rate)
        or not all(np.array_equal(past[name], rate[name]) for name in labels)
    ):
        raise ArgumentError("observed= has other populations or ages than the forecast. Select the same.")
    start = int(rate["year"].values[0])
    step = np.diff(past["year"].values).max(initial=1)
    past = past.isel(year=past["year"].values <= (start if is_forecast(source) else start - 1))
    if past.sizes["year"] and start - (end := past["year"].values[-1]) > step:
        raise DataError(
            f"{call} needs rates for every year in a row, but observed= ends in {end} and the {source.kind} "
            f"starts in {start}. Pass data that reach {start}."
        )
    return past


def first_year(source: Result, year: Any) -> int:
    """`year`, or by default the source's first."""
    return int(source["year"].values[0]) if year is None else whole_number("year", year)
