"""One Newton step of a linear model with cohorts, with the cohort parameters eliminated.

There are more cohorts than ages. So where each age has at most one parameter, this leaves fewer equations
than `newton.reduce` does. They have the same solution.
"""

import numpy as np
from scipy.linalg.blas import dsyrk
from scipy.linalg.lapack import dposv

from mortbridge.arrays import Floats
from mortbridge.backends.python.newton_steps import Step, with_ridge
from mortbridge.backends.structure import (
    Parameters,
    Structure,
    by_age_and_cohort,
    by_year_and_cohort,
    cohort_sums,
    diagonals,
    on_cells,
)


def suits(structure: Structure) -> bool:
    """Whether `step_without_cohorts` can take this model."""
    if structure.cohort is None or structure.trendless or structure.free.any():
        return False
    return len(structure.by_year) <= 1 and len(structure.by_year) + len(structure.by_age) > 0


def step_without_cohorts(structure: Structure, beta: Floats, weight: Floats, residual: Floats) -> Step:
    """Solve for alpha and kappa, and then for gamma. `beta` is by series, period term and age."""
    (n, terms, ages), years = beta.shape, structure.years
    loading = np.asarray(structure.cohort)[:, None]
    first = len(structure.by_year) * ages
    spans = [slice(first + k * years, first + (k + 1) * years) for k in range(terms)]
    size = first + terms * years

    # Each gamma is put on the scale that makes the cohorts' block the identity.
    loaded = weight * loading
    scale = with_ridge(cohort_sums(loaded * loading)) ** -0.5
    loaded *= on_cells(scale, ages)
    cohort_score = scale * cohort_sums(residual * loading)

    # Only the upper triangle of `matrix` is filled, which LAPACK reads as the lower one of its transpose.
    matrix, cross = np.zeros((n, size, size)), np.zeros((n, size, structure.cohorts))
    score = np.empty((n, size))
    score[:, first:] = (beta @ residual).reshape(n, terms * years)
    if first:
        by_year = structure.by_year[0]
        score[:, :first] = residual @ by_year
        own = weight @ by_year**2
        diagonals(matrix)[:, :first] = np.where(own == 0, 1.0, own)
        np.multiply(loaded, by_year, out=by_age_and_cohort(cross, ages, years))
    for k, span in enumerate(spans):
        np.multiply(loaded, beta[:, k, :, None], out=by_year_and_cohort(cross, span, ages))
        if first:
            np.multiply(weight, beta[:, k, :, None] * by_year, out=matrix[:, :first, span])
        with_each = (beta[:, k, None] * beta) @ weight
        diagonals(matrix)[:, span] = with_ridge(with_each[:, k])
        for j in range(k + 1, terms):
            diagonals(matrix[:, span, spans[j]])[...] = with_each[:, j]
    score -= (cross @ cohort_score[..., None])[..., 0]

    change, solved = np.zeros_like(score), np.zeros(n, dtype=bool)
    for i in range(n):
        reduced = dsyrk(-1.0, cross[i].T, beta=1.0, c=matrix[i].T, trans=1, lower=1, overwrite_c=1)
        _, solution, failed = dposv(reduced, score[i], lower=1, overwrite_a=1)
        if not failed:
            change[i], solved[i] = solution, True
    parameters = Parameters(
        alpha=change[:, :first].reshape(n, len(structure.by_year), ages),
        beta=np.zeros(beta.shape),
        kappa=change[:, first:].reshape(n, terms, years),
        gamma=scale * (cohort_score - (change[:, None] @ cross)[:, 0]),
    )
    return Step(parameters, (cohort_score**2).sum(1) + (change * score).sum(1), solved)
