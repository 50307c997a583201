"""`joinpoint`: log-linear trends that meet at estimated years (Kim et al., 2000)."""

from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from mortbridge.arrays import Bools, Floats, Ints
from mortbridge.backends import Backend, get_backend
from mortbridge.data.selection import as_bounds
from mortbridge.errors import ArgumentError, DataError, require_count, require_probability, shown
from mortbridge.execution import one_blas_thread
from mortbridge.execution.records import put_rows
from mortbridge.models.shock_years import ShockYears, left_out
from mortbridge.results.labels import AXIS_MARK, note_on, variable
from mortbridge.smoothing.revisions import revision_years
from mortbridge.trends import notes as say
from mortbridge.trends.intervals import mean_slopes
from mortbridge.trends.lines import Sample, candidates
from mortbridge.trends.result import Joinpoints
from mortbridge.trends.series import Series, series_of

#: A line and the noise about it need this many years.
LEAST_YEARS = 3


class Request(NamedTuple):
    """The checked arguments. `years` are all those of the series, and `segments` the most that any has."""

    years: Ints
    segments: int
    shock_years: list[int]
    coding_years: list[int]
    average_over: list[int] | None
    level: float


class Trends(NamedTuple):
    """A row for each series. Spans are the segments, and then the years of the average."""

    joinpoints: Floats  # their count
    most: Floats  # joinpoints that were tried
    deaths: Floats  # that the standard error of a typical year is worth
    start: Floats  # by span
    end: Floats
    change: Floats
    lower: Floats
    upper: Floats
    fitted: Floats  # by year
    stepped: Bools


def joinpoint(
    data_or_asdr_or_series: Any,
    se: Any = None,
    max_joinpoints: int = 3,
    *,
    standard: Any = None,
    average_over: tuple[int, int] | None = None,
    shock_years: ShockYears | None = None,
    coding_years: Any = None,
    level: float = 0.95,
    backend: str = "python",
) -> Joinpoints:
    """The years in which each rate's trend turned, and its annual change in between.

    The log rate is continuous and piecewise linear in the year, and is fitted with the weights
    (rate / se)² (Kim et al., 2000). Every placement of the joinpoints is tried, with two years of data beyond
    the outer ones and between any two, and their count is chosen by BIC3. The intervals allow for the
    joinpoints being estimates, and for noise beyond `se`, so they are wider than a regression's.

    Args:
        data_or_asdr_or_series: Data, whose rates are standardised by cause; the result of `asdr`; or your
            own rates, as a `DataArray` or pandas `Series` by year and any other labels. For all causes
            together, pass `data.total()`. Years with a missing rate, or one of 0, are left out.
        se: The standard errors of your own rates, in the same form. Without them every year counts alike.
        max_joinpoints: The most to try. One joinpoint needs 7 years of data, two 12, three 17, and so on.
        standard: The standard population for data, as in `asdr`, and with its default.
        average_over: `(start, end)` for the average annual change; by default each series' whole span.
        shock_years: Years to leave out, such as those of a pandemic.
        coding_years: The first years of new coding rules, or a country's name. The level shifts in each, and
            the shifts are no part of any change.
        level: The coverage of the intervals.
        backend: `"python"` or `"r"`, for the search and the regressions.

    Returns:
        By series and `segment`: its `start` and `end`; the `joinpoint` at which it gives way to the next,
            which is NaN for the last; and its `annual_change`, where -0.02 is a fall of 2% a year. By series:
            the `count` of joinpoints, and the `average_annual_change` from `average_start` to `average_end`.
            Both changes have `_lower` and `_upper`. By year: the `observed` and `fitted` rates. A population
            of your own that is named `segment` becomes `segment_group`.

    Examples:
        >>> import pandas as pd
        >>> years = np.arange(1990, 2020)
        >>> rate = 100 * 1.01 ** np.minimum(years - 2004, 0) * 0.97 ** np.maximum(years - 2004, 0)
        >>> trend = mb.joinpoint(pd.Series(rate, years))
        >>> trend["joinpoint"].dropna("segment").item(), trend["annual_change"].values[:2].round(3).tolist()
        (2004.0, [0.01, -0.03])
    """
    max_joinpoints = require_count("max_joinpoints", max_joinpoints, least=0)
    level = require_probability("level", level, 0.95)
    engine = get_backend(backend)
    series = series_of(data_or_asdr_or_series, se, standard)
    years = series.rate["year"].values
    if years.size < LEAST_YEARS:
        raise DataError(
            f"joinpoint needs {LEAST_YEARS} years or more, and has {years.size}. Keep more years."
        )
    codings, on_codings = revision_years(coding_years, years)
    request = Request(
        years=years,
        segments=min(max_joinpoints, years.size // 3) + 1,
        shock_years=left_out(shock_years, years),
        coding_years=codings,
        average_over=_span(average_over, years),
        level=level,
    )
    with one_blas_thread():
        trends = _estimate(series, request, engine)

    like = series.rate.isel(year=0, drop=True)
    count, most, deaths, average = (
        like.copy(data=values.reshape(like.shape))
        for values in (trends.joinpoints, trends.most, trends.deaths, trends.change[:, -1])
    )
    notes = [*series.notes, say.NOISE, *on_codings]
    notes += say.on_years(series, request.shock_years, shock_years is not None, codings)
    notes += say.on_series(count, most, deaths, max_joinpoints)
    notes += say.on_steps(series.rate.copy(data=trends.stepped.reshape(series.rate.shape)))
    notes += note_on(average.isnull() & count.notnull(), "No average, since the trend spans fewer years", 5)
    options = {
        "max_joinpoints": max_joinpoints,
        "standard": None if series.source is None else series.source.options.get("standard"),
        "average_over": request.average_over,
        "shock_years": request.shock_years,
        "coding_years": codings,
        "level": level,
    }
    dataset = _labelled(series.rate, trends, level)
    return Joinpoints.derive(
        series.source, dataset, notes, options=options, backend=backend, versions=engine.versions()
    )


def _span(average_over: Any, years: Ints) -> list[int] | None:
    if average_over is None:
        return None
    span = list(as_bounds(average_over, "average_over", "(2010, 2019)"))
    if len(span) != 2 or isinstance(average_over, range) or not years[0] <= span[0] < span[1] <= years[-1]:
        raise ArgumentError(
            f"average_over must be (start, end) within {years[0]}-{years[-1]}, not {shown(average_over)}."
        )
    return span


def _estimate(series: Series, request: Request, engine: Backend) -> Trends:
    """Series with rates in the same years are fitted together."""
    rate = series.rate.values.reshape(-1, request.years.size)
    se = rate if series.se is None else series.se.values.reshape(rate.shape)
    usable = (rate > 0) & (se > 0) & ~np.isin(request.years, request.shock_years)
    trends = _blank(len(rate), request)
    for used in np.unique(usable, axis=0):
        rows = np.flatnonzero((usable == used).all(-1))
        cells = np.ix_(rows, used)
        sample = Sample(
            log_rate=np.log(rate[cells]),
            weight=(rate[cells] / se[cells]) ** 2,
            years=request.years[used],
            coding_years=request.coding_years,
            has_errors=series.se is not None,
        )
        if sample.freedom > 0:
            put_rows(trends, rows, _of_sample(sample, request, engine))
    return trends


def _blank(series: int, request: Request) -> Trends:
    by_series = {name: np.full(series, np.nan) for name in ("joinpoints", "most", "deaths")}
    spans = (series, request.segments + 1)
    by_span = {name: np.full(spans, np.nan) for name in ("start", "end", "change", "lower", "upper")}
    years = (series, request.years.size)
    return Trends(**by_series, **by_span, fitted=np.full(years, np.nan), stepped=np.zeros(years, dtype=bool))


def _of_sample(sample: Sample, request: Request, engine: Backend) -> Trends:
    found = candidates(sample, request.segments - 1, engine)
    trends = _blank(len(sample.log_rate), request)
    first, last = sample.years[[0, -1]]
    inside = (request.years >= first) & (request.years <= last)
    for count, fit in enumerate(found.fits):
        chosen = found.chosen == count
        joinpoints = sample.years[fit.position[chosen]]
        trends.start[chosen, : count + 1] = np.insert(joinpoints, 0, first, axis=1)
        trends.end[chosen, : count + 1] = np.insert(joinpoints, count, last, axis=1)
        trends.fitted[np.ix_(chosen, inside)] = np.exp(sample.line(fit, request.years[inside])[chosen])
    start, end = request.average_over or (first, last)
    if first <= start and end <= last:
        trends.start[:, -1] = start
        trends.end[:, -1] = end
    slopes = mean_slopes(sample, found, trends.start, trends.end, request.level)
    with np.errstate(over="ignore"):
        trends.change[:], trends.lower[:], trends.upper[:] = np.expm1(slopes)
    trends.joinpoints[:] = found.chosen
    trends.most[:] = len(found.fits) - 1
    if sample.has_errors:
        trends.deaths[:] = np.median(sample.weight, axis=-1)
    trends.stepped[:, np.isin(request.years, sample.years)] = say.unexplained_steps(sample)
    return trends


def _labelled(rate: xr.DataArray, trends: Trends, level: float) -> xr.Dataset:
    like = rate.isel(year=0, drop=True)
    segment = np.arange(1, trends.start.shape[1])

    def labelled(values: Floats, definition: str, units: str, *along: str) -> xr.Variable:
        return variable(
            (*like.dims, *along), values.reshape(like.shape + values.shape[1:]), definition, units
        )

    turns = np.where(segment <= trends.joinpoints[:, None], trends.end[:, :-1], np.nan)
    variables = {
        "joinpoint": labelled(turns, "year in which the segment gives way to the next", "year", "segment")
    }
    for prefix, span, along, subject in (
        ("", slice(-1), ("segment",), "the segment"),
        ("average_", -1, (), "the span of the average"),
    ):
        name = f"{prefix}annual_change"
        interval = f"end of the {100 * level:g}% interval of {name}"
        for key, values, definition, units in (
            (name, trends.change, f"relative change a year over {subject}; a fall is negative", "per year"),
            (f"{name}_lower", trends.lower, f"lower {interval}", "per year"),
            (f"{name}_upper", trends.upper, f"upper {interval}", "per year"),
            (f"{prefix}start", trends.start, f"first year of {subject}", "year"),
            (f"{prefix}end", trends.end, f"last year of {subject}", "year"),
        ):
            variables[key] = labelled(values[:, span], definition, units, *along)
    units = str(rate.attrs.get("units", "1"))
    variables["count"] = labelled(trends.joinpoints, "number of joinpoints", "1")
    variables["fitted"] = labelled(trends.fitted, "rate on the trend", units, "year")
    variables["observed"] = variable(rate.dims, rate.values, "rate that the trend was fitted to", units)
    return xr.Dataset(variables, {**rate.coords, "segment": ("segment", segment, {AXIS_MARK: 1})})
