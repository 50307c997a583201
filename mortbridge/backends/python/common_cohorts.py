"""The common cohort effect model (Cairns, 2023): gamma(j, c) = sum over k of delta(j, k) chi(k, c).

Each round eliminates every series' own parameters from its Newton equations, which leaves a small
quadratic in its gamma. Delta and chi then alternate on those quadratics, without touching the data.
"""

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from mortbridge.arrays import Floats
from mortbridge.backends.contracts.likelihood import Maximum
from mortbridge.backends.python.likelihood import evaluate, fit_each, gain
from mortbridge.backends.python.newton import expand, reduce
from mortbridge.backends.structure import Parameters, Structure
from mortbridge.families.cells import HIGHEST_PREDICTOR, Cells

TOLERANCE = 1e-8
MOST_ROUNDS = 60
MOST_ALTERNATIONS = 200


def fit_common_cohorts(structure: Structure, cells: Cells, effects: int) -> Maximum:
    """Fit all series jointly, starting from the fit without cohort effects."""
    own = fit_each(structure.without_cohorts(), cells).parameters
    point = evaluate(structure, own._replace(gamma=np.zeros((len(cells), structure.cohorts))), cells)
    periods = len(structure.free) * structure.years
    chi, converged = None, False
    for _ in range(MOST_ROUNDS):
        reduced = reduce(structure, point.parameters, *cells.working(point.fitted))
        side = reduced.matrix[:, :periods, periods:]
        solved = np.linalg.solve(
            reduced.matrix[:, :periods, :periods], np.concatenate([side, reduced.score[:, :periods, None]], 2)
        )
        curvature = reduced.matrix[:, periods:, periods:] - side.mT @ solved[..., :-1]
        score = reduced.score[:, periods:] - (side.mT @ solved[..., -1:])[..., 0]
        gradient = score + (curvature @ point.parameters.gamma[..., None])[..., 0]
        trials = _first_guesses(curvature, gradient, effects) if chi is None else [chi]
        _, gamma, chi = max(
            (_alternate(curvature, gradient, trial) for trial in trials), key=lambda found: found[0]
        )
        step = gamma - point.parameters.gamma
        kappa = solved[..., -1] - (solved[..., :-1] @ step[..., None])[..., 0]
        change = expand(structure, reduced, np.concatenate([kappa, step], 1))
        with np.errstate(over="ignore", invalid="ignore"):
            new = evaluate(structure, Parameters(*map(np.add, point.parameters, change)), cells)
            rise = gain(cells, point, new).sum()
            if not rise > -1e-6:
                new = evaluate(
                    structure,
                    _refit_own(structure, cells, point.parameters, gamma, effects),
                    cells,
                )
                rise = gain(cells, point, new).sum()
        if not rise > -1e-6:
            break
        point = new
        if converged := bool(rise < TOLERANCE):
            break
    return Maximum(point.parameters, np.full(len(cells), converged))


def _refit_own(
    structure: Structure, cells: Cells, old: Parameters, gamma: Floats, effects: int
) -> Parameters:
    """After an overshoot: the longest part of the step in gamma that gains, with the rest fitted anew."""
    here, plain = evaluate(structure, old, cells), structure.without_cohorts()
    for length in 0.5 ** np.arange(10):
        left, sizes, right = np.linalg.svd(old.gamma + length * (gamma - old.gamma), full_matrices=False)
        shorter = left[:, :effects] * sizes[:effects] @ right[:effects]
        offset = structure.log_rate(structure.zeros(len(cells))._replace(gamma=shorter))
        new = fit_each(plain, cells.shifted(np.minimum(offset, HIGHEST_PREDICTOR))).parameters
        new = new._replace(gamma=shorter)
        if gain(cells, here, evaluate(structure, new, cells)).sum() > 0:
            return new
    return old._replace(alpha=old.alpha * np.nan)


def _first_guesses(curvature: Floats, gradient: Floats, effects: int) -> list[Floats]:
    """Singular vectors of the separate fits' gammas: as they are, and weighted by each series' precision."""
    separate = (np.linalg.pinv(curvature, rcond=1e-9, hermitian=True) @ gradient[..., None])[..., 0]
    precision = np.sqrt(np.maximum(np.trace(curvature, axis1=1, axis2=2), 0))[:, None]
    return [np.linalg.svd(separate * weight, full_matrices=False)[2][:effects] for weight in (1.0, precision)]


def _alternate(curvature: Floats, gradient: Floats, chi: Floats) -> tuple[float, Floats, Floats]:
    """Maximise the sum over series of gamma' gradient - gamma' curvature gamma / 2, for gamma = delta chi."""
    (effects, cohorts), series, height = chi.shape, len(gradient), -np.inf
    for _ in range(MOST_ALTERNATIONS):
        chi = np.linalg.qr(chi.T)[0].T
        delta = (
            np.linalg.pinv(chi @ curvature @ chi.T, rcond=1e-12, hermitian=True)
            @ (gradient @ chi.T)[..., None]
        )[..., 0]
        pairs = (delta[:, :, None] * delta[:, None]).reshape(series, -1)
        matrix = (pairs.T @ curvature.reshape(series, -1)).reshape(effects, effects, cohorts, cohorts)
        matrix = matrix.transpose(0, 2, 1, 3).reshape(chi.size, chi.size)
        score = (delta.T @ gradient).ravel() - matrix @ chi.ravel()
        ridge = 1e-8 * np.repeat(np.diag(matrix).reshape(chi.shape).max(1), cohorts) + 1e-10
        chi = chi + cho_solve(cho_factor(matrix + np.diag(ridge), check_finite=False), score).reshape(
            chi.shape
        )
        gamma = delta @ chi
        before, height = (
            height,
            float((gamma * (gradient - (curvature @ gamma[..., None])[..., 0] / 2)).sum()),
        )
        if height - before < TOLERANCE / 100:
            break
    return height, gamma, chi
