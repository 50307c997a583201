"""Whether some counts are the sum of others, and how far chance or rounding could explain it.

Counts come as a matrix with a row for each label and a column for each cell. NaN is a missing count.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from mortbridge.arrays import Floats

#: With this much `evidence`, a chance of one in 1,000, a label is taken as the sum of all the others.
BEYOND_CHANCE = 3.0
#: Offices round counts to multiples of these, to hide small ones.
_ROUNDING_BASES = (1000, 100, 10, 5, 3)
_FEWEST_TO_SHOW_A_BASE = 12
#: The search for sums looks at about this many counts. What it finds is then checked on all.
_SAMPLED_COUNTS = 20_000
_MOST_LABELS_TO_SOLVE = 400


def by_label(counts: xr.DataArray, dim: str) -> Floats:
    """The matrix of the labels of `dim`."""
    return np.moveaxis(counts.values, counts.dims.index(dim), 0).reshape(counts.sizes[dim], -1)


def sample_by_label(counts: xr.DataArray, dim: str) -> Floats:
    """The same for a fixed sample of the cells, where there are many."""
    values = np.moveaxis(counts.values, counts.dims.index(dim), 0)
    cells = math.prod(values.shape[1:])
    wanted = max(_SAMPLED_COUNTS // len(values), min(3 * len(values), 1200), 200)
    if cells <= wanted:
        return by_label(counts, dim)
    chosen = np.sort(np.random.default_rng(0).choice(cells, wanted, replace=False))
    places: tuple[Any, ...] = (slice(None), *np.unravel_index(chosen, values.shape[1:]))
    return values[places]


def rounding_base(counts: Floats, scaled: bool = False) -> int:
    """The number to whose multiples the counts were rounded. `scaled` counts were printed in thousands."""
    distinct = np.unique(counts.flat[:: max(1, counts.size // _SAMPLED_COUNTS)])
    distinct = distinct[distinct > 0]
    if distinct.size < _FEWEST_TO_SHOW_A_BASE and not scaled:
        return 1
    return next((base for base in _ROUNDING_BASES if not (distinct.round(6) % base).any()), 1)


def rounding_gap(parts: int, base: int) -> float:
    """How far a total may lie from the sum of so many parts, if each was rounded by itself."""
    # Rounding at random moves a count by up to the base, and rounding to whole deaths by a half.
    most = (parts + 1) * (0.5 if base == 1 else base)
    return min(most, 2 * base * math.sqrt(parts + 1))


def is_exact_sum(total: Floats, parts: Floats) -> bool:
    """Whether the parts give the total wherever all are known, and exceed it nowhere."""
    gap = total - np.nansum(parts, 0)
    slack = 0.011 * len(parts) + 1e-6 * total
    complete = ~np.isnan(parts).any(0)
    return bool((np.abs(gap) <= slack).any() and not ((gap < -slack) | (complete & (gap > slack))).any())


def evidence(total: Floats, parts: Floats, base: int = 1) -> float:
    """How unlikely it is that `total` meets the sum of `parts` by chance, in powers of ten; 0 if it does not.

    A count of n meets another by a chance of about 2 in n. Cells in which the parts have the same shares
    are one coincidence and not many.
    """
    summed = np.nansum(parts, 0)
    gap = np.abs(total - summed)
    close = gap <= rounding_gap(len(parts), base) + np.minimum(0.01 * total, 0.5 * np.sqrt(total))
    judged = (total + summed > 0) & (close | (summed > total) | ~np.isnan(parts).any(0))
    met = judged & close
    if not met.any() or met.sum() < 0.9 * judged.sum():
        return 0.0
    exact = is_exact_sum(total, parts)
    total = total[met]
    parts = np.nan_to_num(parts[:, met])
    gap = gap[met]
    # Independent Poisson counts with equal means would have squared gaps as large as their sum.
    if np.count_nonzero(parts.sum(1)) < 2 or (gap**2).sum() > 0.2 * base * total.sum():
        return 0.0
    chance = np.minimum(1, 2 * (2 * gap + base) / (total + base))
    shares = parts.sum(1, keepdims=True) / parts.sum()
    if (np.abs(parts - shares * total) <= (0.02 + 1e-6 * total if exact else 1)).all():
        return _one_coincidence(total, parts) if exact else 0.0
    distinct = np.unique(parts[:, :_SAMPLED_COUNTS], axis=1, return_index=True)[1]
    digits = float(-np.log10(chance[distinct]).sum())
    return digits if exact else digits / 3


def roundness(parts: Floats) -> float:
    """The part of the `evidence` that is owed to round counts: multiples of 10 meet ten times as often."""
    if np.isnan(parts).any() or (parts % 1).any() or not parts.any():
        return 0.0
    return int(parts.any(0).sum()) * math.log10(np.gcd.reduce(parts.astype(np.int64), axis=None))


def _one_coincidence(total: Floats, parts: Floats) -> float:
    """The evidence of parts in fixed shares. Round shares, such as 50, 30 and 20, give next to none."""
    largest = int(total.argmax())
    counts = parts[:, largest]
    if total.size > 1 or (counts % 1).any():
        return 0.1
    return max(0.1, math.log10(total[largest] / np.gcd.reduce(counts.astype(np.int64)) / 2))


def likely_subtotals(counts: Floats) -> Iterator[tuple[int, list[int]]]:
    """Labels that may be the sum of some others, from the smallest up, each with those others."""
    sums = np.nansum(counts, 1)
    solved = _linear_sums(np.nan_to_num(counts), sums)
    free = np.ones(len(sums), dtype=bool)
    for label in np.argsort(sums, kind="stable").tolist():
        neighbours = (label + 1 + np.flatnonzero(free[label + 1 :]), np.flatnonzero(free[:label])[::-1])
        runs = [_run(sums, label, side) for side in neighbours]
        for parts in (*runs, solved.get(label, [])):
            if len(parts) > 1 and evidence(counts[label], counts[parts]) > 0:
                free[label] = False
                yield label, parts
                break


def _run(sums: Floats, label: int, neighbours: np.ndarray) -> list[int]:
    """The next few of `neighbours`, if their deaths come to those of `label`."""
    gaps = np.abs(np.cumsum(sums[neighbours]) - sums[label])
    if not gaps.size or not sums[label] or gaps.min() > 1e-4 * sums[label]:
        return []
    return neighbours[: gaps.argmin() + 1].tolist()


def _linear_sums(counts: Floats, sums: Floats) -> dict[int, list[int]]:
    """The labels that are sums of smaller ones in any order, which shows where cells outnumber labels."""
    order = np.argsort(sums, kind="stable")
    order = order[sums[order] > 0]
    if not 2 < order.size <= min(counts.shape[1] - 1, _MOST_LABELS_TO_SOLVE):
        return {}
    columns = counts[order].T
    unexplained = np.abs(np.diag(np.linalg.qr(columns, mode="r")))
    dependent = unexplained < 1e-7 * np.linalg.norm(columns, axis=0)
    found = {}
    for j in np.flatnonzero(dependent).tolist():
        smaller = np.flatnonzero(~dependent[:j])
        weights = np.linalg.lstsq(columns[:, smaller], columns[:, j])[0]
        if np.allclose(weights, weights > 0.5, atol=1e-4):
            found[int(order[j])] = order[smaller[weights > 0.5]].tolist()
    return found


def parts_of(total: Floats, counts: Floats) -> list[int]:
    """The labels whose sum comes nearest to `total`, where all of them together exceed it."""
    from scipy.optimize import nnls

    known = ~np.isnan(total)
    total = total[known]
    counts = np.nan_to_num(counts[:, known])
    excess = counts.sum(0) - total
    every = np.arange(len(counts))
    options = [np.delete(every, np.abs(counts - excess).sum(1).argmin())]
    if len(counts) <= 60:
        misses = np.array([np.abs(counts + row - excess).sum(1) for row in counts])
        np.fill_diagonal(misses, np.inf)
        options.append(np.delete(every, np.unravel_index(misses.argmin(), misses.shape)))
    if len(counts) <= min(total.size, _MOST_LABELS_TO_SOLVE):
        # Weights that fall with the misfit keep cells with hidden counts from bending the solution.
        weight = 1 / np.sqrt(total + 1)
        for _ in range(5):
            shares = nnls(counts.T * weight[:, None], total * weight, maxiter=50 * len(counts))[0]
            weight = 1 / (0.01 + np.abs(total - shares @ counts))
        options.append(np.flatnonzero((shares > 0.5) | ~counts.any(1)))
    return min(options, key=lambda kept: np.abs(counts[kept].sum(0) - total).sum()).tolist()
