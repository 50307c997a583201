"""The range in which a sum of deaths falls if nothing happens, given how it has strayed in the past.

The log of observed over expected deaths is a line, plus Poisson noise, plus three kinds of disturbance: that
of a single year, a random walk of the level, and a random walk of the slope. Together they are the local
linear trend of Harvey (1989). Their sizes are not estimated but averaged over, by the restricted likelihood
of the series' own past, so that a short past gives a wide range, as Student's t does.
"""

from itertools import product
from typing import NamedTuple

import numpy as np
import scipy

from mortbridge.arrays import Bools, Floats

#: The shares of the three disturbances in the variance about a line, in quarters. All are equally likely.
_MIXES = np.array([mix for mix in product(range(5), repeat=3) if sum(mix) == 4]) / 4
#: Places of that variance, from Poisson noise alone to 1 more, on the log scale: Jeffreys' prior.
_SIZES = (np.arange(24) + 0.5) / 24
#: Series that are worked on at a time, to bound the memory.
_BLOCK = 200


class Years(NamedTuple):
    """The calendar years, and which of them make the baseline and the period of the excess."""

    labels: Floats
    baseline: Bools
    period: Bools


class Range(NamedTuple):
    """Numbers of deaths by series and year of the period. A last column is for the whole period."""

    low: Floats
    high: Floats


def quiet_range(observed: Floats, expected: Floats, years: Years, level: float) -> Range:
    """The range that holds each series' deaths with the chance `level`.

    Args:
        observed: Deaths by series and year, with NaN in the years that tell nothing of the past.
        expected: Deaths on the trend of the baseline, by series and year.
        years: Which years are which.
        level: The coverage.
    """
    mean = expected[:, years.period]
    mean = np.column_stack([mean, mean.sum(1)])
    margin = np.full(mean.shape, np.nan)
    usable = ~np.isnan(observed + expected) & ~years.period
    patterns, pattern_of = np.unique(usable, axis=0, return_inverse=True)
    for number, past in enumerate(patterns):
        if (past & years.baseline).sum() < 2 or past.sum() < 3:
            continue
        design = _design(years, past)
        alike = np.flatnonzero(pattern_of.ravel() == number)
        for rows in np.split(alike, range(_BLOCK, alike.size, _BLOCK)):
            counts = observed[rows][:, past]
            margin[rows] = _margins(counts, expected[rows][:, past], mean[rows], design, level)
    # On the scale of the square root, Poisson noise is nearly normal, with the variance 1/4 at any mean.
    root = np.sqrt(mean)
    return Range(np.maximum(root - margin, 0) ** 2, (root + margin) ** 2)


class _Design(NamedTuple):
    """What follows from the years alone."""

    contrasts: Floats  # mix, contrast, past year: free of any line, and independent under the mix
    variance: Floats  # mix, contrast: per unit of disturbance
    error_variance: Floats  # mix, column: of the projection's error, per unit of disturbance
    leverage: Floats  # column: of the projection, per unit of Poisson variance in the baseline
    in_baseline: Bools  # past year


def _design(years: Years, past: Bools) -> _Design:
    time = years.labels - years.labels[0]
    line = np.column_stack([np.ones(time.size), time])
    fitted = past & years.baseline
    ahead = np.eye(time.size)[years.period]
    ahead = np.vstack([ahead, ahead.mean(0)])
    projection = np.zeros(ahead.shape)
    projection[:, fitted] = ahead @ line @ np.linalg.pinv(line[fitted])
    error = ahead - projection

    earlier = np.minimum.outer(time, time)
    later = np.maximum.outer(time, time)
    kinds = np.array([np.eye(time.size), earlier, earlier**2 * (3 * later - earlier) / 6])
    free = scipy.linalg.null_space(line[past].T)
    about_line = free.T @ kinds[:, past][:, :, past] @ free
    mixes = _MIXES / about_line.diagonal(axis1=1, axis2=2).mean(1)
    variance, axes = np.linalg.eigh(np.tensordot(mixes, about_line, 1))
    return _Design(
        contrasts=(free @ axes).mT,
        variance=variance,
        error_variance=mixes @ ((error @ kinds) * error).sum(-1),
        leverage=(projection**2).sum(1),
        in_baseline=fitted[past],
    )


def _margins(observed: Floats, expected: Floats, mean: Floats, design: _Design, level: float) -> Floats:
    """Half the width of each range, in the square root of deaths."""
    log_ratio = np.log((observed + 0.5) / (expected + 0.5))
    noise = 1 / (observed + 0.5)
    poisson = noise.mean(1, keepdims=True)
    disturbance = poisson * ((1 + 1 / poisson) ** _SIZES - 1)

    # The axes are series, size, mix, and then contrast or column.
    squares = np.einsum("mct,st->smc", design.contrasts, log_ratio)[:, None] ** 2
    variance = poisson[..., None, None] + disturbance[..., None, None] * design.variance
    loglik = -0.5 * (np.log(variance) + squares / variance).sum(-1, keepdims=True)
    posterior = scipy.special.softmax(loglik, axis=(1, 2))

    in_baseline = noise[:, design.in_baseline].mean(1)[:, None, None, None]
    relative = disturbance[..., None, None] * design.error_variance + in_baseline * design.leverage
    spread = np.sqrt(1 + mean[:, None, None] * relative) / 2

    # The coverage is concave in the margin, so Newton's steps from below rise to the root.
    margin = scipy.special.ndtri((1 + level) / 2) * spread.min((1, 2), keepdims=True)
    for _ in range(100):
        z = margin / spread
        covered = (posterior * scipy.special.erf(z / np.sqrt(2))).sum((1, 2), keepdims=True)
        if not (level - covered > 1e-8).any():
            break
        density = (posterior * np.sqrt(2 / np.pi) * np.exp(-(z**2) / 2) / spread).sum((1, 2), keepdims=True)
        margin += (level - covered) / density
    return margin[:, 0, 0]
