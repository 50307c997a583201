"""One set of age groups, with no overlap and no gap, from files whose groups overlap or change."""

import math
from collections.abc import Iterable, Sequence
from itertools import pairwise

import numpy as np
import xarray as xr

from mortbridge.errors import DataError
from mortbridge.readers.cells.age_labels import OLDEST, Span, span_of
from mortbridge.readers.cells.labels import TOTAL, UNKNOWN
from mortbridge.readers.grid.cube import SUPPRESSED, Cube
from mortbridge.results.labels import name_span

_NO_SPAN = (TOTAL, UNKNOWN)


def tiling(spans: Iterable[Span]) -> list[Span]:
    """The groups that cover the most ages without overlap, and among those the finest in whole years."""
    options: list[tuple[tuple[float, float], float, list[Span]]] = [((0.0, 0), 0.0, [])]
    for span in sorted(spans, key=lambda span: span[::-1]):
        (covered, count), _, before = max(option for option in options if option[1] <= span.low)
        covered = round(covered + min(span.high, OLDEST + 2) - span.low, 6)
        # A part of a year counts where it ends one, and for less than a group that needs no adding up.
        worth = 1.0 if span.whole else (span.high % 1 == 0) - 0.01
        options.append(((covered, count + worth), span.high, [*before, span]))
    return max(options)[2]


class AgeLayout:
    """Which age groups a cube reports in each block: one population in one year."""

    def __init__(self, cube: Cube) -> None:
        self.labels = cube.labels("age")
        self.column = {span_of(label): j for j, label in enumerate(self.labels) if label not in _NO_SPAN}
        self.blocks = [dim for dim in cube.dims if dim not in ("cause", "age")]
        self.overlaps = any(a.high > b.low for a, b in pairwise(sorted(self.column)))
        self._years = cube.labels("year")
        if self.overlaps:
            reported = cube.state >= SUPPRESSED
            reported = reported.any("cause") if "cause" in cube.dims else reported
            rows = reported.transpose(*self.blocks, "age").values.reshape(-1, len(self.labels))
            patterns, self.pattern_of = np.unique(rows, axis=0, return_inverse=True)
            self.patterns = [[span for span, j in self.column.items() if row[j]] for row in patterns]
        else:
            self.patterns, self.pattern_of = [list(self.column)], np.zeros(1, dtype=int)
        self.tilings = [tiling(spans) if self.overlaps else sorted(spans) for spans in self.patterns]

    @property
    def chosen(self) -> set[Span]:
        """Every group that some block uses."""
        return {span for spans in self.tilings for span in spans}

    def coarse_years(self, edges: Iterable[float]) -> str:
        """The years in which a group spans one of `edges`, in words."""
        inside = list(edges)
        coarse = [any(s.low < edge < s.high for s in spans for edge in inside) for spans in self.tilings]
        if not self._years or not self.overlaps or all(coarse):
            return ""
        years = np.array(coarse)[self.pattern_of.ravel()].reshape(-1, len(self._years)).any(0)
        return name_span(int(year.split("-")[0]) for year in np.array(self._years)[years] if year != TOTAL)

    def onto(self, values: xr.DataArray, groups: Sequence[Span]) -> xr.DataArray:
        """`values` summed into `groups`; NaN where a block's own groups do not make up one exactly.

        The total and the unknown age follow them unchanged.
        """
        extra = [label for label in _NO_SPAN if label in self.labels]
        labels = [*(group.label for group in groups), *extra]
        if labels == self.labels and not self.overlaps:
            return values
        ordered = values.transpose(..., *self.blocks, "age")
        causes = ordered.sizes.get("cause", 1)
        flat = ordered.values.reshape(causes, -1, len(self.labels))
        sums = np.full((*flat.shape[:2], len(labels)), np.nan)
        sums[..., len(groups) :] = flat[..., [self.labels.index(label) for label in extra]]
        for number, spans in enumerate(self.patterns):
            rows = np.flatnonzero(self.pattern_of.ravel() == number) if self.overlaps else slice(None)
            block = flat[:, rows]
            for j, group in enumerate(groups):
                if parts := _parts(group, spans):
                    sums[:, rows, j] = block[..., [self.column[part] for part in parts]].sum(-1)
        coords = {dim: ordered[dim].values for dim in ordered.dims} | {"age": np.array(labels, dtype=object)}
        pooled = xr.DataArray(sums.reshape(*ordered.shape[:-1], -1), coords, ordered.dims)
        return pooled.transpose(*values.dims)


def _parts(group: Span, spans: list[Span]) -> list[Span]:
    if group in spans:
        return [group]
    parts = tiling(span for span in spans if group.low <= span.low and span.high <= group.high)
    edges = [group.low, *(edge for part in parts for edge in part), group.high]
    return parts if edges[::2] == edges[1::2] else []


def common_groups(deaths: AgeLayout, exposure: AgeLayout | None, notes: list[str]) -> list[Span]:
    """The finest whole-year groups into which every block of deaths, and of exposure, can be summed."""
    used = deaths.chosen
    edges = sorted({edge for span in used for edge in span if edge == math.inf or edge % 1 == 0})
    for name, layout in (("deaths", deaths), ("exposures", exposure)):
        if layout is None:
            continue
        spans = layout.chosen
        lost = [edge for edge in edges[1:-1] if any(span.low < edge < span.high for span in spans)]
        edges = [edge for edge in edges if edge not in lost]
        if lost:
            pooled = [Span(*pair) for pair in pairwise(edges) if any(pair[0] < e < pair[1] for e in lost)]
            years = layout.coarse_years(lost)
            when = f" in {years}; year= reads other years alone" if years else ""
            notes.append(f"Ages are pooled into {_named(pooled)}, as the {name} are no finer{when}.")
    groups = [Span(*pair) for pair in pairwise(edges)]
    if not groups:
        raise DataError(
            'No age group with a value covers a whole year. Export more ages, or give age="total".'
        )
    reported = {span for spans in deaths.patterns for span in spans}
    if unused := sorted(s for s in reported if s not in used or s.low < edges[0] or s.high > edges[-1]):
        notes.append(f"Age groups that overlap others, or part of a year, are left out: {_named(unused)}.")
    if gaps := [g for g in groups if not any(g.low < span.high and span.low < g.high for span in used)]:
        notes.append(f"Missing ages, kept as NaN: {_named(gaps)}.")
    return groups


def _named(spans: Iterable[Span]) -> str:
    return ", ".join(span.label for span in spans)
