"""From the tables of any format to one data set in which nothing counts twice."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from mortbridge.axes import POOLED_YEARS
from mortbridge.data.grid import regular_years
from mortbridge.data.mortality_data import ALL_CAUSES
from mortbridge.data.recognition import OTHER_CAUSES
from mortbridge.errors import DataError, require_choice
from mortbridge.readers.arithmetic.excess import TotalsCheck, refuse_overfull_ages
from mortbridge.readers.arithmetic.rows import NONE
from mortbridge.readers.arithmetic.unnamed import (
    warn_of_likely_nesting,
    warn_of_nested_populations,
    with_subtotals_found,
    with_totals_found,
)
from mortbridge.readers.cells.age_labels import span_of
from mortbridge.readers.cells.labels import TOTAL, UNKNOWN, distinct
from mortbridge.readers.grid.age_groups import AgeLayout, common_groups
from mortbridge.readers.grid.choices import (
    chosen_ages,
    chosen_part,
    one_period_length,
    period_lengths,
    without_omitted,
)
from mortbridge.readers.grid.cube import SUPPRESSED, Cube, details, merge
from mortbridge.readers.grid.exposure import (
    deaths_from_rates,
    match_labels,
    on_grid_of,
    over_the_year,
    warn_of_periods,
    with_uncounted_lives,
)
from mortbridge.readers.grid.nesting import disjoint
from mortbridge.readers.grid.totals import drop_totals, settle_unknown, without
from mortbridge.readers.request import EVERY, Request
from mortbridge.readers.table import Nesting, Table
from mortbridge.results.labels import name_cells


@dataclass(frozen=True)
class Gaps:
    """What the user wants done about deaths that have no value or no age."""

    suppressed: float | None = None
    missing: float | None = None
    spread_unknown: bool = False


def assemble(
    counted: list[Table], at_risk: list[Table], request: Request, gaps: Gaps, same_source: bool
) -> xr.Dataset:
    """`deaths` and `exposure` from tables of deaths (or of rates) and of exposure."""
    notes, first = request.notes, counted[0]
    whole = merge(counted, notes)
    deaths = one_period_length(chosen_part(without_omitted(whole, request), request), notes)
    if "cause" not in deaths.dims:
        named = {"cause": np.array([ALL_CAUSES], dtype=object)}
        axis = len(set(deaths.dims) - {"age", "year"})
        deaths = Cube(deaths.values.expand_dims(named, axis), deaths.state.expand_dims(named, axis))
    causes = [cause for cause in deaths.labels("cause") if cause != TOTAL]
    nesting = first.nesting(causes) if first.nesting else Nesting({}, [])
    notes += nesting.notes
    is_own = not first.published and first.measure == "deaths"
    looks_for_sums = is_own and request.choices.get("total") != NONE
    if looks_for_sums:
        deaths = with_totals_found(deaths, nesting, notes)
        nesting = with_subtotals_found(deaths, nesting, notes)
        warn_of_nested_populations(deaths, notes)
    exposure = None
    if at_risk:
        exposure = _chosen_exposure(at_risk, deaths, request)
        if is_own:
            chosen = [*request.choices] if request.years is None else [*request.choices, "year"]
            deaths = on_grid_of(exposure, deaths, chosen, gaps.missing is not None, notes)
        if is_own and at_risk[0].counted_on and not at_risk[0].published:
            warn_of_periods(deaths, notes)
        exposure = match_labels(exposure, deaths, same_source, notes)
        deaths = deaths_from_rates(deaths, exposure, notes) if first.measure == "rate" else deaths

    given = deaths.values
    counts = _filled(deaths, gaps, notes)
    person_years = exposure.values if exposure else None
    if "age" in deaths.dims:
        layout = AgeLayout(deaths)
        theirs = AgeLayout(exposure) if exposure else None
        refuse_overfull_ages(given, layout, first.name)
        groups = common_groups(layout, theirs, notes)
        is_filled = counts is not given
        counts = layout.onto(counts, groups)
        given = layout.onto(given, groups) if is_filled else counts
        person_years = theirs.onto(exposure.values, groups) if theirs and exposure else None
    check = TotalsCheck(given, first, notes, whole.values, _partly_totalled(counted, whole))
    nesting = check.settle(nesting)
    is_narrowed = "cause" in whole.dims and request.choices.get("cause") is not None
    is_narrowed = is_narrowed and bool(causes) and len(causes) < len(set(whole.labels("cause")) - {TOTAL})
    is_narrowed = is_narrowed and causes != [ALL_CAUSES]
    falls_short = check.falls_short(nesting)
    if looks_for_sums and (falls_short or TOTAL not in deaths.labels("cause")):
        warn_of_likely_nesting(deaths, nesting, first.indented, notes)
    remainder = _keeps_other_causes(first, nesting, falls_short, request) and not is_narrowed
    lacks_causes = falls_short and not first.published and not remainder and not is_narrowed
    if lacks_causes:
        notes.append(f'The causes fall short of their total. other_causes="keep" adds {OTHER_CAUSES!r}.')
    counts = drop_totals(disjoint(counts, nesting, remainder, notes), notes)
    counts = settle_unknown(counts, gaps.spread_unknown, notes)

    dataset = xr.Dataset({"deaths": counts})
    if person_years is not None:
        for dim in person_years.dims:
            person_years = without(person_years, dim, TOTAL)
        dataset["exposure"] = without(person_years, "age", UNKNOWN).variable
    dataset = _with_final_labels(dataset, first, request)
    if at_risk and (at_risk[0].measure == "population" or at_risk[0].counted_on):
        dataset = with_uncounted_lives(dataset, notes)
    if lacks_causes or (is_narrowed and (falls_short or TOTAL not in deaths.labels("cause"))):
        dataset.attrs["some_causes"] = 1
    if (length := max(period_lengths(deaths).values(), default=1)) > 1:
        dataset.attrs[POOLED_YEARS] = length
    return dataset


def _keeps_other_causes(table: Table, nesting: Nesting, falls_short: bool, request: Request) -> bool:
    """Whether the deaths that are in the all-cause total and in no listed cause become a cause."""
    if table.published:
        return table.remainder
    if (chosen := request.take("other_causes")) is not None:
        return bool(require_choice("other_causes", chosen, ("keep", "omit")) == "keep")
    return table.remainder or bool(nesting.left_out) or (falls_short and table.crossed)


def _partly_totalled(tables: list[Table], whole: Cube) -> frozenset[str]:
    """The dimensions in which one of several files has a total over its own labels alone."""
    if len(tables) == 1:
        return frozenset()
    return frozenset(
        dim
        for table in tables
        for dim, column in table.labels.items()
        if dim != "cause" and {TOTAL} < set(distinct(column)) < set(whole.labels(dim))
    )


def _chosen_exposure(tables: list[Table], deaths: Cube, request: Request) -> Cube:
    """The exposure, narrowed by the choices that the deaths' own labels do not settle."""
    exposure = over_the_year(merge(tables, request.notes), tables[0].counted_on, request.notes)
    choices = {dim: chosen for dim, chosen in request.choices.items() if dim not in deaths.dims}
    narrowed = Request(choices=choices, offered=request.offered, settled=request.settled)
    return chosen_part(exposure, narrowed, lenient=True)


def _filled(deaths: Cube, gaps: Gaps, notes: list[str]) -> xr.DataArray:
    values = deaths.values
    is_detail = details(deaths.values)
    withheld = (deaths.state == SUPPRESSED) & is_detail
    if count := int(withheld.sum()):
        done = "kept as NaN; fill_suppressed= gives them a value"
        if gaps.suppressed is not None:
            values = values.where(~withheld, gaps.suppressed)
            done = f"filled with {gaps.suppressed:g}"
        notes.append(f"Suppressed counts: {count:,}, {done}. They are at {name_cells(withheld, 2)}.")
    if gaps.missing is not None:
        missing = values.isnull() & (deaths.state != SUPPRESSED) & is_detail
        # A year for which nothing was reported is not a year of small counts.
        missing = missing & values.notnull().any([d for d in values.dims if d not in ("country", "year")])
        if "age" in values.dims:
            missing = missing & (values["age"] != UNKNOWN)
        if count := int(missing.sum()):
            values = values.where(~missing, gaps.missing)
            notes.append(f"Missing counts: {count:,}, filled with {gaps.missing:g}.")
    return values


def _with_final_labels(dataset: xr.Dataset, first: Table, request: Request) -> xr.Dataset:
    """Ages and years as numbers on regular axes, and the populations that a choice fixed as scalars."""
    if "age" in dataset.dims:
        low, high = np.array([span_of(label) for label in dataset["age"].values]).T
        dataset = dataset.assign_coords(age=low.astype(int), width=("age", high - low))
        if request.choices.get("age") is not None:
            dataset = chosen_ages(dataset, request.choices["age"], request.notes)
    if "year" in dataset.dims:
        years = [int(label.split("-")[0]) for label in dataset["year"].values]
        dataset = regular_years(dataset.assign_coords(year=years), request.notes)
    if not dataset["deaths"].size:
        raise DataError(f"{first.name} has nothing but totals. Check that it is the right file.")
    for dim in [str(dim) for dim in dataset.dims if dim not in ("cause", "age", "year")]:
        labels = dataset[dim].values.tolist()
        if dim == "sex":
            order = sorted(range(len(labels)), key=lambda j: {"female": 0, "male": 1}.get(labels[j], 2))
            dataset = dataset.isel(sex=order) if order != sorted(order) else dataset
        elif all(re.fullmatch(r"0|-?[1-9][0-9]{0,17}", label) for label in labels):
            dataset = dataset.assign_coords({dim: [int(label) for label in labels]})
        if len(labels) == 1 and (dim in first.fixed or _is_one(request.choices.get(dim))):
            dataset = dataset.isel({dim: 0})
    # pandas would keep text in a type of its own, which numpy and netCDF do not know.
    axes = {dim: dataset[dim].values for dim in dataset["deaths"].dims}
    axes = {
        dim: axis if axis.dtype.kind == "i" else np.array(axis, dtype=object) for dim, axis in axes.items()
    }
    rest = {name: coord.variable for name, coord in dataset.coords.items() if name not in axes}
    return xr.Dataset({name: array.variable for name, array in dataset.data_vars.items()}, axes | rest)


def _is_one(chosen: Any) -> bool:
    return isinstance(chosen, str | int) and chosen != EVERY
