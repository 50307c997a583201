"""The open age group of a model that takes age as a number, in a function of age or in a cohort.

The group is older than its lower bound, and ages as its people grow in number. So the model is fitted to the
closed ages alone, and the group's log rate is the model's at that bound plus a gap of its own. The gap is
level, straight in time or free in each year, whichever has the lowest BIC.
"""

from typing import NamedTuple

import numpy as np

from mortbridge.arrays import Bools, Floats, Ints
from mortbridge.backends import get_backend
from mortbridge.backends.structure import Parameters, Structure
from mortbridge.data import MortalityData
from mortbridge.families import Cells
from mortbridge.models.definition.specification import Specification
from mortbridge.models.estimation.constraints import full_grid_projection, scale_beta
from mortbridge.models.estimation.records import Batch, Estimate
from mortbridge.models.estimation.screening import THIN_DEATHS
from mortbridge.models.estimation.thin_ages import bridged, interpolated
from mortbridge.smoothing.open_group import holds_many_ages

#: The model's log rate at the bound counts as at most this far from its median over the years.
LARGEST_MOVE = 10.0


class Gap(NamedTuple):
    """By series: the open group's log rate less the model's, in each year, and its number of parameters."""

    by_year: Floats
    npar: Ints


def allow_for_open_group(
    spec: Specification, data: MortalityData, weight: np.ndarray | None
) -> Specification:
    """`spec`, with room for the open group's own terms if some series may need them."""
    structure = spec.structure
    takes_age_as_number = structure.cohorts > 0 or bool(np.ptp(structure.by_age, axis=1).any())
    if not takes_age_as_number or np.isfinite(data["width"].values[-1]) or structure.ages < 3:
        return spec
    deaths = data["deaths"].values
    exposure = data["exposure"].variable.set_dims(data["deaths"].sizes).values
    used = (exposure > 0) & ~np.isnan(deaths)
    if weight is not None:
        used &= weight > 0
    deaths, exposure = (
        cells.sum(-1, where=used).reshape(-1, structure.ages, 1) for cells in (deaths, exposure)
    )
    if not holds_many_ages(deaths, exposure, data["age"].values).any() or not _closed_ages_suffice(spec):
        return spec
    return spec.with_open_group(data["year"].values)


def add_open_group(
    spec: Specification, backend: str, batch: Batch, found: Estimate, apart: Bools, npar: Ints | None
) -> None:
    """Complete, in place, an estimate that left out the open group of the series set `apart`.

    The group's parameters are the line through the first and last of its gaps, which a forecast continues.

    Args:
        npar: The number of parameters of each gap, where an earlier fit has settled that.
    """
    structure = spec.structure
    lacking = len(structure.by_year) - found.parameters.alpha.shape[1]
    alpha = np.pad(found.parameters.alpha, [(0, 0), (0, lacking), (0, 0)])
    found.parameters = found.parameters._replace(alpha=alpha)
    # A year in which nobody died at all keeps its rate of 0.
    deathless = np.any(batch.weight > 0, 1) & ~np.any(batch.deaths > 0, 1) & np.all(~(found.rate > 0), 1)
    apart = apart & np.any(batch.deaths[:, -1] > 0, 1)
    if not apart.any():
        return
    p, deathless = found.parameters.take(apart), deathless[apart]
    p.alpha[..., -1] = 0.0
    if structure.free.any():
        p.beta[:, structure.free, -1] = interpolated(p.beta[:, structure.free, :-1])[..., -1]
        scale_beta(structure, p, batch.deaths[apart].sum(2))
    at_bound = structure.log_rate(Parameters(*map(np.nan_to_num, bridged(p))))[:, -1]
    cells = batch.cells(spec.family).take(np.s_[apart, -1]).only(~deathless)
    # A curve through a handful of deaths can be anywhere at the bound, so only its moves are followed.
    height = np.median(at_bound, axis=1, keepdims=True)
    moves = np.clip(at_bound - height, -LARGEST_MOVE, LARGEST_MOVE)
    gap = _fit_gap(backend, cells.shifted(moves), None if npar is None else npar[apart])
    log_rate = moves + gap.by_year
    above = log_rate - at_bound

    used, series = cells.at_risk > 0, np.arange(len(cells))
    first, last = used.argmax(1), structure.years - 1 - used[:, ::-1].argmax(1)
    slope = (above[series, last] - above[series, first]) / np.maximum(last - first, 1)
    p.alpha[:, 0, -1] = above[series, last] - slope * last
    p.alpha[:, 1, -1] = slope / structure.by_year[1, 1]
    known = used | np.any(found.rate[apart, :-1] > 0, 1)
    offset = 0.0 if batch.offset is None else batch.offset[apart, -1]
    rate = np.where(known, spec.family.rate(log_rate + offset), np.nan)
    found.parameters.put(apart, p)
    found.rate[apart, -1] = np.where(deathless, 0.0, rate)
    informed = ~np.any(np.isnan(p.kappa), 1)
    if structure.cohorts:
        informed &= ~np.isnan(p.gamma[:, : structure.years])
    found.kept[apart, -1] = used & informed
    found.open_npar[apart] = gap.npar
    found.npar += found.open_npar


def with_straight_cohort_term(structure: Structure, log_rate: Floats, gamma: Floats, used: Bools) -> Floats:
    """Projected log rates in which the open group's cohort term goes on as it went over the data.

    The group holds many cohorts, and its gap has made up for the moves of the one at its bound. Were it to
    follow later cohorts too, the gap's trend would go on making up for moves that have ended.

    Args:
        structure: That of the fit.
        log_rate: By series, age and year, for the data's years and then the projected ones.
        gamma: By series and cohort, with no gaps, and projected as far.
        used: By series and year of the data: where a group that is set apart has counted.
    """
    if structure.cohort is None or not used.any():
        return log_rate
    known, series = structure.years, np.arange(len(used))
    at_bound = structure.cohort[-1] * gamma[:, : log_rate.shape[-1]]
    first, last = used.argmax(1), known - 1 - used[:, ::-1].argmax(1)
    slope = (at_bound[series, last] - at_bound[series, first]) / np.maximum(last - first, 1)
    line = at_bound[:, known - 1, None] + slope[:, None] * np.arange(1, log_rate.shape[-1] - known + 1)
    straightened = log_rate.copy()
    straightened[:, -1, known:] += np.where(np.any(used, 1)[:, None], line - at_bound[:, known:], 0.0)
    return straightened


def _closed_ages_suffice(spec: Specification) -> bool:
    """Whether the model can do without the open group: it has enough other ages, and no term for it."""
    structure = spec.structure
    known = structure.by_age[~structure.free]
    if known.size and np.linalg.matrix_rank(known[:, :-1]) < np.linalg.matrix_rank(known):
        return False
    return full_grid_projection(spec, structure.ages - 1).loose <= full_grid_projection(spec).loose


def _fit_gap(backend: str, cells: Cells, npar: Ints | None) -> Gap:
    """What the model's rates leave of `cells`, by series and year, with `npar` parameters or else by BIC."""
    deaths, used = cells.deaths, cells.at_risk > 0
    years, steps = used.sum(1), np.arange(deaths.shape[1], dtype=float)[None]
    level = cells.level()[:, None] * np.ones_like(steps)
    line = get_backend(backend).fit_separable(cells.take(np.s_[:, None]), np.ones((1, 1)), steps)
    yearly = cells.take(np.s_[..., None]).level()
    gaps = np.stack([level, line.age + line.year * steps, interpolated(yearly)])
    counts = np.stack([np.full_like(years, 1), np.full_like(years, 2), years])
    possible = np.stack(
        [years > 0, line.converged & ((deaths > 0).sum(1) > 1), np.all((deaths > 0) == used, 1)]
    )
    if npar is None:
        possible[1:] &= deaths.sum(1) >= THIN_DEATHS
        deviance = np.array([cells.deviance(cells.fitted(np.minimum(gap, 100.0))).sum(1) for gap in gaps])
        cost = deviance + counts * np.log(years)
    else:
        cost = np.abs(counts - npar)
    best = np.where(possible, cost, np.inf).argmin(0), np.arange(len(deaths))
    return Gap(gaps[best], counts[best])
