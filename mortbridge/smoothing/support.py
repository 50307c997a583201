"""Which ages, years or cohorts a smooth covers. The rule is applied to the data, before either backend."""

import numpy as np

from mortbridge.arrays import Bools, Floats
from mortbridge.cautions import warn
from mortbridge.data import MortalityData
from mortbridge.data.missing import find_suppression

#: A series with fewer deaths than this is not smoothed.
FEWEST_DEATHS = 30
#: Beside a line with fewer deaths than this, a line with none can be chance.
CHANCE_DEATHS = 10
#: How many lines from the nearest death a smooth is carried.
REACH = 2


def present(deaths: Floats, observed: Bools) -> Bools:
    """Along one axis, the lines in which the cause can occur.

    A line with no deaths stays in the likelihood if that can be chance. Otherwise the cause does not exist
    there, as before it was first coded or at ages that it spares, and a smooth of the log rate would chase
    minus infinity. A line that was not observed goes with the nearest one that was.

    Args:
        deaths: The deaths in each line.
        observed: Whether the line has any cell with a count and an exposure.
    """
    lines = np.arange(deaths.size)
    few = lines[(deaths > 0) & (deaths < CHANCE_DEATHS)]
    kept = (deaths > 0) | (np.abs(lines[:, None] - few) <= REACH).any(axis=1)
    if not observed.any():
        return kept
    seen = lines[observed]
    return kept[seen[np.abs(lines[:, None] - seen).argmin(axis=1)]]


def note_on_infants(data: MortalityData) -> list[str]:
    """A note if the data hold age 0 as a group of its own."""
    if data["age"].size == 1 or data["age"].values[0] > 0 or data["width"].values[0] > 1:
        return []
    return [
        "Mortality falls from birth faster than a spline can, so the smooth is a poor fit in childhood. To "
        "avoid that, keep adult ages with data.select(ages=...)."
    ]


def warn_of_suppression(data: MortalityData) -> list[str]:
    """A warning, returned as a note, if the missing cells, which a fit leaves out, are the small counts."""
    hidden = find_suppression(data["deaths"].values)
    if hidden is None:
        return []
    text = (
        f"The missing cells look like suppressed counts of {hidden.lowest} to {hidden.highest}. Fitted rates "
        "leave them out, and so are too high where deaths are few. Pool ages or causes at the source; "
        "mb.forecast and mb.ensemble estimate these cells."
    )
    return warn([text])
