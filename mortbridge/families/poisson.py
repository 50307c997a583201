"""The Poisson likelihood with the log link. Deaths may be fractional, and zero deaths count."""

from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np
import scipy

from mortbridge.arrays import Floats
from mortbridge.families.cells import Cells, Prediction
from mortbridge.families.family import Family, RFamily


@dataclass(frozen=True)
class Poisson(Family):
    """Deaths are Poisson on the central exposure (Brouhns, Denuit and Vermunt, 2002)."""

    name: ClassVar[str] = "poisson"
    title: ClassVar[str] = "Poisson"

    @property
    def in_r(self) -> RFamily:
        # It has the Poisson's estimates, and takes fractional deaths.
        return RFamily("quasipoisson")

    def link(self, rate: Floats) -> Floats:
        return np.log(rate)

    def rate(self, predictor: Floats) -> Floats:
        return np.exp(predictor)

    def fitted(self, rate: Floats, at_risk: Floats) -> Floats:
        return rate * at_risk

    def slope(self, fitted: Floats, at_risk: Floats) -> Floats:
        return fitted

    def variance(self, fitted: Floats, at_risk: Floats) -> Floats:
        return fitted

    def log_likelihood(self, deaths: Floats, fitted: Floats, at_risk: Floats) -> Floats:
        return _times_log(deaths, fitted) - fitted - scipy.special.gammaln(deaths + 1)

    def deviance(self, deaths: Floats, fitted: Floats, at_risk: Floats) -> Floats:
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            return np.maximum(2 * (_times_log(deaths, deaths / fitted) - deaths + fitted), 0.0)

    def draw(self, rng: np.random.Generator, fitted: Floats, at_risk: Floats, dispersion: float) -> Floats:
        if dispersion > 1:
            fitted = rng.gamma(fitted / (dispersion - 1), dispersion - 1)
        return np.asarray(rng.poisson(fitted), dtype=float)

    def cells(self, deaths: Floats, at_risk: Floats, weight: Floats) -> Cells:
        one, zero = np.broadcast_to(1.0, deaths.shape), np.broadcast_to(0.0, deaths.shape)
        return PoissonCells(self, deaths * weight, at_risk * weight, weight=one, offset=zero)

    def deaths_with_residual(self, residual: Floats, fitted: Floats, at_risk: Floats) -> Floats:
        with np.errstate(divide="ignore", invalid="ignore"):
            # With y = deaths / fitted, solve y log y - y + 1 = target, on the residual's side of 1.
            target = np.where(fitted > 0, residual**2 / (2 * fitted), 0.0)
            none = (residual < 0) & (target >= 1)
            root = np.sign(residual) * np.sqrt(2 * np.where(none, 0.0, target))
            y = np.maximum(1 + root + root**2 / 6, 1e-12)
            for _ in range(30):
                step = np.where(np.abs(root) > 1e-4, (y * np.log(y) - y + 1 - target) / np.log(y), 0.0)
                y = np.maximum(y - step, y / 10)
                if np.abs(step).max() < 1e-10:
                    break
        return np.where(none, 0.0, y * fitted)


POISSON = Poisson()


class PoissonCells(Cells):
    """The short cuts that only this family allows.

    Weighting a cell is the same as scaling its deaths and exposure, and an offset is a factor on the
    exposure. So `weight` is always 1 and `offset` 0, and neither costs any arithmetic.
    """

    def take(self, index: Any) -> Self:
        deaths = self.deaths[index]
        one, zero = np.broadcast_to(1.0, deaths.shape), np.broadcast_to(0.0, deaths.shape)
        return type(self)(self.family, deaths, self.at_risk[index], weight=one, offset=zero)

    def shifted(self, offset: Floats) -> Self:
        return replace(self, at_risk=self.at_risk * np.exp(offset))

    def fitted(self, predictor: Floats) -> Floats:
        return np.exp(predictor) * self.at_risk

    def working(self, fitted: Floats) -> tuple[Floats, Floats]:
        return fitted, self.deaths - fitted

    def height(self, at: Prediction) -> Floats:
        return (self.deaths * at.predictor - at.fitted).sum((1, 2))

    def gain(self, old: Prediction, new: Prediction) -> Floats:
        change = new.predictor - old.predictor
        change *= self.deaths
        change += old.fitted
        change -= new.fitted
        return change.sum((1, 2))

    def rounding(self) -> Floats:
        return 1e-14 * self.deaths.sum((1, 2)) + 1e-10

    def gain_of_change(self, old: Prediction, change: Floats) -> Floats:
        return (self.deaths * change - old.fitted * np.expm1(np.minimum(change, 100.0))).sum((1, 2))

    def as_observed(self, deaths: Floats) -> tuple[Floats, Floats]:
        used = self.at_risk > 0
        return deaths * used, np.log(np.where(deaths > 0, deaths, 1.0) / np.where(used, self.at_risk, 1.0))

    def level(self, predictor: Floats | None = None) -> Floats:
        deaths = self.deaths.sum(-1)
        deaths = np.where(deaths > 0, deaths, np.nan)
        if predictor is None:
            return np.log(deaths / self.at_risk.sum(-1))
        exposed = np.where(self.at_risk > 0, predictor, -np.inf)
        return np.log(deaths) - scipy.special.logsumexp(exposed, b=self.at_risk, axis=-1)


def _times_log(deaths: Floats, value: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        return deaths * np.log(np.where(deaths > 0, value, 1.0))
