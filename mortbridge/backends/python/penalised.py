"""Penalised Poisson regression, and the search for its penalties.

The design is known only by its products, so a surface never has to build its Kronecker matrix.
"""

from collections.abc import Sequence
from itertools import product
from typing import Protocol

import numpy as np
import scipy

from mortbridge.arrays import Floats

MOST_STEPS = 200
#: Newton's method stops once a further step would gain less than this much penalised deviance.
LEAST_GAIN = 1e-9
#: A valley of the coarse grid is followed down if it is within this much of the deepest.
NEAR_THE_BEST = 10.0


class Design(Protocol):
    """The products of a model matrix X."""

    def times(self, coefficients: Floats) -> Floats:
        """X b."""

    def transposed_times(self, values: Floats) -> Floats:
        """X' v."""

    def gram(self, weight: Floats) -> Floats:
        """X' diag(w) X."""

    def variances(self, covariance: Floats) -> Floats:
        """The diagonal of X V X'."""


class PenalisedPoisson:
    """Minimises the deviance plus each `penalty[k] * |roots[k] b|^2`, starting from its last answer."""

    def __init__(self, design: Design, deaths: Floats, exposure: Floats, roots: Sequence[Floats]) -> None:
        self.design, self.deaths, self.exposure, self.roots = design, deaths, exposure, roots
        self.roughness = np.array([root.T @ root for root in roots])
        self._flat_roughness = self.roughness.reshape(len(roots), -1)
        self.coefficients: Floats | None = None
        self.converged = False
        self._log_observed = np.log(np.divide(deaths, exposure, out=np.ones_like(deaths), where=deaths > 0))

    def fit(self, penalty: Floats) -> Floats:
        """The coefficients at these penalties, by Newton's method with step halving."""
        matrix = self._penalty_matrix(penalty)
        b = self._start(matrix) if self.coefficients is None else self.coefficients
        loss, mean = self._loss(b, penalty)
        self.converged = False
        for _ in range(MOST_STEPS):
            self._mean, self._gram = mean, self.design.gram(mean)
            self._factor = _cholesky(self._gram + matrix)
            score = self.design.transposed_times(self.deaths - mean) - self._penalty_gradients(
                b, penalty
            ).sum(axis=0)
            step = _solve(self._factor, score)
            gain = step @ score
            if gain < LEAST_GAIN:
                b, self.converged = b + step, True
                break
            for _ in range(40):
                trial, trial_mean = self._loss(b + step, penalty)
                # A gain this small is lost in the rounding of the loss, and is safe to take.
                if trial <= loss or gain < 1e-4:
                    break
                step = step / 2
            else:
                break
            b, loss, mean = b + step, trial, trial_mean
        self.coefficients = b
        return b

    def edf(self) -> float:
        """The effective degrees of freedom of the last fit."""
        return float(np.vdot(_inverse(self._factor), self._gram))

    def choose(self, edf_cost: float, powers: tuple[float, float], points: int) -> Floats:
        """The penalties, between these powers of ten, that minimise `deviance + edf_cost * edf`.

        The criterion can have several valleys. A grid of `points` a side finds them on its quadratic
        approximation, and the exact criterion is then followed down from each.
        """
        count = len(self.roots)
        axis = np.linspace(powers[0] + 1, powers[1] - 1, points)
        # A root with no rows, as along an axis of one point, penalises nothing: any one power will do.
        axes = [axis if root.size else axis[:1] for root in self.roots]
        grid = np.array(list(product(*axes)))
        pilot = self.fit(np.full(count, 10 ** np.mean(powers)))
        rough = np.array([self._approximate(pilot, 10**power, edf_cost) for power in grid])
        lowest_near = scipy.ndimage.minimum_filter(rough.reshape(list(map(len, axes))), 3).ravel()
        valleys = np.flatnonzero((rough <= lowest_near) & (rough < rough.min() + NEAR_THE_BEST))
        descents = [
            scipy.optimize.minimize(
                self._criterion,
                start,
                args=(edf_cost,),
                jac=True,
                method="SLSQP",
                bounds=[powers] * count,
                options={"ftol": 1e-7},
            )
            for start in grid[valleys]
        ]
        return 10 ** min(descents, key=lambda descent: descent.fun).x

    def _penalty_matrix(self, penalty: Floats) -> Floats:
        return (penalty @ self._flat_roughness).reshape(self.roughness.shape[1:])

    def _start(self, matrix: Floats) -> Floats:
        overall = self.deaths.sum() / self.exposure.sum()
        # Half a death keeps the logarithm finite, but must not invent a high rate on a tiny exposure.
        weight = self.deaths + np.minimum(0.5, overall * self.exposure)
        rate = np.divide(weight, self.exposure, out=np.ones_like(weight), where=self.exposure > 0)
        factor = _cholesky(self.design.gram(weight) + matrix)
        return _solve(factor, self.design.transposed_times(weight * np.log(rate)))

    def _deviance(self, b: Floats) -> tuple[float, Floats]:
        log_rate = self.design.times(b)
        mean = self.exposure * np.exp(np.minimum(log_rate, 100.0))
        return 2 * np.sum(self.deaths * (self._log_observed - log_rate) - self.deaths + mean), mean

    def _loss(self, b: Floats, penalty: Floats) -> tuple[float, Floats]:
        deviance, mean = self._deviance(b)
        return deviance + float(penalty @ [np.sum((root @ b) ** 2) for root in self.roots]), mean

    def _penalty_gradients(self, b: Floats, penalty: Floats) -> Floats:
        # Through the roots, since a large penalty would magnify the rounding of roughness @ b.
        return penalty[:, None] * np.array([root.T @ (root @ b) for root in self.roots])

    def _approximate(self, pilot: Floats, penalty: Floats, edf_cost: float) -> float:
        factor = _cholesky(self._gram + self._penalty_matrix(penalty))
        score = self.design.transposed_times(self.deaths - self._mean)
        step = _solve(factor, score - self._penalty_gradients(pilot, penalty).sum(axis=0))
        return float(
            step @ (self._gram @ step - 2 * score) + edf_cost * np.vdot(_inverse(factor), self._gram)
        )

    def _criterion(self, power: Floats, edf_cost: float) -> tuple[float, Floats]:
        """The criterion and its gradient, which allows for the move of the weights (Wood, 2008)."""
        penalty = 10**power
        b = self.fit(penalty)
        inverse = _inverse(self._factor)
        influence = inverse @ self._gram
        sandwich = influence @ inverse
        gradients = self._penalty_gradients(b, penalty)
        moves = -gradients @ inverse
        by_weights = self.design.transposed_times(self._mean * self.design.variances(inverse - sandwich))
        edf_slope = moves @ by_weights - penalty * (self._flat_roughness @ sandwich.ravel())
        slope = -2 * moves @ gradients.sum(axis=0) + edf_cost * edf_slope
        return self._deviance(b)[0] + edf_cost * np.trace(influence), np.log(10) * slope


def _cholesky(matrix: Floats) -> Floats:
    # The transpose of a symmetric matrix is itself, in the order that LAPACK reads without a copy.
    factor, failed = scipy.linalg.lapack.dpotrf(matrix.T, lower=True, overwrite_a=True)
    if failed:
        raise np.linalg.LinAlgError("the deaths do not determine the smooth")
    return factor


def _solve(factor: Floats, vector: Floats) -> Floats:
    return scipy.linalg.lapack.dpotrs(factor, vector, lower=True)[0]


def _inverse(factor: Floats) -> Floats:
    lower = scipy.linalg.lapack.dpotri(factor, lower=True)[0]
    whole = lower.T + lower
    np.fill_diagonal(whole, lower.diagonal())
    return whole
