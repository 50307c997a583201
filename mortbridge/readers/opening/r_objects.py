"""`StMoMoData`, `demogdata` and data frames from R's .rds and .rda files, read without R."""

import json
import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from mortbridge.errors import DataError, MortbridgeError
from mortbridge.readers.cells.vocabulary import SEXES, TOTALS, key, role_of
from mortbridge.readers.crosstab.contents import is_year
from mortbridge.readers.opening import limits
from mortbridge.readers.opening.r_pruning import pruned
from mortbridge.readers.opening.unpack import File
from mortbridge.readers.opening.workbook import frame_sheet
from mortbridge.readers.request import NotDeathsError, Request
from mortbridge.readers.sheet import Sheet
from mortbridge.results.rds import LABELS

#: How R's serialised files start, once unpacked.
R_MARKS = (b"X\n\x00\x00\x00", b"A\n2\n", b"A\n3\n", b"A\r\n2", b"A\r\n3", b"RDX2", b"RDX3", b"RDA2", b"RDA3")


def read_r(file: File, request: Request) -> list[Sheet]:
    """The mortality data in an R file, as one tidy sheet. With several objects, the user chooses."""
    found = dict(_objects(_parse(file), ""))
    if not found:
        raise NotDeathsError(
            f"{file.name} holds no StMoMoData, demogdata or data frame. Save one with saveRDS() in R."
        )
    # The series that to_rds wrote carry their labels, and together make one data set.
    together = all(isinstance(item, dict) and item.get(LABELS) for item in found.values())
    offered = list(found) if "object" in request.choices or request.for_exposure else _likely_data(found)
    names = list(found) if together else request.choose("object", offered, file.name)
    if not together and len(offered) < len(found):
        request.notes.append(f"Of the tables in {file.name}, {names[0]} is read; object= names another.")
    try:
        frame = pd.concat([_frame(file.name, found[name], request) for name in names], ignore_index=True)
    except MortbridgeError:
        raise
    except (KeyError, ValueError, TypeError, IndexError, AttributeError) as error:
        raise DataError(
            f"{file.name} has an object whose parts are missing or do not fit its ages and years ({error}). "
            "Check it with str() in R."
        ) from error
    frame.index += 1
    return [replace(frame_sheet(file.name, frame), origin="r")]


def _parse(file: File) -> Any:
    import rdata

    def bounded(expand: Callable[..., Any]) -> Callable[..., Any]:
        def checked(state: Any) -> Any:
            limits.check_fields(file.name, int(state.value[0]), 1, limits.MOST_LOOSE_FIELDS)
            return expand(state)

        return checked

    def labelled(parts: Any, attributes: Any) -> Any:
        return {**parts, LABELS: json.loads(attributes[LABELS][0]) if LABELS in attributes else {}}

    # R stores 1:n as its two ends, so a few bytes can stand for any length.
    expanders = {
        name: bounded(expand) if name.startswith(b"compact") else expand
        for name, expand in rdata.parser.DEFAULT_ALTREP_MAP.items()
    }
    classes = {**rdata.conversion.DEFAULT_CLASS_MAP, "StMoMoData": labelled}

    def parsed(content: bytes) -> Any:
        extension = ".rda" if content.startswith(b"RD") else ".rds"
        return rdata.parser.parse_data(content, altrep_constructor_dict=expanders, extension=extension)

    def converted(item: Any) -> Any:
        return rdata.conversion.convert(item, classes, default_encoding="utf-8")

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about classes and encodings that rdata does not know
            try:
                return converted(parsed(file.content))
            except (MortbridgeError, MemoryError):
                raise
            except Exception:  # a function or a fitted model beside the data, perhaps
                return _what_converts(parsed(pruned(file.content)).object, converted)
    except MortbridgeError:
        raise
    except Exception as error:  # rdata asserts its way through a file, and may raise anything
        raise DataError(
            f"{file.name} is damaged, or holds R objects that only R can read. Save the data alone, with "
            "saveRDS()."
        ) from error


def _what_converts(item: Any, converted: Callable[[Any], Any]) -> Any:
    """An object in Python; of a list that does not convert as a whole, those of its members that do."""
    try:
        return converted(item)
    except MemoryError:
        raise
    except Exception:  # as above
        members = {}
    if item.info.type.name == "VEC":
        names = _what_converts(item.attributes, converted).get("names") if item.attributes else None
        members = dict(
            zip(range(1, len(item.value) + 1) if names is None else names, item.value, strict=True)
        )
    while item.info.type.name == "LIST":
        members[converted(item.tag) if item.tag else len(members) + 1], item = item.value
    return {str(name): _what_converts(member, converted) for name, member in members.items()}


def _likely_data(found: dict[str, Any]) -> list[str]:
    """The objects with deaths, without the copies that fitted models keep; all, if none is told apart."""
    names = [
        name
        for name, item in found.items()
        if not isinstance(item, pd.DataFrame)
        or any(role_of(column) in ("deaths", "value", "rate") or is_year(str(column)) for column in item)
    ]
    return [name for name in names if not name.endswith(("$model", "$data"))] or names or list(found)


def _objects(value: Any, name: str) -> Iterator[tuple[str, Any]]:
    if isinstance(value, pd.DataFrame) or (
        isinstance(value, dict) and ({"Dxt", "Ext"} <= set(value) or {"rate", "age", "year"} <= set(value))
    ):
        yield name, value
    elif isinstance(value, dict | list):
        for part, item in value.items() if isinstance(value, dict) else enumerate(value, 1):
            yield from _objects(item, f"{name}${part}" if name else str(part))


def _frame(source: str, item: Any, request: Request) -> pd.DataFrame:
    if isinstance(item, pd.DataFrame):
        return item
    return _stmomo(item, request) if "Dxt" in item else _demography(source, item, request)


def _stmomo(item: dict[str, Any], request: Request) -> pd.DataFrame:
    frame = _long(item["ages"], item["years"], deaths=item["Dxt"], exposure=item["Ext"])
    if _text(item.get("type")) == "initial":
        frame["exposure"] -= frame["deaths"] / 2
        request.notes.append("The exposures were initial; less half the deaths, they are now central.")
    labels = dict(item.get(LABELS) or {})
    if widths := labels.pop("width", None):
        frame["width"] = np.repeat(np.array(widths, dtype=float), np.size(item["years"]))
    if not labels and key(_text(item.get("series"))) in SEXES:
        labels["sex"] = _text(item["series"])
    return frame.assign(**labels)


def _demography(source: str, item: dict[str, Any], request: Request) -> pd.DataFrame:
    if (kind := _text(item.get("type"))) not in ("mortality", ""):
        raise DataError(f"{source} is a demogdata of {kind}, not of mortality. Give the mortality object.")
    if not isinstance(item.get("pop"), dict):
        raise DataError(f"{source} is a demogdata with rates only, and models need counts. Add its pop.")
    dim = "sex" if all(key(name) in SEXES or key(name) in TOTALS for name in item["rate"]) else "series"
    frames = []
    for name, rate in item["rate"].items():
        frame = _long(item["age"], item["year"], deaths=rate, exposure=item["pop"][name])
        frame["deaths"] = (frame["deaths"] * frame["exposure"]).mask(frame["exposure"] == 0, 0.0)
        frames.append(frame.assign(**{dim: str(name)}))
    request.notes.append("Deaths are the rates of the demogdata times its population.")
    return pd.concat(frames)


def _long(ages: Any, years: Any, **matrices: Any) -> pd.DataFrame:
    ages = np.ravel(ages)
    years = np.ravel(years)
    columns = {}
    for name, matrix in matrices.items():
        values: Any = np.ma.filled(np.ma.asarray(matrix, dtype=float), np.nan)
        if values.size != ages.size * years.size or values.shape[0] != ages.size:
            raise ValueError(f"{name} has shape {values.shape}, for {ages.size} ages and {years.size} years")
        # R's NA is a signalling NaN, on which numpy would warn at each operation.
        columns[name] = np.where(np.isnan(values), np.nan, values).ravel()
    return pd.DataFrame({"age": np.repeat(ages, years.size), "year": np.tile(years, ages.size), **columns})


def _text(value: Any) -> str:
    return "" if value is None or not np.size(value) else str(np.ravel(value)[0])
