"""The shape of a log-rate model on a grid of ages and years, and its normal equations.

    log m(x, t) = sum_i alpha_i(x) g_i(t) + sum_k beta_k(x) kappa_k(t) + h(x) gamma(t - x)

Arrays hold a batch of series along their first axis. No design matrix is ever built: the normal
equations are row, column and diagonal sums of the array of weights.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from numpy.lib.stride_tricks import as_strided

from mortbridge.arrays import Bools, Floats, Ints


class Parameters(NamedTuple):
    """The parameters of a batch of series. A term that the model lacks has length zero."""

    alpha: Floats  # series, age term, age
    beta: Floats  # series, period term, age
    kappa: Floats  # series, period term, year
    gamma: Floats  # series, cohort (oldest first)

    def take(self, series: Bools | Ints | slice) -> "Parameters":
        """Some of the series."""
        return Parameters(*(part[series] for part in self))

    def put(self, series: Bools | Ints | slice, new: "Parameters") -> None:
        """Overwrite some of the series."""
        for part, values in zip(self, new, strict=True):
            part[series] = values


@dataclass(frozen=True)
class Structure:
    """The known functions g, beta and h of a model."""

    by_year: Floats  # age term, year
    by_age: Floats  # period term, age; zero for a free term
    free: Bools  # the period terms whose beta is estimated
    cohort: Floats | None  # age
    trendless: bool = False  # whether gamma is held free of a linear trend during the fit

    @property
    def ages(self) -> int:
        return self.by_age.shape[1]

    @property
    def years(self) -> int:
        return self.by_year.shape[1]

    @property
    def cohorts(self) -> int:
        return 0 if self.cohort is None else self.ages + self.years - 1

    def without_cohorts(self) -> Self:
        return replace(self, cohort=None, trendless=False)

    def with_known_beta(self) -> Self:
        """The linear model that is left when every beta is held at its value in the parameters."""
        return replace(self, free=np.zeros_like(self.free))

    def cohort_trend(self, weight: Floats) -> Floats:
        """By series: a centred straight line of unit length over the cohorts with weight, and 0 elsewhere."""
        informed = cohort_sums(weight * np.abs(np.asarray(self.cohort))[:, None]) > 0
        position = np.arange(self.cohorts)
        middle = informed @ position / np.maximum(informed.sum(1), 1)
        line = (position - middle[:, None]) * informed
        return line / np.maximum(np.linalg.norm(line, axis=1, keepdims=True), 1e-300)

    def zeros(self, series: int) -> Parameters:
        """Parameters that are zero, except for the known betas."""
        return Parameters(
            np.zeros((series, len(self.by_year), self.ages)),
            np.repeat(self.by_age[None], series, 0),
            np.zeros((series, len(self.by_age), self.years)),
            np.zeros((series, self.cohorts)),
        )

    def log_rate(self, p: Parameters) -> Floats:
        """log m by series, age and year."""
        log_rate = np.concatenate([p.alpha, p.beta], 1).mT @ self._after_known(p.kappa)
        if self.cohort is not None:
            log_rate += self.cohort[:, None] * on_cells(p.gamma, self.ages)
        return log_rate

    def age_functions(self, p: Parameters) -> Floats:
        """What each parameter of an age multiplies: the known g, then the kappa of each free term."""
        return self._after_known(p.kappa[:, self.free])

    def _after_known(self, kappa: Floats) -> Floats:
        known = len(self.by_year)
        functions = np.empty((len(kappa), known + kappa.shape[1], self.years))
        functions[:, :known] = self.by_year
        functions[:, known:] = kappa
        return functions

    def score(self, p: Parameters, residual: Floats) -> tuple[Floats, Floats]:
        """The design's transpose times `residual`: for the age parameters, and the rest (kappa, gamma)."""
        rest = (p.beta @ residual).reshape(len(residual), -1)
        if self.cohort is not None:
            rest = np.concatenate([rest, cohort_sums(residual * self.cohort[:, None])], 1)
        return self.age_functions(p) @ residual.mT, rest

    def age_block(self, functions: Floats, weight: Floats) -> Floats:
        """The normal matrix of each age's own parameters, by series, age term, age term and age."""
        n, count, years = functions.shape
        pairs = (functions[:, :, None] * functions[:, None]).reshape(n, count * count, years)
        return (pairs @ weight.mT).reshape(n, count, count, self.ages)

    def cross_block(self, p: Parameters, weighted: Floats) -> Floats:
        """The normal matrix of the age parameters with the rest, by series, age term, age and rest.

        `weighted` is the weight times what each age parameter multiplies, by series, age term, age and year.
        """
        years, periods = self.years, len(self.by_age) * self.years
        cross = (np.empty if self.cohort is None else np.zeros)((*weighted.shape[:3], periods + self.cohorts))
        for k in range(len(self.by_age)):
            np.multiply(weighted, p.beta[:, k, None, :, None], out=cross[..., k * years : (k + 1) * years])
        if self.cohort is not None:
            np.multiply(weighted, self.cohort[:, None], out=by_age_and_cohort(cross, self.ages, years))
        return cross

    def add_rest_block(self, p: Parameters, weight: Floats, matrix: Floats) -> Floats:
        """Add the normal matrix of the rest to a symmetric `matrix`. Returns the diagonal that was added."""
        years, periods = self.years, len(self.by_age) * self.years
        spans = [slice(first, first + years) for first in range(0, periods, years)]
        diagonal = np.empty(matrix.shape[:2])
        for k, own in enumerate(spans):
            with_each = (p.beta[:, k, None] * p.beta) @ weight
            diagonal[:, own] = with_each[:, k]
            for j, other in enumerate(spans):
                diagonals(matrix[:, own, other])[...] += with_each[:, j]
            if self.cohort is not None:
                loaded = weight * (p.beta[:, k] * self.cohort)[..., None]
                by_year_and_cohort(matrix, own, self.ages)[...] += loaded
                matrix[:, periods:, own] = matrix[:, own, periods:].mT
        if self.cohort is not None:
            diagonal[:, periods:] = cohort_sums(weight * (self.cohort**2)[:, None])
            diagonals(matrix)[:, periods:] += diagonal[:, periods:]
        return diagonal

    def gram(self, p: Parameters, weight: Floats) -> Floats:
        """The whole normal matrix of one series, in the order of `flatten`."""
        functions, weight = self.age_functions(p), weight[None]
        terms = functions.shape[1]
        count = terms * self.ages
        cross = self.cross_block(p, functions[:, :, None] * weight[:, None])[0]
        gram = np.zeros((count + cross.shape[-1],) * 2)
        place = np.arange(count).reshape(terms, self.ages)
        gram[place[:, None], place] = self.age_block(functions, weight)[0]
        gram[:count, count:] = cross.reshape(count, cross.shape[-1])
        gram[count:, :count] = gram[:count, count:].T
        rest = np.zeros((1, cross.shape[-1], cross.shape[-1]))
        self.add_rest_block(p, weight, rest)
        gram[count:, count:] = rest[0]
        return gram

    def flatten(self, p: Parameters) -> Floats:
        """Alpha, kappa and gamma side by side, one row per series."""
        return np.concatenate([part.reshape(len(part), -1) for part in (p.alpha, p.kappa, p.gamma)], 1)

    def unflatten(self, flat: Floats, beta: Floats) -> Parameters:
        """The reverse of `flatten`."""
        n, terms = len(flat), len(self.by_age)
        alpha, kappa, gamma = np.split(
            flat, np.cumsum([len(self.by_year) * self.ages, terms * self.years]), 1
        )
        return Parameters(
            alpha.reshape(n, len(self.by_year), self.ages),
            np.broadcast_to(beta, (n, terms, self.ages)),
            kappa.reshape(n, terms, self.years),
            gamma,
        )


def on_cells(by_cohort: np.ndarray, ages: int) -> np.ndarray:
    """A read-only view of values by cohort (the last axis) as values by age and year."""
    *outer, step = by_cohort.strides
    shape = (*by_cohort.shape[:-1], ages, by_cohort.shape[-1] - ages + 1)
    return as_strided(by_cohort[..., ages - 1 :], shape, (*outer, -step, step), writeable=False)


def diagonals(matrices: Floats) -> Floats:
    """A writable view of the diagonal of each matrix."""
    return np.einsum("...ii->...i", matrices)


def cohort_sums(cells: np.ndarray) -> Floats:
    """Sums along the diagonals of the last two axes, oldest cohort first."""
    ages, years = cells.shape[-2:]
    table = np.zeros((*cells.shape[:-1], ages + years - 1))
    by_age_and_cohort(table, ages, years)[...] = cells
    return np.ones(ages) @ table


def by_age_and_cohort(table: Floats, ages: int, years: int) -> Floats:
    """A writable view, by age and year, of contiguous tables with ages as first rows and cohorts last."""
    *outer, row, column = table.strides
    shape = (*table.shape[:-2], ages, years)
    if not table.size:
        return np.empty(shape)
    corner = (table.shape[-1] - years) * column
    return np.ndarray(shape, float, table, corner, (*outer, row - column, column))


def by_year_and_cohort(matrix: Floats, rows: slice, ages: int) -> Floats:
    """The same for contiguous matrices in which `rows` are the years, and the last columns the cohorts."""
    years, (outer, row, column) = rows.stop - rows.start, matrix.strides
    corner = rows.start * row + (matrix.shape[-1] - years) * column
    return np.ndarray((len(matrix), ages, years), float, matrix, corner, (outer, -column, row + column))
