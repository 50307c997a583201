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


class Blocks(NamedTuple):
    """Normal equations, split into the parameters that belong to one age and the rest (kappa, gamma)."""

    age: Floats  # series, age term, age term, age
    cross: Floats  # series, age term, age, rest
    rest: Floats  # series, rest, rest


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
            np.tile(self.by_age, (series, 1, 1)),
            np.zeros((series, len(self.by_age), self.years)),
            np.zeros((series, self.cohorts)),
        )

    def log_rate(self, p: Parameters) -> Floats:
        """log m by series, age and year."""
        known = np.broadcast_to(self.by_year, (len(p.alpha), *self.by_year.shape))
        log_rate = np.concatenate([p.alpha, p.beta], 1).mT @ np.concatenate([known, p.kappa], 1)
        if self.cohort is not None:
            log_rate += self.cohort[:, None] * on_cells(p.gamma, self.ages)
        return log_rate

    def age_functions(self, p: Parameters) -> Floats:
        """What each parameter of an age multiplies: the known g, then the kappa of each free term."""
        known = np.broadcast_to(self.by_year, (len(p.alpha), *self.by_year.shape))
        return np.concatenate([known, p.kappa[:, self.free]], 1)

    def score(self, p: Parameters, residual: Floats) -> tuple[Floats, Floats]:
        """The design's transpose times `residual`: for the age parameters, and for the rest."""
        rest = (p.beta @ residual).reshape(len(residual), -1)
        if self.cohort is not None:
            rest = np.concatenate([rest, cohort_sums(residual * self.cohort[:, None])], 1)
        return self.age_functions(p) @ residual.mT, rest

    def blocks(self, p: Parameters, weight: Floats) -> Blocks:
        """The design's transpose times `weight` times the design."""
        n, ages, years = weight.shape
        g, terms = self.age_functions(p), len(self.by_age)
        periods, size = terms * years, terms * years + self.cohorts
        pairs = (g[:, :, None] * g[:, None]).reshape(n, -1, years)
        age = (pairs @ weight.mT).reshape(n, g.shape[1], g.shape[1], ages)
        cross = (np.empty if self.cohort is None else np.zeros)((n, g.shape[1], ages, size))
        rest = np.zeros((n, size, size))
        year = np.arange(years)
        for k in range(terms):
            own = slice(k * years, (k + 1) * years)
            loaded = weight * p.beta[:, k, :, None]
            np.multiply(loaded[:, None], g[:, :, None], out=cross[..., own])
            rest[:, k * years + year, np.arange(periods).reshape(terms, years)] = p.beta @ loaded
            if self.cohort is not None:
                _by_year_and_cohort(rest[:, own, periods:], ages)[...] = loaded * self.cohort[:, None]
        if self.cohort is not None:
            loaded = weight * self.cohort[:, None]
            _by_age_and_cohort(cross[..., periods:], years)[...] = loaded[:, None] * g[:, :, None]
            rest[:, periods:, :periods] = rest[:, :periods, periods:].mT
            cohort = np.arange(periods, size)
            rest[:, cohort, cohort] = cohort_sums(loaded * self.cohort[:, None])
        return Blocks(age, cross, rest)

    def gram(self, p: Parameters, weight: Floats) -> Floats:
        """The whole normal matrix of one series, in the order of `flatten`."""
        age, cross, rest = (block[0] for block in self.blocks(p, weight[None]))
        count = len(age) * self.ages
        side = cross.reshape(count, len(rest))
        corner = (age[:, :, :, None] * np.eye(self.ages)).transpose(0, 2, 1, 3).reshape(count, count)
        return np.block([[corner, side], [side.T, rest]])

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
    windows = np.lib.stride_tricks.sliding_window_view(by_cohort, by_cohort.shape[-1] - ages + 1, axis=-1)
    return windows[..., ::-1, :]


def cohort_sums(cells: np.ndarray) -> Floats:
    """Sums along the diagonals of the last two axes, oldest cohort first."""
    ages, years = cells.shape[-2:]
    table = np.zeros((*cells.shape[:-1], ages + years - 1))
    _by_age_and_cohort(table, years)[...] = cells
    return table.sum(-2)


def _by_age_and_cohort(table: Floats, years: int) -> Floats:
    """A writable view, by age and year, of the cells of a table by age and cohort."""
    ages, (*outer, row, column) = table.shape[-2], table.strides
    return as_strided(table[..., ages - 1 :], (*table.shape[:-1], years), (*outer, row - column, column))


def _by_year_and_cohort(table: Floats, ages: int) -> Floats:
    """A writable view, by age and year, of the cells of a table by year and cohort."""
    (*batch, years, _), (*outer, row, column) = table.shape, table.strides
    return as_strided(table[..., ages - 1 :], (*batch, ages, years), (*outer, -column, row + column))
