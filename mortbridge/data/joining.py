"""`concat`: several data sets as the populations of one."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mortbridge.axes import POOLED_YEARS, period_length, year_step
from mortbridge.cautions import warn
from mortbridge.data import checks
from mortbridge.data.grid import on_unlike_periods, refuse_oversize, regular_years
from mortbridge.data.mortality_data import MortalityData
from mortbridge.data.selection import is_number, sex_of
from mortbridge.errors import ArgumentError, DataError, plain, require_type, shown
from mortbridge.results.labels import NESTED, SCHEMA_DIMS, age_label, name_span, selected_populations

_COUNTS = ("deaths", "exposure")

Parts = dict[str, xr.Dataset]


def concat(data: Mapping[Any, MortalityData], dim: str) -> MortalityData:
    """Join data sets side by side, as the populations of a new dimension.

    They need the same causes, age groups and step between years. Years and populations that only some of
    them have are kept, and are missing in the others. To join the years of one population, use `splice`.

    Args:
        data: `{label: data}`.
        dim: The name of the new dimension, such as `"country"`.

    Returns:
        New data, with `deaths` and `exposure` by `dim`, and the notes of each part.

    Examples:
        >>> both = mb.concat({"A": mb.example(1), "B": mb.example(2)}, "country")  # simulated
        >>> both.populations
        ['country', 'sex']
    """
    named = _named(data, dim)
    parts = {label: one.dataset[[name for name in _COUNTS if name in one]] for label, one in named.items()}
    parts, notes = _without_unlike_labels(parts, dim)
    _require_alike(parts, dim)
    first = next(iter(parts.values()))
    axes = {
        name: pd.unique(np.concatenate([part[name].values for part in parts.values()]))
        for name in first["deaths"].dims
    }
    refuse_oversize({dim: len(parts)} | {str(name): labels.size for name, labels in axes.items()})
    notes += warn(_on_absent_labels(parts, axes))
    aligned = [part.reindex(axes).drop_attrs(deep=False) for part in parts.values()]
    labels = pd.Index(list(parts), dtype=object, name=dim)
    joined = xr.concat(aligned, labels, data_vars="all", coords="minimal", compat="override", join="exact")
    if "year" in joined.dims:
        joined = regular_years(joined, [])
    if POOLED_YEARS in first.attrs:
        joined.attrs[POOLED_YEARS] = first.attrs[POOLED_YEARS]
    if any(one.has_some_causes for one in named.values()):
        joined.attrs["some_causes"] = 1
    sources = dict.fromkeys(part.attrs.get("source", "a table") for part in parts.values())
    return MortalityData.build(
        joined,
        [*_notes_of(named), *notes],
        source=" and ".join(sources) if len(sources) <= 3 else f"{len(sources)} sources",
        simulated=any(one.simulated for one in named.values()),
    )


def _named(data: Any, dim: Any) -> dict[str, MortalityData]:
    """The data sets under their labels, which are text as in every population."""
    require_type("concat", data, Mapping, 'a mapping from labels to data, such as {"A": a, "B": b}')
    if not isinstance(dim, str) or not dim.strip() or NESTED in dim:
        raise ArgumentError(f'dim must name the new dimension, as "country" does, not {shown(dim)}.')
    if dim in (*SCHEMA_DIMS, *_COUNTS, "width"):
        raise ArgumentError(
            f'{dim!r} has a fixed meaning, so name the populations otherwise, as in "country". To extend one '
            "population by later years, use data.splice(other, year)."
        )
    named = {}
    for key, one in data.items():
        require_type("concat", one, MortalityData, "data from mb.read or mb.from_frame")
        if not isinstance(plain(key), str) and not is_number(plain(key)):
            raise ArgumentError(f"A label must be a name or a number, not {shown(key)}.")
        label = str(plain(key))
        if dim == "sex":
            label = sex_of(key) or label
        if label in named:
            raise ArgumentError(f"Two of the labels mean {label!r}. Give each data set its own.")
        named[label] = one
    if not named:
        raise ArgumentError("concat needs at least one data set.")
    return named


def _without_unlike_labels(parts: Parts, dim: str) -> tuple[Parts, list[str]]:
    """Drop the labels left by `select`, such as `sex="male"`, unless all the parts share them."""
    fixed = {label: selected_populations(part) for label, part in parts.items()}
    for label, own in fixed.items():
        if dim == "sex" and sex_of(label) and own.get("sex", label) != label:
            raise ArgumentError(f"The data labelled {label} are of sex={own['sex']}. Check the labels.")
    names = dict.fromkeys(name for own in fixed.values() for name in own)
    unlike = [name for name in names if len({own.get(name) for own in fixed.values()}) > 1 and name != dim]
    cautions = [
        f"The data sets differ in {name}, which the joined data no longer record: "
        + ", ".join(f"{label} has {own.get(name, 'none')}" for label, own in fixed.items())
        + "."
        for name in unlike
    ]
    dropped = [*unlike, dim]
    kept = {
        label: part.drop_vars([name for name in dropped if name in fixed[label]])
        for label, part in parts.items()
    }
    return kept, warn(cautions)


def _require_alike(parts: Parts, dim: str) -> None:
    (name, first), *others = parts.items()
    if dim in first.dims:
        raise ArgumentError(f"{name} is already by {dim}. Name a new dimension, or select one {dim} of each.")
    for label, part in others:
        pair = f"{name} and {label}"
        if odd := set(first.dims) ^ set(part.dims):
            raise DataError(
                f"Only one of {pair} is by {min(map(str, odd))}. Select one label, or add them up."
            )
        if ("exposure" in first) != ("exposure" in part):
            raise DataError(f"Only one of {pair} has exposure. Give it with mb.read(path, exposure=...).")
        if odd := set(first["cause"].values.tolist()) ^ set(part["cause"].values.tolist()):
            raise DataError(
                f"Only one of {pair} has the cause {min(map(str, odd))!r}. Give both the same causes, with "
                "group_causes(...) or total()."
            )
        if "age" in first.dims and (groups := _age_groups(first) ^ _age_groups(part)):
            shared = np.intersect1d(first["age"], part["age"]).tolist()
            raise DataError(
                f"Only one of {pair} has the age group {age_label(*min(groups))}. Give both the same "
                f"ages, with select(ages=...) and group_ages(...). They share the bounds {shared}."
            )
    if "year" in first.dims:
        _require_one_step(parts)


def _age_groups(part: xr.Dataset) -> set[Any]:
    return set(zip(part["age"].values.tolist(), part["width"].values.tolist(), strict=True))


def _require_one_step(parts: Parts) -> None:
    steps = {
        label: year_step(part["year"]) if part.sizes["year"] > 1 else period_length(part)
        for label, part in parts.items()
    }
    grids = {label: (step, int(parts[label]["year"][0]) % step) for label, step in steps.items()}
    name = next(iter(parts))
    for label, grid in grids.items():
        if grid != grids[name]:
            one, other = (f"{steps[each]} from {int(parts[each]['year'][0])}" for each in (name, label))
            raise DataError(
                f"The years of {name} come in steps of {one}, and those of {label} in steps of {other}. Give "
                "both the same periods, with group_years(...)."
            )
        if unlike := on_unlike_periods(parts[name], parts[label], f"{name} and {label}"):
            raise DataError(unlike[0])


def _on_absent_labels(parts: Parts, axes: Mapping[Any, np.ndarray]) -> list[str]:
    cautions = []
    for name, labels in axes.items():
        absent = {label: labels[~np.isin(labels, part[name])] for label, part in parts.items()}
        spell = name_span if name == "year" else lambda some: ", ".join(map(str, some))
        if lacking := [f"{label} lacks {spell(some)}" for label, some in absent.items() if some.size]:
            cautions.append(f"The data sets differ in {name}, and the gaps are NaN: {'; '.join(lacking)}.")
    return cautions


def _notes_of(named: Mapping[str, MortalityData]) -> list[str]:
    """A note that all share stands once. Those on missing cells are made again for the joined data."""
    notes = []
    for label, one in named.items():
        on_gaps = checks.note_incomplete(one.dataset)
        for note in (note for note in one.notes if note not in on_gaps):
            is_shared = all(note in other.notes for other in named.values())
            notes.append(note if is_shared else f"In {label}: {note}")
    return notes
