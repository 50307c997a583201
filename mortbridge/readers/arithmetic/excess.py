"""Details that exceed a file's own total count some deaths twice. They are resolved, or refused."""

import itertools
import math
from dataclasses import dataclass

import numpy as np
import xarray as xr

from mortbridge.cautions import warn
from mortbridge.errors import DataError
from mortbridge.readers.arithmetic import sums
from mortbridge.readers.arithmetic.unnamed import outermost
from mortbridge.readers.cells.labels import TOTAL
from mortbridge.readers.grid.age_groups import AgeLayout, tiling
from mortbridge.readers.grid.cube import details
from mortbridge.readers.grid.nesting import stated_remainder
from mortbridge.readers.grid.totals import without
from mortbridge.readers.table import Nesting, Table
from mortbridge.results.labels import name_cells

#: Causes that leave more than this share of their total are a selection, and not a full list.
_SHORTFALL = 0.01
#: A publisher's own slips touch less than this share of the deaths, in a minority of its totals.
_SLIP = 1e-3


@dataclass(frozen=True)
class TotalsCheck:
    """The counts as the file gives them, in age groups that do not overlap, with nothing filled in."""

    given: xr.DataArray
    table: Table
    notes: list[str]
    #: The counts before the user narrowed them. All their years and populations help to show the nesting.
    unnarrowed: xr.DataArray
    #: Dimensions whose totals cover only one of several files.
    partial: frozenset[str] = frozenset()

    def settle(self, nesting: Nesting) -> Nesting:
        """`nesting`, with any causes that the total shows to lie inside others. Other excess is refused."""
        causes = self.given["cause"].values.tolist()
        for parent in dict.fromkeys(nesting.parents.values()):
            inside = [cause for cause, container in nesting.parents.items() if container == parent]
            inside = [cause for cause in inside if cause != stated_remainder(parent, inside)]
            self._compare(self.given.sel(cause=parent, drop=True), self.given.sel(cause=inside), parent)
        if not any(TOTAL in self.given[dim].values.tolist() for dim in self.given.dims):
            return nesting
        total_last = [j for j, cause in enumerate(causes) if cause == TOTAL]
        counts = self.given.isel(cause=outermost(causes, nesting) + total_last)
        if TOTAL in causes and (repeated := self._inside_others(counts)):
            counts = counts.drop_sel(cause=repeated)
            nesting = nesting._replace(left_out=tuple(repeated))
        summed = [str(dim) for dim in counts.dims if TOTAL in counts[dim].values.tolist()]
        summed = [dim for dim in summed if dim not in self.partial]
        for size in range(1, len(summed) + 1):
            for dims in itertools.combinations(summed, size):
                parts = counts
                for dim in dims:
                    parts = without(parts, dim, TOTAL)
                self._compare(counts.sel(dict.fromkeys(dims, TOTAL), drop=True), parts, TOTAL)
        return nesting

    def falls_short(self, nesting: Nesting) -> bool:
        """Whether the causes leave a real share of the all-cause total unlisted."""
        causes = self.given["cause"].values.tolist()
        if TOTAL not in causes:
            return False
        total = self.given.sel(cause=TOTAL, drop=True)
        rows = [row for row in outermost(causes, nesting) if causes[row] not in nesting.left_out]
        # A spreadsheet's sum of every row counts the inner causes twice, and leaves nothing over.
        if nesting.parents and not abs(2 * total - self.given.sum("cause")).max() > 0.5:
            return False
        gap = (total - self.given.isel(cause=rows).sum("cause", skipna=False)).where(details(total))
        return bool(gap.sum() > _SHORTFALL * total.where(gap.notnull()).sum())

    def _inside_others(self, counts: xr.DataArray) -> list[str]:
        """The causes without which the rest give the total, if that is beyond chance."""
        total = counts.sel(cause=TOTAL, drop=True)
        parts = without(counts, "cause", TOTAL)
        if parts.sizes["cause"] < 3 or self._excess(total, parts) is None:
            return []
        causes = counts["cause"].values
        if set(causes) <= set(self.unnarrowed["cause"].values):
            counts = self.unnarrowed.sel(cause=causes)
        sample = sums.sample_by_label(counts, "cause")
        kept = sums.parts_of(sample[-1], sample[:-1])
        matrix = sums.by_label(counts, "cause")
        # Each cause doubles the number of sets that might have matched.
        needed = sums.BEYOND_CHANCE + math.log10(2) * len(matrix)
        is_exact = np.isclose(matrix[-1], np.nansum(matrix[kept], 0), 1e-6, 0.1)[matrix[-1] > 0]
        if is_exact.sum() < 0.5 * is_exact.size or sums.evidence(matrix[-1], matrix[kept]) < needed:
            return []
        repeated = np.delete(parts["cause"].values, kept).tolist()
        self.notes.append(
            f"The {len(kept)} causes that are kept add up to the file's total. The others lie inside them or "
            f"are sums of them, and are left out: {'; '.join(repeated)}. cause= reads another list."
        )
        return repeated

    def _excess(self, total: xr.DataArray, parts: xr.DataArray) -> xr.DataArray | None:
        """By how much the parts exceed each total, if that is more than rounding can explain."""
        dims = [dim for dim in parts.dims if dim not in total.dims]
        count = math.prod(parts.sizes[dim] for dim in dims)
        base = sums.rounding_base(self.given.values, self.table.scaled)
        excess = parts.sum(dims) - total
        if self.table.measure == "rate":
            # Deaths from printed rates are too coarse to judge one cell by.
            return excess if excess.sum() > _SHORTFALL * total.sum() else None
        allowed = sums.rounding_gap(count, base) + 1e-6 * total
        # Rounding errors cancel over many cells, where a small cause that counts twice adds up.
        within = excess.where(excess >= -allowed)
        overall = 2 * base * math.sqrt((count + 1) * int(within.count())) + 1e-6 * float(total.sum())
        return excess if (excess > allowed).any() or within.sum() > overall else None

    def _compare(self, total: xr.DataArray, parts: xr.DataArray, whole: str) -> None:
        excess = self._excess(total, parts)
        if excess is None:
            return
        dims = [str(dim) for dim in parts.dims if dim not in total.dims]
        worst = excess.fillna(0) == excess.max()
        stated = float(total.where(worst).max())
        what = f"its total over {' and '.join(dims)}" if whole == TOTAL else f"{whole!r}, which holds them"
        place = f" at {name_cells(worst, 1)}" if worst.ndim else ""
        fault = (
            f"In {self.table.name}, the details exceed {what}: {stated + float(excess.max()):,.10g} "
            f"against {stated:,.10g} deaths{place}."
        )
        is_rare = (excess > 0.5).sum() < 0.2 * excess.count()
        if self.table.published and is_rare and excess.clip(0).sum() < _SLIP * total.sum():
            self.notes.extend(warn([f"{fault} The publisher's figures disagree there, and are kept."]))
            return
        if whole != TOTAL:
            raise DataError(
                f"{fault} If the codes in its label are wrong, correct them; or leave it out, with "
                f"omit={whole!r}."
            )
        raise DataError(
            f"{fault} Some deaths would count twice.{_culprit(total, parts, dims)} If the total itself is "
            'wrong, omit="total" leaves the totals out unchecked.'
        )


def refuse_overfull_ages(deaths: xr.DataArray, layout: AgeLayout, source: str) -> None:
    """Raise if the age groups that are left out hold more deaths than the kept group that they lie in."""
    chosen = layout.chosen
    for group in chosen if layout.overlaps else ():
        inside = tiling(
            s for s in layout.column if s not in chosen and group.low <= s.low < s.high <= group.high
        )
        if not inside:
            continue
        whole = deaths.isel(age=layout.column[group])
        parts = deaths.isel(age=[layout.column[span] for span in inside]).sum("age").where(whole.notnull())
        if parts.sum() > (1 + _SHORTFALL) * whole.sum() + len(inside):
            raise DataError(
                f"In {source}, ages {inside[0].label} to {inside[-1].label} have more deaths than "
                f"{group.label}, which holds them. If that was a bare number, give open_age=False; otherwise "
                f"correct it, or leave it out with omit={group.label!r}."
            )


def _culprit(total: xr.DataArray, parts: xr.DataArray, dims: list[str]) -> str:
    """The labels that most likely repeat others' deaths, and the argument that leaves them out."""
    options = []
    for dim in [dim for dim in dims if parts.sizes[dim] > 1]:
        counts = sums.by_label(parts.sum([other for other in dims if other != dim]), dim)
        step = max(1, counts.shape[1] // 2000)
        stated = total.values.ravel()[::step]
        counts = counts[:, ::step]
        kept = sums.parts_of(stated, counts)
        miss = np.nansum(np.abs(counts[kept].sum(0) - stated))
        options.append((miss, dim, np.delete(parts[dim].values, kept).tolist()))
    if not options:
        return ""
    miss, dim, repeated = min(options)
    listed = f" Name those to keep, with {dim}=." if dim not in ("age", "year") else ""
    if not repeated or miss > _SLIP * np.nansum(stated) + stated.size:
        return f" A label of {dim} may lie inside another.{listed}"
    kept = [label for label in parts[dim].values.tolist() if label not in repeated]
    if len(kept) < len(repeated) and listed:
        return f" Most labels of {dim} seem to lie inside a few. Keep those, with {dim}={kept!r}."
    omitted = repeated[0] if len(repeated) == 1 else repeated
    return (
        f" The likely cause is that {'; '.join(map(repr, repeated))} overlaps other labels of {dim}. Leave "
        f"that out, with omit={omitted!r}.{listed.replace(' Name', ' Or name')}"
    )
