"""The Kannisto extension of rates to the highest ages, on plain arrays with age as the last axis."""

from typing import NamedTuple

import numpy as np

from mortbridge.arrays import Bools, Floats
from mortbridge.errors import DataError

FIRST_FITTED_AGE = 80
LAST_AGE = 120
#: The note on the tables where `Extended.level` holds.
LEVEL = f"Rates do not rise from age {FIRST_FITTED_AGE}, so the Kannisto extension is level"


class Extended(NamedTuple):
    """Rates up to an open group at `LAST_AGE`, and which tables had to be held level."""

    m: Floats
    age: np.ndarray
    width: Floats
    level: Bools


def extend(m: Floats, age: np.ndarray, width: Floats, step: int | None = None) -> Extended:
    """Continue logit(m) along its least-squares line over the closed groups from age 80.

    An open last group is replaced. Where the line does not rise, the last rate is held level. The added
    groups are `step` years wide; by default as wide as the last closed one.
    """
    closed = np.isfinite(width)
    way = 'Keep older ages, or use closure="temporary".' if closed[-1] else 'Use closure="extend".'
    m = m[..., closed]
    age = age[closed]
    width = width[closed]
    old = age >= FIRST_FITTED_AGE
    if old.sum() < 2:
        raise DataError(
            f"The Kannisto extension needs two closed age groups from {FIRST_FITTED_AGE}, and the data have "
            f"{old.sum()}. {way}"
        )
    step = step or int(width[-1])
    first = age[-1] + int(width[-1])
    added = np.arange(first, max(LAST_AGE, first) + 1, step)
    middle = age[old] + width[old] / 2
    rates = m[..., old]
    usable = (rates > 0) & (rates < 1)
    with np.errstate(divide="ignore", invalid="ignore"):
        logit = np.where(usable, np.log(rates / (1 - rates)), 0.0)
        count = usable.sum(-1, keepdims=True)
        centre = (usable * middle).sum(-1, keepdims=True) / count
        offset = usable * (middle - centre)
        slope = (offset * logit).sum(-1, keepdims=True) / (offset**2).sum(-1, keepdims=True)
        line = logit.sum(-1, keepdims=True) / count + slope * (added + step / 2 - centre)
        rises = slope > 0
        tail = np.where(rises, 1 / (1 + np.exp(-np.where(rises, line, 0.0))), m[..., -1:])
    widths = np.concatenate([width, np.full(added.size - 1, float(step)), [np.inf]])
    return Extended(np.concatenate([m, tail], -1), np.append(age, added), widths, ~rises[..., 0])
