"""The search for the kinks in one period index, or for those that several have in common."""

from typing import NamedTuple

import numpy as np

from mortbridge.arrays import Bools, Floats
from mortbridge.backends import Backend
from mortbridge.backends.steps import steps_of
from mortbridge.projection.from_fit.false_alarms import critical_share

#: The fewest steps between breaks, by default.
MIN_LENGTH = 5


class Search(NamedTuple):
    """What a search found. The leading axes are those of the indices.

    Attributes:
        kinks: By year.
        too_short: Whether the index, or the years that its group shares, has too few steps for a break.
        lost_years: Whether years of the index were left out, since another of its group lacks them.
    """

    kinks: Bools
    too_short: Bools
    lost_years: Bools


def search_groups(
    engine: Backend,
    index: Floats,
    recoded: Bools,
    *,
    min_length: int = MIN_LENGTH,
    max_breaks: int = 1,
    seed: int | None = None,
    false_alarm: float | None = None,
) -> Search:
    """Search `index`, by group, member and year, for the kinks that each group's members have in common.

    A member that is too short or straight takes no part, and has no kink. A `seed` asks for the
    cross-entropy search.
    """
    kinks = np.zeros(index.shape, dtype=bool)
    members = np.zeros(index.shape[:-1], dtype=bool)
    for group, rows in enumerate(index):
        pooled = engine.pooled_steps(rows, recoded, 2 * min_length)
        members[group] = pooled.members
        split = _split(engine, pooled.values, min_length, max_breaks, seed, false_alarm)
        for before in split:
            kinks[group, pooled.members, pooled.ends[before - 1]] = True
    lacking = np.any(np.isnan(index) & members[..., None], axis=1, keepdims=True)
    lost = lacking & members[..., None] & ~np.isnan(index)
    count = steps_of(np.where(lost, np.nan, index), recoded).known.sum(-1)
    return Search(kinks, too_short=count < 2 * min_length, lost_years=np.any(lost, -1))


def latest(kinks: Bools, years: np.ndarray) -> Floats:
    """The year of each series' last kink, or NaN."""
    return np.where(np.any(kinks, -1), years[::-1][kinks[..., ::-1].argmax(-1)], np.nan)


def on_common_breaks(across: list[str]) -> list[str]:
    """A note on breaks that were looked for in several populations at once."""
    if not across:
        return []
    return [
        f"Each cause's breaks are common across {' and '.join(across)}, and were looked for in the first "
        "principal component of the populations' steps. Each population keeps its own drift."
    ]


#: The start of a note on the series that `Search.lost_years` marks.
LOST_YEARS = "The search for a common break left out years that another population lacks, for"


def _split(
    engine: Backend,
    values: Floats,
    min_length: int,
    max_breaks: int,
    seed: int | None,
    false_alarm: float | None,
) -> list[int]:
    """The number of steps before each shift."""
    most = min(max_breaks, values.size // min_length - 1)
    if most < 1:
        return []
    if false_alarm is not None:
        critical = critical_share(values.size, min_length, false_alarm)
        if engine.largest_shift(values, min_length) <= critical:
            return []
    if seed is not None:
        return engine.cross_entropy_split(values, min_length, most, seed)
    splits = engine.best_splits(values, min_length, most)
    # Where a test has shown that there is a break, BIC chooses only how many.
    return engine.lowest_bic(values, [[], *splits] if false_alarm is None else splits)
