"""A smooth trend with a step at each coding revision (Villegas et al., 2021, equations D.1 and D.8)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mortbridge.arrays import Bools, Floats, Ints
from mortbridge.backends import get_backend

#: Basis functions of each thin-plate spline: mgcv's default, which the paper used.
SPLINE_SIZE = 10
#: Years kept back from a short series' spline, to measure the noise with.
SPARE_YEARS = 4
SMALLEST_SPLINE = 3

TOO_SHORT = (
    f"Too few years with deaths to tell a step from the trend (it takes {SPARE_YEARS + SMALLEST_SPLINE}, and "
    "one more for each step), so no step is estimated"
)
ONE_SIDED = "A revision with no years of deaths on one side, up to the next revision, has no estimate"


@dataclass(frozen=True)
class Steps:
    """One series' `step` and `se` at each revision, and its `fitted` value, steps included, in each year."""

    step: Floats
    se: Floats
    fitted: Floats
    edf: float = np.nan
    notes: tuple[str, ...] = ()

    @classmethod
    def unknown(cls, revisions: int, years: int, *notes: str) -> "Steps":
        """NaN throughout."""
        return cls(
            np.full(revisions, np.nan), np.full(revisions, np.nan), np.full(years, np.nan), notes=notes
        )


def step_indicators(years: Ints, revisions: Sequence[int] | Ints) -> tuple[Floats, Ints, Bools]:
    """The distinct indicators `year >= revision`, each revision's column, and whether that is its own.

    A revision has no step of its own outside `years`, or where it shares a gap in them with another.
    """
    first_after = np.searchsorted(np.unique(years), revisions)
    inside = (first_after > 0) & (first_after < np.unique(years).size)
    starts, counts = np.unique(first_after[inside], return_counts=True)
    indicators = (years[:, None] >= np.unique(years)[starts]).astype(float)
    return indicators, np.searchsorted(starts, first_after), np.isin(first_after, starts[counts == 1])


def fit_steps(
    values: Floats, *, years: Ints, revisions: Sequence[int] | Ints, penalty: float | None, backend: str
) -> Steps:
    """Regress the finite `values` on a thin-plate spline of the year and on the steps."""
    used = np.isfinite(values)
    indicators, column, own = step_indicators(years[used], revisions)
    size = min(SPLINE_SIZE, int(used.sum()) - indicators.shape[1] - SPARE_YEARS)
    if size < SMALLEST_SPLINE:
        return Steps.unknown(len(revisions), years.size, TOO_SHORT)
    centre = values[used].mean()
    estimate = get_backend(backend).additive_model(
        values[used] - centre,
        None,
        years[used, None].astype(float),
        (size,),
        indicators,
        None if penalty is None else np.array([float(penalty)]),
    )
    found = Steps.unknown(len(revisions), years.size)
    found.step[own], found.se[own] = estimate.step[column[own]], estimate.step_se[column[own]]
    found.fitted[used] = centre + estimate.intercept + estimate.terms[:, 0] + indicators @ estimate.step
    return Steps(found.step, found.se, found.fitted, estimate.edf, () if own.all() else (ONE_SIDED,))
