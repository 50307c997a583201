"""`Cells`: the weighted likelihood of a batch of series, as the solvers use it."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np

from mortbridge.arrays import Bools, Floats

if TYPE_CHECKING:
    from mortbridge.families.family import Family

#: The cap keeps a cell that is left out, where the predictor is arbitrary, from giving 0 x infinity.
HIGHEST_PREDICTOR = 300.0


class Prediction(NamedTuple):
    """By cell: the sum of a model's terms, and the deaths that it gives."""

    predictor: Floats
    fitted: Floats


@dataclass(frozen=True)
class Cells:
    """Deaths and those at risk, by series, age and year. Both are zero in a cell that is left out.

    These methods hold for any family. Make one with `Family.cells`.

    Attributes:
        weight: What each cell's log-likelihood is multiplied by.
        offset: A known part of the predictor.
    """

    family: "Family"
    deaths: Floats
    at_risk: Floats
    weight: Floats
    offset: Floats

    def __len__(self) -> int:
        return len(self.deaths)

    def take(self, index: Any) -> Self:
        """Some of the series, or whatever else `index` picks from an array."""
        return replace(
            self,
            deaths=self.deaths[index],
            at_risk=self.at_risk[index],
            weight=self.weight[index],
            offset=self.offset[index],
        )

    def only(self, kept: Bools) -> Self:
        """The same cells, with all but those `kept` left out."""
        return replace(self, deaths=self.deaths * kept, at_risk=self.at_risk * kept)

    def shifted(self, offset: Floats) -> Self:
        """The same cells, with `offset` added to every predictor."""
        return replace(self, offset=self.offset + offset)

    def fitted(self, predictor: Floats) -> Floats:
        """The expected deaths."""
        return self.family.fitted(self.family.rate(predictor + self.offset), self.at_risk)

    def predict(self, predictor: Floats) -> Prediction:
        """The expected deaths, with `predictor`, which is capped in place."""
        np.minimum(predictor, HIGHEST_PREDICTOR, out=predictor)
        return Prediction(predictor, self.fitted(predictor))

    def working(self, fitted: Floats) -> tuple[Floats, Floats]:
        """The weighted information and score of each cell's predictor."""
        information, score = self.family.working(self.deaths, fitted, self.at_risk)
        return self.weight * information, self.weight * score

    def curvature(self, fitted: Floats) -> tuple[Floats, Floats]:
        """`working` with the observed information, for Newton steps. A canonical link makes them the same."""
        return self.working(fitted)

    def deviance(self, fitted: Floats) -> Floats:
        """The weighted deviance of each cell."""
        return self.weight * self.family.deviance(self.deaths, fitted, self.at_risk)

    def height(self, at: Prediction) -> Floats:
        """By series: the log-likelihood, up to a constant."""
        return -self.deviance(at.fitted).sum((1, 2)) / 2

    def gain(self, old: Prediction, new: Prediction) -> Floats:
        """By series: the rise in log-likelihood, from differences, so that large counts do not swamp it."""
        return (self.deviance(old.fitted) - self.deviance(new.fitted)).sum((1, 2)) / 2

    def rounding(self) -> Floats:
        """By series: a gain that may be rounding alone. A log-likelihood's terms grow as n log n."""
        return 1e-14 * (self.weight * self.at_risk).sum((1, 2)) + 1e-10

    def gain_of_change(self, old: Prediction, change: Floats) -> Floats:
        """By series: the rise in log-likelihood if the predictor moved by `change`; no loss by rounding."""
        return self.gain(old, self.predict(old.predictor + change)) + self.rounding()

    def as_observed(self, deaths: Floats) -> tuple[Floats, Floats]:
        """A weight and a predictor for each cell that would give `deaths`, which stand in for the real ones.

        Least squares on them gives starting values.
        """
        used = (self.at_risk > 0) & (deaths > 0)
        rate = np.minimum(np.divide(deaths, self.at_risk, out=np.ones_like(deaths), where=used), 1.0)
        information, _ = self.working(self.family.fitted(rate, self.at_risk))
        return information * used, self.family.link(rate) - self.offset

    def level(self, predictor: Floats | None = None) -> Floats:
        """For each row along the last axis: the constant to add to `predictor`. NaN with no deaths."""
        cells = self if predictor is None else self.shifted(np.where(self.at_risk > 0, predictor, 0.0))
        weight, observed = cells.as_observed(cells.deaths)
        with np.errstate(invalid="ignore"):
            level = (weight * observed).sum(-1) / weight.sum(-1)
            for _ in range(100):
                information, score = cells.working(cells.fitted(level[..., None]))
                step = np.clip(score.sum(-1) / information.sum(-1), -1.0, 1.0)
                level = level + step
                if not (np.abs(step) > 1e-12).any():
                    break
        return level
