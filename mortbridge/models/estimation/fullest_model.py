"""From arrays of deaths to constrained parameters and fitted rates: the work that one task does."""

from functools import partial

import numpy as np

from mortbridge.arrays import Bools
from mortbridge.models.definition.specification import Specification
from mortbridge.models.estimation import sparse_series
from mortbridge.models.estimation.full_model import estimate_in_full
from mortbridge.models.estimation.open_group import add_open_group
from mortbridge.models.estimation.records import Batch, Estimate, Fallback, Precedent, Status
from mortbridge.models.estimation.simple_models import SIMPLE_MODELS, estimate_simply
from mortbridge.models.estimation.sizes import estimate_with_sizes
from mortbridge.smoothing.open_group import holds_many_ages, without_open_group


def estimate(
    spec: Specification,
    backend: str,
    batch: Batch,
    precedent: Precedent | None = None,
    fallback: np.ndarray | None = None,
) -> Estimate:
    """Fit each series by the fullest model that its deaths allow, and then any open group set apart.

    Args:
        precedent: The choices of an earlier fit, to be kept.
        fallback: For each series, a `Fallback` to take however many deaths it has, or `Fallback.NONE`.
    """
    estimator = partial(_with_open_group, spec, backend)
    if spec.family.has_size:
        return estimate_with_sizes(estimator, spec, backend, batch, precedent, fallback)
    return estimator(batch, precedent, fallback)


def _with_open_group(
    spec: Specification, backend: str, batch: Batch, precedent: Precedent | None, fallback: np.ndarray | None
) -> Estimate:
    if spec.own_age_terms is None:
        return _fullest_model(spec, backend, batch, precedent, fallback)
    if precedent is None:
        apart = holds_many_ages(batch.deaths, batch.exposure, np.array(spec.ages))
    else:
        apart = precedent.open_npar > 0
    closed = batch._replace(
        deaths=without_open_group(batch.deaths, apart),
        exposure=without_open_group(batch.exposure, apart),
        weight=without_open_group(batch.weight, apart),
    )
    found = _fullest_model(spec.as_defined(), backend, closed, precedent, fallback)
    add_open_group(spec, backend, batch, found, apart, None if precedent is None else precedent.open_npar)
    return found


def _fullest_model(
    spec: Specification, backend: str, batch: Batch, precedent: Precedent | None, imposed: np.ndarray | None
) -> Estimate:
    fallback = sparse_series.first_choice(spec, backend, batch) if precedent is None else precedent.fallback
    if imposed is not None:
        fallback = np.where(imposed == Fallback.NONE.value, fallback, imposed)
    found = Estimate.blank(spec.structure, len(fallback))
    # The order is that of falling back, so a series that fails one model is taken up by a later one.
    for model in Fallback:
        series = fallback == model.value
        if not series.any():
            continue
        found.put(series, _estimate_by(model, spec, backend, batch, series, precedent))
        found.fallback[series] = model.value
        failed = series & np.isin(found.status, [Status.NOT_UNIQUE.value, Status.NOT_CONVERGED.value])
        failed &= spec.sharing.may_fall_back(len(failed))
        if precedent is not None or model in SIMPLE_MODELS or not failed.any():
            continue
        fallback[failed] = sparse_series.next_choice(model, spec, backend, batch.take(failed))
        staying = fallback == model.value
        if spec.sharing.dimensions and model == Fallback.NONE and 0 < staying.sum() < series.sum():
            # The series that left had a part in what the others share.
            found.put(staying, _estimate_by(model, spec, backend, batch, staying, None))
    return found


def _estimate_by(
    model: Fallback,
    spec: Specification,
    backend: str,
    batch: Batch,
    series: Bools,
    precedent: Precedent | None,
) -> Estimate:
    """One model for some of the series, with the parameters in the shape of the model that was asked for."""
    start = None if precedent is None or precedent.start is None else precedent.start.take(series)
    thin = None if precedent is None else precedent.thin[series]
    if start is not None:
        start = start._replace(alpha=start.alpha[:, : len(spec.structure.by_year)])
    if model == Fallback.NONE:
        return estimate_in_full(spec, backend, batch.take(series), start, thin)
    if model == Fallback.NO_COHORTS:
        start = None if start is None else start._replace(gamma=start.gamma[:, :0])
        found = estimate_in_full(spec.without_cohorts(), backend, batch.take(series), start, thin)
    else:
        found = estimate_simply(model, spec.without_cohorts(), backend, batch.take(series))
    found.parameters = found.parameters._replace(gamma=np.zeros((series.sum(), spec.structure.cohorts)))
    return found
