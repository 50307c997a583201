"""The yearly steps of an index, and their mean since a break. Years are the last axis."""

from typing import NamedTuple

import numpy as np

from mortbridge.arrays import Bools, Floats, Ints
from mortbridge.axes import last_known

#: The fewest steps between breaks, by default.
MIN_LENGTH = 5


class Steps(NamedTuple):
    """At each year, the change since the last known value and the columns that it spans; 0 for no step."""

    change: Floats
    span: Ints

    @property
    def known(self) -> Bools:
        return self.span > 0


def steps_of(index: Floats, recoded: Bools | None = None) -> Steps:
    """A step bridges any missing years. One that reaches or crosses a `recoded` year is left out."""
    before = np.roll(last_known(index), 1, axis=-1)
    before[..., 0] = -1
    known = (before >= 0) & ~np.isnan(index)
    if recoded is not None:
        regime = np.cumsum(recoded)
        known &= regime == regime[before]
    change = index - np.take_along_axis(index, before, -1)
    return Steps(np.where(known, change, 0.0), np.where(known, np.arange(index.shape[-1]) - before, 0))


def segments(kinks: Bools) -> Ints:
    """The number of each step's segment. The step that ends at a kink is the last of the old trend."""
    return np.cumsum(kinks, axis=-1) - kinks


def segment_means(steps: Steps, kinks: Bools) -> Floats:
    """At each year, the mean step of its segment; 0 where a segment has none."""
    segment = segments(kinks)
    means = np.zeros(steps.change.shape)
    for number in range(int(segment.max(initial=0)) + 1):
        inside = segment == number
        spanned = np.maximum((steps.span * inside).sum(-1, keepdims=True), 1)
        means += inside * (steps.change * inside).sum(-1, keepdims=True) / spanned
    return means
