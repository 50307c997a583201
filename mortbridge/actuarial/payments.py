"""When an annuity is paid, how much, and what that is worth to a cohort."""

import math
from dataclasses import dataclass

import numpy as np

from mortbridge.actuarial.schedules import Schedule
from mortbridge.arrays import Bools, Floats
from mortbridge.demography.diagonals import Cohort, Surface
from mortbridge.errors import ArgumentError

#: Nobody outlives a longer deferral, so later years need no place in memory.
LONGEST_DEFERRAL = 1000


@dataclass(frozen=True)
class Payments:
    """1 in the first year of payment, in `frequency` equal parts, and `escalation` more each year after."""

    #: Yearly effective spot rates by term.
    interest: Schedule
    in_advance: bool
    deferral: int
    term: int | None
    frequency: int = 1
    escalation: float = 0.0

    @property
    def end(self) -> float:
        """The years until the last year of payment is over."""
        return np.inf if self.term is None else self.deferral + self.term

    @property
    def years_needed(self) -> int | None:
        """The years of survival that the last payment depends on; `None` for all of life."""
        if self.term is None:
            return None
        if self.in_advance and self.frequency == 1:
            return max(self.deferral + self.term - 1, 1)
        return self.deferral + self.term

    def value(self, rates: Surface, cohort: Cohort, single: Floats, male: Floats) -> Floats:
        """The present value for one cohort, from rates by year and single age."""
        m = cohort.rates(single)
        q = rates.survival_terms(m, cohort.age, male)[0]
        constant_hazard = rates.has_constant_hazard(cohort.age)
        reaches_top = cohort.age[-1] == rates.ages[-1]
        outlives_ages = reaches_top and rates.is_open and not rates.ends_lives
        if outlives_ages:
            # The last rate holds for ever. Once interest is level too, the years' values are geometric.
            q[..., -1] = -np.expm1(-m[..., -1])
            steady = max(math.ceil(self.interest.points[-1]), min(self.deferral, LONGEST_DEFERRAL)) + 1
            years = np.arange(max(cohort.age.size, steady))
        elif reaches_top:
            years = np.arange(cohort.age.size)
        else:
            # A payment at the very start of one more year needs no rate for that year.
            years = np.arange(cohort.age.size + 1)
        position = np.minimum(years, cohort.age.size - 1)
        by_year = self._by_year(q[..., position], constant_hazard[position])
        value = by_year.sum(-1)
        if outlives_ages and self.deferral <= years[-1] < self.end - 1:
            value = value + by_year[..., -1] * self._later_years(self.end - years.size, 1 - q[..., -1])
        return value

    def _by_year(self, q: Floats, constant_hazard: Bools) -> Floats:
        """The present value of the payments of each year in which there are any."""
        years = np.arange(q.shape[-1])
        paid = (years >= self.deferral) & (years < self.end)
        alive = np.concatenate([np.ones_like(q[..., :1]), (1 - q[..., :-1]).cumprod(-1)], -1)[..., paid]
        dying = q[..., paid]
        years = years[paid]
        first = 0 if self.in_advance else 1
        worth = np.zeros_like(dying)
        for part in np.arange(first, first + self.frequency) / self.frequency:
            discount = (1 + self.interest.at(years + part)) ** -(years + part)
            if part == 0:
                worth += discount
            else:
                worth += discount * np.where(constant_hazard[paid], (1 - dying) ** part, 1 - part * dying)
        return alive * worth * (1 + self.escalation) ** (years - self.deferral) / self.frequency

    def _later_years(self, count: float, survival: Floats) -> Floats:
        """The value of `count` more years over that of the one before them, at a level rate of `survival`."""
        ratio = survival * (1 + self.escalation) / (1 + self.interest.rates[-1])
        if np.isinf(count) and (ratio >= 1).any():
            raise ArgumentError(
                "At this interest the payments in the open age group have no finite value. Give a term."
            )
        return np.where(ratio == 1, count, ratio * (1 - ratio**count) / np.where(ratio == 1, 1.0, 1 - ratio))
