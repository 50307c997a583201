"""Causes that contain other causes, reduced to a list in which each death counts once."""

import re
from collections.abc import Iterable

import numpy as np
import xarray as xr

from mortbridge.data import icd
from mortbridge.data.recognition import OTHER_CAUSES
from mortbridge.readers.cube import details
from mortbridge.readers.labels import TOTAL
from mortbridge.readers.table import Nesting
from mortbridge.readers.totals import beyond_rounding


def by_icd_codes(causes: list[str]) -> Nesting:
    """The nesting that the ICD-10 codes in the labels imply."""
    coded = {cause: found for cause in causes if (found := icd.in_label(cause))}
    # A bare code beside its own subcodes holds the deaths that have no fourth character.
    whole = {c: found.codes for c, found in coded.items() if not found.remainder and not icd.is_code(c)}
    overlapping: list[str] = []
    for j, (cause, codes) in enumerate(whole.items()):
        earlier = (other for name, other in list(whole.items())[:j] if name not in overlapping)
        if any(codes == other or (codes & other) not in (0, codes, other) for other in earlier):
            overlapping.append(cause)
    parents = {}
    by_size = sorted(set(whole) - set(overlapping), key=lambda cause: whole[cause].bit_count())
    for cause, found in coded.items():
        containers = (name for name in by_size if name != cause and not found.codes & ~whole[name])
        if cause not in overlapping and (parent := next(containers, None)):
            parents[cause] = parent
    return Nesting(parents, overlapping)


def disjoint(deaths: xr.DataArray, nesting: Nesting, remainder: bool, notes: list[str]) -> xr.DataArray:
    """The innermost causes, and what is left of each container where they do not fill it."""
    causes = deaths["cause"].values.tolist()
    if nesting.overlapping:
        notes.append(
            f"Causes that overlap others are left out: {_listed(nesting.overlapping)}. "
            "cause= reads one alone."
        )
    causes = [cause for cause in causes if cause not in nesting.overlapping]
    children: dict[str, list[str]] = {}
    for cause in causes:
        if cause in nesting.parents:
            children.setdefault(nesting.parents[cause], []).append(cause)
        elif remainder and cause != TOTAL and TOTAL in causes:
            children.setdefault(TOTAL, []).append(cause)
    if not children and not nesting.overlapping:
        return deaths
    axis = deaths.dims.index("cause")
    of = dict(zip(deaths["cause"].values.tolist(), np.moveaxis(deaths.values, axis, 0), strict=True))
    kept = {cause: of[cause] for cause in causes if cause not in children or cause == TOTAL}
    filled, split, unplaced = [], [], 0.0
    slab = deaths.isel(cause=0, drop=True)
    is_detail = details(slab).broadcast_like(slab).transpose(*slab.dims).values
    for parent, inside in children.items():
        parts = np.stack([of[cause] for cause in inside])
        rest = of[parent] - parts.sum(0)
        real = beyond_rounding(rest, of[parent])
        name = "all causes" if parent == TOTAL else parent
        if (real & (rest < 0)).any():
            notes.append(
                f"The causes inside {name} exceed it in {(real & (rest < 0)).sum():,} cells, by up to "
                f"{-np.nanmin(rest):,.1f} deaths. They are kept as given."
            )
        unplaced += np.nansum(
            np.where(np.isnan(rest), np.maximum(of[parent] - np.nansum(parts, 0), 0), 0)[is_detail]
        )
        if (real & (rest > 0)).any():
            kept[_rest_of(parent)] = np.maximum(rest, 0)
            split.append(f"{_rest_of(parent)!r} is {name} less the causes listed inside it")
        elif parent != TOTAL:
            filled.append(parent)
    if filled:
        notes.append(f"Causes that are sums of others are left out: {_listed(filled)}.")
    if unplaced > 0.5:
        notes.append(
            f"{unplaced:,.0f} deaths are known only for a broader cause, "
            "since a cause inside it is missing there. "
            "With fill_missing= and fill_suppressed=, they are kept as the rest of that cause."
        )
    if split:
        notes.append(f"So that no death counts twice or is lost, {'; '.join(split)}.")
    coords = {dim: deaths[dim].values for dim in deaths.dims} | {"cause": np.array(list(kept), dtype=object)}
    return xr.DataArray(np.stack(list(kept.values()), axis), coords, deaths.dims)


def _rest_of(parent: str) -> str:
    if parent == TOTAL:
        return OTHER_CAUSES
    found = icd.in_label(parent)
    if found is None:
        return f"Rest of {parent}"
    name = re.sub(r"\s*\([^()]*\)$", "", parent)
    return f"Rest of {name} (remainder of {found.text})"


def _listed(causes: Iterable[str]) -> str:
    return "; ".join(causes)
