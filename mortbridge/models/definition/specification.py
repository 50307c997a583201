"""A model laid on one grid of ages and years: plain numbers, so that it can be saved and sent to workers."""

import json
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from mortbridge.arrays import Floats
from mortbridge.axes import year_step
from mortbridge.backends.structure import Structure
from mortbridge.errors import ArgumentError, DataError
from mortbridge.families import POISSON, Family
from mortbridge.models.definition.terms import Age, AgeFunction, AgeTrend, Cohort, Model, Orthogonal, Period
from mortbridge.results.labels import age_label
from mortbridge.smoothing.basis import midpoints

if TYPE_CHECKING:
    from mortbridge.models.joint.sharing import Sharing


@dataclass(frozen=True, kw_only=True)
class Specification:
    """All that is needed to fit a model again."""

    name: str
    structure: Structure
    ages: tuple[int, ...]
    constraints: tuple[Orthogonal, ...]
    #: The other of the period-dominant and cohort-dominant constraints, if the model has both.
    alternative: tuple[Orthogonal, ...] | None = None
    improvement: bool = False
    sharing: "Sharing"
    family: Family = POISSON
    #: Where the open age group may be set apart, how many age terms the model itself has. The structure then
    #: has both a level and a trend by age, and those that the model lacks are zero below the open group.
    own_age_terms: int | None = None

    def with_open_group(self, years: np.ndarray) -> Self:
        """The same model with room for a level and a trend of the open group's own."""
        elapsed = (years - years[0]).astype(float)
        structure = replace(self.structure, by_year=np.stack([np.ones(years.size), -elapsed]))
        return replace(self, structure=structure, own_age_terms=len(self.structure.by_year))

    def as_defined(self) -> Self:
        """The model with its own terms alone: the reverse of `with_open_group`."""
        if self.own_age_terms is None:
            return self
        structure = replace(self.structure, by_year=self.structure.by_year[: self.own_age_terms])
        return replace(self, structure=structure, own_age_terms=None)

    def without_cohorts(self) -> Self:
        """The model less its cohort term and the constraints on that."""
        rules = tuple(rule for rule in self.constraints if rule.parameter == "kappa")
        structure = self.structure.without_cohorts()
        return replace(self, structure=structure, constraints=rules, sharing=self.sharing.apart())

    def swapped(self) -> Self:
        """The same model under its alternative constraints."""
        return replace(self, constraints=self.alternative or (), alternative=self.constraints)

    def to_json(self) -> str:
        fields = {**vars(self), "structure": vars(self.structure)}
        fields |= {"sharing": self.sharing.saved(), "family": self.family.saved()}
        return json.dumps(fields, default=lambda v: v.tolist() if hasattr(v, "tolist") else asdict(v))

    @classmethod
    def from_json(cls, text: str, years: int, read_sharing: Callable[..., "Sharing"]) -> Self:
        """The reverse of `to_json`, which also reads what the first release saved."""
        fields: dict[str, Any] = json.loads(text)
        if "sharing" not in fields:
            common = {"effects": fields.pop("effects"), "anchors": fields.pop("anchors")}
            fields["sharing"] = {"name": "cce", **common} if common["effects"] else {"name": "separate"}
        fields["sharing"] = read_sharing(**fields["sharing"])
        fields["family"] = Family.from_saved(**fields["family"]) if "family" in fields else POISSON
        known = fields["structure"]
        fields["structure"] = Structure(
            np.reshape(np.array(known["by_year"], dtype=float), (-1, years)),
            np.reshape(np.array(known["by_age"], dtype=float), (-1, len(fields["ages"]))),
            np.array(known["free"], dtype=bool),
            None if known["cohort"] is None else np.array(known["cohort"]),
            known.get("trendless", False),
        )
        for name in ("constraints", "alternative"):
            fields[name] = fields[name] and [Orthogonal(**rule) for rule in fields[name]]
        fields |= {name: tuple(value) for name, value in fields.items() if isinstance(value, list)}
        return cls(**fields)


def specify(
    model: Model, sharing: "Sharing", ages: np.ndarray, width: Floats, years: np.ndarray
) -> Specification:
    """Evaluate a model's functions of age and year. `width` is that of each age group."""
    x = ages_as_numbers(ages, width)
    elapsed = (years - years[0]).astype(float)
    by_year = [
        row for kind, row in ((Age, np.ones(years.size)), (AgeTrend, -elapsed)) if kind() in model.terms
    ]
    periods = [term.beta for term in model.terms if isinstance(term, Period)]
    by_age = [np.zeros(ages.size) if isinstance(beta, str) else _on_ages(beta, x) for beta in periods]
    cohort = next((_on_ages(term.beta, x) for term in model.terms if isinstance(term, Cohort)), None)
    structure = Structure(
        np.reshape(by_year, (-1, years.size)),
        np.reshape(by_age, (-1, ages.size)),
        np.array([isinstance(beta, str) for beta in periods], dtype=bool),
        cohort,
        any(isinstance(term, Cohort) and term.trendless for term in model.terms),
    )
    alternative = None if model.cohort_dominant is None else tuple(model.cohort_dominant)
    return Specification(
        name=model.name,
        structure=structure,
        ages=tuple(ages.tolist()),
        constraints=tuple(model.constraints),
        alternative=alternative,
        improvement=model.improvement,
        sharing=sharing,
    )


def ages_as_numbers(ages: np.ndarray, width: Floats) -> Floats:
    """The x of each age group: its lower bound, or where widths differ the mean of its single ages.

    So 0, 1-4 and 5-9 stand at 0, 2.5 and 7. An open group counts as wide as the one before it.
    """
    if np.unique(width[np.isfinite(width)]).size < 2:
        return ages.astype(float)
    return midpoints(ages, width) - 0.5


def require_cohorts(what: str, ages: np.ndarray, width: Floats, years: np.ndarray) -> None:
    """Raise unless age groups are as wide as the step between years, so that diagonals are cohorts."""
    step = year_step(years)
    odd = np.isfinite(width) & (width != step)
    if odd.any():
        x = int(odd.argmax())
        way = "" if step == 1 else f", then pool them with group_ages() into groups of {step}"
        raise DataError(
            f"{what} needs ages and years of equal width to follow cohorts, but age "
            f"{age_label(ages[x], width[x])} is {width[x]:g} wide and the years step by {step}. "
            f"Split the ages with data.ungroup(){way}, or use a model without cohorts, such as lc or api."
        )


def _on_ages(function: AgeFunction | None, ages: np.ndarray) -> Floats:
    try:
        values = np.asarray(1.0 if function is None else function(ages.astype(float)), dtype=float)
    except (TypeError, ValueError) as error:
        raise ArgumentError(
            f"The function of a Period or Cohort gets all ages as one array, and must give numbers; this one "
            f"failed with: {error}. Use NumPy's functions, such as np.maximum in place of max."
        ) from error
    if values.shape not in ((), ages.shape) or not np.isfinite(values).all():
        raise ArgumentError(
            f"A term's function of age must give one finite number for each of the {ages.size} ages, "
            f"unlike {getattr(function, '__name__', function)}."
        )
    return np.broadcast_to(values, ages.shape).copy()
