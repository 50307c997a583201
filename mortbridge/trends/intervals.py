"""The mean slope between two years, with an interval that allows for the joinpoints being estimates.

Four things widen the interval of an ordinary regression:

1. The places of the joinpoints are parameters too (Hinkley, 1971). Moving one shifts the line beyond it, so
   each adds a step to the design, and costs a degree of freedom.
2. Their count is uncertain, so the interval spans those of all counts that fit nearly as well as the best.
3. The noise is that of the residuals, where it exceeds the sampling error.
4. Residuals that follow the year before's raise the variance as they do that of an AR(1) process's mean.
"""

from typing import NamedTuple

import numpy as np
import scipy

from mortbridge.arrays import Floats
from mortbridge.backends.contracts.joinpoints import JoinedLines
from mortbridge.trends.lines import Candidates, Sample

#: A count whose criterion is within this of the least is not ruled out. It is odds of about 1 to 50.
RIVAL_MARGIN = 8.0
MOST_CORRELATION = 0.9
#: Keeps the design invertible, and gives a huge variance to a slope that the data do not determine.
RIDGE = 1e-13


class Slopes(NamedTuple):
    """The yearly change in the log rate, by series and span."""

    estimate: Floats
    lower: Floats
    upper: Floats


def mean_slopes(sample: Sample, found: Candidates, start: Floats, end: Floats, level: float) -> Slopes:
    """`start` and `end` are years by series and span. A span with NaN gives NaN."""
    each = [_of_fit(sample, fit, start, end, level) for fit in found.fits]
    estimate, lower, upper = (np.stack(values) for values in zip(*each, strict=True))
    rival = (found.criterion <= found.criterion.min(0) + RIVAL_MARGIN)[..., None]
    return Slopes(
        estimate[found.chosen, np.arange(len(start))],
        np.where(rival, lower, np.inf).min(0),
        np.where(rival, upper, -np.inf).max(0),
    )


def _of_fit(sample: Sample, fit: JoinedLines, start: Floats, end: Floats, level: float) -> Slopes:
    joinpoints = sample.years[fit.position][:, None, :]
    first = start[..., None]
    last = end[..., None]
    length = last - first
    # The mean slope's derivatives in the coefficients of the design, the hinges and the steps.
    fixed = sample.design(sample.years)
    on_fixed = np.broadcast_to(np.eye(fixed.shape[1])[1], (*start.shape, fixed.shape[1]))
    on_hinges = (np.maximum(last - joinpoints, 0) - np.maximum(first - joinpoints, 0)) / length
    on_steps = ((first < joinpoints) & (joinpoints < last)) / length
    estimate = (np.concatenate([on_fixed, on_hinges], -1) * fit.coefficients[:, None, :]).sum(-1)

    since = sample.years[:, None] - joinpoints
    every_series = np.broadcast_to(fixed, (len(start), *fixed.shape))
    design = np.concatenate([every_series, np.maximum(since, 0), np.heaviside(since, 0.5)], -1)
    information = design.mT @ (design * sample.weight[..., None])
    information *= 1 + RIDGE * np.eye(design.shape[-1])
    gradient = np.concatenate([on_fixed, on_hinges, on_steps], -1)
    variance = ((gradient @ np.linalg.inv(information)) * gradient).sum(-1)
    half_width = np.sqrt(np.abs(variance)) * _multiplier(sample, fit, level)[:, None]
    estimate = np.where(np.isnan(end - start), np.nan, estimate)
    return Slopes(estimate, estimate - half_width, estimate + half_width)


def _multiplier(sample: Sample, fit: JoinedLines, level: float) -> Floats:
    """For each series, what turns a standard error under the weights into half the interval's width."""
    freedom = sample.freedom - 2 * fit.position.shape[1]
    residual = np.sqrt(sample.weight) * (sample.log_rate - sample.line(fit, sample.years))
    lagged = (residual[:, 1:] * residual[:, :-1]).sum(-1)
    squares = (residual**2).sum(-1)
    correlation = np.clip(lagged / np.where(squares > 0, squares, 1.0), 0.0, MOST_CORRELATION)
    scale = np.sqrt(fit.squares / freedom * (1 + correlation) / (1 - correlation))
    multiplier = scipy.special.stdtrit(freedom, (1 + level) / 2) * scale
    return np.maximum(multiplier, scipy.special.ndtri((1 + level) / 2)) if sample.has_errors else multiplier
