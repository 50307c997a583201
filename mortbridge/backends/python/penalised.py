"""Penalised Poisson regression, and the search for its penalties.

The design is known only by its products, so a surface never has to build its Kronecker matrix.
"""

from collections.abc import Sequence
from itertools import product
from typing import Protocol

import numpy as np
import scipy

from mortbridge.arrays import Floats
from mortbridge.backends.python.symmetric import Storage

MOST_STEPS = 200
#: Newton's method stops once a further step would gain less than this much penalised deviance.
LEAST_GAIN = 1e-9
#: A valley of the coarse grid is followed down if it is within this much of the deepest.
NEAR_THE_BEST = 10.0


class Design(Protocol):
    """The products of a model matrix X. Its symmetric matrices are held in the form of `storage`."""

    storage: Storage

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
        self.design, self.deaths, self.exposure = design, deaths, exposure
        self.storage = design.storage
        self.roughness = np.array([self.storage.store(root.T @ root) for root in roots])
        self._flat_roughness = self.roughness.reshape(len(roots), -1)
        stacked = np.vstack(roots)
        entries = np.divmod(np.flatnonzero(stacked != 0), stacked.shape[1])
        self._roots = scipy.sparse.coo_array((stacked[entries], entries), stacked.shape).tocsr()
        self._roots_transposed = self._roots.T
        #: For each row of the roots, the penalty that it belongs to.
        self._owner = np.repeat(np.arange(len(roots)), [len(root) for root in roots])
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
            self._factor = self.storage.factor(self._gram + matrix)
            score = self.design.transposed_times(self.deaths - mean) - self._penalty_gradient(b, penalty)
            step = self.storage.solve(self._factor, score)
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
        return self._edf(self._factor)

    def choose(self, edf_cost: float, powers: tuple[float, float], points: int) -> Floats:
        """The penalties, between these powers of ten, that minimise `deviance + edf_cost * edf`.

        The criterion can have several valleys. A grid of `points` a side finds them on its quadratic
        approximation, and the exact criterion is then followed down from each.
        """
        count = len(self.roughness)
        axis = np.linspace(powers[0] + 1, powers[1] - 1, points)
        # A root with no rows, as along an axis of one point, penalises nothing: any one power will do.
        axes = [axis if k in self._owner else axis[:1] for k in range(count)]
        grid = np.array(list(product(*axes)))
        pilot = self.fit(np.full(count, 10 ** np.mean(powers)))
        rough = self._approximate(pilot, 10**grid, edf_cost)
        lowest_near = scipy.ndimage.minimum_filter(rough.reshape(list(map(len, axes))), 3).ravel()
        valleys = np.flatnonzero((rough <= lowest_near) & (rough < rough.min() + NEAR_THE_BEST))
        descents = [self._descend(start, edf_cost, powers) for start in grid[valleys]]
        return 10 ** min(descents, key=lambda descent: descent[0])[1]

    def _descend(self, start: Floats, edf_cost: float, powers: tuple[float, float]) -> tuple[float, Floats]:
        """The lowest criterion in the valley of `start`, and the powers that give it."""
        at_start = self._criterion(start, edf_cost)
        # The search begins with a step as long as the slope, which would leap to a corner of the bounds.
        # In these units, that step changes no penalty more than fivefold.
        unit = 1 / np.sqrt(np.maximum(np.abs(at_start[1]) / np.log10(5), 1.0))

        def criterion(move: Floats) -> tuple[float, Floats]:
            value, slope = self._criterion(start + unit * move, edf_cost) if move.any() else at_start
            return value, unit * slope

        lowest = scipy.optimize.minimize(
            criterion,
            np.zeros(start.size),
            jac=True,
            method="SLSQP",
            bounds=(np.array(powers) - start[:, None]) / unit[:, None],
            options={"ftol": 1e-7},
        )
        return lowest.fun, np.clip(start + unit * lowest.x, *powers)

    def _penalty_matrix(self, penalty: Floats) -> Floats:
        return (penalty @ self._flat_roughness).reshape(self.roughness.shape[1:])

    def _start(self, matrix: Floats) -> Floats:
        overall = self.deaths.sum() / self.exposure.sum()
        # Half a death keeps the logarithm finite, but must not invent a high rate on a tiny exposure.
        weight = self.deaths + np.minimum(0.5, overall * self.exposure)
        rate = np.divide(weight, self.exposure, out=np.ones_like(weight), where=self.exposure > 0)
        factor = self.storage.factor(self.design.gram(weight) + matrix)
        return self.storage.solve(factor, self.design.transposed_times(weight * np.log(rate)))

    def _deviance(self, b: Floats) -> tuple[float, Floats]:
        log_rate = self.design.times(b)
        mean = self.exposure * np.exp(np.minimum(log_rate, 100.0))
        return 2 * np.sum(self.deaths * (self._log_observed - log_rate) - self.deaths + mean), mean

    def _loss(self, b: Floats, penalty: Floats) -> tuple[float, Floats]:
        deviance, mean = self._deviance(b)
        return deviance + float(penalty[self._owner] @ (self._roots @ b) ** 2), mean

    def _penalty_gradient(self, b: Floats, penalty: Floats) -> Floats:
        # Through the roots, since a large penalty would magnify the rounding of roughness @ b.
        return self._roots_transposed @ (penalty[self._owner] * (self._roots @ b))

    def _gradient_by_penalty(self, b: Floats) -> Floats:
        """A row for each penalty: the gradient if it were 1 and the others 0."""
        return np.array([self._penalty_gradient(b, alone) for alone in np.eye(len(self.roughness))])

    def _edf(self, factor: Floats) -> float:
        return self.storage.trace(self.storage.inverse(factor), self._gram)

    def _approximate(self, pilot: Floats, penalties: Floats, edf_cost: float) -> Floats:
        """For each row of `penalties`: the approximate criterion, or infinity if it is not near the best."""
        score = self.design.transposed_times(self.deaths - self._mean)
        factors = [self.storage.factor(self._gram + self._penalty_matrix(penalty)) for penalty in penalties]
        deviance = np.empty(len(penalties))
        for i, gradient in enumerate(penalties @ self._gradient_by_penalty(pilot)):
            step = self.storage.solve(factors[i], score - gradient)
            deviance[i] = step @ (self.storage.times(self._gram, step) - 2 * score)
        # The edf is the costly part. Lighter penalties never lower it, so each one known bounds others.
        criterion = np.full(len(penalties), np.inf)
        least_edf = np.zeros(len(penalties))
        while True:
            bound = np.where(np.isinf(criterion), deviance + edf_cost * least_edf, np.inf)
            left = np.flatnonzero(bound < criterion.min() + NEAR_THE_BEST)
            if not left.size:
                return criterion
            # The middle one by deviance rules out the most, whether it proves high or low.
            i = left[np.argsort(deviance[left])[left.size // 2]]
            edf = self._edf(factors[i])
            criterion[i] = deviance[i] + edf_cost * edf
            lighter = np.all(penalties <= penalties[i], 1)
            least_edf[lighter] = np.maximum(least_edf[lighter], edf)

    def _criterion(self, power: Floats, edf_cost: float) -> tuple[float, Floats]:
        """The criterion and its gradient, which allows for the move of the weights (Wood, 2008)."""
        penalty, storage = 10**power, self.storage
        b = self.fit(penalty)
        inverse, sandwich = storage.inverse_and_sandwich(self._factor, self._gram)
        gradients = penalty[:, None] * self._gradient_by_penalty(b)
        moves = -np.array([storage.solve(self._factor, gradient) for gradient in gradients])
        by_weights = self.design.transposed_times(self._mean * self.design.variances(inverse - sandwich))
        by_penalty = np.array([storage.trace(roughness, sandwich) for roughness in self.roughness])
        edf_slope = moves @ by_weights - penalty * by_penalty
        slope = -2 * moves @ gradients.sum(axis=0) + edf_cost * edf_slope
        return self._deviance(b)[0] + edf_cost * storage.trace(inverse, self._gram), np.log(10) * slope
