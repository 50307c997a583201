"""The exact search for joinpoints, for many series at once.

A joinpoint adds a hinge, max(time - joinpoint, 0), to the design. The cross-products of all hinges are
formed once. Each placement then costs a few operations on them, and no regression of its own.
"""

from typing import NamedTuple

import numpy as np

from mortbridge.arrays import Bools, Floats, Ints
from mortbridge.backends.contracts.joinpoints import SPACING, JoinedLines

#: Cross-products in one batch of series, which is small enough to stay in the processor's cache.
BATCH = 100_000
#: A hinge of length 1 with less than this left of its square repeats the columns before it.
COLLINEAR = 1e-12
#: The positions from one joinpoint to the earliest next.
GAP = SPACING + 1


class Placement(NamedTuple):
    """For each series: the chosen hinges, and how much they lower the sum of squares."""

    hinges: Ints
    gain: Floats


def best_joinpoints(
    values: Floats, weight: Floats, time: Floats, design: Floats, allowed: Bools, most: int
) -> list[JoinedLines]:
    """Every placement is tried."""
    size = max(BATCH // time.size**2, 1)
    batches = [
        _of_batch(values[first : first + size], weight[first : first + size], time, design, allowed, most)
        for first in range(0, len(values), size)
    ]
    return [
        JoinedLines(*map(np.concatenate, zip(*same_count, strict=True)))
        for same_count in zip(*batches, strict=True)
    ]


def _of_batch(
    values: Floats, weight: Floats, time: Floats, design: Floats, allowed: Bools, most: int
) -> list[JoinedLines]:
    root = np.sqrt(weight)[..., None]
    response = root * values[..., None]
    fixed = root * design
    hinges = root * np.maximum(time[:, None] - time[SPACING:-SPACING], 0.0)
    basis = np.linalg.qr(fixed).Q
    free = hinges / np.linalg.norm(hinges, axis=1, keepdims=True)
    free *= allowed[SPACING:-SPACING]
    free -= basis @ (basis.mT @ free)
    products = free.mT @ free
    scores = (free.mT @ (response - basis @ (basis.mT @ response)))[..., 0]
    fits = []
    for count in range(most + 1):
        chosen = _search(products, scores, count).hinges if count else np.zeros((len(values), 0), dtype=int)
        columns = np.concatenate([fixed, np.take_along_axis(hinges, chosen[:, None, :], -1)], -1)
        coefficients = np.linalg.pinv(columns) @ response
        squares = ((response - columns @ coefficients) ** 2).sum((1, 2))
        fits.append(JoinedLines(chosen + SPACING, coefficients[..., 0], squares))
    return fits


def _search(products: Floats, scores: Floats, count: int) -> Placement:
    """The best `count` hinges, from their `products` with each other and `scores` against the residuals."""
    diagonal = np.diagonal(products, axis1=1, axis2=2)
    inverse = _reciprocal(diagonal)
    alone = scores**2 * inverse
    if count == 1:
        return Placement(alone.argmax(-1)[:, None], alone.max(-1))
    if count == 2:
        first, second = np.triu_indices(scores.shape[1], GAP)
        shared = products[:, first, second]
        slope = shared * inverse[:, first]
        left = scores[:, second] - slope * scores[:, first]
        gain = alone[:, first] + left**2 * _reciprocal(diagonal[:, second] - slope * shared)
        pair = gain.argmax(-1)
        return Placement(np.stack([first[pair], second[pair]], -1), gain.max(-1))
    best = Placement(np.zeros((len(scores), count), dtype=int), np.full(len(scores), -np.inf))
    for hinge in range(scores.shape[1] - GAP * (count - 1)):
        later = slice(hinge + GAP, None)
        shared = products[:, hinge, later]
        slope = shared * inverse[:, hinge, None]
        rest = _search(
            products[:, later, later] - slope[:, :, None] * shared[:, None, :],
            scores[:, later] - slope * scores[:, hinge, None],
            count - 1,
        )
        gain = alone[:, hinge] + rest.gain
        better = gain > best.gain
        best.gain[better] = gain[better]
        best.hinges[better, 0] = hinge
        best.hinges[better, 1:] = rest.hinges[better] + later.start
    return best


def _reciprocal(squares: Floats) -> Floats:
    """1 / `squares`, and 0 for a hinge that adds nothing."""
    return 1 / np.where(squares > COLLINEAR, squares, np.inf)
