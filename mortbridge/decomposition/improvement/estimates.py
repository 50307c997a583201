"""An improvement model fitted to every part at once, and the standard errors of its parameters."""

from typing import NamedTuple

import numpy as np
import scipy

from mortbridge.arrays import Bools, Floats, Ints
from mortbridge.backends import Backend
from mortbridge.backends.contracts.least_squares import Design, LinearFit
from mortbridge.decomposition.improvement.designs import Grid
from mortbridge.decomposition.improvement.responses import Response

CACHED_VALUES = 100_000


class Estimates(NamedTuple):
    """One population's fit.

    Attributes:
        estimated: Marks the parameters, of all terms in turn, that cells inform.
        term: The position of the term of each of those.
        reported: The parameters that are reported, as combinations of the fit's coefficients in its columns.
    """

    response: Response
    design: Design
    fit: LinearFit
    estimated: Bools
    term: Ints
    reported: "scipy.sparse.csr_array"

    def means(self, chosen: Floats, errors: bool) -> Floats:
        """For each row of `chosen`: the mean of each term's chosen parameters, added up over the terms.

        A parameter is chosen by a factor other than zero, which multiplies it. Only those that are estimated
        count, and a row with none gives NaN. The result runs by part and row, after a first axis that holds
        the means and any standard errors.
        """
        average = chosen[:, self.estimated].T.astype(float)
        has_any = np.any(average, 0)
        for term in np.unique(self.term):
            own = self.term == term
            average[own] /= np.maximum(np.count_nonzero(average[own], axis=0), 1)
        average = self.reported @ average
        found = [self.fit.coefficients @ average]
        if errors:
            found.append(self._errors(self.fit.inverse @ average))
        return np.where(has_any, found, np.nan)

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
    used = grid.used(~np.isnan(response.value[-1]))
    if not used.any():
        return None
    design, estimated = grid.design(used)
    if used.sum() < estimated.sum() - len(design.constraints) or not design.constraints.any(axis=1).all():
        return None
    values = np.where(used, response.value, 0.0).reshape(len(response.value), -1)
    weight = np.where(used, response.weight, 0.0)
    fit = engine.least_squares(design, weight.ravel(), values)
    if fit is None:
        return None
    term = grid.parameters()[0][estimated]
    return Estimates(response, design, fit, estimated, term, _reported(grid, estimated, weight))


def _reported(grid: Grid, estimated: Bools, weight: Floats) -> "scipy.sparse.csr_array":
    """Each coefficient as it is, but for the alpha of an open group that is set apart.

    Its coefficient is the group's weighted mean improvement. Like any other alpha, it is reported less the
    period effects of the years behind that mean.
    """
    term, label = (each[estimated] for each in grid.parameters())
    reported = np.eye(term.size)
    if grid.has_open_alpha and weight[-1].any():
        axis = np.array([each.axis for each in grid.terms])[term]
        share = weight[-1] / weight[-1].sum()
        years = np.searchsorted(grid.year, label[axis == "year"])
        reported[axis == "year", np.flatnonzero(axis == "age")[-1]] = -share[years]
    return scipy.sparse.csr_array(reported)
