"""One Newton step for a batch of series, with the age parameters eliminated."""

from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dposv

from mortbridge.arrays import Floats
from mortbridge.backends.python import cohort_newton
from mortbridge.backends.python.newton_steps import RIDGE, Step
from mortbridge.backends.structure import Parameters, Structure, diagonals


class Reduced(NamedTuple):
    """The equations for kappa and gamma alone, and what recovers the age parameters from their solution."""

    matrix: Floats
    score: Floats
    whitening: Floats  # the inverse Cholesky factor of each age's block: series, row, age, column
    cross: Floats  # the cross block and the age score, each multiplied by it
    age_score: Floats


def reduce(
    structure: Structure, p: Parameters, weight: Floats, residual: Floats, observed: bool = False
) -> Reduced:
    """Eliminate the age parameters. `observed` uses the true curvature of beta x kappa, not its mean."""
    functions = structure.age_functions(p)
    (n, count, years), ages = functions.shape, structure.ages
    whitening = _inverse_factors(structure.age_block(functions, weight))
    # Functions of the year that are orthonormal at each age make the age block the identity.
    orthonormal = (whitening.reshape(n, count * ages, count) @ functions).reshape(n, count, ages, years)
    age_score, score = structure.score(p, residual)
    age_score = np.einsum("niaj,nja->nia", whitening, age_score)
    orthonormal *= weight[:, None]
    cross = structure.cross_block(p, orthonormal)
    if observed:
        for column, k in enumerate(np.flatnonzero(structure.free), start=len(structure.by_year)):
            own = cross[:, column:, :, k * years : (k + 1) * years]
            own -= whitening[:, column:, :, column, None] * residual[:, None]
    size = cross.shape[-1]
    flat = cross.reshape(n, count * ages, size)
    rest = flat.mT @ flat
    np.negative(rest, out=rest)
    diagonal = structure.add_rest_block(p, weight, rest)
    diagonals(rest)[...] += np.where(diagonal == 0, 1.0, RIDGE * diagonal)
    if count > len(structure.by_year):
        _pin_scale_and_shift(rest, diagonal, functions, len(structure.free))
    score = score - (age_score.reshape(n, 1, -1) @ flat)[:, 0]
    if structure.trendless:
        _forbid(rest, score, np.pad(structure.cohort_trend(weight), [(0, 0), (size - structure.cohorts, 0)]))
    return Reduced(rest, score, whitening, flat, age_score)


def _inverse_factors(blocks: Floats) -> Floats:
    """The inverse of each age's Cholesky factor, row by row. A singular block gets the ridge."""
    n, count, _, ages = blocks.shape
    inverse = np.zeros((n, count, count, ages))
    for i in range(count):
        row = inverse[:, i]
        row[:, i] = 1.0
        diagonal = left = blocks[:, i, i]
        for j in range(i):
            overlap = np.einsum("nka,nka->na", inverse[:, j], blocks[:, i])
            row -= overlap[:, None] * inverse[:, j]
            left = left - overlap**2
        row /= np.sqrt(np.where(diagonal == 0, 1.0, np.maximum(left, RIDGE * diagonal)))[:, None]
    return np.ascontiguousarray(inverse.mT)


def expand(structure: Structure, reduced: Reduced, rest: Floats) -> Parameters:
    """The change in every parameter that goes with a change `rest` in kappa and gamma."""
    n, count, ages = reduced.age_score.shape
    left = reduced.age_score - (reduced.cross @ rest[..., None]).reshape(n, count, ages)
    age = np.einsum("niaj,nia->nja", reduced.whitening, left)
    known, terms, years = len(structure.by_year), len(structure.free), structure.years
    beta = np.zeros((n, terms, ages))
    beta[:, structure.free] = age[:, known:]
    return Parameters(
        age[:, :known], beta, rest[:, : terms * years].reshape(n, terms, years), rest[:, terms * years :]
    )


def newton_step(
    structure: Structure, p: Parameters, weight: Floats, residual: Floats, observed: bool = False
) -> Step:
    """Solve the normal equations. Where the observed curvature is not definite, use the expected one."""
    if cohort_newton.suits(structure):
        return cohort_newton.step_without_cohorts(structure, p.beta, weight, residual)
    reduced = reduce(structure, p, weight, residual, observed)
    rest, solved = reduced.score.copy(), np.ones(len(weight), dtype=bool)
    if rest.size:
        # LAPACK reads a transpose without a copy, and these matrices are symmetric.
        for i, matrix in enumerate(reduced.matrix.mT):
            _, rest[i], failed = dposv(matrix, rest[i], lower=1, overwrite_a=1)
            solved[i] = not failed
        rest[~solved] = 0.0
    decrement = (reduced.age_score**2).sum((1, 2)) + (rest * reduced.score).sum(1)
    step = Step(expand(structure, reduced, rest), decrement, solved)
    if observed and not solved.all():
        again = np.flatnonzero(~solved)
        scoring = newton_step(structure, p.take(again), weight[again], residual[again])
        step.change.put(again, scoring.change)
        step.decrement[again], step.solved[again] = scoring.decrement, scoring.solved
    return step


def _forbid(matrix: Floats, score: Floats, direction: Floats) -> None:
    """Confine the equations, in place, to the moves at right angles to a unit `direction`."""
    column = direction[..., None]
    stiffness = np.abs(np.einsum("nii,ni->n", matrix, direction**2))[:, None, None]
    matrix -= column @ (column.mT @ matrix)
    matrix -= (matrix @ column) @ column.mT
    matrix += stiffness * column @ column.mT
    score -= direction * (direction * score).sum(1, keepdims=True)


def _pin_scale_and_shift(rest: Floats, diagonal: Floats, functions: Floats, terms: int) -> None:
    """Penalise the moves of kappa that alpha and beta can undo, along which the curvature has no sign."""
    years = functions.shape[2]
    for k in range(terms):
        own = slice(k * years, (k + 1) * years)
        weighted = functions * diagonal[:, None, own]
        weighted /= np.sqrt((weighted * functions).sum(2, keepdims=True)) + 1e-300
        rest[:, own, own] += weighted.mT @ weighted
