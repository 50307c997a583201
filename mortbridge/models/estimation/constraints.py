"""Choosing one set of parameters among those that give the same rates."""

from typing import NamedTuple

import numpy as np

from mortbridge.arrays import Bools, Floats, Ints
from mortbridge.backends.structure import Parameters, Structure
from mortbridge.models.definition.specification import Specification
from mortbridge.models.definition.terms import Orthogonal
from mortbridge.models.estimation.null_space import null_space

#: Where beta summing to 1 would have absolute values summing to more than this, they sum to 1 instead.
LARGEST_BETA = 100


class Projection(NamedTuple):
    """The move, along the null space alone, onto a model's constraints."""

    informed: Bools
    basis: Floats
    solve: Floats  # direction, parameter
    rank: int
    loose: int  # directions that the constraints leave open; the smallest parameters are taken along them
    attainable: bool  # whether every constraint can be met without moving a rate

    def __call__(self, flat: Floats) -> Floats:
        flat = np.where(self.informed, flat, 0.0)
        return np.where(self.informed, flat - (flat @ self.solve.T) @ self.basis.T, np.nan)


class Constrained(NamedTuple):
    """Parameters under their constraints (NaN where no cell informs one), with counts by series."""

    parameters: Parameters
    npar: Ints
    loose: Ints


def constrain(spec: Specification, p: Parameters, kept: Bools) -> Constrained:
    """Apply the constraints. Free betas are left at unit length, for `scale_beta`."""
    structure, free = spec.structure, int(spec.structure.free.sum())
    ages = np.any(kept, 2)
    betas = free * np.maximum(ages.sum(1) - len(structure.free), 0)
    if free and _needs_only_centring(spec):
        years = np.any(kept, 1)
        mean = (p.kappa[:, 0] * years).sum(1) / np.maximum(years.sum(1), 1)
        alpha = np.where(ages[:, None], p.alpha + p.beta * mean[:, None, None], np.nan)
        kappa = np.where(years[:, None], p.kappa - mean[:, None, None], np.nan)
        rank = np.maximum(ages.sum(1) + years.sum(1) - 1, 0)
        centred = Parameters(alpha, p.beta * ages[:, None], kappa, p.gamma)
        return Constrained(centred, rank + np.where(years.sum(1) > 1, betas, 0), np.zeros_like(rank))
    p = Parameters(*(np.array(part) for part in p))
    rank, loose = np.zeros((2, len(kept)), dtype=int)
    known: dict[bytes, Projection] = {}
    for i in range(len(kept)):
        one = p.take(slice(i, i + 1))
        if free:
            _rotate(structure, one, ages[i], np.any(kept[i], 0))
        key = kept[i].tobytes() + one.beta.tobytes()
        if key not in known:
            known[key] = projection(spec, one.beta[0], kept[i])
        p.put(slice(i, i + 1), structure.unflatten(known[key](structure.flatten(one)), one.beta))
        rank[i], loose[i] = known[key].rank, known[key].loose
    return Constrained(p, rank + betas, loose)


def projection(spec: Specification, beta: Floats, cells: Bools) -> Projection:
    """The projection for one series' betas and cells."""
    space = null_space(spec.structure, beta, cells)
    rows = _constraint_rows(spec, space.informed)
    left, sizes, right = np.linalg.svd(rows @ space.basis)
    fixed = int((sizes > 1e-9).sum())
    onto_constraints = (right[:fixed].T / sizes[:fixed]) @ left[:, :fixed].T @ rows
    solve = onto_constraints + right[fixed:].T @ right[fixed:] @ space.basis.T
    attainable = fixed == (np.linalg.matrix_rank(rows, tol=1e-9) if len(rows) else 0)
    return Projection(
        informed=space.informed,
        basis=space.basis,
        solve=solve,
        rank=space.rank,
        loose=space.basis.shape[1] - fixed,
        attainable=attainable,
    )


def full_grid_projection(spec: Specification, ages: int | None = None) -> Projection:
    """The projection where every cell is kept, which shows what the model itself leaves open.

    `ages` keeps only so many of the youngest.
    """
    structure = spec.structure
    wavy = np.cos(np.outer(np.arange(1, len(structure.free) + 1), np.arange(structure.ages)))
    beta = np.where(structure.free[:, None], wavy, structure.by_age)
    cells = np.zeros((structure.ages, structure.years), dtype=bool)
    cells[:ages] = True
    return projection(spec, beta, cells)


def scale_beta(structure: Structure, p: Parameters, deaths: Floats) -> Bools:
    """Scale each free beta, in place, to sum to 1. Returns the series where that would have exploded.

    There the absolute values sum to 1, and the age with most `deaths` has a positive beta.
    """
    exploded = np.zeros(len(deaths), dtype=bool)
    for k in np.flatnonzero(structure.free):
        beta, kappa = p.beta[:, k], p.kappa[:, k]
        level = np.nansum(np.abs(beta), 1) * np.nansum(np.abs(kappa), 1) < 1e-9
        beta[level], kappa[level] = beta[level] * 0 + 1, kappa[level] * 0
        total, size = np.nansum(beta, 1), np.nansum(np.abs(beta), 1)
        mixed = size > LARGEST_BETA * np.abs(total)
        sign = np.where(beta[np.arange(len(beta)), deaths.argmax(1)] < 0, -1, 1)
        scale = np.where(size == 0, 1.0, np.where(mixed, sign * size, total))[:, None]
        beta /= scale
        kappa *= scale
        exploded |= mixed
    return exploded


def _needs_only_centring(spec: Specification) -> bool:
    structure = spec.structure
    one_of_each = len(structure.by_year) == len(structure.by_age) == 1 and structure.cohort is None
    return one_of_each and not spec.improvement and spec.constraints == (Orthogonal("kappa"),)


def _rotate(structure: Structure, p: Parameters, ages: Bools, years: Bools) -> None:
    """Make one series' free betas orthonormal, and orthogonal to the known ones, in place."""
    beta, kappa, free = p.beta[0], p.kappa[0], structure.free
    beta[free] *= ages
    if (~free).any():
        part = np.linalg.lstsq((beta[~free] * ages).T, beta[free].T, rcond=None)[0]
        beta[free] -= part.T @ (beta[~free] * ages)
        kappa[~free] += part @ kappa[free]
    # The axes come from the centred kappas, since a shift of kappa is not yet fixed.
    centred = (kappa[free] - (kappa[free] * years).sum(1, keepdims=True) / max(years.sum(), 1)) * years
    span = np.linalg.qr(beta[free].T)[0]
    if span.shape[1] == free.sum():
        axes = (span @ np.linalg.svd(span.T @ beta[free].T @ centred)[0]).T
        kappa[free] = axes @ beta[free].T @ kappa[free]
        beta[free] = axes * ages


def _constraint_rows(spec: Specification, informed: Bools) -> Floats:
    """The constraints as rows of a matrix that the flattened parameters must give zero with."""
    structure = spec.structure
    places = structure.unflatten(np.arange(informed.size, dtype=float)[None], structure.by_age)
    series = [("kappa", k, place) for k, place in enumerate(places.kappa[0], 1)] + [
        ("gamma", 1, places.gamma[0])
    ]
    rows = []
    for parameter, term, place in series:
        index = place.astype(int)[informed[place.astype(int)]]
        # A constraint weights the parameters, or in an improvement model the steps that end at them.
        if spec.improvement and index.size:
            rows.append(np.eye(1, informed.size, index[0]))
            index = index[1:][np.diff(index) == 1]
        for rule in spec.constraints:
            if rule.parameter == parameter and rule.term in (None, term) and index.size:
                powers = np.vander((index - index.mean()) / index.size, rule.degree + 1, increasing=True)
                weights = np.linalg.qr(powers)[0].T
                row = np.zeros((len(weights), informed.size))
                row[:, index] = weights
                if spec.improvement:
                    row[:, index - 1] -= weights
                rows.append(row)
    return np.vstack([np.zeros((0, informed.size)), *rows])
