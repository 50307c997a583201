"""The parts from which a model is defined."""

from collections.abc import Callable, Sequence, Set
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal

from mortbridge.arrays import Floats
from mortbridge.errors import ArgumentError, require_choice, require_count, require_flag, shown

AgeFunction = Callable[[Floats], Any]


@dataclass(frozen=True)
class Age:
    """alpha(x): a level for each age.

    Examples:
        >>> lee_carter = mb.Model("mine", [mb.Age(), mb.Period("free")], [mb.Orthogonal("kappa")])
    """


@dataclass(frozen=True)
class AgeTrend:
    """-alpha(x) t: a steady yearly improvement for each age.

    Examples:
        >>> steady = mb.Model("steady", [mb.Age(), mb.AgeTrend()], improvement=True)
    """


@dataclass(frozen=True)
class Period:
    """beta(x) kappa(t).

    Args:
        beta: `None` for 1 at all ages; a function of the array of ages; or `"free"` to estimate it,
            scaled to sum to 1. The ages are the groups' lower bounds, or their middles where widths differ.

    Examples:
        >>> level, slope = mb.Period(), mb.Period(lambda age: age - age.mean())
    """

    beta: AgeFunction | Literal["free"] | None = None

    def __post_init__(self) -> None:
        if not (
            self.beta is None or callable(self.beta) or (isinstance(self.beta, str) and self.beta == "free")
        ):
            raise ArgumentError(f'Period takes None, "free" or a function of the ages, not {self.beta!r}.')


@dataclass(frozen=True)
class Cohort:
    """beta(x) gamma(t - x), where `beta` is `None` for 1 at all ages, or a function of the array of ages.

    Args:
        trendless: Hold gamma free of a linear trend during the fit (Hunt and Villegas, 2015). Unlike a
            constraint, this can make the model smaller.

    Examples:
        >>> fading = mb.Cohort(lambda age: 100 - age)
    """

    beta: AgeFunction | None = None
    trendless: bool = False

    def __post_init__(self) -> None:
        require_flag("trendless", self.trendless)
        if not (self.beta is None or callable(self.beta)):
            raise ArgumentError(f"Cohort takes None or a function of the ages, not {self.beta!r}.")


@dataclass(frozen=True)
class Orthogonal:
    """A constraint: `"kappa"` or `"gamma"` has no polynomial part up to `degree`. Degree 0 is a zero sum.

    Args:
        term: Which period term, counted from 1; all of them by default.

    Examples:
        >>> no_mean_or_trend = mb.Orthogonal("gamma", degree=1)
    """

    parameter: str
    degree: int = 0
    term: int | None = None

    def __post_init__(self) -> None:
        require_choice("The parameter of a constraint", self.parameter, ("kappa", "gamma"))
        require_count("degree", self.degree, least=0)
        if self.term is not None:
            require_count("term", self.term)


Term = Age | AgeTrend | Period | Cohort


@dataclass(frozen=True)
class Model:
    """A model of the log rate: its terms, and the constraints that make their parameters unique.

    These are the generalised age-period-cohort models of Villegas, Kaishev and Millossovich (2018).

    Args:
        name: Shown in summaries, rankings and figures.
        terms: Any of `Age()`, `AgeTrend()` and `Cohort()` once, and any number of `Period()`.
        constraints: Applied after the fit. They never move a fitted rate.
        improvement: Report, and constrain, the yearly falls in kappa and gamma and not their levels.
        cohort_dominant: The constraints for `fit(..., dominant="cohort")`.

    Examples:
        >>> data = mb.example().select(sex="male", ages=(60, 79), years=(2005, 2019)).total()  # simulated
        >>> model = mb.Model("age and period", [mb.Age(), mb.Period()], [mb.Orthogonal("kappa")])
        >>> int(mb.fit(data, model)["npar"][0])  # 20 ages and 15 years, less the constraint
        34
    """

    name: str
    terms: Sequence[Term]
    constraints: Sequence[Orthogonal] = ()
    _: KW_ONLY
    improvement: bool = False
    cohort_dominant: Sequence[Orthogonal] | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.name, str):
            raise ArgumentError(f"A model's name comes first, and must be text, not {shown(self.name)}.")
        require_flag("improvement", self.improvement)
        lists = {"terms": self.terms, "constraints": self.constraints}
        if self.cohort_dominant is not None:
            lists["cohort_dominant"] = self.cohort_dominant
        for argument, given in lists.items():
            if isinstance(given, str) or not isinstance(given, Sequence | Set):
                raise ArgumentError(f"The {argument} of {self.name!r} must be a list, not {shown(given)}.")
        kinds = [type(term) for term in self.terms]
        if not kinds or not all(isinstance(term, Term) for term in self.terms):
            raise ArgumentError(
                f"The terms of {self.name!r} must be Age(), AgeTrend(), Period() or Cohort()."
            )
        if any(kinds.count(kind) > 1 for kind in (Age, AgeTrend, Cohort)):
            raise ArgumentError(f"{self.name!r} repeats a term. Only Period() may come more than once.")
        if (self.improvement or AgeTrend in kinds) and not (self.improvement and Age in kinds):
            raise ArgumentError(
                f"An improvement model needs Age() and improvement=True; AgeTrend() makes {self.name!r} one."
            )
        for rule in (*self.constraints, *(self.cohort_dominant or ())):
            if not isinstance(rule, Orthogonal):
                raise ArgumentError(
                    f"The constraints of {self.name!r} must be Orthogonal(...), not {rule!r}."
                )
            if kinds.count(Period if rule.parameter == "kappa" else Cohort) < (rule.term or 1):
                raise ArgumentError(
                    f"{self.name!r} has no term for {rule}. Add the term or drop the constraint."
                )
