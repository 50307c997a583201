"""One series' `pci` levels, freed of coding steps and perhaps smoothed (Villegas et al., 2021, 5.3)."""

from dataclasses import dataclass, replace

import numpy as np
import scipy

from mortbridge.arrays import Bools, Floats, Ints
from mortbridge.backends import get_backend
from mortbridge.backends.structure import cohort_sums, on_cells
from mortbridge.models.estimation.records import Status
from mortbridge.smoothing.open_group import smooth_gap
from mortbridge.smoothing.steps import SMALLEST_SPLINE, SPLINE_SIZE, fit_steps, step_indicators
from mortbridge.smoothing.support import FEWEST_DEATHS, present

NOT_SMOOTHED = "Too few deaths, ages or years to smooth, so the parameters are those of the unsmoothed fit"
NOT_REMOVED = "A significant coding step could not be told from the period index, and is left in"
ABSENT = "Ages, years or cohorts that the cause does not reach have rate 0 and no smooth parameters"
UNWEIGHTED = "Ages, years or cohorts with no weight have no smooth parameters or rates"
UNCONVERGED = "The smooth fit did not converge, so do not rely on it"


@dataclass(frozen=True, kw_only=True)
class Levels:
    """log rate = alpha(age) + kappa(year) + gamma(cohort), less each `step` in the years before it.

    So the three terms give rates in the latest coding. They are not yet under the model's constraints.

    Attributes:
        rate: On the scale of the coded data.
        kept: The cells that inform the parameters.
        se: The root sum of squares of the steps' standard errors.
    """

    alpha: Floats
    kappa: Floats
    gamma: Floats
    step: Floats
    rate: Floats
    kept: Bools
    npar: float
    status: str
    se: float = 0.0
    notes: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Series:
    """A plain fit, the weighted counts behind it, and the years of its significant revisions.

    Attributes:
        open_apart: Whether the plain fit set the open age group apart.
    """

    plain: Levels
    deaths: Floats
    exposure: Floats
    revisions: Ints
    open_apart: bool


def ahead(step: Floats) -> Floats:
    """In each year, the sum of the steps still to come."""
    return step.sum(-1, keepdims=True) - step.cumsum(-1)


def without_steps(series: Series, *, years: Ints, backend: str) -> Levels:
    """Regress the period index on a smooth trend and the steps, and take the steps out (appendix D.2)."""
    plain = series.plain
    if not series.revisions.size:
        return plain
    found = fit_steps(plain.kappa, years=years, revisions=series.revisions, penalty=None, backend=backend)
    step = np.zeros(years.size)
    step[np.searchsorted(years, series.revisions)] = np.nan_to_num(found.step)
    notes = (NOT_REMOVED,) if np.isnan(found.step).any() else ()
    se = float(np.linalg.norm(np.nan_to_num(found.se)))
    return replace(plain, kappa=plain.kappa + ahead(step), step=step, se=se, notes=notes)


def smoothed(series: Series, *, years: Ints, backend: str) -> Levels:
    """Fit smooths of age, year and cohort, and the steps, as one Poisson additive model (equation 5.9)."""
    deaths, observed = series.deaths, series.exposure > 0
    if series.open_apart:
        deaths, observed = deaths.copy(), observed.copy()
        deaths[-1], observed[-1] = 0.0, False
    if not deaths.any():
        return series.plain
    ages = len(deaths)
    reached = present(deaths.sum(1), observed.max(1))[:, None] & present(deaths.sum(0), observed.max(0))
    reached &= on_cells(present(cohort_sums(deaths), cohort_sums(observed) > 0), ages)
    kept = observed & reached
    age, year = np.nonzero(kept)
    places = age, year, year - age + ages - 1
    indicators, column, _ = step_indicators(years[year], series.revisions)
    lines = [np.unique(place).size for place in places]
    lines[1] -= indicators.shape[1]
    sizes = tuple(min(SPLINE_SIZE, count) for count in lines)
    unpenalised = np.column_stack([np.ones(age.size), age, year, indicators])
    if (
        deaths.sum() < FEWEST_DEATHS
        or min(sizes) < SMALLEST_SPLINE
        or age.size <= sum(sizes) + indicators.shape[1]
        or np.linalg.matrix_rank(unpenalised[deaths[kept] > 0]) < unpenalised.shape[1]
    ):
        fallback = without_steps(series, years=years, backend=backend)
        return replace(fallback, notes=(*fallback.notes, NOT_SMOOTHED))

    covariates = np.column_stack(places).astype(float)
    estimate = get_backend(backend).additive_model(
        deaths[kept], series.exposure[kept], covariates, sizes, indicators, None
    )
    alpha, kappa, gamma = (np.full(size, np.nan) for size in (ages, years.size, ages + years.size - 1))
    for values, place, term in zip((alpha, kappa, gamma), places, estimate.terms.T, strict=True):
        values[place] = term
    step = np.zeros(years.size)
    # Revisions that share a gap in the years have one step between them, which goes to the last.
    for j, size in enumerate(estimate.step):
        sharing = series.revisions[(column == j) & (series.revisions > years[year].min())]
        step[np.searchsorted(years, sharing[-1])] = size
    alpha += estimate.intercept + step.sum()
    rate = np.where(reached, np.exp(alpha[:, None] + kappa + on_cells(gamma, ages) - ahead(step)), 0.0)
    status = Status.OK if estimate.converged else Status.NOT_CONVERGED
    se = float(np.linalg.norm(estimate.step_se))
    levels = Levels(
        alpha=alpha,
        kappa=kappa,
        gamma=gamma,
        step=step,
        rate=rate,
        kept=kept,
        npar=estimate.edf,
        status=status.value,
        se=se,
    )
    if series.open_apart:
        levels = _with_open_group(levels, series, years, backend)
    troubles = {
        ABSENT: (levels.rate == 0).any(),
        UNWEIGHTED: np.isnan(levels.rate).any(),
        UNCONVERGED: levels.status != Status.OK,
    }
    return replace(levels, notes=tuple(text for text, applies in troubles.items() if applies))


def _with_open_group(closed: Levels, series: Series, years: Ints, backend: str) -> Levels:
    """Add the open group, which follows the smooth terms at its lower bound with a smooth gap of its own."""
    gamma = closed.gamma[: years.size]
    at_bound = np.exp(_continued(closed.kappa) + _continued(closed.gamma)[: years.size] - ahead(closed.step))
    deaths, expected = series.deaths[-1], series.exposure[-1] * at_bound
    known = (deaths > 0) | ~np.isnan(closed.kappa)
    gap = smooth_gap(
        deaths[known],
        expected[known],
        years[known].astype(float),
        penalty=None,
        edf_cost=2.0,
        backend=backend,
    )
    alpha, rate, kept = closed.alpha.copy(), closed.rate.copy(), closed.kept.copy()
    alpha[-1] = gap.by_year.mean()
    rate[-1] = np.where(np.any(np.isnan(rate[:-1]), 0), np.nan, 0.0)
    rate[-1, known] = at_bound[known] * np.exp(gap.by_year)
    kept[-1] = (expected > 0) & ~np.isnan(closed.kappa + gamma)
    status = closed.status if gap.converged else Status.NOT_CONVERGED.value
    return replace(closed, alpha=alpha, rate=rate, kept=kept, npar=closed.npar + gap.edf, status=status)


def _continued(smooth: Floats) -> Floats:
    """A smooth term with its gaps bridged, and straight on beyond its ends.

    The terms share their linear part in an arbitrary way, so one that was held level would move the rates.
    """
    known = np.flatnonzero(~np.isnan(smooth))
    return scipy.interpolate.make_interp_spline(known, smooth[known], k=1)(np.arange(smooth.size))
