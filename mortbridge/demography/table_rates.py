"""The rates that a period table is computed from, for every measure that rests on such a table."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol, runtime_checkable

import numpy as np
import xarray as xr

from mortbridge.arrays import Floats
from mortbridge.data.selection import require_labels
from mortbridge.demography import kannisto
from mortbridge.demography.convention import Convention
from mortbridge.demography.rates import (
    all_causes,
    carry_to_top,
    check_closure,
    direct_factor_of,
    exposure_of,
    growth_of,
    male_share,
)
from mortbridge.demography.table_notes import on_oldest_ages, on_some_causes, on_wide_groups
from mortbridge.errors import ArgumentError
from mortbridge.results import Result
from mortbridge.results.labels import note_on


@runtime_checkable
class Uncertain(Protocol):
    """A result with simulated paths, such as a forecast."""

    def quantiles_of(
        self, measure: Callable[[Floats, tuple[int, ...]], Floats], without: Sequence[str] = ()
    ) -> Floats:
        """Quantiles over the paths of `measure(all-cause rates by path, year and age; population)`."""


@dataclass(frozen=True)
class TableRates:
    """One table for each population and year. Plain arrays have the dimensions of `total` or `tables`.

    Attributes:
        rate: By cause, with the ages where nobody is left filled in.
        total: Its sum over causes, with age last.
        unfilled: That sum before the filling.
        exposure: Behind each rate of `total`; NaN where it is unknown.
        removed: The causes that are left out.
        male: The share of males in each table.
        growth: The yearly growth of each table's open group.
        kept: As in `Convention.closed`.
        closure_notes: On how the table ends.
        cause_notes: The warning if the source holds only some causes.
        filling_notes: On the ages that were filled.
    """

    rate: xr.DataArray
    total: xr.DataArray
    unfilled: xr.DataArray
    exposure: Floats
    removed: list[str]
    convention: Convention
    male: Floats
    growth: Floats
    kept: Floats | None
    closure_notes: list[str]
    cause_notes: list[str]
    filling_notes: list[str]

    @property
    def tables(self) -> xr.DataArray:
        """An array with a cell for each table."""
        return self.total.isel(age=0, drop=True)

    @cached_property
    def closed(self) -> kannisto.Extended:
        """The all-cause rates and their ages under the closure."""
        return self.convention.closed(self.total.values, self.growth, self.kept)

    def quantiles_of(
        self, source: Uncertain, measure: Callable[[kannisto.Extended, Floats], Floats]
    ) -> Floats:
        """Quantiles of `measure(closed rates, male)` over the paths, which may have ages beyond these."""
        ages = self.convention.age.size

        def of_paths(paths: Floats, at: tuple[int, ...]) -> Floats:
            filled = self.convention.filled(paths[..., :ages], self.exposure[at])
            kept = None if self.kept is None else self.kept[at]
            return measure(self.convention.closed(filled, self.growth[at], kept), self.male[at])

        return source.quantiles_of(of_paths, self.removed)

    def notes(self) -> list[str]:
        """What was assumed, with warnings where that bears on life expectancy."""
        notes = self.closure_notes + self.cause_notes
        notes += on_oldest_ages(self.unfilled, self.total, self.convention.closure)
        notes += self.filling_notes + on_wide_groups(self.total)
        if self.removed:
            notes.append(f"These causes are removed: {', '.join(self.removed)}.")
        return notes + note_on(self.tables.copy(data=self.closed.level), kannisto.LEVEL, 5)


def table_rates(
    source: Result, every_cause: xr.DataArray, method: str, closure: str | None, without: Any = None
) -> TableRates:
    """`every_cause` holds the source's rates, at all its ages or at the youngest."""
    removed = _removed_causes(every_cause, without)
    notes = check_closure(every_cause, closure)
    own = every_cause.drop_sel(cause=removed) if removed else every_cause
    rate, carried = carry_to_top(own, source)
    total = all_causes(rate)
    tables = total.isel(age=0, drop=True)
    growth = np.zeros(tables.shape)
    kept = None
    if closure == "extend":
        measured, assumed = growth_of(source, tables)
        growth = measured.values
        notes += assumed
        kept = direct_factor_of(source, total).values
        if removed:
            kept = kept * (total / all_causes(carry_to_top(every_cause, source)[0])).values
    return TableRates(
        rate=rate,
        total=total,
        unfilled=all_causes(own),
        exposure=exposure_of(source, total).values,
        removed=removed,
        convention=Convention(total["age"].values, total["width"].values, method, closure),
        male=male_share(total).broadcast_like(tables).transpose(*tables.dims).values,
        growth=growth,
        kept=kept,
        closure_notes=notes,
        cause_notes=on_some_causes(source),
        filling_notes=carried,
    )


def _removed_causes(rate: xr.DataArray, without: Any) -> list[str]:
    if without is None:
        return []
    names = list(without) if isinstance(without, Iterable) and not isinstance(without, str) else [without]
    names = [name.item() if isinstance(name, xr.DataArray) and not name.ndim else name for name in names]
    if isinstance(without, Mapping) or not all(isinstance(name, str) for name in names):
        raise ArgumentError(
            f"without is a cause's name or a list of names, not {without!r}. To remove part of a cause, use "
            "a forecast's scenario(mb.Cut(...))."
        )
    removed = require_labels(rate, "cause", names)
    if len(removed) == rate.sizes["cause"]:
        raise ArgumentError("without= removes every cause. Keep at least one.")
    return removed
