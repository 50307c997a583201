"""Positive definite matrices, held whole or as a band. Sums and multiples are those of the plain arrays."""

from typing import Protocol

import numpy as np
import scipy
from numpy.lib.stride_tricks import as_strided

from mortbridge.arrays import Floats


class Storage(Protocol):
    """A way to hold symmetric matrices. An inverse has only the entries that the storage has room for."""

    def store(self, whole: Floats) -> Floats:
        """A square matrix in this form."""

    def times(self, matrix: Floats, vector: Floats) -> Floats:
        """A v."""

    def trace(self, first: Floats, second: Floats) -> float:
        """The trace of A B."""

    def factor(self, matrix: Floats) -> Floats:
        """The Cholesky factor, in the memory of `matrix`."""

    def solve(self, factor: Floats, vector: Floats) -> Floats:
        """A^-1 v."""

    def inverse(self, factor: Floats) -> Floats:
        """A^-1."""

    def inverse_and_sandwich(self, factor: Floats, filling: Floats) -> tuple[Floats, Floats]:
        """A^-1, and A^-1 B A^-1."""


class Whole:
    """Every entry. See `Storage`."""

    def store(self, whole: Floats) -> Floats:
        return whole

    def times(self, matrix: Floats, vector: Floats) -> Floats:
        return matrix @ vector

    def trace(self, first: Floats, second: Floats) -> float:
        return float(np.vdot(first, second))

    def factor(self, matrix: Floats) -> Floats:
        # The transpose of a symmetric matrix is itself, in the order that LAPACK reads without a copy.
        return _checked(*scipy.linalg.lapack.dpotrf(matrix.T, lower=True, overwrite_a=True))

    def solve(self, factor: Floats, vector: Floats) -> Floats:
        return scipy.linalg.lapack.dpotrs(factor, vector, lower=True)[0]

    def inverse(self, factor: Floats) -> Floats:
        lower = scipy.linalg.lapack.dpotri(factor, lower=True)[0]
        whole = lower.T + lower
        np.fill_diagonal(whole, lower.diagonal())
        return whole

    def inverse_and_sandwich(self, factor: Floats, filling: Floats) -> tuple[Floats, Floats]:
        inverse = self.inverse(factor)
        return inverse, inverse @ filling @ inverse


class Band:
    """The entries up to `reach` places from the diagonal: [i, k] holds entry (i, i + k). See `Storage`.

    Cut into square blocks of that side, the matrix is block tridiagonal, and the same blocks of its inverse
    follow from the factor without the rest (Takahashi, Fagan and Chen, 1973).
    """

    def __init__(self, size: int, reach: int) -> None:
        self.size = size
        self.reach = reach
        self.count = -(-size // reach)

    def store(self, whole: Floats) -> Floats:
        rows = np.zeros((self.size, self.size + self.reach))
        rows[:, : self.size] = whole
        return self._band_of(rows).copy()

    def times(self, matrix: Floats, vector: Floats) -> Floats:
        return scipy.linalg.blas.dsbmv(self.reach, 1.0, matrix.T, vector, lower=True)

    def trace(self, first: Floats, second: Floats) -> float:
        return float(2 * np.vdot(first, second) - first[:, 0] @ second[:, 0])

    def factor(self, matrix: Floats) -> Floats:
        return _checked(*scipy.linalg.lapack.dpbtrf(matrix.T, lower=True, overwrite_ab=True)).T

    def solve(self, factor: Floats, vector: Floats) -> Floats:
        return scipy.linalg.lapack.dpbtrs(factor.T, vector, lower=True)[0]

    def inverse(self, factor: Floats) -> Floats:
        root, link = self._elimination(factor)
        return self._from_blocks(*_substitute_back(root @ root.mT, link))

    def inverse_and_sandwich(self, factor: Floats, filling: Floats) -> tuple[Floats, Floats]:
        # The sandwich is the derivative of (A - t B)^-1 at t = 0, so each `slope` is a derivative in t.
        root, link = self._elimination(factor)
        pivot_inverse = root @ root.mT
        on, beside = _substitute_back(pivot_inverse.copy(), link)
        triangle, filling_beside = self._to_blocks(filling, padding=0.0)
        fall = triangle + np.triu(triangle, 1).mT  # of each pivot
        for i in range(self.count - 1):
            mixed = link[i].T @ (filling_beside[i] - fall[i] @ link[i] / 2)
            fall[i + 1] -= mixed + mixed.T
        slope_link = pivot_inverse[:-1] @ (fall[:-1] @ link - filling_beside[:-1])
        own = pivot_inverse @ fall @ pivot_inverse
        mixed = slope_link @ beside.mT
        own[:-1] -= mixed + mixed.mT
        slope_on, slope_beside = _substitute_back(own, link)
        slope_beside -= slope_link @ on[1:]
        return self._from_blocks(on, beside), self._from_blocks(slope_on, slope_beside)

    def _elimination(self, factor: Floats) -> tuple[Floats, Floats]:
        """The inverse of each diagonal block of the upper factor, and that times the block beside it."""
        triangle, beside = self._to_blocks(factor, padding=1.0)
        root = np.array([scipy.linalg.lapack.dtrtri(block.T, lower=True)[0].T for block in triangle])
        return root, root[:-1] @ beside[:-1]

    def _to_blocks(self, band: Floats, padding: float) -> tuple[Floats, Floats]:
        """The upper triangles of the diagonal blocks, the last padded on its diagonal, and those beside."""
        filled = np.zeros((self.count * self.reach, self.reach + 1))
        filled[: self.size] = band
        filled[self.size :, 0] = padding
        rows = np.zeros((self.count, self.reach, 2 * self.reach))
        self._band_of(rows)[...] = filled.reshape(self.count, self.reach, -1)
        return rows[..., : self.reach], rows[..., self.reach :]

    def _from_blocks(self, on: Floats, beside: Floats) -> Floats:
        rows = np.zeros((self.count, self.reach, 2 * self.reach))
        rows[..., : self.reach] = on
        rows[:-1, :, self.reach :] = beside
        return self._band_of(rows).reshape(-1, self.reach + 1)[: self.size]

    def _band_of(self, rows: Floats) -> Floats:
        """A view of the entries of each row from its diagonal on."""
        *outer, row, column = rows.strides
        return as_strided(rows, (*rows.shape[:-1], self.reach + 1), (*outer, row + column, column))


def _substitute_back(on: Floats, link: Floats) -> tuple[Floats, Floats]:
    """Add link[i] on[i + 1] link[i]' to each on[i], from the last. Also gives each -link[i] on[i + 1]."""
    beside = np.empty_like(link)
    for i in reversed(range(len(link))):
        beside[i] = -link[i] @ on[i + 1]
        on[i] -= beside[i] @ link[i].T
    return on, beside


def _checked(factor: Floats, failed: int) -> Floats:
    if failed:
        raise np.linalg.LinAlgError("the deaths do not determine the smooth")
    return factor
