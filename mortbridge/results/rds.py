"""Results as R objects in .rds files, written without R."""

import gzip
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mortbridge.results.files import PathLike, replacing
from mortbridge.results.labels import population_dims, selected_populations
from mortbridge.results.tables import SIMULATED

#: The attribute of a StMoMoData that keeps, as JSON, what that class has no place for.
LABELS = "mortbridge"


@dataclass(frozen=True)
class _WithAttributes:
    """A vector, or a list if `value` is a dict, with R attributes."""

    value: Any
    attributes: dict[str, Any]


def write_frames(
    frames: pd.DataFrame | Mapping[str, pd.DataFrame], notes: Sequence[str], path: PathLike
) -> None:
    """Write a data frame or a named list of them, with the result's notes as the attribute `notes`."""
    noted = {"notes": np.array(notes, dtype=object)} if notes else {}
    if isinstance(frames, pd.DataFrame):
        frame = _frame(frames)
        _write(_WithAttributes(frame.value, frame.attributes | noted), path)
    else:
        _write(_WithAttributes({name: _frame(table) for name, table in frames.items()}, noted), path)


def write_stmomo(dataset: xr.Dataset, path: PathLike) -> None:
    """Write a StMoMoData, or a named list with one for each population and cause."""
    dims = [*population_dims(dataset["deaths"]), "cause"]
    ages = dataset["age"].values
    years = dataset["year"].values
    matrix = {"dim": np.array([ages.size, years.size], np.int32), "dimnames": [_texts(ages), _texts(years)]}
    shape = [dataset.sizes[dim] for dim in dims]
    series = {}
    for position in np.ndindex(*shape):
        part = dataset[["deaths", "exposure"]].isel(dict(zip(dims, position, strict=True)))
        labels = selected_populations(part)
        cause = str(part["cause"].item())
        simulated = bool(dataset.attrs.get("simulated"))
        matrices = {
            name: _WithAttributes(_with_na(part[variable].values.ravel("F")), matrix)
            for name, variable in (("Dxt", "deaths"), ("Ext", "exposure"))
        }
        label = ", ".join([*(str(x) for dim, x in labels.items() if dim != "sex"), cause])
        parts = {
            **matrices,
            "ages": ages.astype(float),
            "years": years.astype(np.int32),
            "type": "central",
            "series": str(labels.get("sex", "total")),
            "label": f"{label} (simulated)" if simulated else label,
        }
        widths = [str(width) for width in dataset["width"].values]
        kept = {**labels, "cause": cause, "width": widths} | ({SIMULATED: True} if simulated else {})
        name = ", ".join(map(str, [*(labels[dim] for dim in dims[:-1]), cause]))
        series[name] = _WithAttributes(parts, {"class": "StMoMoData", LABELS: json.dumps(kept)})
    _write(next(iter(series.values())) if len(series) == 1 else series, path)


def _texts(labels: Any) -> np.ndarray:
    return np.array([str(label) for label in labels], dtype=object)


def _with_na(values: np.ndarray) -> np.ndarray:
    from rdata.missing import R_FLOAT_NA

    return np.where(np.isnan(values), R_FLOAT_NA, values)


def _frame(table: pd.DataFrame) -> _WithAttributes:
    columns: dict[str, Any] = {}
    for name in table:
        column = table[name]
        if column.dtype.kind == "b":
            columns[name] = column.to_numpy()
        elif column.dtype.kind in "iu" and column.abs().max() < 2**31:
            columns[name] = column.to_numpy(np.int32)
        elif column.dtype.kind in "iuf":
            columns[name] = _with_na(column.to_numpy(float))
        else:
            columns[name] = pd.Categorical(column.astype(str), pd.unique(column.astype(str)))
    rows = np.ma.array([0, -len(table)], mask=[True, False], dtype=np.int32)
    return _WithAttributes(columns, {"class": "data.frame", "row.names": rows})


def _write(value: Any, path: PathLike) -> None:
    from rdata.conversion import convert_python_to_r_data
    from rdata.conversion.to_r import build_r_object
    from rdata.parser import RObjectType
    from rdata.unparser import unparse_data

    def with_attributes(item: _WithAttributes, converter: Any) -> Any:
        attributes = item.attributes
        # The contents come first, since R numbers its symbols in the order in which they are written.
        if isinstance(item.value, dict):
            plain = converter.convert_to_r_object(list(item.value.values()))
            attributes = {"names": _texts(item.value), **attributes}
        else:
            plain = converter.convert_to_r_object(item.value)
        listed = converter.convert_to_r_attributes(attributes)
        return build_r_object(
            plain.info.type, value=plain.value, is_object="class" in attributes, attributes=listed
        )

    def strings(column: pd.Categorical, converter: Any) -> Any:
        """A character vector, with each distinct label converted once."""
        labels = converter.convert_to_r_object(_texts(column.categories)).value
        return build_r_object(RObjectType.STR, value=[labels[code] for code in column.codes])

    constructors: Any = {_WithAttributes: with_attributes, pd.Categorical: strings}
    content = unparse_data(convert_python_to_r_data(value, constructor_dict=constructors))
    with replacing(path) as scratch:
        scratch.write_bytes(gzip.compress(content, compresslevel=6, mtime=0))
