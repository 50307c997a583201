"""Changing the drifts of a central path so that it meets its targets.

One drift can meet one target. Where a cause has several, each band of ages gets a drift of its own.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mortbridge.arrays import Bools, Floats
from mortbridge.errors import ArgumentError
from mortbridge.families import Family
from mortbridge.projection.from_fit.plan import LocatedTarget
from mortbridge.projection.from_fit.targets import solve_shift

MOST_TANGENTS = 50
#: A target that moves a logit further than this is out of reach.
FURTHEST_LOGIT = 100.0


class TargetShifts(NamedTuple):
    """What the targets do to one population.

    Attributes:
        kappa: By cause, age and step from the jump-off: what is added to the first period index.
        steps: By cause and age: the steps until the target is met; 0 where none applies.
        share: By cause and age: the age's weight in the one `kappa` and `drift` that a cause reports.
        has_target: By cause.
        lacks_deaths: By cause: whether a target has no deaths at its ages.
        lacks_trend: By cause: whether no drift moves the ages of a target.
    """

    kappa: Floats
    steps: np.ndarray
    share: Floats
    has_target: Bools
    lacks_deaths: Bools
    lacks_trend: Bools

    def mean_kappa(self) -> Floats:
        """By cause and step from the jump-off."""
        return (self.share[..., None] * self.kappa).sum(1)

    def drift(self) -> Floats:
        """By cause and age: what is added to each step of the index until the target is met."""
        return self.kappa[..., 1]


def target_shifts(
    targets: Sequence[LocatedTarget],
    step: int,
    family: Family,
    *,
    rate: Floats,
    deaths: Floats,
    loading: Floats,
    change: Floats,
) -> TargetShifts:
    """The shifts of the first period index with which each target is met.

    Args:
        rate: By cause and age: that of the jump-off.
        deaths: The same.
        loading: By cause and age: the response of the log rate to the index.
        change: By cause, age and step from the jump-off: the change in the log rate without targets.
    """
    kappa = np.zeros(change.shape)
    steps = np.zeros(deaths.shape, dtype=int)
    has_target, lacks_deaths, lacks_trend = np.zeros((3, len(deaths)), dtype=bool)
    for target in targets:
        cause = target.cause
        start = deaths[cause] * target.ages
        has_target[cause] = True
        if not start.any():
            lacks_deaths[cause] = True
        elif not np.any(start * loading[cause]):
            lacks_trend[cause] = True
        else:
            shift = _shift(
                target,
                step,
                family,
                rate=rate[cause],
                deaths=start,
                loading=loading[cause],
                change=change[cause, :, target.steps],
            )
            kappa[cause, target.moves] = shift * np.minimum(np.arange(change.shape[-1]) / target.steps, 1.0)
            steps[cause, target.moves] = target.steps
    response = deaths * np.abs(loading)
    total = response.sum(1, keepdims=True)
    share = np.divide(response, total, out=np.zeros_like(response), where=total > 0)
    return TargetShifts(kappa, steps, share, has_target, lacks_deaths, lacks_trend)


def _shift(
    target: LocatedTarget,
    step: int,
    family: Family,
    *,
    rate: Floats,
    deaths: Floats,
    loading: Floats,
    change: Floats,
) -> float:
    """The shift that meets one target. The arrays are by age, and `change` is that of the target's year."""
    years = target.steps * step
    if family.has_log_link:
        return solve_shift(target.target, deaths, deaths * np.exp(change), loading, years)
    # The log rate is curved in the index, so the target is met along one tangent after another.
    rate = np.where(deaths > 0, rate, 1.0)
    shift = 0.0
    for _ in range(MOST_TANGENTS):
        end = family.moved(rate, change + loading * shift)
        tangent = np.log(family.moved(end, loading * 1e-6) / end) / 1e-6
        further = (
            solve_shift(target.target, deaths, deaths * end / rate, tangent, years)
            if tangent.any()
            else np.inf
        )
        shift += further
        if not np.abs(loading * shift).max() < FURTHEST_LOGIT:
            break
        if np.abs(further * loading).max() < 1e-10:
            return shift
    raise ArgumentError(
        f"No drift meets the target for {target.target.cause!r}, since a {family.name} fit has no rate "
        "above 2. Choose a smaller rise, or an earlier year."
    )


def steps_between_bands(targets: Sequence[LocatedTarget], shift: Floats) -> Floats:
    """By cause: the largest step that its targets open in the log rate, where one band meets the next.

    `shift` is what they add to the log rate, by cause and age.
    """
    at_an_edge = np.zeros(shift[:, 1:].shape, dtype=bool)
    for target in targets:
        at_an_edge[target.cause] |= np.diff(target.moves)
    return np.max(np.abs(np.diff(shift)), axis=1, where=at_an_edge, initial=0.0)


def has_bands(targets: Sequence[LocatedTarget]) -> bool:
    """Whether some cause has several targets."""
    return len({target.cause for target in targets}) < len(targets)
