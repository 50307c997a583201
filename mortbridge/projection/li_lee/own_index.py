"""How a population's own kappa continues: an AR(1) with a constant, by least squares (Li and Lee, 2005)."""

from dataclasses import dataclass

import numpy as np

from mortbridge.arrays import Bools, Floats
from mortbridge.backends import Backend
from mortbridge.models.estimation.thin_ages import interpolated

#: A yearly coefficient from here up cannot be told from 1 in a few decades, and gives no usable mean.
MOST_PERSISTENT = 0.98
#: The fewest pairs of neighbouring years for an autoregression.
FEWEST_PAIRS = 7


@dataclass(frozen=True, kw_only=True)
class OwnIndex:
    """kappa(t) - mean = coefficient (kappa(t - 1) - mean) + shock. Time is counted in columns of the data.

    Attributes:
        path: The index with its gaps bridged, and then its central projection.
        residuals: The past shocks; 0 where there is none.
        lead: The columns between its last estimate and the end of the data.
        stationary: False where the data do not show it to be, so that the rule stands in for the estimate.
    """

    path: Floats
    coefficient: float
    mean: float
    sigma: float
    residuals: Floats
    lead: int
    stationary: bool


def continue_own(engine: Backend, kappa: Floats, *, recoded: Bools, step: int, ahead: int) -> OwnIndex:
    """Estimate and project one index, which is NaN in a year with no estimate.

    One that is not clearly stationary takes its last value as its mean, and `MOST_PERSISTENT` as its
    coefficient. So its central path is level, and its spread has a bound.
    """
    known = np.flatnonzero(~np.isnan(kappa))
    last = int(known[-1]) if known.size else kappa.size - 1
    bridged = interpolated(kappa)
    later = np.flatnonzero(~np.isnan(np.diff(kappa)) & ~recoded[1:]) + 1
    before, after = kappa[later - 1], kappa[later]
    coefficient, mean, residuals = MOST_PERSISTENT**step, bridged[last], np.zeros(kappa.size)
    stationary = bool(np.ptp(bridged) < 1e-9)
    if later.size:
        residuals[later] = after - before - (after - before).mean()
    freedom = later.size - 1
    if later.size >= FEWEST_PAIRS and np.ptp(before) > 1e-9:
        design = np.column_stack([np.ones(later.size), before])
        constant, slope = engine.regress(design, after[:, None])[:, 0]
        if abs(slope) < MOST_PERSISTENT**step:
            coefficient, mean, stationary = slope, constant / (1 - slope), True
            residuals[later] = after - constant - slope * before
            freedom -= 1
    spread = engine.spread_of_shocks(residuals[None], np.array([freedom]))
    since = np.arange(1, kappa.size + ahead - last)
    return OwnIndex(
        path=np.append(bridged[: last + 1], mean + (bridged[last] - mean) * coefficient**since),
        coefficient=coefficient,
        mean=mean,
        sigma=float(spread.sigma[0]),
        residuals=residuals,
        lead=kappa.size - 1 - last,
        stationary=stationary,
    )
