"""Totals and subtotals that their labels do not announce."""

import math

import numpy as np

from mortbridge.cautions import warn
from mortbridge.data import icd
from mortbridge.data.words import key, mentions
from mortbridge.readers.arithmetic import sums
from mortbridge.readers.cube import Cube
from mortbridge.readers.labels import TOTAL
from mortbridge.readers.table import Nesting

#: Below this, a count so often meets the sum of two others that it calls for no warning.
_FEWEST_TO_WARN = 20
_MOST_NAMES_COMPARED = 300
_ALL = {"all", "total"}


def with_totals_found(deaths: Cube, nesting: Nesting, notes: list[str]) -> Cube:
    """The cube with `TOTAL` for each cause, sex or population that is the sum of all the others."""
    for dim in deaths.dims:
        labels = deaths.labels(dim)
        if dim in ("age", "year") or TOTAL in labels or len(labels) < 3:
            continue
        rows = outermost(labels, nesting) if dim == "cause" else list(range(len(labels)))
        sample = sums.sample_by_label(deaths.values, dim)
        base = sums.rounding_base(sample)
        largest = max(rows, key=np.nansum(sample, 1).__getitem__)
        others = [row for row in rows if row != largest]
        if len(others) < 2 or not sums.evidence(sample[largest], sample[others], base):
            continue
        counts, label = sums.by_label(deaths.values, dim), labels[largest]
        found = sums.evidence(counts[largest], counts[others], base)
        if found >= sums.BEYOND_CHANCE:
            notes.append(
                f"{label!r} is the sum of the other labels of {dim}, and is taken as their total. If it is "
                'not, give total="none".'
            )
            deaths = deaths.renamed(dim, label, TOTAL)
        elif found and np.nanmax(counts[largest]) >= _FEWEST_TO_WARN:
            notes += warn(
                [
                    f"{label!r} has as many deaths as the other labels of {dim} together, which may be "
                    f"chance, so it is kept. If it is their total, every death counts twice: give "
                    f'total={label!r}. If it is not, total="none" says so.'
                ]
            )
    return deaths


def with_subtotals_found(deaths: Cube, nesting: Nesting, notes: list[str]) -> Nesting:
    """`nesting` with the causes that are the sum of some others."""
    labels = deaths.labels("cause")
    rows = outermost(labels, nesting)
    if len(rows) < 4:
        return nesting
    parents = dict(nesting.parents)
    # Any label might have matched, and by several sets of others.
    needed = sums.BEYOND_CHANCE + 2 * math.log10(len(rows))
    counts = None
    for whole, parts in sums.likely_subtotals(sums.sample_by_label(deaths.values, "cause")[rows]):
        counts = sums.by_label(deaths.values, "cause") if counts is None else counts
        inside = [rows[part] for part in parts]
        if sums.evidence(counts[rows[whole]], counts[inside]) < needed:
            continue
        containers = {parents.get(labels[row]) for row in inside} - {None}
        tops = {_top(labels[row], parents) for row in inside}
        leaves = {label for label in parents if _top(label, parents) in tops} - set(parents.values())
        if not containers or leaves <= {labels[row] for row in inside}:
            parents |= dict.fromkeys(tops, labels[rows[whole]])
        else:
            nesting = nesting._replace(overlapping=[*nesting.overlapping, labels[rows[whole]]])
    found = set(parents.values()) - set(nesting.parents.values())
    nesting = nesting._replace(parents=parents)
    if found and counts is not None and TOTAL not in labels:
        sizes = {labels[row]: np.nansum(counts[row]) for row in outermost(labels, nesting)}
        largest = max(sizes, key=sizes.__getitem__)
        if largest in found and len(sizes) > 1 and 2 * sizes[largest] > sum(sizes.values()):
            notes += warn(
                [
                    f"{largest!r} is the sum of some causes, and larger than the rest together. If it is the "
                    f"total of all causes, the rest count twice: give total={largest!r}."
                ]
            )
    return nesting


def warn_of_likely_nesting(deaths: Cube, nesting: Nesting, notes: list[str]) -> None:
    """Warn of a cause such as `Lung cancer` beside a larger `Cancer`, where no code or total settles it."""
    labels = deaths.labels("cause")
    rows = outermost(labels, nesting)
    if TOTAL in labels or not 1 < len(rows) <= _MOST_NAMES_COMPARED:
        return
    rows = [row for row in rows if not icd.in_label(labels[row]) and not mentions(labels[row], "other")]
    said = {row: {word.removesuffix("s") for word in key(labels[row]).split("_")} - _ALL for row in rows}
    pairs = [(inner, outer) for outer in rows for inner in rows if set() < said[outer] < said[inner]]
    pairs = [pair for pair in pairs if not any(mentions(labels[row], "except") for row in pair)]
    counts = sums.sample_by_label(deaths.values, "cause") if pairs else np.empty(0)
    pairs = [(inner, outer) for inner, outer in pairs if mentions(labels[outer], "cause")]
    if nested := [(labels[a], labels[b]) for a, b in pairs if not (counts[a] > counts[b]).any()]:
        listed = "; ".join(f"{inner!r} inside {outer!r}" for inner, outer in nested[:5])
        notes += warn(
            [
                f"By their names and counts, some causes may lie inside others and count twice: {listed}. If "
                f'so, give omit={nested[0][0]!r}; if not, total="none" says that no cause holds another.'
            ]
        )


def _top(cause: str, parents: dict[str, str]) -> str:
    while cause in parents:
        cause = parents[cause]
    return cause


def outermost(causes: list[str], nesting: Nesting) -> list[int]:
    """The positions of the causes that lie inside no other."""
    inner = {TOTAL, *nesting.parents, *nesting.overlapping}
    return [j for j, cause in enumerate(causes) if cause not in inner]
