"""Totals and subtotals that their labels do not announce."""

import math
import re
from collections.abc import Mapping

import numpy as np

from mortbridge.cautions import warn
from mortbridge.data import icd
from mortbridge.data.words import key, mentions
from mortbridge.readers.arithmetic import sums
from mortbridge.readers.cells.labels import TOTAL
from mortbridge.readers.grid.cube import Cube
from mortbridge.readers.table import Nesting

#: Below this, a count so often meets the sum of two others that it calls for no warning.
_FEWEST_TO_WARN = 20
_MOST_NAMES_COMPARED = 300
_LIST_NUMBER = re.compile(r"(?P<number>\d+(\.\d+)*)(-(?P<last>\d+))?\.? ")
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
        counts = sums.by_label(deaths.values, dim)
        label = labels[largest]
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
    needed = _needed_among(len(rows))
    counts = None
    for whole, parts in sums.likely_subtotals(sums.sample_by_label(deaths.values, "cause")[rows]):
        counts = sums.by_label(deaths.values, "cause") if counts is None else counts
        inside = [rows[part] for part in parts]
        evidence = sums.evidence(counts[rows[whole]], counts[inside])
        if evidence < needed:
            continue
        if TOTAL not in labels and evidence - sums.roundness(counts[inside]) < needed:
            notes += warn([_may_be_subtotal("cause", labels[rows[whole]], [labels[row] for row in inside])])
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


def warn_of_nested_populations(deaths: Cube, notes: list[str]) -> None:
    """Warn of a population that is the sum of some others, as a country is among its regions."""
    for dim in [dim for dim in deaths.dims if dim not in ("cause", "age", "year")]:
        labels = deaths.labels(dim)
        if TOTAL in labels or not 3 < len(labels) <= _MOST_NAMES_COMPARED:
            continue
        sample = sums.sample_by_label(deaths.values, dim)
        for whole, parts in sums.likely_subtotals(sample):
            is_total = len(parts) == len(labels) - 1
            if not is_total and sums.evidence(sample[whole], sample[parts]) >= _needed_among(len(labels)):
                notes += warn([_may_be_subtotal(dim, labels[whole], [labels[part] for part in parts])])


def _needed_among(labels: int) -> float:
    """The evidence that a subtotal needs: any label might have matched, and by several sets of others."""
    return sums.BEYOND_CHANCE + 2 * math.log10(labels)


def _may_be_subtotal(dim: str, whole: str, parts: list[str]) -> str:
    return (
        f"{whole!r} has as many deaths as {'; '.join(parts)} together, and is kept. If it holds them, a sum "
        f'over {dim} counts them twice: give omit={whole!r}. If it does not, total="none" says so.'
    )


def _is_numbered_inside(inner: str, outer: str) -> bool:
    """Whether a list's own numbers put one label inside another: `2.1` in `2`, or `018` in `009-041`."""
    first = _LIST_NUMBER.match(inner)
    second = _LIST_NUMBER.match(outer)
    if not first or not second or first[0] == second[0]:
        return False
    if second["last"] and first["number"].isdigit() and second["number"].isdigit():
        return (
            int(second["number"])
            <= int(first["number"])
            <= int(first["last"] or first["number"])
            <= int(second["last"])
        )
    return first["number"].startswith(f"{second['number']}.")


def warn_of_likely_nesting(
    deaths: Cube, nesting: Nesting, indented: Mapping[str, str], notes: list[str]
) -> None:
    """Warn of a cause that seems to lie inside a larger one, where no code or total settles it.

    It may show by its name, as `Lung cancer` beside `Cancer`, by its number in a list, or by its indent.
    """
    labels = deaths.labels("cause")
    rows = [row for row in outermost(labels, nesting) if labels[row] not in nesting.left_out]
    if not 1 < len(rows) <= _MOST_NAMES_COMPARED:
        return
    coded = {row: found for row in rows if (found := icd.in_label(labels[row]))}
    # The numbers of a list, such as 009-041, look like codes of ICD-9.
    uncoded = [row for row in rows if row not in coded or icd.is_icd9(coded[row].codes)]
    rows = [row for row in rows if row not in coded and not mentions(labels[row], "other")]
    said = {row: {word.removesuffix("s") for word in key(labels[row]).split("_")} - _ALL for row in rows}
    pairs = [(inner, outer) for outer in rows for inner in rows if set() < said[outer] < said[inner]]
    pairs = [pair for pair in pairs if not any(mentions(labels[row], "except") for row in pair)]
    pairs = [(inner, outer) for inner, outer in pairs if mentions(labels[outer], "cause")]
    pairs += [
        (inner, outer)
        for outer in uncoded
        for inner in uncoded
        if (inner, outer) not in pairs
        and (
            indented.get(labels[inner]) == labels[outer] or _is_numbered_inside(labels[inner], labels[outer])
        )
    ]
    counts = sums.sample_by_label(deaths.values, "cause") if pairs else np.empty(0)
    if nested := [(labels[a], labels[b]) for a, b in pairs if not (counts[a] > counts[b]).any()]:
        listed = "; ".join(f"{inner!r} inside {outer!r}" for inner, outer in nested[:5])
        notes += warn(
            [
                f"By their labels and counts, some causes may lie inside others and count twice: {listed}. "
                f'If so, give omit={nested[0][0]!r}; if not, total="none" says that no cause holds another.'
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
