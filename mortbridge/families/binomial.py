"""The binomial likelihood with the logit link. Deaths and lives may be fractional."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import scipy

from mortbridge.arrays import Floats
from mortbridge.families.family import Family, RFamily

#: No cell counts as losing a larger share of its lives. It is short of 1, whose logit is infinite.
HIGHEST_Q = 0.999
MEANING_OF_Q = "chance of dying within one year, were there no other cause"


def probability(rate: Any) -> Any:
    """q, the chance of dying within one year, at the central rate m: m / (1 + m / 2), and at most 1."""
    return np.minimum(rate / (1 + rate / 2), 1.0)


@dataclass(frozen=True)
class Binomial(Family):
    """Deaths are binomial on the initial exposure E + D / 2 (Cairns, Blake and Dowd, 2006).

    The predictor is the logit of q. That is a probability over one year of time, however many ages or years a
    cell holds, since the exposure is in person-years.
    """

    name: ClassVar[str] = "binomial"
    title: ClassVar[str] = "Binomial"
    predictor: ClassVar[str] = "logit of q"

    @property
    def in_r(self) -> RFamily:
        return RFamily("quasibinomial")

    def at_risk(self, deaths: Floats, exposure: Floats) -> Floats:
        # Above a rate of 2, E + D / 2 is fewer lives than died.
        return np.maximum(exposure + deaths / 2, deaths / HIGHEST_Q)

    def link(self, rate: Floats) -> Floats:
        return scipy.special.logit(np.minimum(probability(rate), HIGHEST_Q))

    def rate(self, predictor: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return 1 / (np.exp(-predictor) + 0.5)

    def moved(self, rate: Floats, change: Floats) -> Floats:
        # An observed rate above 2 has no logit, and stays as it is.
        half = np.minimum(rate / 2, 1.0)
        return rate / (half + (1 - half) * np.exp(np.minimum(-change, 700.0)))

    def fitted(self, rate: Floats, at_risk: Floats) -> Floats:
        return at_risk * probability(rate)

    def slope(self, fitted: Floats, at_risk: Floats) -> Floats:
        return self.variance(fitted, at_risk)

    def variance(self, fitted: Floats, at_risk: Floats) -> Floats:
        return fitted * (1 - _share(fitted, at_risk))

    def working(self, deaths: Floats, fitted: Floats, at_risk: Floats) -> tuple[Floats, Floats]:
        return self.variance(fitted, at_risk), deaths - fitted

    def log_likelihood(self, deaths: Floats, fitted: Floats, at_risk: Floats) -> Floats:
        q = _share(fitted, at_risk)
        survivors = at_risk - deaths
        ways = -np.log1p(at_risk) - scipy.special.betaln(deaths + 1, survivors + 1)
        return ways + scipy.special.xlogy(deaths, q) + scipy.special.xlog1py(survivors, -q)

    def deviance(self, deaths: Floats, fitted: Floats, at_risk: Floats) -> Floats:
        survivors = at_risk - deaths
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            of_deaths = np.where(deaths == 0, 0.0, deaths * np.log(deaths / fitted))
            more_survivors = (fitted - deaths) / (at_risk - fitted)
            of_survivors = np.where(survivors == 0, 0.0, survivors * np.log1p(more_survivors))
        return np.maximum(2 * (of_deaths + of_survivors), 0.0)

    def deaths_with_residual(self, residual: Floats, fitted: Floats, at_risk: Floats) -> Floats:
        return np.minimum(super().deaths_with_residual(residual, fitted, at_risk), HIGHEST_Q * at_risk)

    def draw(self, rng: np.random.Generator, fitted: Floats, at_risk: Floats, dispersion: float) -> Floats:
        lives = np.maximum(np.round(at_risk), 1)
        q = _share(fitted, at_risk)
        if dispersion > 1:
            # Beta-binomial. A cell with fewer lives than the dispersion varies as much as it can.
            strength = np.maximum((lives - dispersion) / (dispersion - 1), 1e-3)
            q = rng.beta(np.maximum(q * strength, 1e-300), np.maximum((1 - q) * strength, 1e-300))
        return at_risk * np.minimum(rng.binomial(lives.astype(np.int64), q) / lives, HIGHEST_Q)


BINOMIAL = Binomial()


def _share(fitted: Floats, at_risk: Floats) -> Floats:
    return fitted / np.where(at_risk > 0, at_risk, 1.0)
