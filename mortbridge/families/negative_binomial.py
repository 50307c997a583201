"""The negative binomial likelihood with the log link. Deaths may be fractional."""

from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Self

import numpy as np
import scipy

from mortbridge.arrays import Floats
from mortbridge.families.cells import Cells
from mortbridge.families.family import Family, RFamily
from mortbridge.families.poisson import POISSON


@dataclass(frozen=True)
class NegativeBinomial(Family):
    """Deaths with mean mu have the variance mu + mu^2 / size (Delwarde, Denuit and Partrat, 2007).

    Attributes:
        size: One value, or an array that broadcasts to the cells. Infinity gives the Poisson. Each series has
            its own, which a fit keeps as a variable.
    """

    name: ClassVar[str] = "negative-binomial"
    title: ClassVar[str] = "Negative binomial"
    has_size: ClassVar[bool] = True

    size: Any = field(default=np.inf, compare=False, repr=False)

    @property
    def in_r(self) -> RFamily:
        (size,) = np.unique(self.size)
        if np.isinf(size):
            return POISSON.in_r
        return RFamily("negative.binomial", "MASS", {"theta": float(size)})

    def with_size(self, size: Any) -> Self:
        return replace(self, size=size)

    def link(self, rate: Floats) -> Floats:
        return np.log(rate)

    def rate(self, predictor: Floats) -> Floats:
        return np.exp(predictor)

    def fitted(self, rate: Floats, at_risk: Floats) -> Floats:
        return rate * at_risk

    def slope(self, fitted: Floats, at_risk: Floats) -> Floats:
        return fitted

    def variance(self, fitted: Floats, at_risk: Floats) -> Floats:
        return fitted * (1 + fitted / self.size)

    def log_likelihood(self, deaths: Floats, fitted: Floats, at_risk: Floats) -> Floats:
        is_poisson = np.isinf(self.size)
        size = np.where(is_poisson, 1.0, self.size)
        ways = -np.log(deaths + size) - scipy.special.betaln(deaths + 1, size)
        own = ways + scipy.special.xlogy(deaths, fitted / (fitted + size)) - size * np.log1p(fitted / size)
        return np.where(is_poisson, POISSON.log_likelihood(deaths, fitted, at_risk), own)

    def deviance(self, deaths: Floats, fitted: Floats, at_risk: Floats) -> Floats:
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            of_deaths = np.where(deaths == 0, 0.0, deaths * np.log(deaths / fitted))
            of_size = (deaths + self.size) * np.log1p((deaths - fitted) / (fitted + self.size))
            half = of_deaths - np.where(np.isinf(self.size), deaths - fitted, of_size)
        return np.maximum(2 * half, 0.0)

    def draw(self, rng: np.random.Generator, fitted: Floats, at_risk: Floats, dispersion: float) -> Floats:
        excess = dispersion * (1 + fitted / self.size) - 1
        scale = np.where(excess > 0, excess, 1.0)
        mean = np.where(excess > 0, rng.gamma(fitted / scale, scale), fitted)
        return np.asarray(rng.poisson(mean), dtype=float)

    def cells(self, deaths: Floats, at_risk: Floats, weight: Floats) -> Cells:
        by_cell = self.with_size(np.broadcast_to(self.size, deaths.shape))
        return NegativeBinomialCells(by_cell, deaths, at_risk, weight, np.zeros(deaths.shape))

    def saved(self) -> dict[str, Any]:
        return {"name": self.name}


NEGATIVE_BINOMIAL = NegativeBinomial()


class NegativeBinomialCells(Cells):
    """Cells whose family holds a size for each of them."""

    family: NegativeBinomial

    def take(self, index: Any) -> Self:
        return replace(super().take(index), family=self.family.with_size(self.family.size[index]))

    def curvature(self, fitted: Floats) -> tuple[Floats, Floats]:
        information, score = self.working(fitted)
        size = self.family.size
        return information * (1 + self.deaths / size) / (1 + fitted / size), score
