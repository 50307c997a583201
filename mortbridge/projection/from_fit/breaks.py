"""`breakpoints`: the years at which the trend of a period index changed (Boumezoued et al., 2019)."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mortbridge.arrays import Ints
from mortbridge.axes import year_step
from mortbridge.backends import get_backend
from mortbridge.errors import ArgumentError, DataError, require_choice, require_count, require_probability
from mortbridge.execution import progress, resolve_seed
from mortbridge.models.results.fit import Fit
from mortbridge.projection.core.request import chosen_dimensions
from mortbridge.projection.core.safeguards.coding_steps import recoded_years
from mortbridge.projection.from_fit.break_search import (
    LOST_YEARS,
    MIN_LENGTH,
    latest,
    on_common_breaks,
    search_groups,
)
from mortbridge.projection.from_fit.false_alarms import LOWEST_RATE
from mortbridge.projection.from_fit.refitting import on_two_backends, refitted
from mortbridge.results import Result
from mortbridge.results.labels import defined, note_on
from mortbridge.results.tolerances import Tolerance, models

#: The most parts in which the search reports its progress.
PROGRESS_STEPS = 100


class Breakpoints(Result):
    """`break_year`, the latest kink in each series, and `is_break`, which marks them all."""

    kind = "breakpoints"
    title = "Breaks in trend"

    def key_figures(self) -> pd.DataFrame:
        table = {
            name: self[name].expand_dims("series") if self[name].ndim == 0 else self[name]
            for name in ("break_year", "drift")
        }
        return pd.DataFrame({name: column.to_series() for name, column in table.items()})

    def tolerances(self, other: Result) -> Mapping[str, Tolerance | None]:
        return dict.fromkeys(("kappa", "drift"), models.TREND)


def breakpoints(
    fit_or_series: Any,
    min_length: int = MIN_LENGTH,
    max_breaks: int = 1,
    *,
    across: str | Sequence[str] | None = None,
    coding_years: Iterable[int] | str | None = None,
    false_alarm: float | None = None,
    search: str = "exact",
    seed: int | None = None,
    backend: str | None = None,
) -> Breakpoints:
    """Look for shifts in the mean of the yearly steps of a period index (Boumezoued et al., 2019).

    A break's year is that of the kink: the last point of the old trend and the first of the new.

    With `across`, the search is made once for each cause, in the first principal component of the
    populations' standardised steps (Läuter, 1996). False alarms are then as frequent as in one series,
    however the populations are correlated.

    Args:
        fit_or_series: A fit, whose first period index is searched; or the levels of an index, as a
            `DataArray` by year, a pandas Series indexed by year, or plain numbers for years 0, 1, 2...
        min_length: The fewest steps in a segment.
        max_breaks: The most breaks in one series.
        across: The dimension, such as `"sex"`, or the dimensions whose populations have their breaks in the
            same years. Each keeps its own drift. By default every series is searched alone.
        coding_years: First years of new coding rules, or a country's name. Steps into them are left out.
        false_alarm: The share of random walks with no break in which one may be found, such as 0.05. By
            default the criterion of the search decides, which finds one in about a tenth.
        search: `"exact"` finds the least-squares splits and chooses by BIC. `"cross-entropy"`, in R only,
            maximises the modified BIC of Zhang and Siegmund (2007).
        seed: For the cross-entropy search.
        backend: By default the fit's, or `"python"`.

    Returns:
        For each series: `break_year`, the year of its latest kink or NaN, and `drift`, the mean yearly step
            since then. By year as well: `is_break`, which marks every kink, and `kappa`, the index searched.

    Examples:
        >>> data = mb.example().select(sex="male", ages=(60, 89), causes="Cardiovascular")  # simulated
        >>> mb.breakpoints(mb.fit(data, "lc"))["break_year"].item()
        2008.0
        >>> both = mb.fit(mb.example().select(ages=(60, 89), causes="Cardiovascular"), "lc")
        >>> mb.breakpoints(both, across="sex")["break_year"].values.ravel().tolist()
        [2008.0, 2008.0]
    """
    min_length = require_count("min_length", min_length, 2)
    max_breaks = require_count("max_breaks", max_breaks, 0)
    require_choice("search", search, ("exact", "cross-entropy"))
    if false_alarm is not None:
        require_probability("false_alarm", false_alarm, 0.05)
        if false_alarm < LOWEST_RATE:
            raise ArgumentError(f"false_alarm must be at least {LOWEST_RATE}, not {false_alarm}.")
    source = fit_or_series if isinstance(fit_or_series, Fit) else None
    if backend is None:
        backend = source.backend if source else "python"
    kappa = _first_index(source) if source else _as_series(fit_or_series)
    years = kappa["year"].values
    engine = get_backend(backend)
    populations = [str(dim) for dim in kappa.dims if dim not in ("cause", "year")]
    together = chosen_dimensions(across, populations)
    if years.size - 1 < 2 * min_length:
        raise DataError(
            f"A break between segments of min_length={min_length} needs {2 * min_length} steps, and the "
            f"series has {years.size - 1}. Use more years, or a smaller min_length."
        )
    seed = resolve_seed(seed) if search == "cross-entropy" else None
    recoded, notes = recoded_years(coding_years, years)
    if source is not None and not (source.options.get("smooth") or source.options.get("coding_years")):
        source = refitted(source, recoded=recoded, backend=backend)
        kappa = _first_index(source)
    like = kappa.isel(year=0, drop=True)
    index = kappa.values.reshape(-1, years.size)
    kinks = np.zeros(index.shape, dtype=bool)
    too_short = np.zeros(len(index), dtype=bool)
    lost_years = np.zeros(len(index), dtype=bool)
    groups = _groups(like, together)
    batches = np.array_split(groups, min(len(groups), PROGRESS_STEPS))
    with progress("Looking for breaks", len(batches)) as advance:
        for batch in batches:
            found = search_groups(
                engine,
                index[batch],
                recoded,
                min_length=min_length,
                max_breaks=max_breaks,
                seed=seed,
                false_alarm=false_alarm,
            )
            kinks[batch] = found.kinks
            too_short[batch] = found.too_short
            lost_years[batch] = found.lost_years
            advance()

    def labelled(values: np.ndarray) -> xr.DataArray:
        return like.copy(data=values.reshape(like.shape))

    walks = engine.fit_walks(index, kinks, recoded)
    drift = np.where(walks.steps > 0, walks.drift, np.nan) / year_step(years)
    dataset = xr.Dataset(
        {
            "break_year": defined(
                labelled(latest(kinks, years)), "year of the latest kink; NaN for none", "year"
            ),
            "drift": defined(labelled(drift), "mean yearly step since the latest break", "per year"),
            "is_break": defined(
                kappa.copy(data=kinks.reshape(kappa.shape)), "whether the trend has a kink in the year"
            ),
            "kappa": defined(kappa, "the index that was searched"),
        }
    )
    notes += note_on(labelled(too_short), "Too few steps to look for a break")
    notes += on_common_breaks(together)
    notes += note_on(labelled(lost_years), LOST_YEARS)
    if source is not None:
        notes += on_two_backends(source, backend)
    options = {
        "min_length": min_length,
        "max_breaks": max_breaks,
        "across": together,
        "false_alarm": false_alarm,
        "search": search,
        "coding_years": years[recoded],
    }
    if source is not None:
        options["family"] = source.family.name
    return Breakpoints.derive(
        source, dataset, notes, options=options, backend=backend, versions=engine.versions(), seed=seed
    )


def _groups(like: xr.DataArray, across: list[str]) -> Ints:
    """The positions of the series, with a row for each group."""
    positions = like.copy(data=np.arange(like.size).reshape(like.shape)).transpose(..., *across)
    return positions.values.reshape(-1, math.prod(like.sizes[dim] for dim in across))


def _first_index(fit: Fit) -> xr.DataArray:
    name = "level_kappa" if "level_kappa" in fit else "kappa"
    if name not in fit:
        raise ArgumentError(
            f"The {fit.options['model']} model has no period index in which to look for breaks."
        )
    return fit[name].isel(term=0, drop=True) if "term" in fit[name].dims else fit[name]


def _as_series(series: Any) -> xr.DataArray:
    advice = "breakpoints takes a fit, or one finite number (or NaN) for each of evenly spaced, rising years."
    try:
        if not isinstance(series, xr.DataArray):
            given = pd.Series(series, dtype=float)
            series = xr.DataArray(given.to_numpy(), {"year": given.index.to_numpy()})
        series = series.astype(float).transpose(..., "year")
        gaps = np.diff(series["year"].values.astype(float))
    except (TypeError, ValueError) as error:
        raise ArgumentError(advice) from error
    if (gaps <= 0).any() or (gaps != gaps[:1]).any() or np.isinf(series.values).any():
        raise ArgumentError(advice)
    return series.assign_coords(year=series["year"].values.astype(int))
