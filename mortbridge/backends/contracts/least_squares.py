"""Weighted least squares for many series at once, and log-linear trends."""

from typing import NamedTuple, Protocol

import numpy as np
import scipy

from mortbridge.arrays import Floats, Ints


class Design(NamedTuple):
    """A linear model in which each term puts one parameter into each cell.

    Attributes:
        parameter: The position of that parameter, by cell and term.
        multiplier: What it is multiplied by, by cell and term.
        constraints: Rows that are orthogonal to the parameters. They identify the model and leave its
            fitted values unchanged.
    """

    parameter: Ints
    multiplier: Floats
    constraints: Floats

    def matrix(self) -> "scipy.sparse.csr_array":
        """The design matrix, by cell and parameter."""
        cells, terms = self.parameter.shape
        entries = (self.multiplier.ravel(), self.parameter.ravel(), terms * np.arange(cells + 1))
        return scipy.sparse.csr_array(entries, shape=(cells, self.constraints.shape[1]), copy=True)


class LinearFit(NamedTuple):
    """`coefficients` by series and parameter, and the `inverse` of X'WX under the constraints."""

    coefficients: Floats
    inverse: Floats


class LeastSquares(Protocol):
    """The estimators behind the decompositions."""

    def least_squares(self, design: Design, weight: Floats, response: Floats) -> LinearFit | None:
        """Fit each row of `response` with one `weight` by cell; `None` if that leaves a parameter open."""

    def log_linear_trends(self, deaths: Floats, exposure: Floats, time: Floats) -> Floats:
        """The Poisson intercept and slope in `time` of the log rate, for each row of `deaths`.

        A cell with no exposure is left out. Each row has deaths at two times or more.
        """
