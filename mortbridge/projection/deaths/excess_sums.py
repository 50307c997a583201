"""From observed and expected deaths to the excess, its sums and their intervals."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from mortbridge.arrays import Bools, Floats
from mortbridge.execution import one_blas_thread, progress
from mortbridge.projection.deaths.quiet_range import Range, Years, quiet_range
from mortbridge.results.labels import defined, name_span


def excess_variables(
    observed: xr.DataArray, expected: xr.DataArray, options: Mapping[str, Any], length: int
) -> xr.Dataset:
    """The variables of `ExcessDeaths`, from cells that cover the `past` and the `years` of its options.

    Each year stands for a period of `length` years.
    """
    labels = observed["year"].values
    years = Years(labels.astype(float), np.isin(labels, options["baseline"]), labels >= options["years"][0])
    past = np.isin(labels, options["past"])
    outer = observed.shape[:-3]
    places = list(np.ndindex(outer))
    ranges = []
    with one_blas_thread(), progress("Measuring errors", len(places)) as advance:
        for at in places:
            ranges.append(_ranges(observed.values[at], expected.values[at], years, past, options["level"]))
            advance()
    quiet = Range(*(np.reshape(ends, (*outer, *ends[0].shape)) for ends in zip(*ranges, strict=True)))
    dataset = _labelled(
        observed.isel(year=years.period), expected.isel(year=years.period), quiet, options["level"], length
    )
    for name, cells in (("observed", observed), ("expected", expected)):
        earlier = cells.isel(year=~years.period).rename(year="past_year")
        dataset[f"past_{name}"] = defined(earlier, f"{name} deaths in earlier years", "deaths")
    return dataset


def all_years(dataset: xr.Dataset, name: str) -> xr.DataArray:
    """The `"observed"` or `"expected"` cells of the earlier years and the period together."""
    return xr.concat([dataset[f"past_{name}"].rename(past_year="year"), dataset[name]], "year")


def _sums(cells: Floats) -> Floats:
    """From cause, age and year to series and year. The series are the total, each cause and each age."""
    return np.vstack([cells.sum((0, 1)), cells.sum(1), cells.sum(0)])


def _ranges(deaths: Floats, expected: Floats, years: Years, past: Bools, level: float) -> Range:
    """The quiet range of each of the `_sums`. A past year counts with those of its ages that are whole."""
    whole = ~np.isnan(deaths + expected).any(0)
    observed = _sums(np.where(whole, deaths, 0.0))
    is_seen = _sums(np.broadcast_to(whole, deaths.shape)) > 0
    mean = _sums(np.where(whole | years.period, expected, 0.0))
    return quiet_range(np.where(is_seen & past, observed, np.nan), mean, years, level)


def _labelled(
    observed: xr.DataArray, expected: xr.DataArray, quiet: Range, level: float, length: int
) -> xr.Dataset:
    excess = observed - expected
    variables = {
        "excess": defined(excess, "observed less expected deaths", "deaths"),
        "observed": defined(observed, "observed deaths", "deaths"),
        "expected": defined(expected, "observed exposure times the rate on the baseline's trend", "deaths"),
    }
    causes = observed.sizes["cause"]
    period = name_span(observed["year"].values, length)
    sums = (
        ("total", ["cause", "age"], 0, "in all"),
        ("cause_total", ["age"], slice(1, 1 + causes), "by cause"),
        ("age_total", ["cause"], slice(1 + causes, None), "by age"),
    )
    for prefix, over_years, columns, when in (
        ("", [], slice(-1), ""),
        ("period_", ["year"], -1, f", {period}"),
    ):
        for name, dims, rows, what in sums:
            counted = observed.sum([*dims, *over_years], skipna=False)
            mean = expected.sum([*dims, *over_years], skipna=False)
            key = prefix + name
            variables[key] = defined(counted - mean, f"excess deaths {what}{when}", "deaths")
            for side, end in (("lower", quiet.high), ("upper", quiet.low)):
                meaning = f"{side} end of its {100 * level:g}% interval"
                variables[f"{key}_{side}"] = defined(counted - end[..., rows, columns], meaning, "deaths")
            if name == "total":
                variables[f"{key}_observed"] = defined(counted, f"observed deaths in all{when}", "deaths")
                variables[f"{key}_expected"] = defined(mean, f"expected deaths in all{when}", "deaths")
    return xr.Dataset(variables)
