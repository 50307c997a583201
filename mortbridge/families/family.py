"""`Family`: all that a fit needs to know of the distribution of deaths."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any, ClassVar, Self

import numpy as np

from mortbridge.arrays import Floats
from mortbridge.errors import DataError
from mortbridge.families.cells import Cells


@dataclass(frozen=True)
class RFamily:
    """The call that makes a family in R: `package::name(arguments)`."""

    name: str
    package: str = "stats"
    arguments: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Family(ABC):
    """A likelihood and its link. Subclass it as a frozen dataclass, whose fields a fit saves.

    A model's terms add up to the `predictor`. A `rate` is always the central rate m, and `fitted` is the
    expected deaths. `at_risk` is the exposure as the family counts it. The methods work cell by cell.

    Attributes:
        name: What a saved fit calls it.
        title: What a heading or a definition calls it.
        predictor: What a model's terms add up to, in words.
        has_size: Whether its variance has a parameter, which is estimated for each series.
    """

    name: ClassVar[str]
    title: ClassVar[str]
    predictor: ClassVar[str] = "log rate"
    has_size: ClassVar[bool] = False
    _by_name: ClassVar[dict[str, type["Family"]]] = {}

    def __init_subclass__(cls) -> None:
        if "name" in vars(cls):
            Family._by_name[cls.name] = cls

    @property
    @abstractmethod
    def in_r(self) -> RFamily:
        """The family that gives R's `glm` the same estimates."""

    @abstractmethod
    def link(self, rate: Floats) -> Floats:
        """The predictor that gives this rate."""

    @abstractmethod
    def rate(self, predictor: Floats) -> Floats:
        """The reverse of `link`."""

    @abstractmethod
    def fitted(self, rate: Floats, at_risk: Floats) -> Floats:
        """The expected deaths."""

    @abstractmethod
    def slope(self, fitted: Floats, at_risk: Floats) -> Floats:
        """The derivative of the expected deaths by the predictor."""

    @abstractmethod
    def variance(self, fitted: Floats, at_risk: Floats) -> Floats:
        """The variance of the deaths."""

    @abstractmethod
    def log_likelihood(self, deaths: Floats, fitted: Floats, at_risk: Floats) -> Floats:
        """With its constants. Deaths may be fractional, and it is 0 where all three are."""

    @abstractmethod
    def draw(self, rng: np.random.Generator, fitted: Floats, at_risk: Floats, dispersion: float) -> Floats:
        """Random deaths, with `dispersion` times the family's variance."""

    @property
    def has_log_link(self) -> bool:
        """Whether a model's terms add up to the log rate."""
        rates = np.array([0.01, 0.5])
        return bool(np.allclose(self.link(rates), np.log(rates)))

    @property
    def adjective(self) -> str:
        """What a sentence calls it."""
        return self.title if self.name == "poisson" else self.title.lower()

    def with_size(self, size: Any) -> Self:
        """The family with this size, which broadcasts to the cells. One that has no size ignores it."""
        return self

    def moved(self, rate: Floats, change: Floats) -> Floats:
        """`rate` after its predictor has moved by `change`. A family with another link overrides this."""
        return rate * np.exp(change)

    def at_risk(self, deaths: Floats, exposure: Floats) -> Floats:
        """The exposure that the likelihood takes, from the central one."""
        return exposure

    def working(self, deaths: Floats, fitted: Floats, at_risk: Floats) -> tuple[Floats, Floats]:
        """The working weight, and the working residual times that weight: the information and the score."""
        slope, variance = self.slope(fitted, at_risk), self.variance(fitted, at_risk)
        ratio = np.divide(slope, variance, out=np.zeros_like(slope), where=variance > 0)
        return slope * ratio, (deaths - fitted) * ratio

    def deviance(self, deaths: Floats, fitted: Floats, at_risk: Floats) -> Floats:
        """Twice the log-likelihood lost against a perfect fit."""
        lost = self.log_likelihood(deaths, deaths, at_risk) - self.log_likelihood(deaths, fitted, at_risk)
        return np.maximum(2 * lost, 0.0)

    def deviance_residual(self, deaths: Floats, fitted: Floats, at_risk: Floats) -> Floats:
        """The signed root of the deviance."""
        return np.sign(deaths - fitted) * np.sqrt(self.deviance(deaths, fitted, at_risk))

    def deaths_with_residual(self, residual: Floats, fitted: Floats, at_risk: Floats) -> Floats:
        """The deaths whose deviance residual is `residual`; 0 where even none would not be so low."""
        low = np.zeros_like(fitted)
        high = fitted + (1 + residual**2) * (1 + 2 * np.sqrt(self.variance(fitted, at_risk)))
        with np.errstate(divide="ignore", invalid="ignore"):
            for _ in range(60):
                middle = (low + high) / 2
                too_few = self.deviance_residual(middle, fitted, at_risk) < residual
                low, high = np.where(too_few, middle, low), np.where(too_few, high, middle)
        return np.where(fitted > 0, low, 0.0)

    def cells(self, deaths: Floats, at_risk: Floats, weight: Floats) -> Cells:
        """The likelihood of these cells, for a solver. A family with short cuts returns its own subclass."""
        return Cells(self, deaths, at_risk, weight, np.zeros(deaths.shape))

    def saved(self) -> dict[str, Any]:
        """The name and the fields, as plain values."""
        return {"name": self.name, **asdict(self)}

    @staticmethod
    def from_saved(name: str, **fields: Any) -> "Family":
        """The reverse of `saved`."""
        if name not in Family._by_name:
            raise DataError(f"This fit has a {name} likelihood, which is unknown here. Upgrade mortbridge.")
        return Family._by_name[name](**fields)
