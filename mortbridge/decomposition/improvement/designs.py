"""The improvement models of Villegas, Bajekal and Haberman (2023), as linear designs."""

from typing import NamedTuple

import numpy as np

from mortbridge.arrays import Bools, Floats, Ints
from mortbridge.backends.contracts.least_squares import Design
from mortbridge.decomposition.improvement.terms import PCI, Term, Terms
from mortbridge.errors import ArgumentError

CENTRES = ("cells", "cohorts")
#: An eigenvalue of the scaled normal equations below this is a direction that no cell informs.
NEGLIGIBLE = 1e-10


class Grid(NamedTuple):
    """The cells of improvement, by age and year, and the model that is laid over them."""

    age: Ints
    year: Ints
    terms: Terms
    clip: int
    centre: str
    #: Whether the model is fitted to each age.
    fitted: Bools
    #: Whether the last age, which is not fitted, gets an alpha all the same.
    has_open_alpha: bool = False

    def labels(self, axis: str | None) -> Ints:
        """Each cell's age, year or cohort; zero for a constant."""
        age = self.age[:, None]
        labels = {"age": age, "year": self.year, "cohort": self.year - age, None: np.zeros_like(age)}
        return np.broadcast_to(labels[axis], (self.age.size, self.year.size))

    def levels(self, axis: str | None) -> Ints:
        """The labels of a term's parameters."""
        return np.unique(self.labels(axis))

    def parameters(self) -> tuple[Ints, Ints]:
        """For the parameters of all terms in turn: the position of each one's term, and its label."""
        levels = [self.levels(term.axis) for term in self.terms]
        return np.repeat(np.arange(len(levels)), [each.size for each in levels]), np.concatenate(levels)

    def by_age(self, term: Term) -> Floats:
        """What multiplies a term's parameters at each age."""
        if term.by_age is None:
            return np.ones(self.age.size)
        known = dict(term.by_age)
        return np.array([known.get(age, 0.0) for age in self.age.tolist()])

    def average(self) -> Floats:
        """By parameter: what multiplies the mean of its term in the average improvement.

        A term that is constrained to a mean of zero has no part in it.
        """
        factors = [0.0 if term.flat else self.by_age(term)[self.fitted].mean() for term in self.terms]
        return np.array(factors)[self.parameters()[0]]

    def unclipped(self) -> Bools:
        """The cells of the fitted ages, outside their `clip` oldest and youngest cohorts."""
        cohorts = np.unique(self.labels("cohort")[self.fitted])
        inner = cohorts[self.clip : max(cohorts.size - self.clip, 0)]
        return np.isin(self.labels("cohort"), inner) & self.fitted[:, None]

    def used(self, known: Bools) -> Bools:
        """The cells with weight, among those whose improvement is `known`."""
        used = self.unclipped() & known
        if self.has_open_alpha:
            used[-1] = known[-1] & used.any(0)
        return used

    def design(self, used: Bools) -> tuple[Design, Bools]:
        """The design on the cells that are `used`, and which parameters of all terms those cells inform.

        The cells of an age that is not fitted inform its alpha alone.
        """
        parameters = []
        multipliers = []
        estimated = []
        constraints = []
        start = 0
        for term in self.terms:
            levels = self.levels(term.axis)
            level = np.searchsorted(levels, self.labels(term.axis))
            informing = used if term.axis == "age" else used & self.fitted[:, None]
            multiplier = informing * self.by_age(term)[:, None]
            cells = np.bincount(level[multiplier != 0], minlength=levels.size)
            present = cells > 0
            parameters.append(np.where(multiplier != 0, start + np.cumsum(present)[level] - 1, 0))
            multipliers.append(multiplier)
            over_cells = self.terms == PCI and term.axis == "cohort" and self.centre == "cells"
            centred = levels[present] - (levels[present].mean() if present.any() else 0)
            for power in range(term.flat):
                constraints.append((start, centred**power * (cells[present] if over_cells else 1)))
            estimated.append(present)
            start += int(present.sum())
        rows = np.zeros((len(constraints), start))
        for row, (first, values) in zip(rows, constraints, strict=True):
            row[first : first + values.size] = values
        shape = (-1, used.size)
        design = Design(np.reshape(parameters, shape).T, np.reshape(multipliers, shape).T, rows)
        return design, np.concatenate(estimated)


def require_identified(model: str, grid: Grid) -> None:
    """Raise unless the constraints make the parameters unique, and leave the fitted improvements free."""
    if not grid.unclipped().any():
        return
    design, _ = grid.design(grid.unclipped())
    matrix = design.matrix()
    normal = (matrix.T @ matrix).toarray()
    scale = np.diag(normal) ** -0.5
    sizes, axes = np.linalg.eigh(normal * scale * scale[:, None])
    uninformed = axes[:, sizes < NEGLIGIBLE]
    rows = np.linalg.qr((design.constraints * scale).T)[0].T
    settled = int((np.linalg.svd(rows @ uninformed, compute_uv=False) ** 2 > NEGLIGIBLE).sum())
    if settled < uninformed.shape[1]:
        raise ArgumentError(
            f"The constraints of {model!r} leave {uninformed.shape[1] - settled} direction(s) open on these "
            "ages and years, so its terms cannot be told apart. Add mb.Orthogonal constraints or raise their "
            "degree, drop a term, or keep more ages and years."
        )
    if settled < len(design.constraints):
        raise ArgumentError(
            f"{model!r} has {len(design.constraints) - settled} constraint(s) too many, which "
            "would change the fitted improvements. Drop one, lower its degree, or name its term=."
        )
