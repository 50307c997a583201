"""One Newton step for a batch of series, with the age parameters eliminated."""

from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dposv

from mortbridge.arrays import Bools, Floats
from mortbridge.backends.structure import Parameters, Structure

#: Added to the diagonal, relative to it. It makes the singular equations solvable, and moves no fixed point.
RIDGE = 1e-12


class Step(NamedTuple):
    """A change of parameters, twice the gain that it predicts, and whether the equations were solvable."""

    change: Parameters
    decrement: Floats
    solved: Bools


class Reduced(NamedTuple):
    """The equations for kappa and gamma alone, and what recovers the age parameters from their solution."""

    matrix: Floats
    score: Floats
    lower: Floats  # the Cholesky factor of each age's block
    cross: Floats  # the cross block and the age score, each divided by that factor
    age_score: Floats


def reduce(
    structure: Structure, p: Parameters, weight: Floats, residual: Floats, observed: bool = False
) -> Reduced:
    """Eliminate the age parameters. `observed` uses the true curvature of beta x kappa, not its mean."""
    age, cross, rest = structure.blocks(p, weight)
    age_score, score = structure.score(p, residual)
    n, count, ages, size = cross.shape
    years, index = structure.years, np.arange(size)
    diagonal = rest[:, index, index]
    if structure.free.any():
        _pin_scale_and_shift(rest, diagonal, structure.age_functions(p), len(structure.free))
    if observed:
        for row, k in enumerate(np.flatnonzero(structure.free), start=len(structure.by_year)):
            cross[:, row, :, k * years : (k + 1) * years] -= residual
    rest[:, index, index] += np.where(diagonal == 0, 1.0, RIDGE * diagonal)
    lower = np.zeros_like(age)
    for i in range(count):
        for j in range(i):
            lower[:, i, j] = (age[:, i, j] - (lower[:, i, :j] * lower[:, j, :j]).sum(1)) / lower[:, j, j]
            cross[:, i] -= lower[:, i, j, :, None] * cross[:, j]
            age_score[:, i] -= lower[:, i, j] * age_score[:, j]
        diagonal = age[:, i, i]
        left = np.maximum(diagonal - (lower[:, i, :i] ** 2).sum(1), RIDGE * diagonal)
        lower[:, i, i] = np.sqrt(np.where(diagonal == 0, 1.0, left))
        cross[:, i] *= 1 / lower[:, i, i, :, None]
        age_score[:, i] /= lower[:, i, i]
    flat = cross.reshape(n, count * ages, size)
    rest -= flat.mT @ flat
    score = score - (age_score.reshape(n, 1, -1) @ flat)[:, 0]
    if structure.trendless:
        _forbid(rest, score, np.pad(structure.cohort_trend(weight), [(0, 0), (size - structure.cohorts, 0)]))
    return Reduced(rest, score, lower, flat, age_score)


def expand(structure: Structure, reduced: Reduced, rest: Floats) -> Parameters:
    """The change in every parameter that goes with a change `rest` in kappa and gamma."""
    n, count, ages = reduced.age_score.shape
    age = reduced.age_score - (reduced.cross @ rest[..., None]).reshape(n, count, ages)
    for i in reversed(range(count)):
        age[:, i] -= (reduced.lower[:, i + 1 :, i] * age[:, i + 1 :]).sum(1)
        age[:, i] /= reduced.lower[:, i, i]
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
    reduced = reduce(structure, p, weight, residual, observed)
    rest, solved = np.zeros_like(reduced.score), np.ones(len(weight), dtype=bool)
    for i in range(len(rest) if rest.size else 0):
        _, solution, info = dposv(reduced.matrix[i].T, reduced.score[i], lower=1, overwrite_a=1)
        solved[i] = info == 0
        rest[i] = solution if solved[i] else 0.0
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
