"""Two-dimensional Poisson P-splines by array arithmetic (Currie, Durban and Eilers, 2006)."""

import numpy as np

from mortbridge.arrays import Floats
from mortbridge.backends.contracts.smoothing import PENALTY_POWERS, SurfaceEstimate
from mortbridge.backends.python.penalised import PenalisedPoisson


class TensorDesign:
    """The products of the Kronecker matrix of two bases, from the bases alone."""

    def __init__(self, age_basis: Floats, year_basis: Floats) -> None:
        self.age, self.year = age_basis, year_basis
        self.shape = (age_basis.shape[1], year_basis.shape[1])
        age_first, age_second, self._age_pairs = _overlaps(age_basis)
        year_first, year_second, self._year_pairs = _overlaps(year_basis)
        self._rows = age_first[:, None] * self.shape[1] + year_first
        self._columns = age_second[:, None] * self.shape[1] + year_second

    def times(self, coefficients: Floats) -> Floats:
        return self.age @ coefficients.reshape(self.shape) @ self.year.T

    def transposed_times(self, values: Floats) -> Floats:
        return (self.age.T @ values @ self.year).ravel()

    def gram(self, weight: Floats) -> Floats:
        gram = np.zeros((self.shape[0] * self.shape[1],) * 2)
        gram[self._rows, self._columns] = self._age_pairs.T @ weight @ self._year_pairs
        return gram

    def variances(self, covariance: Floats) -> Floats:
        return self._age_pairs @ covariance[self._rows, self._columns] @ self._year_pairs.T


def smooth_surface(
    deaths: Floats,
    exposure: Floats,
    age_basis: Floats,
    year_basis: Floats,
    penalty: Floats | None,
    edf_cost: float,
) -> SurfaceEstimate:
    """See `Smoothers.smooth_surface`."""
    design = TensorDesign(age_basis, year_basis)
    ages, years = (np.eye(size) for size in design.shape)
    roots = np.kron(np.diff(ages, 2, axis=0), years), np.kron(ages, np.diff(years, 2, axis=0))
    model = PenalisedPoisson(design, deaths, exposure, [root.astype(float) for root in roots])
    if penalty is None:
        penalty = model.choose(edf_cost, PENALTY_POWERS, points=6)
    return SurfaceEstimate(design.times(model.fit(penalty)), penalty, model.edf(), model.converged)


def _overlaps(basis: Floats) -> tuple[np.ndarray, np.ndarray, Floats]:
    """The pairs of basis functions that are ever non-zero together, and their products."""
    first, second = np.nonzero(basis.T @ basis)
    return first, second, basis[:, first] * basis[:, second]
