"""An improvement model fitted to every part at once, and the standard errors of its parameters."""

from typing import NamedTuple

import numpy as np

from mortbridge.arrays import Bools, Floats
from mortbridge.backends import Backend
from mortbridge.backends.contracts.least_squares import Design, LinearFit
from mortbridge.decomposition.improvement.designs import Grid
from mortbridge.decomposition.improvement.responses import Response

CACHED_VALUES = 100_000


class Estimates(NamedTuple):
    """One population's fit. `estimated` marks the parameters, of all terms in turn, that cells inform."""

    response: Response
    design: Design
    fit: LinearFit
    estimated: Bools

    def means(self, chosen: Bools, errors: bool) -> Floats:
        """For each row of `chosen`, the mean of those parameters that are estimated; NaN if none is.

        The result runs by part and row, after a first axis that holds the means and any standard errors.
        """
        chosen = chosen[:, self.estimated].T
        count = chosen.sum(0)
        average = chosen / np.maximum(count, 1)
        found = [self.fit.coefficients @ average]
        if errors:
            found.append(self._errors(self.fit.inverse @ average))
        return np.where(count > 0, found, np.nan)

    def _errors(self, directions: Floats) -> Floats:
        """The sandwich: each cell's influence on an estimate, against the Poisson noise of the cells."""
        parts, ages, years = self.response.value.shape
        matrix = self.design.matrix()
        coefficients, directions = (np.ascontiguousarray(by) for by in (self.fit.coefficients.T, directions))
        total = np.zeros((parts, directions.shape[1]))
        # Ages are independent, and a few at a time stay in the processor's cache.
        block = max(CACHED_VALUES // (years * max(total.shape)), 1)
        for first in range(0, ages, block):
            rows = matrix[first * years : (first + block) * years]
            fitted = np.ascontiguousarray((rows @ coefficients).T)
            noise = self.response.noise(slice(first, first + block), fitted.reshape(parts, -1, years))
            variance, covariance = (part.reshape(parts, -1) for part in noise)
            influence = rows @ directions
            total += variance @ influence**2 + 2 * (covariance[:, :-1] @ (influence[:-1] * influence[1:]))
        return np.sqrt(np.maximum(total, 0.0))


def estimate(response: Response, grid: Grid, engine: Backend) -> Estimates | None:
    """Fit all parts with one set of weights and constraints; `None` if the cells are too few."""
    used = grid.unclipped() & ~np.isnan(response.value[-1])
    if not used.any():
        return None
    design, estimated = grid.design(used)
    if used.sum() < estimated.sum() - len(design.constraints) or not design.constraints.any(axis=1).all():
        return None
    values = np.where(used, response.value, 0.0).reshape(len(response.value), -1)
    fit = engine.least_squares(design, np.where(used, response.weight, 0.0).ravel(), values)
    return None if fit is None else Estimates(response, design, fit, estimated)
