"""What generates the ensemble's paths of one population."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from itertools import repeat
from typing import Any

import numpy as np

from mortbridge.arrays import Floats
from mortbridge.execution import stream
from mortbridge.projection.core.paths import Draw, scaled
from mortbridge.projection.ensembles.ages import Ages
from mortbridge.projection.ensembles.chance import Chance
from mortbridge.projection.ensembles.errors import CAUSE_SPACING, TOTAL_SPACING, Errors, age_profiles

#: The standard deviation of the pace at which a new cause fades, as a share of that pace.
PACE_ERROR = 0.5

ByCell = Callable[[int, slice], Floats]


@dataclass(frozen=True)
class EnsembleSource:
    """Paths of the total, split by paths of the causes' shares, with the new causes beside them."""

    rate: Floats  # cause, age, year: the central path of the causes that have a trend
    total: Errors
    shares: Errors | None  # None if there is nothing to split
    total_chance: Chance | None
    share_chance: Chance | None
    held_rate: Floats  # cause, age
    held_change: Floats  # cause, year: the fall in the log rate of a new cause since the jump-off
    held_key: tuple[Any, ...]

    def underlying(self) -> "EnsembleSource":
        return replace(self, total_chance=None, share_chance=None)

    def draws(self, sizes: Iterable[int]) -> Iterator[Draw]:
        sizes, paces = list(sizes), stream(*self.held_key, "pace")
        totals = self.total.changes(sizes)
        shares = self.shares.changes(sizes) if self.shares else repeat(None)
        total_chances = self.total_chance.factors(sizes) if self.total_chance else repeat(None)
        share_chances = self.share_chance.factors(sizes) if self.share_chance else repeat(None)
        for size in sizes:
            pace = self._pace(paces, size)
            yield self._draw(next(totals), next(shares), next(total_chances), next(share_chances), pace)

    def totals(self, sizes: Iterable[int]) -> Iterator[Callable[[int], Floats]]:
        sizes = list(sizes)
        paces = stream(*self.held_key, "pace")
        errors = self.total.changes(sizes)
        chances = self.total_chance.factors(sizes) if self.total_chance else repeat(None)
        for size in sizes:
            yield partial(self._all_causes, next(errors), next(chances), self._pace(paces, size))

    def _pace(self, paces: np.random.Generator, paths: int) -> Floats:
        """By cause and path, the multiple of its central pace at which a new cause fades."""
        return np.maximum(1 + PACE_ERROR * paces.standard_normal((paths, len(self.rate))).T, 0)

    def _all_causes(self, error: ByCell, chance: ByCell | None, pace: Floats, year: int) -> Floats:
        total = self._with_a_trend(error, chance, year, slice(None))[0]
        for cause in np.flatnonzero(np.any(self.held_rate != 0, 1)).tolist():
            total += self._new_cause(cause, pace, year, slice(None))
        return total

    def _with_a_trend(self, error: ByCell, chance: ByCell | None, year: int, ages: slice) -> Floats:
        """The total of the causes that have a trend, as one series by age and path."""
        total = scaled(self.rate[:, ages, year].sum(0, keepdims=True), error(year, ages))
        if chance is not None:
            total *= chance(year, ages)
        return total

    def _new_cause(self, cause: int, pace: Floats, year: int, ages: slice) -> Floats:
        return np.outer(self.held_rate[cause, ages], np.exp(self.held_change[cause, year] * pace[cause]))

    def _draw(
        self,
        total_error: ByCell,
        share_error: ByCell | None,
        total_chance: ByCell | None,
        share_chance: ByCell | None,
        pace: Floats,
    ) -> Draw:
        new = np.flatnonzero(np.any(self.held_rate != 0, 1)).tolist()

        def rates(year: int, ages: slice) -> Floats:
            central = self.rate[:, ages, year]
            total = self._with_a_trend(total_error, total_chance, year, ages)
            if share_error is None:
                parts = np.repeat(central[..., None], total.shape[-1], -1)
            else:
                parts = scaled(central, share_error(year, ages))
            if share_chance is not None:
                parts *= share_chance(year, ages)
            sums = parts.sum(0)
            if not sums.all():
                # Where no cause has a death, the total is split as on the central path.
                np.copyto(parts, central[..., None], where=sums == 0)
                sums = parts.sum(0)
            parts *= total / np.where(sums > 0, sums, 1.0)
            for cause in new:
                parts[cause] += self._new_cause(cause, pace, year, ages)
            return parts

        return Draw(rates)


def source_of(
    saved: Mapping[str, Floats],
    ages: Ages,
    step: int,
    key: tuple[Any, ...],
    group_key: tuple[Any, ...] | None,
) -> EnsembleSource:
    """What generates the paths of one population, from its `saved` variables."""
    years = saved["rate"].shape[-1]
    held_change = np.outer(saved["held_change"], step * np.arange(1, years + 1))
    is_held = (saved["held"] != "")[:, None, None] & ~np.isnan(saved["rate"])
    rate = np.where(is_held, 0.0, saved["rate"])

    def errors(part: str, spacing: float) -> Errors:
        volatility = np.atleast_2d(saved[f"{part}_volatility"])
        return Errors(
            key=(*key, part),
            group_key=None if group_key is None else (*group_key, part),
            step=step,
            years=years,
            profiles=age_profiles(ages.middle, spacing),
            volatility=volatility,
            drift_error=np.atleast_2d(saved[f"{part}_drift_error"]),
            yearly=np.atleast_2d(saved[f"{part}_yearly"]),
            start_error=np.atleast_2d(saved[f"{part}_start_error"]),
            level_error=np.broadcast_to(np.reshape(saved[f"{part}_level_error"], (-1, 1)), volatility.shape),
        )

    shares, share_chance = None, None
    if len(rate) > 1:
        shares = errors("split", CAUSE_SPACING)
        expected = saved["jump_off_rate"] * saved["jump_off_exposure"]
        share_chance = Chance((*key, "split"), years, saved["split_scatter"], expected)
    return EnsembleSource(
        rate=rate,
        total=errors("total", TOTAL_SPACING),
        shares=shares,
        total_chance=Chance((*key, "total"), years, saved["total_scatter"][None]),
        share_chance=share_chance,
        held_rate=saved["held_rate"],
        held_change=held_change,
        held_key=key,
    )
