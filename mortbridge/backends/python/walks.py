"""Random walks with drift, by sums over whole arrays."""

import numpy as np

from mortbridge.arrays import Bools, Floats, Ints
from mortbridge.backends.contracts.walks import PooledSteps, Shocks, Walks
from mortbridge.backends.steps import Steps, largest_share, segments, steps_of


def fit_walks(index: Floats, kinks: Bools, recoded: Bools | None) -> Walks:
    """A segment's mean step is its whole change over the columns that it spans."""
    steps = steps_of(index, recoded)
    segment = segments(kinks)
    means = _segment_means(steps, segment)
    return Walks(
        means=means,
        residuals=(steps.change - means * steps.span) / np.sqrt(np.maximum(steps.span, 1)),
        steps=steps.known.sum(-1),
        since_break=np.where(segment == segment[..., -1:], steps.span, 0).sum(-1),
    )


def spread_of_shocks(residuals: Floats, freedom: Ints) -> Shocks:
    """The correlations are the products of the rows at unit length."""
    squares = (residuals**2).sum(-1)
    size = np.sqrt(squares)[:, None]
    unit = np.divide(residuals, size, out=np.zeros_like(residuals), where=size > 1e-9)
    correlation = np.clip(unit @ unit.T, -1, 1)
    np.fill_diagonal(correlation, 1.0)
    return Shocks(np.sqrt(squares / np.maximum(freedom, 1)), correlation, unit)


def pooled_steps(index: Floats, recoded: Bools, fewest: int) -> PooledSteps:
    """One row alone gives its own standardised steps."""
    regime = np.cumsum(recoded)

    def common_steps(rows: Floats) -> tuple[Floats, Ints]:
        known = np.flatnonzero(~np.isnan(rows).any(0))
        starts = known[:-1]
        ends = known[1:]
        kept = regime[starts] == regime[ends]
        return ((rows[:, ends] - rows[:, starts]) / (ends - starts))[:, kept], ends[kept]

    def can_shift(values: Floats) -> bool:
        # Steps that differ only by rounding have no break, although their squared error can be halved.
        return values.size >= fewest and bool(np.ptp(values) > 1e-7 * np.abs(values).max() + 1e-9)

    own = [common_steps(row[None]) for row in index]
    members = np.array([can_shift(steps[0]) for steps, _ in own])
    if members.sum() == 1:
        steps, ends = own[members.argmax()]
        return PooledSteps(_standardised(steps[0]), ends, members)
    if members.any():
        steps, ends = common_steps(index[members])
        scores = [_standardised(row) for row in steps if can_shift(row)]
        if scores:
            loading = np.linalg.svd(np.array(scores), full_matrices=False).U[:, 0]
            return PooledSteps(_standardised(np.copysign(1, loading[0]) * loading @ scores), ends, members)
    return PooledSteps(np.zeros(0), np.zeros(0, dtype=int), members)


def largest_shift(values: Floats, min_length: int) -> float:
    """From running sums."""
    return float(largest_share(values, min_length))


def lowest_bic(values: Floats, splits: list[list[int]]) -> list[int]:
    """A perfect fit counts as one with a tiny error, so that rounding cannot pay for more shifts."""
    count = values.size

    def bic(split: list[int]) -> float:
        ends = [0, *split, count]
        sums = np.add.reduceat(values, ends[:-1])
        squares = max(values @ values - (sums**2 / np.diff(ends)).sum(), 1e-10 * count)
        return count * np.log(squares / count) + 2 * (len(split) + 1) * np.log(count)

    return min(splits, key=bic)


def _standardised(values: Floats) -> Floats:
    return (values - values.mean()) / values.std()


def _segment_means(steps: Steps, segment: Ints) -> Floats:
    means = np.zeros(steps.change.shape)
    for number in range(int(segment.max(initial=0)) + 1):
        inside = segment == number
        spanned = np.maximum((steps.span * inside).sum(-1, keepdims=True), 1)
        means += inside * (steps.change * inside).sum(-1, keepdims=True) / spanned
    return means
