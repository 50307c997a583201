"""The improvement models of Villegas, Bajekal and Haberman (2023), as linear designs."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mortbridge.arrays import Bools, Floats, Ints
from mortbridge.backends.contracts.least_squares import Design

CENTRES = ("cells", "cohorts")
PARAMETERS = ("alpha", "kappa", "gamma")


@dataclass(frozen=True)
class Term:
    """Parameters along one `axis` (none for a constant), orthogonal to its first `flat` powers."""

    name: str
    axis: str | None
    flat: int = 0
    #: Whether the parameters are slopes in age, which is measured from the mean of the fitted ages.
    is_slope: bool = False


MODELS = {
    "pci": (Term("alpha", None), Term("kappa", "year", 1), Term("gamma", "cohort", 1)),
    "apci": (Term("alpha", "age"), Term("kappa", "year", 1), Term("gamma", "cohort", 2)),
    "plati": (
        Term("kappa", "year"),
        Term("kappa", "year", is_slope=True),
        Term("gamma", "cohort", 2),
    ),
    "api": (Term("alpha", "age"), Term("kappa", "year", 1)),
}


def has_cohorts(model: str) -> bool:
    """Whether the model has a cohort term."""
    return any(term.axis == "cohort" for term in MODELS[model])


def has_age_slope(model: str) -> bool:
    """Whether the model takes age as a number, which an open group does not have."""
    return any(term.is_slope for term in MODELS[model])


class Grid(NamedTuple):
    """The cells of improvement, by age and year, and the model that is laid over them."""

    age: Ints
    year: Ints
    model: str
    clip: int
    centre: str
    #: Whether each age is given weight.
    fitted: Bools

    def labels(self, axis: str | None) -> Ints:
        """Each cell's age, year or cohort; zero for a constant."""
        age = self.age[:, None]
        labels = {"age": age, "year": self.year, "cohort": self.year - age, None: np.zeros_like(age)}
        return np.broadcast_to(labels[axis], (self.age.size, self.year.size))

    def levels(self, axis: str | None) -> Ints:
        """The labels of a term's parameters."""
        return np.unique(self.labels(axis))

    def by_age(self, term: Term) -> Floats:
        """What multiplies a term's parameters at each age."""
        return self.age - self.age[self.fitted].mean() if term.is_slope else np.ones(self.age.size)

    def unclipped(self) -> Bools:
        """The cells of the fitted ages, outside their `clip` oldest and youngest cohorts."""
        cohorts = np.unique(self.labels("cohort")[self.fitted])
        inner = cohorts[self.clip : max(cohorts.size - self.clip, 0)]
        return np.isin(self.labels("cohort"), inner) & self.fitted[:, None]

    def design(self, used: Bools) -> tuple[Design, Bools]:
        """The design on the cells that are `used`, and which parameters of all terms those cells inform."""
        parameters, multipliers, estimated, constraints = [], [], [], []
        start = 0
        for term in MODELS[self.model]:
            levels = self.levels(term.axis)
            level = np.searchsorted(levels, self.labels(term.axis))
            cells = np.bincount(level[used], minlength=levels.size)
            present = cells > 0
            parameters.append(np.where(used, start + np.cumsum(present)[level] - 1, 0))
            multipliers.append(used * self.by_age(term)[:, None])
            over_cells = self.model == "pci" and term.axis == "cohort" and self.centre == "cells"
            centred = levels[present] - levels[present].mean()
            for power in range(term.flat):
                constraints.append((start, centred**power * (cells[present] if over_cells else 1)))
            estimated.append(present)
            start += int(present.sum())
        rows = np.array([np.pad(row, (first, start - first - row.size)) for first, row in constraints])
        shape = (-1, used.size)
        design = Design(np.reshape(parameters, shape).T, np.reshape(multipliers, shape).T, rows)
        return design, np.concatenate(estimated)
