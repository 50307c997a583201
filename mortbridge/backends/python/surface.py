"""Two-dimensional Poisson P-splines by array arithmetic (Currie, Durban and Eilers, 2006)."""

import numpy as np

from mortbridge.arrays import Floats
from mortbridge.backends.contracts.smoothing import PENALTY_POWERS, SurfaceEstimate
from mortbridge.backends.python.penalised import PenalisedPoisson
from mortbridge.backends.python.symmetric import Band, Storage


class TensorDesign:
    """The products of the Kronecker matrix of two bases, from the bases alone."""

    def __init__(self, age_basis: Floats, year_basis: Floats) -> None:
        self.age, self.year = age_basis, year_basis
        self.shape = (age_basis.shape[1], year_basis.shape[1])
        # With the shorter axis running fastest, the coefficients that overlap are closest together.
        size = self.shape[0] * self.shape[1]
        self.place = np.arange(size).reshape(self.shape, order="F" if self.shape[0] < self.shape[1] else "C")
        self._order = np.argsort(self.place.ravel())
        age_first, age_second, age_pairs = _overlaps(age_basis)
        # The matrices are symmetric, so one order of each pair of ages will do. It then counts twice.
        ordered = age_first <= age_second
        age_first, age_second = age_first[ordered], age_second[ordered]
        self._age_pairs = age_pairs[:, ordered]
        self._both_orders = self._age_pairs * np.where(age_first == age_second, 1.0, 2.0)
        year_first, year_second, self._year_pairs = _overlaps(year_basis)
        first = self.place[age_first[:, None], year_first]
        second = self.place[age_second[:, None], year_second]
        apart = np.abs(second - first)
        # A second difference joins coefficients two places apart along either axis.
        reach = max(int(apart.max()), 2 * min(self.shape))
        self.storage: Storage = Band(size, reach)
        self._stored_shape = (size, reach + 1)
        self._stored_at = np.minimum(first, second) * (reach + 1) + apart

    def roots(self) -> list[Floats]:
        """The second differences of the coefficients along age, and along year."""
        size = self.place.size
        found = []
        for place in (self.place, self.place.T):
            root = np.zeros((place[2:].size, size))
            for part, weight in ((place[:-2], 1.0), (place[1:-1], -2.0), (place[2:], 1.0)):
                root[np.arange(len(root)), part.ravel()] = weight
            found.append(root)
        return found

    def times(self, coefficients: Floats) -> Floats:
        return self.age @ coefficients[self.place] @ self.year.T

    def transposed_times(self, values: Floats) -> Floats:
        return (self.age.T @ values @ self.year).ravel()[self._order]

    def gram(self, weight: Floats) -> Floats:
        gram = np.zeros(self._stored_shape)
        gram.ravel()[self._stored_at] = self._age_pairs.T @ weight @ self._year_pairs
        return gram

    def variances(self, covariance: Floats) -> Floats:
        return self._both_orders @ covariance.ravel()[self._stored_at] @ self._year_pairs.T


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
    model = PenalisedPoisson(design, deaths, exposure, design.roots())
    if penalty is None:
        penalty = model.choose(edf_cost, PENALTY_POWERS, points=6)
    return SurfaceEstimate(design.times(model.fit(penalty)), penalty, model.edf(), model.converged)


def _overlaps(basis: Floats) -> tuple[np.ndarray, np.ndarray, Floats]:
    """The pairs of basis functions that are ever non-zero together, and their products."""
    first, second = np.nonzero(basis.T @ basis)
    return first, second, basis[:, first] * basis[:, second]
