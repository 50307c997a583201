"""The changes of a model's linear parameters that move no fitted rate."""

from typing import NamedTuple

import numpy as np
import scipy

from mortbridge.arrays import Bools, Floats
from mortbridge.backends.structure import Structure


class NullSpace(NamedTuple):
    """In the order of `Structure.flatten`."""

    informed: Bools  # the parameters that some cell depends on
    basis: Floats  # parameter, direction; orthonormal, and zero for the other parameters
    restrictions: int = 0  # the directions that the model forbids

    @property
    def rank(self) -> int:
        return int(self.informed.sum()) - self.basis.shape[1] - self.restrictions


def null_space(structure: Structure, beta: Floats, cells: Bools) -> NullSpace:
    """The null space of the design on `cells`, with every beta known, by a pivoted Cholesky factorisation."""
    linear = structure.with_known_beta()
    gram = linear.gram(linear.zeros(1)._replace(beta=beta[None]), cells.astype(float))
    informed = np.diag(gram) > 0
    index = np.flatnonzero(informed)
    if not index.size:
        return NullSpace(informed, np.zeros((informed.size, 0)))
    restrictions = 0
    if structure.trendless:
        trend = structure.cohort_trend(cells[None].astype(float))[0]
        gram[-trend.size :, -trend.size :] += np.outer(trend, trend)
        restrictions = int(trend.any())
    scale = 1 / np.sqrt(np.diag(gram)[index])
    if index.size < informed.size:
        gram = gram[index][:, index]
    gram *= scale
    gram *= scale[:, None]
    lower, pivots, rank, _ = scipy.linalg.lapack.dpstrf(gram.T, tol=1e-10, lower=True, overwrite_a=True)
    dependent = scipy.linalg.blas.dtrsm(1.0, lower[:rank, :rank], lower[rank:, :rank].T, lower=1, trans_a=1)
    order = pivots - 1
    basis = np.zeros((informed.size, index.size - rank))
    basis[index[order]] = np.linalg.qr(
        np.vstack([-dependent, np.eye(index.size - rank)]) * scale[order, None]
    )[0]
    return NullSpace(informed, basis, restrictions)
