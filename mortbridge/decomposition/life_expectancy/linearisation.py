"""Poisson noise in contributions to life expectancy, by the delta method.

A contribution is the sensitivity of life expectancy at its age, times the fall in its cause's rate. The
fall has the noise of that cause's own deaths. The sensitivity has that of all deaths at all ages, which
matters where the fall is large, as in an epidemic or between the sexes.

Arrays run by cause, any populations, year and age; pairs hold the earlier side and the later.
"""

from typing import NamedTuple

import numpy as np

from mortbridge.arrays import Bools, Floats
from mortbridge.decomposition.life_expectancy.sensitivity import at_next_age, slopes, survivors
from mortbridge.demography.columns import expectancy, survival_terms

Pair = tuple[Floats, Floats]

#: The years lived by infants who die hardly move a standard error, so one value serves both sexes.
_MALE = np.array(0.5)


class _Side(NamedTuple):
    """The derivative of the sensitivity at age x by one side's all-cause rate at age y.

    It is `own` at x = y. Otherwise it is the chance `p` of surviving the ages in between, times
    `lost[y] * per_survivor[x]` for y < x, or `gained[y] * per_year[x]` for y > x.
    """

    p: Floats
    own: Floats
    lost: Floats
    per_survivor: Floats
    gained: Floats
    per_year: Floats

    def gradient(self, fall: Floats) -> Floats:
        """Of the sum over ages of sensitivity times `fall`, by the rate at each age."""
        older = _from_above(fall * self.per_survivor, self.p)
        younger = _from_below(fall * self.per_year, self.p)
        return self.own * fall + self.lost * older + self.gained * younger

    def from_other_ages(self, variance: Floats) -> Floats:
        """The variance that the rates of the other ages give to the sensitivity at each age."""
        younger = _from_below(self.lost**2 * variance, self.p**2)
        return self.per_survivor**2 * younger + self.per_year**2 * _from_above(
            self.gained**2 * variance, self.p**2
        )


class Linearised:
    """The contributions of one comparison, to first order in the noise of its rates.

    The `variances` of the rates have one more row than there are causes: that of their sum.
    """

    def __init__(self, rates: Pair, variances: Pair, age: np.ndarray, width: Floats, method: str) -> None:
        self.fall = rates[0] - rates[1]
        self.variances = variances
        m = [by_cause.sum(0) for by_cause in rates]
        with np.errstate(divide="ignore", invalid="ignore"):
            terms = [survival_terms(rate, age, width, method, _MALE) for rate in m]
            alive = [survivors(q) for q, _ in terms]
            later = [at_next_age(expectancy(*side)) for side in terms]

            def halves(one: Floats, two: Floats) -> tuple[Floats, list[Floats]]:
                dying, living = slopes(one, two, age=age, width=width, method=method, male=_MALE)
                return dying / 2, [(dying * later[1 - side] - living) / 2 for side in (0, 1)]

            def sensitivity(one: Floats, two: Floats) -> Floats:
                per_survivor = halves(one, two)[1]
                return alive[0] * per_survivor[0] + alive[1] * per_survivor[1]

            self.sensitivity = sensitivity(*m)
            self.sides = []
            half_dying, per_survivor = halves(*m)
            for side, other in ((0, 1), (1, 0)):
                nudge = 0.01 * m[side] + 1e-4 * np.isfinite(width)
                low = np.maximum(m[side] - nudge, 0.0)
                high = m[side] + nudge
                own = (sensitivity(high, m[other]) - sensitivity(low, m[other])) / (high - low)
                dying, living = slopes(m[side], m[side], age=age, width=width, method=method, male=_MALE)
                lost = -alive[side] * dying
                gained = living - dying * later[side]
                self.sides.append(
                    _Side(
                        p=1 - terms[side][0],
                        own=own,
                        lost=lost,
                        per_survivor=per_survivor[side],
                        gained=gained,
                        per_year=alive[other] * half_dying,
                    )
                )

    def of_cells(self) -> Floats:
        """The variance of each contribution."""
        total = np.zeros_like(self.fall)
        with np.errstate(invalid="ignore"):
            for sign, side, variance in zip((1, -1), self.sides, self.variances, strict=True):
                total += _variance(variance[:-1], variance[-1], sign * self.sensitivity, side.own * self.fall)
                total += self.fall**2 * side.from_other_ages(variance[-1])
        return total

    def of_sum(self, ages: Bools, chained: bool) -> Floats:
        """The variance of each cause's sum over the years and `ages`; all causes come as a last row.

        If the years are `chained`, the later side of each is the earlier side of the next.
        """
        fall = np.concatenate([self.fall, self.fall.sum(0)[None]]) * ages
        variances = list(self.variances)
        with np.errstate(invalid="ignore"):
            direct = [self.sensitivity * ages, -self.sensitivity * ages]
            shared = [side.gradient(fall) for side in self.sides]
            if chained:
                variances = [np.concatenate([variances[0], variances[1][..., -1:, :]], axis=-2)]
                direct = [_by_year(*direct)]
                shared = [_by_year(*shared)]
            parts = zip(variances, direct, shared, strict=True)
            return np.sum(
                [_variance(own, own[-1], *gradient).sum((-2, -1)) for own, *gradient in parts], axis=0
            )


def _variance(own: Floats, total: Floats, direct: Floats, shared: Floats) -> Floats:
    """From a cause's own rate, which acts directly too, and from the rates of the other causes."""
    return own * (direct + shared) ** 2 + np.maximum(total - own, 0.0) * shared**2


def _by_year(before: Floats, after: Floats) -> Floats:
    none = np.zeros_like(before[..., :1, :])
    return np.concatenate([before, none], axis=-2) + np.concatenate([none, after], axis=-2)


def _from_below(values: Floats, p: Floats) -> Floats:
    """At each age, the sum of the `values` of younger ages, each times `p` of all the ages in between."""
    sums = np.zeros_like(values)
    for x in range(1, values.shape[-1]):
        sums[..., x] = values[..., x - 1] + p[..., x - 1] * sums[..., x - 1]
    return sums


def _from_above(values: Floats, p: Floats) -> Floats:
    return _from_below(values[..., ::-1], p[..., ::-1])[..., ::-1]
