"""What the continuation of a fitted model starts from: the checked options, and each population's fit."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from mortbridge.arrays import Bools, Floats
from mortbridge.backends.structure import Parameters, Structure
from mortbridge.families import Family
from mortbridge.projection.core.method import Population
from mortbridge.projection.from_fit.orders import RANDOM_WALK, Rule
from mortbridge.projection.from_fit.targets import Target


class LocatedTarget(NamedTuple):
    """A target, with the positions of its cause and ages, and the steps until it is met.

    It `moves` its own ages, and those that are nearer to them than to another target of its cause.
    """

    target: Target
    cause: int
    ages: Bools
    steps: int
    moves: Bools


@dataclass(frozen=True, kw_only=True)
class Plan:
    """The options, which are the same for every population.

    Attributes:
        rules: By period term.
        searched: By cause: whether to look for a break.
        common_breaks: Whether the populations of a group have that break in the same year.
        from_observed: Whether to jump off from the observed rates.
        drift_uncertainty: Whether each path draws its own drifts.
        straight_errors: Whether some trends are straight lines, whose paths draw their slopes.
        coupled: Whether the populations of a group move together.
    """

    structure: Structure
    family: Family
    rules: tuple[Rule, ...]
    cohort_rule: Rule
    searched: Bools
    common_breaks: bool
    from_observed: bool
    targets: tuple[LocatedTarget, ...]
    drift_uncertainty: bool
    straight_errors: bool
    coupled: bool

    @property
    def only_walks(self) -> bool:
        """Whether every period index is a random walk with drift."""
        return all(rule == RANDOM_WALK for rule in self.rules)


@dataclass(frozen=True, kw_only=True)
class Resampled:
    """One population's part of a bootstrap.

    Attributes:
        structure: That of the fit that was resampled, which may differ from that of a refit.
        original: The parameters of that fit, by cause.
        samples: Those of the samples, by sample and cause.
        converged: By sample and cause.
    """

    structure: Structure
    original: Parameters
    samples: Parameters
    converged: Bools


@dataclass(frozen=True, kw_only=True)
class FittedPopulation(Population):
    """One population's data and fit. Each array starts with the cause.

    Attributes:
        weighted: By age and year: the cells that had weight in the fit.
        trend_se: The standard error of a straight trend's step in the log rate; NaN for any other.
        open_apart: Whether the fit set the open age group apart.
        kinks: By year: the breaks that the user set.
        offset: By age, and year of the data and then of the forecast; `None` if the fit has none.
    """

    plan: Plan
    weighted: Bools
    parameters: Parameters
    status: np.ndarray
    trend_se: Floats
    open_apart: Bools
    kinks: Bools
    resampled: Resampled | None
    offset: Floats | None

    @property
    def used(self) -> Bools:
        return super().used & self.weighted

    def offset_change(self, reach: int) -> Floats:
        """By cause, age and step from the jump-off: how far the offset has moved; level past the horizon."""
        if self.offset is None:
            return np.zeros((1, 1, reach + 1))
        ahead = self.offset[..., self.grid.years.size - 1 :]
        return ahead[..., np.minimum(np.arange(reach + 1), ahead.shape[-1] - 1)] - ahead[..., :1]


def continued(structure: Structure, step: int, ahead: int) -> Structure:
    """`structure` with its level, and any age trend, continued for `ahead` more steps of `step` years."""
    elapsed = step * np.arange(structure.years + ahead, dtype=float)
    by_year = np.stack([np.ones(elapsed.size), -elapsed])
    return replace(structure, by_year=by_year[: len(structure.by_year)])
