"""Finding steps in a series whose trend wanders: a likelihood-ratio search in a local linear trend model.

The series is a smooth trend, a random walk and yearly noise (Harvey, 1989). A test that allowed only for
the noise would take every run of good or bad years for a step.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
import scipy

from mortbridge.arrays import Bools, Floats, Ints
from mortbridge.axes import year_step

#: Years that a step needs on each side. With fewer it cannot be told from one odd year.
SIDE = 2
#: The least number of years, beyond those that the line and the named steps take up.
FEWEST_YEARS = 10
#: Variances of the walk's steps and of the trend's changes of slope, over the variance of the noise.
VARIANCE_RATIOS = tuple(product((0, 0.03, 0.1, 0.3, 1, 3, 10, 100), (0, 0.001, 0.01, 0.1, 1, 10, 100)))
#: The variances are estimated, and on simulated random walks Bonferroni's bound alone was passed by up to
#: this factor.
MARGIN = 2
#: The noise in a log rate is never taken to be less than this, so that exact data show no steps.
LEAST_NOISE = 1e-6

TOO_SHORT = (
    f"With under {FEWEST_YEARS + 2} years of deaths, and one more for each coding year, nothing is scanned"
)


@dataclass(frozen=True)
class Shifts:
    """For each year: the `step` that starts there, its `se` and `score`, and what was `found`."""

    step: Floats
    se: Floats
    score: Floats
    found: Bools
    spike: Bools
    threshold: float = np.nan
    notes: tuple[str, ...] = ()

    @classmethod
    def unknown(cls, years: int, *notes: str) -> "Shifts":
        """Nothing tested."""
        step, se, score = np.full((3, years), np.nan)
        return cls(step, se, score, np.zeros(years, bool), np.zeros(years, bool), notes=notes)


def find_shifts(series: tuple[Floats, Floats], *, years: Ints, named: Bools, false_alarm: float) -> Shifts:
    """Search one series, taking the strongest shape first and allowing for it in the next round.

    One odd year and a kink compete with the steps, so that neither an epidemic nor a change of trend is
    reported as one.

    Args:
        series: The log rates, NaN where there is none, and their sampling variances.
        years: The year of each.
        named: A column for each step that is already known.
        false_alarm: The chance, at most, of finding a step in a series that has none.
    """
    used = np.flatnonzero(np.isfinite(series[0]))
    y, n = series[0][used], used.size
    t = (years[used] - years[0]) / year_step(years)
    known = scipy.linalg.orth(np.column_stack([np.ones(n), t, named[used]])) if n else np.empty((0, 0))
    if n - known.shape[1] < FEWEST_YEARS:
        return Shifts.unknown(years.size, TOO_SHORT)
    precisions = _precisions(t - t[0] + 1, series[1][used])
    starts = np.arange(SIDE, n - SIDE + 1)
    shapes = np.hstack([t[:, None] >= t[starts], np.eye(n), np.maximum(t[:, None] - t[starts], 0)])
    result = Shifts.unknown(years.size)
    chosen: list[int] = []
    threshold = float(-scipy.special.ndtri(false_alarm / MARGIN / 2 / starts.size))
    while True:
        score, step, se = _test(y, np.hstack([known, shapes[:, chosen]]), shapes, *precisions)
        best = int(np.argmax(np.nan_to_num(score)))
        if not score[best] > threshold or n - known.shape[1] - len(chosen) <= FEWEST_YEARS // 2:
            break
        chosen.append(best)
    for shape in chosen:
        others = np.hstack([known, shapes[:, [other for other in chosen if other != shape]]])
        (score[shape],), (step[shape],), (se[shape],) = _test(y, others, shapes[:, [shape]], *precisions)
    found = np.isin(np.arange(score.size), chosen) & (score > threshold)
    steps = slice(starts.size)
    for target, values in (
        (result.step, step),
        (result.se, se),
        (result.score, score),
        (result.found, found),
    ):
        target[used[starts]] = values[steps]
    result.spike[used] = found[starts.size : starts.size + n]
    return Shifts(result.step, result.se, result.score, result.found, result.spike, threshold)


def _precisions(t: Floats, sampling: Floats) -> tuple[Floats, Floats]:
    """The inverse and the log determinant of each covariance on the grid."""
    walk = np.minimum.outer(t, t)
    trend = walk**2 * (3 * np.maximum.outer(t, t) - walk) / 6
    # Noise is sampling error, which shrinks as a cause grows, or that of hard and mild winters.
    noises = np.diag(sampling / np.median(sampling)), np.eye(t.size)
    covariances = np.array([noise + a * walk + b * trend for noise in noises for a, b in VARIANCE_RATIOS])
    return np.linalg.inv(covariances), np.linalg.slogdet(covariances)[1]


def _test(
    y: Floats, known: Floats, shapes: Floats, precision: Floats, log_determinant: Floats
) -> tuple[Floats, Floats, Floats]:
    """Each shape's score as a normal deviate, with its size and standard error. NaN for one already known."""
    free = y.size - known.shape[1]
    orthogonal = np.linalg.qr(known)[0]
    y, shapes = y - orthogonal @ (y @ orthogonal), shapes - orthogonal @ (orthogonal.T @ shapes)
    weighted = precision @ orthogonal
    information = orthogonal.T @ weighted
    projector = precision - weighted @ np.linalg.solve(information, weighted.swapaxes(1, 2))
    complexity = log_determinant + np.linalg.slogdet(information)[1]
    new = np.linalg.norm(shapes, axis=0) > 1e-6
    size = np.where(new, np.sum((projector @ shapes) * shapes, axis=1), 1.0)
    residual = projector @ y
    step = residual @ shapes / size
    floor = free * LEAST_NOISE**2
    without = np.maximum(residual @ y, floor)
    left = np.maximum(without[:, None] - step**2 * size, floor)
    criterion = free * np.log(left) + complexity[:, None]
    best = criterion.argmin(axis=0), np.arange(shapes.shape[1])
    ratio = np.maximum(np.min(free * np.log(without) + complexity) - criterion[best], 0.0)
    # The chi-squared limit is too liberal in a short series. This is Bartlett's factor for a regression,
    # with the two variance ratios counted as parameters.
    score = np.sqrt(ratio * (free - 3.5) / free)
    se = np.sqrt(left[best] / (free - 1) / size[best])
    return np.where(new, score, np.nan), np.where(new, step[best], np.nan), np.where(new, se, np.nan)
