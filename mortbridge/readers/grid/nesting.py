"""Causes that contain other causes, reduced to a list in which each death counts once."""

import re
from collections.abc import Iterable

import numpy as np
import xarray as xr

from mortbridge.data import icd
from mortbridge.data.recognition import OTHER_CAUSES
from mortbridge.data.selection import as_labels
from mortbridge.data.stated_codes import stated_codes
from mortbridge.data.words import key, pattern
from mortbridge.errors import ArgumentError
from mortbridge.readers.cells.labels import TOTAL, is_total
from mortbridge.readers.grid.cube import details
from mortbridge.readers.grid.totals import beyond_rounding
from mortbridge.readers.request import EVERY, Request
from mortbridge.readers.table import Nesting

_EXTRA = (icd.parse("K72-K75"),)


def by_icd_codes(causes: list[str]) -> Nesting:
    """The nesting that the ICD codes in the labels imply."""
    coded = stated_codes(causes)
    # A bare code beside its own subcodes holds the deaths that have no fourth character.
    whole = {c: found.codes for c, found in coded.items() if not found.remainder and not icd.is_code(c)}
    # Of two causes that overlap, the first is kept. Eurostat's extra ones give way wherever they stand.
    whole = dict(sorted(whole.items(), key=lambda item: item[1] in _EXTRA))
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


def by_labels(causes: list[str]) -> Nesting:
    """The nesting by codes, and that of a cause such as `of which lung` inside the cause before it."""
    coded = by_icd_codes(causes)
    parents, overlapping = coded.parents, coded.overlapping
    container = None
    for cause in causes:
        if not re.match(rf"{pattern('of which')}_", key(cause)):
            container = cause
        elif container is not None and cause not in (*parents, *overlapping):
            parents[cause] = container
    return Nesting(parents, overlapping)


def require_one_mention(source: str, column: str, causes: list[str], request: Request) -> None:
    """Raise unless one cause is read from a table that counts every mention of a cause on a certificate."""
    causes = [cause for cause in causes if cause and not is_total(cause)]
    chosen = as_labels(request.choices.get("cause", EVERY), "cause")
    if len(causes) > 1 and (len(chosen) > 1 or is_total(str(chosen[0]))):
        raise ArgumentError(
            f"{source} counts every mention of a cause ({column}), so one death may be in several rows. "
            f"Choose one, as in cause={causes[0]!r}, or export by underlying cause."
        )


def stated_remainder(parent: str, inside: list[str]) -> str | None:
    """The cause among those inside `parent` whose label says that it is the rest of it."""
    if len(inside) < 2:
        return None
    return next((cause for cause in inside if (found := icd.in_label(cause)) and found.remainder), None)


def disjoint(deaths: xr.DataArray, nesting: Nesting, remainder: bool, notes: list[str]) -> xr.DataArray:
    """The innermost causes, and what is left of each container where they do not fill it."""
    causes = deaths["cause"].values.tolist()
    if nesting.overlapping:
        notes.append(
            f"Causes that overlap others are left out: {_listed(nesting.overlapping)}. "
            "cause= reads one alone."
        )
    causes = [cause for cause in causes if cause not in (*nesting.overlapping, *nesting.left_out)]
    children: dict[str, list[str]] = {}
    for cause in causes:
        if cause in nesting.parents:
            children.setdefault(nesting.parents[cause], []).append(cause)
        elif remainder and cause != TOTAL and TOTAL in causes:
            children.setdefault(TOTAL, []).append(cause)
    if not children and len(causes) == deaths.sizes["cause"]:
        return deaths
    axis = deaths.dims.index("cause")
    of = dict(zip(deaths["cause"].values.tolist(), np.moveaxis(deaths.values, axis, 0), strict=True))
    kept = {cause: of[cause] for cause in causes if cause not in children or cause == TOTAL}
    stated = stated_codes(causes)
    filled, split, unplaced = [], [], 0.0
    slab = deaths.isel(cause=0, drop=True)
    is_detail = details(slab).broadcast_like(slab).transpose(*slab.dims).values
    for parent, inside in children.items():
        parts = np.stack([of[cause] for cause in inside])
        rest = of[parent] - parts.sum(0)
        real = beyond_rounding(rest, of[parent])
        name = "all causes" if parent == TOTAL else parent
        if (real & (rest < 0)).any():
            done = "They are kept as given."
            if (others := stated_remainder(parent, inside)) in kept:
                kept[others] = np.maximum(of[others] + np.fmin(rest, 0), 0)
                done = f"That is taken off {others!r}, which is what the rest leave of it."
            notes.append(
                f"The causes inside {name} exceed it in {(real & (rest < 0)).sum():,} cells, by up to "
                f"{-np.nanmin(rest):,.1f} deaths. {done}"
            )
        unplaced += np.nansum(
            np.where(np.isnan(rest), np.maximum(of[parent] - np.nansum(parts, 0), 0), 0)[is_detail]
        )
        if (real & (rest > 0)).any():
            label = _rest_of(parent, stated.get(parent))
            label = f"{label}, not listed" if label in of else label
            kept[label] = np.maximum(rest, 0)
            split.append(f"{label!r} is {name} less the causes listed inside it")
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


def _rest_of(parent: str, found: icd.Coded | None) -> str:
    if parent == TOTAL:
        return OTHER_CAUSES
    if found is None:
        return f"Rest of {parent}"
    name = re.sub(r"\s*[(\[][^()\[\]]*[)\]]$", "", parent)
    return f"Rest of {name} (remainder of {found.text})"


def _listed(causes: Iterable[str]) -> str:
    return "; ".join(causes)
