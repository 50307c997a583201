"""The yearly steps of an index, and the segments between its breaks. Years are the last axis."""

from typing import NamedTuple

import numpy as np

from mortbridge.arrays import Bools, Floats, Ints
from mortbridge.axes import last_known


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


def largest_share(steps: Floats, min_length: int) -> Floats:
    """The largest share of the steps' variance that one shift in their mean explains."""
    count = steps.shape[-1]
    centred = steps - steps.mean(-1, keepdims=True)
    before = np.arange(min_length, count - min_length + 1)
    explained = centred.cumsum(-1)[..., before - 1] ** 2 * count / (before * (count - before))
    return explained.max(-1) / (centred**2).sum(-1)
