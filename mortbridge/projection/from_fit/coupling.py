"""Populations that move together: correlated shocks, and gaps that do not run away.

One rule serves the central path and the noise. The group's mean change in the log rate is kept whole, and
of the gap that a population has opened to it, `PERSISTENCE` remains after each year.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mortbridge.arrays import Floats
from mortbridge.execution import stream
from mortbridge.projection.core.paths import Draw, ModelSource, Process
from mortbridge.projection.core.safeguards.holding import latest_exposure
from mortbridge.projection.from_fit.plan import FittedPopulation
from mortbridge.projection.from_fit.projection import FitProjection

PERSISTENCE = 0.9


def fading(values: Floats, step: int, axis: int) -> Floats:
    """`values`, which start from 0 before their first place on `axis`, with each change fading over time."""
    changes = np.moveaxis(np.diff(values, axis=axis, prepend=0.0), axis, 0)
    # A change builds up through its step, and has begun to fade by the end of it.
    faded = changes * np.mean(PERSISTENCE ** np.arange(step))
    for time in range(1, len(faded)):
        faded[time] += PERSISTENCE**step * faded[time - 1]
    return np.moveaxis(faded, 0, axis)


def couple(group: Sequence[FittedPopulation], projections: Sequence[FitProjection]) -> list[FitProjection]:
    """The projections with their central paths drawn together, and with their weights in the group's mean.

    Each cause and age is weighted by its deaths at the jump-off. One that is held level takes no part, and a
    cause with a target keeps its own central path.
    """
    step = group[0].grid.step
    count = group[0].grid.future.size
    family = group[0].plan.family
    start = np.array([projection.jump_off_rate for projection in projections])
    moving = np.array([projection.has_trend for projection in projections])
    exposure = np.array([latest_exposure(population.exposure) for population in group])
    # An age with nobody left in the last year still has a rate to follow.
    deaths = np.where(moving, start * np.maximum(np.nan_to_num(exposure), 1.0)[:, None], 0.0)
    weight = deaths / np.maximum(deaths.sum(0), 1e-300)
    drawn = moving & ~np.array([projection.findings.has_target for projection in projections])[..., None]

    def gap(rates: Floats, base: Floats) -> Floats:
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.nan_to_num(family.link(rates) - family.link(base), nan=0.0, posinf=0.0, neginf=0.0)

    def together(change: Floats) -> Floats:
        mean = (weight[..., None] * change).sum(0)
        return np.where(drawn[..., None], mean + fading(change - mean, step, axis=-1), change)

    rates = np.array([projection.rate for projection in projections])
    # An offset is given, and so does not fade.
    by_offset = np.array([population.offset_change(count)[..., 1:] for population in group])
    change = gap(rates, start[..., None]) - by_offset
    coupled = family.moved(rates, together(change) - change)
    unbroken = gap(np.array([projection.unbroken_rate for projection in projections]), rates[..., -1])
    unbroken = together(unbroken[..., None] * np.arange(1, count + 1) / count)[..., -1]
    return [
        replace(
            projection,
            rate=coupled[member],
            unbroken_rate=family.moved(coupled[member, ..., -1], unbroken[member]),
            group_weight=weight[member],
            shocks=_none_empty(projection.shocks, member),
        )
        for member, projection in enumerate(projections)
    ]


def _none_empty(shocks: Floats | None, member: int) -> Floats | None:
    """A straight trend has no past shocks, and gets arbitrary ones, which correlate little with any other."""
    if shocks is None:
        return None
    arbitrary = stream(0, "straight trends", member).standard_normal(shocks.shape)
    arbitrary /= np.linalg.norm(arbitrary, axis=-1, keepdims=True)
    return np.where(np.any(shocks, -1, keepdims=True), shocks, arbitrary)


@dataclass(frozen=True, kw_only=True)
class CoupledSource:
    """The paths of one member of a group. All members draw the same random numbers, from the group's `key`.

    Attributes:
        members: Each population's own source, whose processes have the past shocks as their `root`.
        weights: By member, cause and age.
        position: That of the member whose paths these are.
    """

    key: tuple[Any, ...]
    members: Sequence[ModelSource]
    weights: Floats
    position: int
    step: int

    def underlying(self) -> "CoupledSource":
        return self

    def draws(self, sizes: Iterable[int]) -> Iterator[Draw]:
        own = self.members[self.position]
        causes, _, years = own.rate.shape
        periods = self._noises([member.period for member in self.members], "period", sizes := list(sizes))
        cohorts = self._noises([member.cohort for member in self.members], "cohort", sizes)
        takes_part = self.weights[self.position][:, None] > 0
        shared = [
            member.loading * weight[:, None]
            for member, weight in zip(self.members, self.weights, strict=True)
        ]
        # The own noise, fading, and then the part of each member's that does not fade.
        mixed = replace(own, loading=np.concatenate([own.loading, *shared], 1) * takes_part)
        by_cause = self.weights.sum(-1) / np.maximum(self.weights.sum((0, 2)), 1e-300)
        for size, period, cohort in zip(sizes, periods, cohorts, strict=True):
            kappa = np.zeros((years, causes, 0, size))
            gamma = None
            if period is not None:
                faded = fading(period, self.step, axis=1)
                kappa = np.concatenate([faded[self.position], *(period - faded)], 2)[-years:]
            if cohort is not None:
                mean = np.einsum("mtjkp,mj->tjkp", cohort, by_cause)
                gamma = mixed.by_cohort(mean + fading(cohort[self.position] - mean, self.step, axis=0))
            yield mixed.draw(kappa=kappa, gamma=gamma, cells=None, paths=np.arange(size))

    def _noises(
        self, processes: Sequence[Process | None], part: str, sizes: list[int]
    ) -> Iterator[Floats | None]:
        """For each block: the indices' noise by member, time, cause, term and path."""
        present = [process for process in processes if process is not None]
        years = self.members[0].rate.shape[-1]
        lead = max((int(process.lead.max()) for process in present), default=0)
        streams = [stream(*self.key, part) for _ in present]
        for size in sizes:
            noises = [each.draw(rng, size, years, lead) for each, rng in zip(present, streams, strict=True)]
            yield np.array(noises) if noises else None
