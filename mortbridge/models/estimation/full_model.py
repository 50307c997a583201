"""A model with all its terms: screening the cells, maximising the likelihood and applying constraints."""

from dataclasses import replace

import numpy as np

from mortbridge.arrays import Bools, Floats
from mortbridge.backends import get_backend
from mortbridge.backends.structure import Parameters, Structure
from mortbridge.families.cells import HIGHEST_PREDICTOR
from mortbridge.models.definition.specification import Specification
from mortbridge.models.estimation.constraints import full_grid_projection, scale_beta
from mortbridge.models.estimation.records import Batch, Estimate, Status
from mortbridge.models.estimation.screening import Screen, nearly_extinct
from mortbridge.models.estimation.thin_ages import borrow, bridged

#: A cell fitted below this share of its age's mean deaths shows a free beta x kappa on its way to infinity.
VANISHING = 1e-7


def estimate_in_full(
    spec: Specification,
    backend: str,
    batch: Batch,
    start: Parameters | None = None,
    thin: Bools | None = None,
) -> Estimate:
    """Screen the cells, have the backend maximise the likelihood, and apply the constraints."""
    structure, sharing, used = spec.structure, spec.sharing, batch.used
    likelihood = batch.cells(spec.family)
    cells = sharing.screen(spec, batch, nearly_extinct(structure, batch.exposure), thin)
    some = np.any(cells.kept, (1, 2))
    raw, converged = structure.zeros(len(used)), np.zeros(len(used), dtype=bool)
    if some.any():
        found = sharing.maximise(
            structure,
            get_backend(backend),
            batch.take(some),
            kept=likelihood.only(cells.kept).take(some),
            start=None if start is None else start.take(some),
        )
        raw.put(some, found.parameters)
        converged[some] = found.converged
    if structure.free.any():
        converged &= ~_vanishing(spec, raw, batch, cells.kept)
    p, npar, loose = sharing.identify(spec, raw, cells.kept)
    p.beta[:, structure.free] += np.where(np.any(cells.kept, 2), 0.0, np.nan)[:, None]
    borrow(spec, p, cells, likelihood)
    mixed = scale_beta(structure, p, batch.deaths.sum(2))
    status = np.full(len(used), Status.OK.value, dtype=object)
    if loose.any():
        status[loose > full_grid_projection(spec).loose] = Status.NOT_UNIQUE.value
    status[~converged] = Status.NOT_CONVERGED.value
    status[~some] = Status.NO_DEATHS.value
    status[~some & np.any(cells.thin, 1)] = Status.NO_TREND.value
    status[~np.any(used, (1, 2))] = Status.NO_DATA.value
    if len(structure.by_year):
        npar = npar + cells.thin.sum(1)
    return replace(
        Estimate.blank(structure, len(used)),
        parameters=p,
        rate=_fitted_rates(spec, p, cells, batch),
        status=status,
        npar=npar,
        kept=cells.kept,
        empty=cells.empty,
        thin=cells.thin,
        mixed_beta=mixed,
    )


def _fitted_rates(spec: Specification, p: Parameters, cells: Screen, batch: Batch) -> Floats:
    """The rate in every cell: 0 where the likelihood peaks there, NaN where a parameter is unknown."""
    structure, family, used = spec.structure, spec.family, batch.used
    known = Parameters(*(np.nan_to_num(part) for part in p))
    with np.errstate(over="ignore"):
        rate = batch.rate(family, structure.log_rate(known))
        if cells.kept.all():
            return rate
        # A known beta of zero makes an unknown kappa harmless, so NaN is traced through the terms' sizes.
        traced = Structure(np.abs(structure.by_year), structure.by_age, structure.free, structure.cohort)
        alpha, beta, kappa, gamma = (np.isnan(part).astype(float) for part in p)
        unknown = traced.log_rate(Parameters(alpha, np.abs(known.beta), kappa, gamma)) != 0
        rate[(unknown | np.any(beta, 1)[:, :, None]) & ~cells.kept] = np.nan
        series = np.any(cells.thin, 1)
        if series.any():
            borrowed = batch.take(series).rate(family, structure.log_rate(bridged(p.take(series))))
            rate[series] = np.where(cells.thin[series][..., None] & used[series], borrowed, rate[series])
    rate[cells.empty] = 0.0
    return rate


def _vanishing(spec: Specification, p: Parameters, batch: Batch, kept: Bools) -> Bools:
    vanishing = np.zeros(len(kept), dtype=bool)
    zeros = kept & (batch.deaths == 0)
    series = np.any(zeros, (1, 2))
    if series.any():
        predictor = np.minimum(spec.structure.log_rate(p.take(series)), HIGHEST_PREDICTOR)
        fitted = spec.family.fitted(batch.take(series).rate(spec.family, predictor), batch.exposure[series])
        small = fitted < VANISHING * batch.deaths[series].mean(2, keepdims=True)
        vanishing[series] = (small & zeros[series]).any((1, 2))
    return vanishing
