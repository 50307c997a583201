"""Poisson maximum likelihood for a batch of series, by Newton steps that never lower the likelihood."""

from typing import NamedTuple

import numpy as np

from mortbridge.arrays import Bools, Floats, Ints
from mortbridge.backends.contracts.poisson import PoissonFit
from mortbridge.backends.python.newton import newton_step
from mortbridge.backends.python.starts import starts
from mortbridge.backends.structure import Parameters, Structure

#: A fit ends with the step that promises less than this: twice the gain in log-likelihood.
TOLERANCE = 1e-9
#: The steps that a climb may take, stage by stage.
STAGES = (8, 12, 30, 100)
#: A cell fitted below this share of its age's mean deaths ends a climb, which is on its way to infinity.
HOPELESS = 1e-12
GOING, ARRIVED, STUCK = range(3)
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
    rest = len(structure.free) * structure.years + structure.cohorts
    size = max(1, BATCH // ((rest + 1) * (rest + 4 * structure.ages)))
    with np.errstate(over="ignore", invalid="ignore"):
        trials = (
            [(np.arange(len(deaths)), start)]
            if start is not None
            else [
                (batch[chosen], parameters)
                for batch in _batches(np.arange(len(deaths)), size)
                for chosen, parameters in starts(structure, deaths[batch], exposure[batch])
            ]
        )
        series = np.concatenate([chosen for chosen, _ in trials])
        found = Parameters(*map(np.concatenate, zip(*(parameters for _, parameters in trials), strict=True)))
        height, state = np.zeros(series.size), np.full(series.size, GOING)
        # Most climbs end in a few steps. The rest are gathered again, so that no batch runs nearly empty.
        for stage, steps in enumerate(STAGES):
            for batch in _batches(np.flatnonzero(state == GOING), size):
                counts = deaths[series[batch]], exposure[series[batch]]
                top, state[batch] = _climb(structure, *counts, found.take(batch), steps, give_up=stage > 0)
                found.put(batch, top.parameters)
                height[batch] = (counts[0] * top.log_rate - top.fitted).sum((1, 2))
    # Among starts that reach one maximum, one that converged is preferred.
    order = np.lexsort((-(height + 1e-4 * (state == ARRIVED)), series))
    best = order[np.searchsorted(series[order], np.arange(len(deaths)))]
    return PoissonFit(found.take(best), state[best] == ARRIVED)


def _batches(members: Ints, size: int) -> list[Ints]:
    return [members[first : first + size] for first in range(0, members.size, size)]


def _climb(
    structure: Structure, deaths: Floats, exposure: Floats, start: Parameters, steps: int, give_up: bool
) -> tuple[Point, Ints]:
    """The highest point within `steps` steps of `start`, and how each series' climb stands."""
    point = top = evaluate(structure, start, exposure)
    state, going, product = np.full(len(deaths), GOING), np.arange(len(deaths)), bool(structure.free.any())
    for _ in range(steps):
        step = newton_step(structure, point.parameters, point.fitted, deaths - point.fitted, product)
        arrived = step.solved & (step.decrement < TOLERANCE)
        point, moved = _search(structure, deaths, exposure, point, step.change, step.decrement)
        ended = arrived | ~moved | ~step.solved
        if give_up and product:
            ended |= np.any(
                (point.fitted < HOPELESS * deaths.mean(2, keepdims=True)) & (exposure > 0), (1, 2)
            )
        if ended.any():
            state[going[ended]] = np.where(arrived[ended], ARRIVED, STUCK)
            top.put(going[ended], point.take(ended))
            if ended.all():
                return top, state
            going, point, deaths, exposure = (
                going[~ended],
                point.take(~ended),
                deaths[~ended],
                exposure[~ended],
            )
    top.put(going, point)
    return top, state


def evaluate(structure: Structure, parameters: Parameters, exposure: Floats) -> Point:
    """The point that these parameters give."""
    log_rate = structure.log_rate(parameters)
    # The cap keeps a cell that is left out, where the log rate is arbitrary, from giving 0 x infinity.
    np.minimum(log_rate, 300.0, out=log_rate)
    fitted = np.exp(log_rate)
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
