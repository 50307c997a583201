"""Paths that are made from other paths: added up to a total, or scaled and shifted."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from mortbridge.arrays import Floats
from mortbridge.projection.core.paths import Draw, Source


def add_up(rates: Floats, total: Floats, allocation: Floats | None = None) -> Floats:
    """`rates` (cause first) made to sum to `total`, and never negative.

    The gap goes to the causes by `allocation`, if given. What is left after negative rates are set to 0
    goes in proportion. Where every cause is at 0, they share alike.
    """
    if allocation is not None:
        rates = np.maximum(rates + allocation * (total - rates.sum(0)), 0.0)
    sums = rates.sum(0)
    return np.where(sums == 0, 1 / len(rates), rates / np.where(sums == 0, 1.0, sums)) * total


@dataclass(frozen=True)
class ReconciledSource:
    """Path i of the causes, made to add up to path i of the total."""

    by_cause: Source
    all_cause: Source
    allocation: Floats | None

    def draws(self, sizes: Iterable[int]) -> Iterator[Draw]:
        sizes = list(sizes)
        for parts, whole in zip(self.by_cause.draws(sizes), self.all_cause.draws(sizes), strict=True):
            yield self._draw(parts, whole)

    def underlying(self) -> "ReconciledSource":
        return ReconciledSource(self.by_cause.underlying(), self.all_cause.underlying(), self.allocation)

    def _draw(self, parts: Draw, whole: Draw) -> Draw:
        def rates(year: int, ages: slice) -> Floats:
            allocation = None if self.allocation is None else self.allocation[:, ages, year, None]
            return add_up(parts.rates(year, ages), whole.rates(year, ages).sum(0), allocation)

        return Draw(rates)


@dataclass(frozen=True)
class ChangedSource:
    """`factor` times the base's paths, plus `added`. New causes come last, and have only the added part."""

    base: Source
    factor: Floats
    added: Floats

    def draws(self, sizes: Iterable[int]) -> Iterator[Draw]:
        for draw in self.base.draws(sizes):
            yield Draw(self._changed(draw))

    def underlying(self) -> "ChangedSource":
        return ChangedSource(self.base.underlying(), self.factor, self.added)

    def _changed(self, draw: Draw) -> Callable[[int, slice], Floats]:
        def rates(year: int, ages: slice) -> Floats:
            base = draw.rates(year, ages)
            changed = np.repeat(self.added[:, ages, year, None], base.shape[-1], axis=-1)
            changed[: len(base)] += self.factor[: len(base), ages, year, None] * base
            return changed

        return rates
