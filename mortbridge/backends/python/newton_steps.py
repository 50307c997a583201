"""What the ways of solving the normal equations share."""

from typing import NamedTuple

import numpy as np

from mortbridge.arrays import Bools, Floats
from mortbridge.backends.structure import Parameters

#: Added to the diagonal, relative to it. It makes the singular equations solvable, and moves no fixed point.
RIDGE = 1e-12


class Step(NamedTuple):
    """A change of parameters, twice the gain that it predicts, and whether the equations were solvable."""

    change: Parameters
    decrement: Floats
    solved: Bools


def with_ridge(diagonal: Floats) -> Floats:
    """A diagonal of the normal equations, with 1 for a parameter that no cell informs."""
    return np.where(diagonal == 0, 1.0, (1 + RIDGE) * diagonal)
