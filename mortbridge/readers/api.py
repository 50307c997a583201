"""`read` and `from_frame`."""

import io
import math
import os
from collections.abc import Iterator, Mapping, Sequence, Set
from dataclasses import replace
from numbers import Integral
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from mortbridge.data import MortalityData
from mortbridge.data.selection import as_labels, is_single
from mortbridge.errors import ArgumentError, DataError, require_choice, require_type
from mortbridge.readers.arithmetic.rows import NONE
from mortbridge.readers.assemble import Gaps, assemble
from mortbridge.readers.cells.labels import distinct
from mortbridge.readers.formats import FORMATS
from mortbridge.readers.gather import gather, saved_data
from mortbridge.readers.request import Request
from mortbridge.readers.table import Table
from mortbridge.results.files import PathLike

Source: TypeAlias = PathLike | Sequence[PathLike] | pd.DataFrame | MortalityData


def read(
    path: Source,
    exposure: Source | None = None,
    format: str | None = None,
    *,
    ages: Any = None,
    years: Any = None,
    open_age: bool = True,
    columns: Mapping[Any, Any] | None = None,
    populations: str | Sequence[str] | None = None,
    unknown_age: str = "omit",
    fill_suppressed: float | str | None = None,
    fill_missing: float | str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    **choices: Any,
) -> MortalityData:
    """Deaths and exposures from a download or a table of your own, whose format is told by its content.

    Totals, nested causes and overlapping ages count once. The notes say what was left out or assumed.

    Args:
        path: A file (packed or not), a folder, a pattern with `*`, or a list of them, read as one data set.
        exposure: Files, a data frame or other data that hold the exposure. Its ages may be finer.
        format: `"table"`, `"hmd"`, `"hcd"`, `"wonder"`, `"who"`, `"gbd"` or `"eurostat"`, to insist on one.
        ages: `(low, high)`, both included, as in `select`. Groups are picked by their lower bound.
        years: The same for years. Ages are pooled only as far as these years need.
        open_age: Whether the last age is open, where ages are bare numbers.
        columns: What your table's columns hold, such as `{"deaths": "Tote", "year": "Jahr"}`. A dimension
            may also be `"across"` the columns, in `"row 2"` of the header, or in the name of each `"sheet"`.
        populations: The columns of your table, besides sex, that tell populations apart.
        unknown_age: `"omit"` deaths of unknown age, or `"spread"` them over the ages in proportion.
        fill_suppressed: The deaths to put in each cell that the publisher withheld; by default NaN.
        fill_missing: The same for cells that are empty or have no row.
        encoding: Of a text file that is not UTF-8, UTF-16 or Windows-1252.
        decimal: `"."` or `","`, where the numbers do not show which.
        **choices: What the file leaves open, such as `country="Iceland"` or `residence="residents"`. An
            error lists the values. Any dimension can be narrowed so: `year="2000-2019"`, `age="total"`.
            `omit=` leaves labels out, and `total=` names a label that is a total.

    Returns:
        Data with `deaths` by population, cause, age and year, and `exposure` in person-years by the same
        without cause, if there is any. Its `notes` say what was left out, pooled or assumed.

    Examples:
        >>> mb.example().select(sex="male", ages=(60, 69), years=(2015, 2019)).to_csv("simulated.csv")
        >>> data = mb.read("simulated.csv", ages=(60, 64), years=(2018, 2019), sex="male")
        >>> dict(data["deaths"].sizes)
        {'cause': 10, 'age': 5, 'year': 2}
    """
    if format is not None:
        require_choice("format", format, FORMATS)
    if decimal is not None:
        require_choice("decimal", decimal, (".", ","))
    require_choice("unknown_age", unknown_age, ("omit", "spread"))
    require_choice("open_age", open_age, (True, False))
    require_type("encoding=", "" if encoding is None else encoding, str, "the name of an encoding")
    gaps = Gaps(
        suppressed=_fill("fill_suppressed", fill_suppressed),
        missing=_fill("fill_missing", fill_missing),
        spread_unknown=unknown_age == "spread",
    )
    choices = {keyword: _choice(keyword, chosen) for keyword, chosen in choices.items() if chosen is not None}
    listed = populations.split(",") if isinstance(populations, str) else populations
    listed = None if listed is None else as_labels(listed, "populations")
    for plural, singular, bounds in (("ages", "age", ages), ("years", "year", years)):
        if bounds is not None and singular in choices:
            raise ArgumentError(f"{plural}= and {singular}= both choose the {plural}. Give one of them.")
    request = Request(
        format=format,
        open_age=open_age,
        columns=_column_names(columns),
        populations=listed,
        encoding=encoding,
        decimal=decimal,
        choices=choices,
        years=years,
    )
    try:
        if exposure is None and not choices and gaps == Gaps() and (saved := saved_data(path)):
            return saved if ages is None and years is None else saved.select(ages=ages, years=years)
        data = _read(
            _sources("read", path),
            None if exposure is None else _sources("exposure=", exposure),
            request,
            gaps,
        )
    except MemoryError as error:
        raise DataError(
            f"There is not enough memory to read {_name(path)}. Drop any column that is not a population, or "
            "split the data by country or year."
        ) from error
    if years is not None and "year" not in data.dataset.dims:
        raise ArgumentError(f"{_name(path)} is not by year. Read it without years=.")
    return data if ages is None else data.select(ages=ages)


def from_frame(
    df: pd.DataFrame,
    exposure: Source | None = None,
    *,
    source: str = "a table",
    ages: Any = None,
    years: Any = None,
    **options: Any,
) -> MortalityData:
    """Deaths and exposures from a data frame, long or wide.

    Args:
        df: The table, with columns such as `year`, `age`, `cause`, `deaths` and `exposure`.
        exposure: Files, a data frame or other data that hold the exposure.
        source: What to call the table in summaries.
        ages: `(low, high)`, both included, as in `select`.
        years: The same for years.
        **options: The other arguments of `read`, such as `open_age` and `columns`.

    Returns:
        Data with `deaths`, and `exposure` if there is any, as from `read`.

    Examples:
        >>> import pandas as pd
        >>> table = pd.DataFrame({"year": 2020, "age": ["<65", "65+", "Total"], "deaths": [12, 30, 42]})
        >>> mb.from_frame(table)["deaths"].values.ravel().tolist()
        [12.0, 30.0]
    """
    require_type("from_frame", df, pd.DataFrame, "a pandas DataFrame")
    if "path" in options:
        raise ArgumentError("from_frame takes no path=. To read a file, use mb.read.")
    data = read(df, exposure, ages=ages, years=years, **options)
    data.dataset.attrs["source"] = str(source)
    return data


def _read(path: Source, exposure: Source | None, request: Request, gaps: Gaps) -> MortalityData:
    tables, format = gather(path, request)
    counted = _best(tables, "deaths", "rate")
    at_risk = _best(tables, "exposure", "population")
    source = _name(path)
    if not counted:
        held = "a population file" if at_risk[0].measure == "population" else "a file of exposures"
        fault = f"{source} is {held}, with no deaths. Read the deaths, and give this as exposure=."
        raise DataError(" ".join([fault, *list(dict.fromkeys(request.advice))[:3]]))
    same_source = True
    if exposure is not None:
        if at_risk:
            request.notes.append(f"The exposure in {source} is replaced by that in {_name(exposure)}.")
        theirs = _for_exposure(request, counted)
        tables, their_format = gather(exposure, theirs)
        at_risk = _best(tables, "exposure", "population")
        same_source = their_format == format
        if not at_risk:
            raise DataError(
                f"{_name(exposure)} holds {tables[0].measure} and no exposure. Give exposure= a file of "
                "person-years or of population."
            )
    if counted[0].measure == "rate" and not at_risk:
        raise DataError(
            f"{source} has death rates only, and models need counts. Give exposure= as well, so that deaths "
            "are rates times exposure, or download the deaths."
        )
    dataset = assemble(counted, at_risk, request, gaps, same_source)
    for keyword in request.choices:
        require_choice("A choice for this file", keyword, sorted(request.offered))
    for label in as_labels(request.choices.get("total", NONE), "total"):
        if label != NONE and str(label).casefold() not in request.found:
            raise ArgumentError(f"total={label!r} is no label of {source}. Give it as it stands there.")
    simulated = any(table.simulated for table in counted)
    return MortalityData.build(
        dataset.assign_attrs(format=format),
        list(dict.fromkeys(request.notes)),
        source=source,
        simulated=simulated,
    )


def _sources(argument: str, source: Any) -> Any:
    """One source or a list of them, from any collection of paths."""
    is_collection = isinstance(source, Set | Iterator) and not isinstance(source, io.IOBase)
    source = sorted(source, key=str) if is_collection else source
    for item in source if isinstance(source, list | tuple) else [source]:
        if isinstance(item, str | os.PathLike | pd.DataFrame | MortalityData):
            continue
        advice = ""
        if isinstance(item, io.IOBase | bytes):
            advice = " Give the file's name, or read it with pandas first."
        elif isinstance(item, pd.Series):
            advice = " Name it, and give its .reset_index()."
        raise ArgumentError(
            f"{argument} takes the name of a file, a list of names, a DataFrame or data from mb.read, "
            f"not a {type(item).__name__}.{advice}"
        )
    return source


def _column_names(columns: Any) -> Mapping[Any, Any]:
    wanted = "a mapping such as {'deaths': 'Tote'}"
    require_type("columns=", {} if columns is None else columns, Mapping, wanted)
    for name, other in (columns or {}).items():
        if not isinstance(name, str | Integral) or not isinstance(other, str | Integral | None):
            raise ArgumentError(
                f"columns= pairs one role with one column, unlike {name!r}: {other!r}. Where each of several "
                "columns is one cause, give columns={'cause': 'across'}."
            )
    return {str(name): other if other is None else str(other) for name, other in (columns or {}).items()}


def _choice(keyword: str, chosen: Any) -> Any:
    """A choice as one label, a range, or a list of labels."""
    if isinstance(chosen, str | range | tuple):
        return chosen
    if isinstance(chosen, bool):
        raise ArgumentError(f"{keyword} cannot be {chosen}. Give a label, as it stands in the file.")
    labels = as_labels(chosen, keyword)
    return labels[0] if is_single(chosen) else labels


def _best(tables: list[Table], *measures: str) -> list[Table]:
    """The tables of the first of `measures` that there is."""
    return next((found for measure in measures if (found := [t for t in tables if t.measure == measure])), [])


def _for_exposure(request: Request, counted: list[Table]) -> Request:
    """The same request, for the country of the deaths and without what was said of their file alone."""
    choices = {k: chosen for k, chosen in request.choices.items() if k not in ("measure", "member", "sheet")}
    places = [
        name for table in counted if "country" in table.labels for name in distinct(table.labels["country"])
    ]
    if places:
        choices["country"] = list(dict.fromkeys(places))
    if (named := request.take("exposure_country")) is not None:
        choices["country"] = named
    return replace(request, format=None, for_exposure=True, choices=choices, settled=set())


def _fill(keyword: str, given: Any) -> float | None:
    if given is None:
        return None
    try:
        if not isinstance(given, bool) and 0 <= float(given) < math.inf:
            return float(given)
    except (TypeError, ValueError):
        pass
    raise ArgumentError(f"{keyword} must be a number of deaths, 0 or more, not {given!r}.")


def _name(source: Source) -> str:
    if isinstance(source, MortalityData):
        return str(source.dataset.attrs.get("source", "a table"))
    if isinstance(source, pd.DataFrame):
        return "a table"
    if isinstance(source, str | os.PathLike):
        return Path(source).name
    names = [_name(item) for item in source]
    return ", ".join(names) if len(names) <= 3 else f"{names[0]} and {len(names) - 1} more files"
