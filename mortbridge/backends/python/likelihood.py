"""Maximum likelihood for a batch of series, by Newton steps that never lower the likelihood."""

from typing import NamedTuple

import numpy as np

from mortbridge.arrays import Bools, Floats, Ints
from mortbridge.backends.contracts.likelihood import Maximum
from mortbridge.backends.python.newton import newton_step
from mortbridge.backends.python.newton_steps import Step
from mortbridge.backends.python.starts import starts
from mortbridge.backends.structure import Parameters, Structure
from mortbridge.families.cells import Cells, Prediction

#: A fit ends with the step that promises less than this: twice the gain in log-likelihood.
TOLERANCE = 1e-9
#: The steps that a climb may take, stage by stage.
STAGES = (8, *[4] * 8, *[10] * 11)
#: A climb is outrun where another start has arrived above it by this many times the most that any step of
#: its last stage promised. It is then crawling towards a lower limit at infinity, or to a lower maximum.
OUTRUN = 100.0
#: A cell fitted below this share of its age's mean deaths ends a climb, which is on its way to infinity.
HOPELESS = 1e-12
GOING, ARRIVED, STUCK = range(3)
MOST_HALVINGS = 25
#: Numbers in the normal equations of the series that are solved together, so that they stay in cache.
BATCH = 400_000


class Point(NamedTuple):
    """Parameters, with their predictors and fitted deaths."""

    parameters: Parameters
    predictor: Floats
    fitted: Floats

    @property
    def prediction(self) -> Prediction:
        return Prediction(self.predictor, self.fitted)

    def take(self, series: np.ndarray) -> "Point":
        return Point(self.parameters.take(series), self.predictor[series], self.fitted[series])

    def put(self, series: np.ndarray, new: "Point") -> None:
        self.parameters.put(series, new.parameters)
        self.predictor[series] = new.predictor
        self.fitted[series] = new.fitted


class Climb(NamedTuple):
    """By series: the highest point so far, how the climb stands, and the most that a step promised."""

    top: Point
    state: Ints
    promised: Floats


def fit_each(structure: Structure, cells: Cells, start: Parameters | None = None) -> Maximum:
    """Fit each series on its own. Where several starts are tried, the highest likelihood wins."""
    rest = len(structure.free) * structure.years + structure.cohorts
    size = max(1, BATCH // ((rest + 1) * (rest + 4 * structure.ages)))
    with np.errstate(over="ignore", invalid="ignore"):
        every: Ints = np.arange(len(cells))
        if start is not None:
            trials = [(every, _within_restriction(structure, start, cells))]
        else:
            trials = [
                (batch[chosen], parameters)
                for batch in _batches(every, size)
                for chosen, parameters in starts(structure, cells.take(batch))
            ]
        series = np.concatenate([chosen for chosen, _ in trials])
        found = Parameters(*map(np.concatenate, zip(*(parameters for _, parameters in trials), strict=True)))
        height, state = np.zeros(series.size), np.full(series.size, GOING)
        promised = np.zeros(series.size)
        # Most climbs end in a few steps. The rest are gathered again, so that no batch runs nearly empty.
        for stage, steps in enumerate(STAGES):
            for batch in _batches(np.flatnonzero(state == GOING), size):
                some = cells.take(series[batch])
                climb = _climb(structure, some, found.take(batch), steps, give_up=stage > 0)
                found.put(batch, climb.top.parameters)
                height[batch] = some.height(climb.top.prediction)
                state[batch] = climb.state
                promised[batch] = climb.promised
            if not (state == GOING).any():
                break
            summit = np.full(len(cells), -np.inf)
            np.maximum.at(summit, series[state == ARRIVED], height[state == ARRIVED])
            state[(state == GOING) & (summit[series] - height > OUTRUN * promised)] = STUCK
    # Among starts that reach one maximum, one that converged is preferred.
    order = np.lexsort((-np.where(state == ARRIVED, height + 1e-4, height), series))
    best = order[np.searchsorted(series[order], every)]
    return Maximum(found.take(best), state[best] == ARRIVED)


def _within_restriction(structure: Structure, start: Parameters, cells: Cells) -> Parameters:
    """Steps leave the trend of a trendless gamma as it is, so a start must have none."""
    if not structure.trendless:
        return start
    trend = structure.cohort_trend(cells.at_risk)
    return start._replace(gamma=start.gamma - trend * (trend * start.gamma).sum(1, keepdims=True))


def _batches(members: Ints, size: int) -> list[Ints]:
    return [members[first : first + size] for first in range(0, members.size, size)]


def _climb(structure: Structure, cells: Cells, start: Parameters, steps: int, give_up: bool) -> Climb:
    """Take up to `steps` steps from `start`."""
    promised = np.zeros(len(cells))
    point = top = evaluate(structure, start, cells)
    state, going = np.full(len(cells), GOING), np.arange(len(cells))
    bilinear = bool(structure.free.any())
    for _ in range(steps):
        step = newton_step(structure, point.parameters, *cells.curvature(point.fitted), observed=bilinear)
        promised[going] = np.maximum(promised[going], step.decrement)
        arrived = step.solved & (step.decrement < TOLERANCE)
        point, moved = _search(structure, cells, point, step)
        ended = arrived | ~moved | ~step.solved
        if give_up and bilinear:
            vanishing = point.fitted < HOPELESS * cells.deaths.mean(2, keepdims=True)
            ended |= np.any(vanishing & (cells.at_risk > 0), (1, 2))
        if ended.any():
            state[going[ended]] = np.where(arrived[ended], ARRIVED, STUCK)
            top.put(going[ended], point.take(ended))
            if ended.all():
                return Climb(top, state, promised)
            going, point, cells = going[~ended], point.take(~ended), cells.take(~ended)
    top.put(going, point)
    return Climb(top, state, promised)


def evaluate(structure: Structure, parameters: Parameters, cells: Cells) -> Point:
    """The point that these parameters give."""
    return Point(parameters, *cells.predict(structure.log_rate(parameters)))


def gain(cells: Cells, old: Point, new: Point) -> Floats:
    """By series: the rise in log-likelihood."""
    return cells.gain(old.prediction, new.prediction)


def _search(structure: Structure, cells: Cells, point: Point, step: Step) -> tuple[Point, Bools]:
    """Halve each series' step until its likelihood rises. A series for which it never does stays put."""
    new = _moved(structure, cells, point, step.change, length=1.0)
    # Next to the maximum the gain is below the rounding of the sum, which must not refuse the step.
    slack = np.where(step.decrement < 1e-5, cells.rounding(), 0.0)
    moved = gain(cells, point, new) >= -slack
    for halvings in range(1, MOST_HALVINGS + 1):
        if moved.all():
            return new, moved
        left = np.flatnonzero(~moved)
        old, some = point.take(left), cells.take(left)
        shorter = _moved(structure, some, old, step.change.take(left), length=0.5**halvings)
        new.put(left, shorter)
        moved[left] = gain(some, old, shorter) > 0
    new.put(~moved, point.take(~moved))
    return new, moved


def _moved(structure: Structure, cells: Cells, old: Point, change: Parameters, length: float) -> Point:
    parameters = Parameters(*(a + length * b for a, b in zip(old.parameters, change, strict=True)))
    new = evaluate(structure, parameters, cells)
    if structure.cohort is None or not structure.free.any():
        return new
    # Kappa and gamma trade a trend along a curved, nearly flat valley, which a straight step leaves.
    # Solving again for the linear parameters returns to its floor.
    back = newton_step(structure.with_known_beta(), parameters, *cells.curvature(new.fitted)).change
    return evaluate(structure, Parameters(*map(np.add, parameters, back)), cells)
