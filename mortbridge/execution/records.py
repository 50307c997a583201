"""Typed records of arrays, with one row for each series: cutting them up and putting them together.

A record is a dataclass or a named tuple. Each field is an array, another record or `None`.
"""

from collections.abc import Callable, Sequence
from dataclasses import fields, is_dataclass, replace
from typing import Any, TypeVar

import numpy as np

Record = TypeVar("Record")


def map_arrays(function: Callable[..., Any], first: Record, *others: Record) -> Record:
    """A record like `first`, in which each field is `function` of that field in all the records."""
    record: Any = first
    if record is None:
        return first
    if is_dataclass(record):
        names = [field.name for field in fields(record)]
    elif hasattr(record, "_fields"):
        names = list(record._fields)
    else:
        return function(first, *others)
    changed = {
        name: map_arrays(function, *(getattr(each, name) for each in (first, *others))) for name in names
    }
    rebuild: Any = replace if is_dataclass(record) else type(record)._replace
    return rebuild(record, **changed)


def stack(records: Sequence[Record]) -> Record:
    """One record whose rows are these records."""
    return map_arrays(lambda *values: np.array(values), *records)


def take_rows(record: Record, rows: Any) -> Record:
    """Some rows of every field."""
    return map_arrays(lambda values: values[rows], record)


def put_rows(record: Record, rows: Any, new: Record) -> None:
    """Overwrite some rows of every field."""
    map_arrays(lambda values, replacement: values.__setitem__(rows, replacement), record, new)


def blank_rows(like: Record, count: int) -> Record:
    """A record of `count` rows that hold nothing: NaN, or else an empty text, zero or false."""

    def blank(values: np.ndarray) -> np.ndarray:
        nothing = {"f": np.nan, "O": ""}.get(values.dtype.kind, 0)
        return np.full((count, *values.shape[1:]), nothing, values.dtype)

    return map_arrays(blank, like)
