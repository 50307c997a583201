"""The improvement models of Villegas, Bajekal and Haberman (2023), as linear designs."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from mortbridge.arrays import Bools, Floats, Ints
from mortbridge.backends.contracts.least_squares import Design
from mortbridge.models import AgeTrend, Cohort, Model, Period
from mortbridge.models.definition.catalogue import MODELS as CATALOGUE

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


def terms_of(model: Model) -> tuple[Term, ...]:
    """The terms of a model's yearly improvement, which is the fall in its log rate from year to year.

    The level of each age cancels, and each of the other terms keeps its constraints.
    """
    terms = []
    for term in model.terms:
        if isinstance(term, AgeTrend):
            terms.append(Term("alpha", "age"))
        elif isinstance(term, Period):
            flat = _constrained_powers(model, "kappa")
            terms.append(Term("kappa", "year", flat=flat, is_slope=_is_slope(term)))
        elif isinstance(term, Cohort):
            terms.append(Term("gamma", "cohort", flat=_constrained_powers(model, "gamma")))
    if not any(term.axis == "age" or term.is_slope for term in terms):
        # Where all ages improve alike, the mean of the period effects is reported apart, as alpha.
        centred = [replace(term, flat=1) if term.axis == "year" else term for term in terms]
        terms = [Term("alpha", None), *centred]
    return tuple(terms)


def _constrained_powers(model: Model, parameter: str) -> int:
    return max((rule.degree + 1 for rule in model.constraints if rule.parameter == parameter), default=0)


def _is_slope(term: Period) -> bool:
    if term.beta is None:
        return False
    ages = np.array([60.0, 61.0, 65.0])
    if not callable(term.beta) or not np.allclose(term.beta(ages), ages - ages.mean()):
        raise NotImplementedError("A period effect can be split by cause if it is level or linear in age.")
    return True


#: The named models that can be split by cause.
MODELS = {name: terms_of(CATALOGUE[name]) for name in ("pci", "apci", "plati", "api")}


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
        parameters = []
        multipliers = []
        estimated = []
        constraints = []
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
