"""The spread of the ages at death in a life table, on plain arrays with age as the last axis."""

from typing import NamedTuple

import numpy as np

from mortbridge.arrays import Floats
from mortbridge.demography.columns import at_next_age, expectancy


class Spread(NamedTuple):
    """For those who reach each age group. Where the last group is closed, life is counted up to its end."""

    e: Floats
    e_dagger: Floats
    variance: Floats  # of the age at death
    part_lived: Floats  # the share of the group's years that its dead have lived; 0 in an open group


def spread(q: Floats, lived: Floats, width: Floats) -> Spread:
    """From a table's `survival_terms`. All who die in a group do so at its mean age at death."""
    e = expectancy(q, lived)
    later = at_next_age(e)
    n = np.where(np.isinf(width), 0.0, width)
    with np.errstate(divide="ignore", invalid="ignore"):
        a = np.clip(np.where(q > 0, n - (n - lived) / q, n / 2), 0.0, np.where(np.isinf(width), np.inf, n))
        part_lived = np.where(np.isinf(width), 0.0, a / width)
        lost = q * (e + part_lived * (later - e))
        squares = q * (a - e) ** 2 + (1 - q) * (n + later - e) ** 2
        return Spread(e, expectancy(q, lost), expectancy(q, squares), part_lived)
