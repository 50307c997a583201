"""Poisson maximum likelihood for a batch of series, by Newton steps that never lower the likelihood."""

from typing import NamedTuple

import numpy as np

from mortbridge.arrays import Bools, Floats
from mortbridge.backends.contracts.poisson import PoissonFit
from mortbridge.backends.python.newton import newton_step
from mortbridge.backends.python.starts import starts
from mortbridge.backends.structure import Parameters, Structure

#: A fit ends with the step that promises less than this: twice the gain in log-likelihood.
TOLERANCE = 1e-9
MOST_STEPS = 150
MOST_HALVINGS = 25
#: Numbers in the normal equations of the series that are solved together, so that they stay in cache.
BATCH = 250_000


class Point(NamedTuple):
    """Parameters, with their log rates and fitted deaths."""

    parameters: Parameters
    log_rate: Floats
    fitted: Floats

    def take(self, series: np.ndarray) -> "Point":
        return Point(self.parameters.take(series), self.log_rate[series], self.fitted[series])

    def put(self, series: np.ndarray, new: "Point") -> None:
        self.parameters.put(series, new.parameters)
        self.log_rate[series], self.fitted[series] = new.log_rate, new.fitted


def fit_poisson(
    structure: Structure, deaths: Floats, exposure: Floats, start: Parameters | None = None
) -> PoissonFit:
    """Fit each series on its own. Where several starts are tried, the highest likelihood wins."""
    fit = PoissonFit(structure.zeros(len(deaths)), np.zeros(len(deaths), dtype=bool))
    rest = len(structure.free) * structure.years + structure.cohorts
    size = max(1, BATCH // ((rest + 1) * (rest + 4 * structure.ages)))
    with np.errstate(over="ignore", invalid="ignore"):
        for first in range(0, len(deaths), size):
            batch = np.arange(first, min(first + size, len(deaths)))
            best = np.full(len(deaths), -np.inf)
            if start is None:
                trials = [(batch[i], p) for i, p in starts(structure, deaths[batch], exposure[batch])]
            else:
                trials = [(batch, start.take(batch))]
            for series, parameters in trials:
                top, converged = climb(structure, deaths[series], exposure[series], parameters)
                height = (deaths[series] * top.log_rate - top.fitted).sum((1, 2))
                # Among starts that reach one maximum, only one that converged replaces another.
                better = height > best[series] + np.where(converged & ~fit.converged[series], -1e-4, 1e-4)
                fit.parameters.put(series[better], top.parameters.take(better))
                fit.converged[series[better]], best[series[better]] = converged[better], height[better]
    return fit


def climb(structure: Structure, deaths: Floats, exposure: Floats, start: Parameters) -> tuple[Point, Bools]:
    """The maximum above `start`, and which series reached theirs."""
    point = top = evaluate(structure, start, exposure)
    converged, going = np.zeros(len(deaths), dtype=bool), np.arange(len(deaths))
    for _ in range(MOST_STEPS):
        residual = deaths - point.fitted
        step = newton_step(structure, point.parameters, point.fitted, residual, bool(structure.free.any()))
        arrived = step.solved & (step.decrement < TOLERANCE)
        point, moved = _search(structure, deaths, exposure, point, step.change, step.decrement)
        ended = arrived | ~moved | ~step.solved
        if ended.any():
            converged[going[ended]] = arrived[ended]
            top.put(going[ended], point.take(ended))
            if ended.all():
                return top, converged
            going, point, deaths, exposure = (
                going[~ended],
                point.take(~ended),
                deaths[~ended],
                exposure[~ended],
            )
    top.put(going, point)
    return top, converged


def evaluate(structure: Structure, parameters: Parameters, exposure: Floats) -> Point:
    """The point that these parameters give."""
    log_rate = structure.log_rate(parameters)
    # The cap keeps a cell that is left out, where the log rate is arbitrary, from giving 0 x infinity.
    fitted = np.minimum(log_rate, 300.0)
    np.exp(fitted, out=fitted)
    fitted *= exposure
    return Point(parameters, log_rate, fitted)


def gain(deaths: Floats, old: Point, new: Point) -> Floats:
    """The rise in log-likelihood, summed from differences so that large counts do not swamp it."""
    change = new.log_rate - old.log_rate
    change *= deaths
    change += old.fitted
    change -= new.fitted
    return change.sum((1, 2))


def _search(
    structure: Structure,
    deaths: Floats,
    exposure: Floats,
    point: Point,
    change: Parameters,
    decrement: Floats,
) -> tuple[Point, Bools]:
    """Halve each series' step until its likelihood rises. A series for which it never does stays put."""

    def attempt(old: Point, step: Parameters, length: float, d: Floats, e: Floats) -> Point:
        new = evaluate(
            structure, Parameters(*(a + length * b for a, b in zip(old.parameters, step, strict=True))), e
        )
        if structure.cohort is None or not structure.free.any():
            return new
        # Kappa and gamma trade a trend along a curved, nearly flat valley, which a straight step leaves.
        # Solving again for the linear parameters returns to its floor.
        back = newton_step(structure.with_known_beta(), new.parameters, new.fitted, d - new.fitted).change
        return evaluate(structure, Parameters(*map(np.add, new.parameters, back)), e)

    new = attempt(point, change, 1.0, deaths, exposure)
    # Next to the maximum the gain is below the rounding of the sum, which must not refuse the step.
    slack = np.where(decrement < 1e-5, 1e-14 * deaths.sum((1, 2)) + 1e-10, 0.0)
    moved = gain(deaths, point, new) >= -slack
    for halvings in range(1, MOST_HALVINGS + 1):
        if moved.all():
            return new, moved
        left = np.flatnonzero(~moved)
        old = point.take(left)
        shorter = attempt(old, change.take(left), 0.5**halvings, deaths[left], exposure[left])
        new.put(left, shorter)
        moved[left] = gain(deaths[left], old, shorter) > 0
    new.put(~moved, point.take(~moved))
    return new, moved
