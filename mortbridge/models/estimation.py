"""From arrays of deaths to constrained parameters and fitted rates: the work that one task does."""

from enum import StrEnum
from typing import NamedTuple

import numpy as np

from mortbridge.arrays import Bools, Floats, Ints
from mortbridge.backends import get_backend
from mortbridge.backends.structure import Parameters, Structure
from mortbridge.models import common_cohorts
from mortbridge.models.constraints import constrain, full_grid_projection, scale_beta
from mortbridge.models.screening import Screen, screen
from mortbridge.models.specification import Specification
from mortbridge.models.thin_ages import borrow, bridged

#: A cell fitted below this share of its age's mean deaths shows a free beta x kappa on its way to infinity.
VANISHING = 1e-7


class Status(StrEnum):
    """How the fit of one series ended."""

    OK = "ok"
    NO_TREND = "no trend"
    NO_DEATHS = "no deaths"
    NO_DATA = "no data"
    NOT_UNIQUE = "not unique"
    NOT_CONVERGED = "not converged"
    FAILED = "failed"


class Batch(NamedTuple):
    """Series by age and year. Deaths and exposure are zero wherever `weight` is."""

    deaths: Floats
    exposure: Floats
    weight: Floats


class Estimate(NamedTuple):
    """The fit of a batch, by series."""

    parameters: Parameters
    status: np.ndarray
    npar: Ints
    screen: Screen
    mixed_beta: Bools


def has_converged(status: np.ndarray) -> Bools:
    """Which series' parameters are at a unique maximum."""
    return np.isin(status, [Status.OK.value, Status.NO_TREND.value])


def usable(deaths: Floats, exposure: Floats, weight: Floats) -> Bools:
    """The cells that count: those with weight, exposure and known deaths."""
    return (weight > 0) & (exposure > 0) & ~np.isnan(deaths)


def prepare(deaths: Floats, exposure: Floats, weight: Floats) -> Batch:
    """Give weight zero to the cells that are missing or have no exposure."""
    used = usable(deaths, exposure, weight)
    return Batch(*(np.where(used, values, 0.0) for values in (deaths, exposure, weight)))


def estimate(
    spec: Specification,
    backend: str,
    batch: Batch,
    start: Parameters | None = None,
    thin: Bools | None = None,
) -> Estimate:
    """Screen the cells, have the backend maximise the likelihood, and apply the constraints."""
    structure, used = spec.structure, batch.weight > 0
    # Weighting a cell's likelihood is the same as scaling both its deaths and its exposure.
    deaths, exposure = batch.deaths * batch.weight, batch.exposure * batch.weight
    cells = (
        common_cohorts.screen_jointly(spec, batch.deaths, used)
        if spec.effects
        else screen(structure, batch.deaths, used, thin)
    )
    some = np.any(cells.kept, (1, 2))
    raw, converged = structure.zeros(len(used)), np.zeros(len(used), dtype=bool)
    deaths_kept, exposure_kept, engine = deaths * cells.kept, exposure * cells.kept, get_backend(backend)
    joint = common_cohorts.sharing(batch.deaths, used) if spec.effects else np.zeros_like(some)
    if joint.any():
        effects = min(spec.effects, int(joint.sum()))
        found = engine.fit_common_cohorts(structure, deaths_kept[joint], exposure_kept[joint], effects)
        raw.put(joint, found.parameters)
        converged[joint] = found.converged
    if (alone := some & ~joint).any():
        own = structure.without_cohorts() if spec.effects else structure
        found = engine.fit_poisson(
            own,
            deaths_kept[alone],
            exposure_kept[alone],
            start.take(alone) if start and not spec.effects else None,
        )
        raw.put(
            alone, found.parameters._replace(gamma=raw.gamma[alone]) if spec.effects else found.parameters
        )
        converged[alone] = found.converged
    if structure.free.any():
        converged &= ~_vanishing(structure, raw, batch, cells.kept)
    p, npar, loose = (common_cohorts.constrain_jointly if spec.effects else constrain)(spec, raw, cells.kept)
    p.beta[:, structure.free] += np.where(np.any(cells.kept, 2), 0.0, np.nan)[:, None]
    borrow(spec, p, cells, deaths, exposure)
    mixed = scale_beta(structure, p, batch.deaths.sum(2))
    status = np.full(len(used), Status.OK.value, dtype=object)
    if loose.any():
        status[loose > full_grid_projection(spec).loose] = Status.NOT_UNIQUE.value
    status[~converged] = Status.NOT_CONVERGED.value
    status[~some] = Status.NO_DEATHS.value
    status[~some & np.any(cells.thin, 1)] = Status.NO_TREND.value
    status[~np.any(used, (1, 2))] = Status.NO_DATA.value
    return Estimate(p, status, npar + cells.thin.sum(1) * bool(len(structure.by_year)), cells, mixed)


def fitted_rates(structure: Structure, found: Estimate, used: Bools) -> Floats:
    """The rate in every cell: 0 where the likelihood peaks there, NaN where a parameter is unknown."""
    p, cells = found.parameters, found.screen
    known = Parameters(*(np.nan_to_num(part) for part in p))
    with np.errstate(over="ignore"):
        rate = np.exp(structure.log_rate(known))
        if cells.kept.all():
            return rate
        # A known beta of zero makes an unknown kappa harmless, so NaN is traced through the terms' sizes.
        traced = Structure(np.abs(structure.by_year), structure.by_age, structure.free, structure.cohort)
        alpha, beta, kappa, gamma = (np.isnan(part).astype(float) for part in p)
        unknown = traced.log_rate(Parameters(alpha, np.abs(known.beta), kappa, gamma)) != 0
        rate[(unknown | np.any(beta, 1)[:, :, None]) & ~cells.kept] = np.nan
        series = np.flatnonzero(np.any(cells.thin, 1))
        if series.size:
            borrowed = np.exp(structure.log_rate(bridged(p.take(series))))
            rate[series] = np.where(cells.thin[series, :, None] & used[series], borrowed, rate[series])
    rate[cells.empty] = 0.0
    return rate


def _vanishing(structure: Structure, p: Parameters, batch: Batch, kept: Bools) -> Bools:
    vanishing = np.zeros(len(kept), dtype=bool)
    zeros = kept & (batch.deaths == 0)
    series = np.flatnonzero(np.any(zeros, (1, 2)))
    if series.size:
        fitted = batch.exposure[series] * np.exp(np.minimum(structure.log_rate(p.take(series)), 300))
        small = fitted < VANISHING * batch.deaths[series].mean(2, keepdims=True)
        vanishing[series] = (small & zeros[series]).any((1, 2))
    return vanishing
