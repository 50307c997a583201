"""Which cells can inform a fit. The rules look at the data alone, so both backends get the same problem."""

from typing import NamedTuple

import numpy as np
import scipy

from mortbridge.arrays import Bools, Floats
from mortbridge.backends.structure import Structure, cohort_sums, on_cells
from mortbridge.models.estimation.null_space import null_space

#: An age is thin with fewer deaths than this in all, or with none in more than this share of the years.
THIN_DEATHS = 30
THIN_EMPTY_SHARE = 0.25
#: An old age is nearly extinct if it has fewer person-years than this in some year.
FEWEST_LIVES = 20


class Screen(NamedTuple):
    """By series and age, and by year for the first two."""

    kept: Bools  # the cells that the backend fits
    empty: Bools  # the cells whose likelihood peaks at rate 0, which no finite parameter gives
    thin: Bools  # the ages that stay out of the estimate, and borrow from the others


def thin_ages(deaths: Floats, used: Bools) -> Bools:
    """The ages that have deaths, but too few to estimate a beta."""
    total = deaths.sum(2)
    often_empty = (used & (deaths == 0)).sum(2) > THIN_EMPTY_SHARE * used.sum(2)
    return (total > 0) & ((total < THIN_DEATHS) | often_empty | (used.sum(2) < 2))


def nearly_extinct(structure: Structure, exposure: Floats) -> Bools:
    """By series: the oldest ages, with hardly anyone left, if the model has cohorts or a trend for each age.

    One death there would fix a gamma or a trend, which constraints and forecasts then count like any other.
    A population that is as small at most of its ages has none.
    """
    if not structure.cohorts and len(structure.by_year) < 2:
        return np.zeros(exposure.shape[:2], dtype=bool)
    exposed = np.any(exposure > 0, 2)
    few = ~exposed | np.any((exposure > 0) & (exposure < FEWEST_LIVES), 2)
    oldest = np.logical_and.accumulate(few[:, ::-1], axis=1)[:, ::-1] & exposed
    return oldest & (2 * oldest.sum(1) < exposed.sum(1))[:, None]


def screen(
    structure: Structure, deaths: Floats, used: Bools, extinct: Bools, thin: Bools | None = None
) -> Screen:
    """Leave out the ages, years and cohorts with no deaths, `extinct` ages, and thin ones if beta is free.

    `deaths` is zero wherever `used` is false. `thin` fixes the thin ages in advance.
    """
    bilinear = bool(structure.free.any())
    some = deaths > 0
    lives = np.any(some, 2)
    thin = (thin_ages(deaths, used) if thin is None else thin & lives) if bilinear else np.zeros_like(lives)
    has_own_level = bilinear or len(structure.by_year) > 0
    thin = thin | (extinct & (lives if has_own_level else np.any(lives, 1)[:, None]))
    if (some == used).all() and not thin.any():
        return Screen(used, np.zeros_like(used), thin)
    empty = ~np.any(lives, 1)[:, None, None] & np.any(used, (1, 2))[:, None, None] & np.ones_like(used)
    if has_own_level:
        empty |= (~lives & np.any(used, 2))[:, :, None]
    # A thin age has deaths that the others lack, so only a year or cohort with none at all empties it.
    sets_of_ages = [~thin[:, :, None]]
    if thin.any():
        sets_of_ages.append(np.ones_like(thin[:, :, None]))
    for ages in sets_of_ages:
        seen, dead = used & ages, some & ages
        if len(structure.by_age):
            empty |= (np.any(seen, 1) & ~np.any(dead, 1))[:, None] & ages
        if structure.cohort is not None:
            felt = (structure.cohort != 0)[:, None]
            deathless = (cohort_sums(seen & felt) > 0) & (cohort_sums(dead & felt) == 0)
            empty |= on_cells(deathless, structure.ages) & ages & felt
    kept = used & ~empty & ~thin[:, :, None]
    if not bilinear or structure.cohorts:
        for i in np.flatnonzero((kept & ~some).any((1, 2))):
            empty[i] |= _separated(structure, kept[i], some[i])
        kept &= ~empty
    return Screen(kept, empty, thin)


def _separated(structure: Structure, kept: Bools, some: Bools) -> Bools:
    """Zero cells that the linear terms can send to rate 0 without moving a cell with deaths.

    They are found by a linear programme over the directions that the cells with deaths leave open
    (Fienberg and Rinaldo, 2012).
    """
    space = null_space(structure, structure.by_age, kept & some)
    directions = np.hstack([space.basis, np.eye(space.informed.size)[:, ~space.informed]]).T
    zeros, separated = kept & ~some, np.zeros_like(kept)
    if not len(directions):
        return separated
    moves = structure.log_rate(structure.unflatten(directions, structure.by_age))[:, zeros].T
    moves[np.abs(moves) < 1e-7] = 0
    cells = np.flatnonzero(np.any(moves, 1))
    if cells.size:
        left, sizes, _ = np.linalg.svd(moves[cells], full_matrices=False)
        span = left[:, sizes > 1e-6]
        found = scipy.optimize.linprog(
            np.append(np.zeros(span.shape[1]), -np.ones(cells.size)),
            A_ub=scipy.sparse.hstack([scipy.sparse.csr_array(span), scipy.sparse.eye_array(cells.size)]),
            b_ub=np.zeros(cells.size),
            bounds=[(-1e6, 1e6)] * span.shape[1] + [(0, 1)] * cells.size,
        )
        if found.success:
            separated.flat[np.flatnonzero(zeros)[cells[found.x[span.shape[1] :] > 0.5]]] = True
    return separated
