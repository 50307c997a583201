"""`read` and `from_frame`."""

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from mortbridge.data import MortalityData
from mortbridge.data.selection import as_labels
from mortbridge.errors import ArgumentError, DataError, require_choice, require_type
from mortbridge.readers.assemble import Gaps, assemble
from mortbridge.readers.formats import FORMATS
from mortbridge.readers.gather import gather, saved_data
from mortbridge.readers.labels import distinct
from mortbridge.readers.request import Request
from mortbridge.readers.table import Table
from mortbridge.results.files import PathLike

Source: TypeAlias = PathLike | Sequence[PathLike] | pd.DataFrame | MortalityData


def read(
    path: Source,
    exposure: Source | None = None,
    format: str | None = None,
    *,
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
        open_age: Whether the last age is open, where ages are bare numbers.
        columns: What your table's columns hold, such as `{"deaths": "Tote", "year": "Jahr"}`.
        populations: The columns of your table, besides sex, that tell populations apart.
        unknown_age: `"omit"` deaths of unknown age, or `"spread"` them over the ages in proportion.
        fill_suppressed: The deaths to put in each cell that the publisher withheld; by default NaN.
        fill_missing: The same for cells that are empty or have no row.
        encoding: Of a text file that is not UTF-8, UTF-16 or Windows-1252.
        decimal: `"."` or `","`, where the numbers do not show which.
        **choices: What the file leaves open, such as `country="Iceland"` or `residence="residents"`. An
            error lists the values. Any dimension can be narrowed so: `year="2000-2019"`, `age="total"`.
    """
    if format is not None:
        require_choice("format", format, FORMATS)
    if decimal is not None:
        require_choice("decimal", decimal, (".", ","))
    require_choice("unknown_age", unknown_age, ("omit", "spread"))
    require_choice("open_age", open_age, (True, False))
    require_type("columns=", columns or {}, Mapping, "a mapping such as {'deaths': 'Tote'}")
    require_type("encoding=", encoding or "", str, "the name of an encoding")
    gaps = Gaps(
        _fill("fill_suppressed", fill_suppressed),
        _fill("fill_missing", fill_missing),
        unknown_age == "spread",
    )
    choices = {keyword: chosen for keyword, chosen in choices.items() if chosen is not None}
    if exposure is None and not choices and gaps == Gaps() and (saved := saved_data(path)):
        return saved
    listed = populations.split(",") if isinstance(populations, str) else populations
    listed = None if listed is None else as_labels(listed)
    request = Request(format, open_age, columns or {}, listed, encoding, decimal, choices)
    return _read(path, exposure, request, gaps)


def from_frame(
    df: pd.DataFrame, exposure: Source | None = None, *, source: str = "a table", **options: Any
) -> MortalityData:
    """Deaths and exposures from a data frame, long or wide. `source` names it in summaries.

    The other arguments, such as `open_age` and `columns`, are those of `read`.
    """
    require_type("from_frame", df, pd.DataFrame, "a pandas DataFrame")
    data = read(df, exposure, **options)
    data.dataset.attrs["source"] = str(source)
    return data


def _read(path: Source, exposure: Source | None, request: Request, gaps: Gaps) -> MortalityData:
    tables, format = gather(path, request)
    counted = _best(tables, "deaths", "rate")
    at_risk = _best(tables, "exposure", "population")
    source = _name(path)
    if not counted:
        held = "a population file" if at_risk[0].measure == "population" else "a file of exposures"
        unused = " ".join(note for note in request.notes if note.startswith("Columns of"))
        hint = f" {unused} If one holds deaths, name it, as in columns={{'deaths': ...}}." * bool(unused)
        raise DataError(
            f"{source} is {held}, with no deaths. Read the deaths, and give this as exposure=.{hint}"
        )
    same_source = True
    if exposure is not None:
        if at_risk:
            request.notes.append(f"The exposure in {source} is replaced by that in {_name(exposure)}.")
        theirs = _for_exposure(request, counted)
        tables, their_format = gather(exposure, theirs)
        at_risk, same_source = _best(tables, "exposure", "population"), their_format == format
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
    simulated = any(table.simulated for table in counted)
    return MortalityData.build(
        dataset.assign_attrs(format=format), request.notes, source=source, simulated=simulated
    )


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
        if 0 <= float(given) < math.inf:
            return float(given)
    except (TypeError, ValueError):
        pass
    raise ArgumentError(f"{keyword} must be a number of deaths, 0 or more, not {given!r}.")


def _name(source: Source) -> str:
    if isinstance(source, MortalityData):
        return str(source.dataset.attrs.get("source", "a table"))
    if isinstance(source, pd.DataFrame):
        return "a table"
    names = [Path(path).name for path in ([source] if isinstance(source, str | os.PathLike) else source)]
    return ", ".join(names) if len(names) <= 3 else f"{names[0]} and {len(names) - 1} more files"
