"""The terms of an improvement model that is linear in its parameters (Villegas et al., 2023, equation 2)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mortbridge.arrays import Floats, Ints
from mortbridge.errors import ArgumentError, require_choice
from mortbridge.models import AgeTrend, Model
from mortbridge.models.definition.catalogue import MODELS
from mortbridge.models.definition.specification import specify
from mortbridge.models.joint.sharing import Sharing

#: The named models that can be split by cause.
NAMED = ("pci", "apci", "plati", "api", "aci")
PARAMETERS = ("alpha", "kappa", "gamma")


@dataclass(frozen=True)
class Term:
    """Parameters along one `axis` (none for a constant), orthogonal to its first `flat` powers."""

    name: str
    axis: str | None
    flat: int = 0
    #: Each closed age, with what multiplies the parameters there; `None` for 1 at all ages.
    by_age: Sequence[tuple[int, float]] | None = None


Terms = tuple[Term, ...]

PCI = (Term("alpha", None), Term("kappa", "year", flat=1), Term("gamma", "cohort", flat=1))


def require_linear(model: Any) -> Model:
    """The model that the argument names or is; raises unless its improvement can be split by cause."""
    if not isinstance(model, Model):
        return MODELS[require_choice("model", model, NAMED)]
    if not model.improvement:
        raise ArgumentError(
            f"{model.name!r} is a model of the log rate, whose constraints say nothing of its improvement. "
            "Define it with Age() and improvement=True, as in mb.Model(name, [mb.Age(), mb.Period()], "
            "improvement=True)."
        )
    if any(isinstance(getattr(term, "beta", None), str) for term in model.terms):
        raise ArgumentError(
            f'{model.name!r} has a Period("free"), which would differ by cause, so that the parts would not '
            "add up. Give Period a function of age."
        )
    if len(model.terms) == 1:
        raise ArgumentError(f"{model.name!r} has no improvement. Add AgeTrend(), Period() or Cohort().")
    return model


def terms_of(model: Model, age: Ints, width: Floats) -> Terms:
    """The terms of a model's yearly improvement, which is the fall in its log rate from year to year.

    The level of each age cancels, and each of the other terms keeps its constraints. Functions of age get
    the closed ages alone.
    """
    closed = np.isfinite(width) if np.isfinite(width).any() else np.ones(age.size, dtype=bool)
    structure = specify(model, Sharing(), age[closed], width[closed], np.arange(2)).structure

    def by_age(values: Floats) -> list[tuple[int, float]] | None:
        return None if (values == 1).all() else list(zip(age[closed].tolist(), values.tolist(), strict=True))

    terms = [Term("alpha", "age")] if AgeTrend() in model.terms else []
    for number, values in enumerate(structure.by_age, 1):
        terms.append(Term("kappa", "year", _constrained_powers(model, "kappa", number), by_age(values)))
    if structure.cohort is not None:
        terms.append(
            Term("gamma", "cohort", _constrained_powers(model, "gamma", 1), by_age(structure.cohort))
        )
    if terms[0] == Term("kappa", "year") and len(structure.by_age) == 1 and not has_age_function(terms):
        # Where all ages improve alike, the mean of the period effects is reported apart, as alpha.
        terms = [Term("alpha", None), replace(terms[0], flat=1), *terms[1:]]
    return tuple(terms)


def recorded_terms(options: Mapping[str, Any], age: Ints, width: Floats) -> Terms:
    """The terms of a result with these options, which hold the `terms` of a user's own model."""
    if "terms" in options:
        return tuple(Term(**term) for term in options["terms"])
    return terms_of(MODELS[options["model"]], age, width)


def has_cohorts(terms: Sequence[Term]) -> bool:
    """Whether the model has a cohort term."""
    return any(term.axis == "cohort" for term in terms)


def has_age_function(terms: Sequence[Term]) -> bool:
    """Whether the model takes age as a number, which an open group does not have."""
    return any(term.by_age is not None for term in terms)


def _constrained_powers(model: Model, parameter: str, number: int) -> int:
    rules = [
        rule for rule in model.constraints if rule.parameter == parameter and rule.term in (None, number)
    ]
    return max((rule.degree + 1 for rule in rules), default=0)
