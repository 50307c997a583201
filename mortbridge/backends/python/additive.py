"""Additive models: the basis and the penalties are chosen here, and pygam fits the model with them.

pygam's own splines are P-splines, whose average improvement by cause can be tenths of a point from the
published method's. So it is given the thin-plate basis, a term for each column with that column's penalty.
pygam's grid search is not used, since it refits the whole model at each point. pygam gets no coefficients
from our search: it iterates from its own start.
"""

import warnings

import numpy as np
import scipy

from mortbridge.arrays import Floats
from mortbridge.backends.contracts.smoothing import AdditiveEstimate
from mortbridge.backends.python.penalised import PenalisedPoisson
from mortbridge.backends.python.symmetric import Storage, Whole
from mortbridge.backends.python.thin_plate import thin_plate

#: Penalties are sought between these powers of ten: from no smoothing to a straight line.
POWERS = (-4.0, 14.0)
#: pygam has converged once a step moves the coefficients by less than this share of their length.
TOLERANCE = 1e-6


class MatrixDesign:
    """The products of a small model matrix."""

    storage: Storage = Whole()

    def __init__(self, matrix: Floats) -> None:
        self.matrix = matrix

    def times(self, coefficients: Floats) -> Floats:
        return self.matrix @ coefficients

    def transposed_times(self, values: Floats) -> Floats:
        return values @ self.matrix

    def gram(self, weight: Floats) -> Floats:
        return (self.matrix.T * weight) @ self.matrix

    def variances(self, covariance: Floats) -> Floats:
        return np.einsum("ij,ij->i", self.matrix @ covariance, self.matrix)


def additive_model(
    response: Floats,
    exposure: Floats | None,
    covariates: Floats,
    sizes: tuple[int, ...],
    indicators: Floats,
    penalty: Floats | None,
) -> AdditiveEstimate:
    """See `Smoothers.additive_model`."""
    matrix, roughness, owner = _model_matrix(covariates, sizes, indicators)
    if penalty is None and exposure is not None:
        model = PenalisedPoisson(
            MatrixDesign(matrix), response, exposure, [np.diag(np.sqrt(row)) for row in roughness]
        )
        penalty = model.choose(2.0, POWERS, points=9)
    elif penalty is None:
        penalty = np.array([_least_gcv(matrix, response, roughness[0])])
    shrinkage = penalty @ roughness
    coefficients, edf, converged = _pygam(matrix, response, exposure, shrinkage)
    predictor = matrix @ coefficients
    if exposure is None:
        weight = np.ones(response.size)
        scale = float(np.sum((response - predictor) ** 2)) / (response.size - edf)
    else:
        weight, scale = exposure * np.exp(predictor), 1.0
    variance = scale * np.linalg.inv(MatrixDesign(matrix).gram(weight) + np.diag(shrinkage)).diagonal()
    terms = (matrix * coefficients) @ (owner[:, None] == np.arange(len(sizes)))
    steps = owner == len(sizes)
    return AdditiveEstimate(
        coefficients[0], terms, coefficients[steps], np.sqrt(variance[steps]), edf, converged
    )


def _model_matrix(
    covariates: Floats, sizes: tuple[int, ...], indicators: Floats
) -> tuple[Floats, Floats, np.ndarray]:
    """The columns (intercept, smooths, steps), each smooth's roughness on them, and each one's term."""
    blocks, roughness = [np.ones((len(covariates), 1))], []
    centred = covariates - covariates.mean(axis=0)
    for i, size in enumerate(sizes):
        columns, rough = thin_plate(covariates[:, i], size)
        # A cohort's straight line is already there, as year minus age.
        repeated = int(i > 0 and np.linalg.matrix_rank(centred[:, : i + 1], rtol=1e-9) <= i)
        blocks.append(columns[:, repeated:])
        roughness.append(rough[repeated:])
    blocks.append(indicators)
    owner = np.repeat(np.arange(-1, len(sizes) + 1), [block.shape[1] for block in blocks])
    padded = np.pad(scipy.linalg.block_diag(*roughness), ((0, 0), (1, indicators.shape[1])))
    return np.hstack(blocks), padded, owner


def _least_gcv(matrix: Floats, response: Floats, roughness: Floats) -> float:
    """The penalty with the lowest GCV score, which diagonalising the problem gives for all at once."""
    orthogonal, triangle = np.linalg.qr(matrix)
    _, singular, rotation = np.linalg.svd(np.sqrt(roughness)[:, None] * np.linalg.inv(triangle))
    projected = rotation @ (response @ orthogonal)
    outside = np.sum((response - orthogonal @ (response @ orthogonal)) ** 2)
    penalties = np.logspace(*POWERS, 3601)
    kept = 1 / (1 + penalties[:, None] * singular**2)
    score = (outside + (1 - kept) ** 2 @ projected**2) / (response.size - kept.sum(axis=1)) ** 2
    return float(penalties[np.argmin(score)])


def _pygam(
    matrix: Floats, response: Floats, exposure: Floats | None, shrinkage: Floats
) -> tuple[Floats, float, bool]:
    """The coefficients, their effective degrees of freedom, and whether pygam converged."""
    import pygam

    terms = pygam.terms.TermList(*(pygam.l(i, lam=float(lam)) for i, lam in enumerate(shrinkage)))
    # pygam also computes scores and p-values, which are not used and can overflow on sparse counts.
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        if exposure is None:
            # An infinite tolerance takes one step, which solves a Gaussian model from any start.
            gam = pygam.LinearGAM(terms, fit_intercept=False, tol=np.inf, callbacks=[])
            gam.fit(matrix, response)
            return gam.coef_, gam.statistics_["edof"], True
        gam = pygam.PoissonGAM(terms, fit_intercept=False, tol=TOLERANCE, callbacks=["diffs"])
        gam.fit(matrix, response, exposure=exposure)
    return gam.coef_, gam.statistics_["edof"], bool(gam.logs_["diffs"][-1] < TOLERANCE)
