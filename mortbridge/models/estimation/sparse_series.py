"""Which simpler model a series falls back on, where it has too few deaths for the one that was asked for.

The first choice rests on the counts and on the fit of a straight trend, which has one maximum. So both
backends make the same choice, and get the same problem.
"""

import numpy as np
import scipy

from mortbridge.arrays import Bools, Floats
from mortbridge.backends import get_backend
from mortbridge.backends.structure import Structure, cohort_sums
from mortbridge.models.definition.specification import Specification
from mortbridge.models.estimation.records import Batch, Fallback
from mortbridge.models.estimation.screening import THIN_DEATHS, thin_ages
from mortbridge.models.estimation.simple_models import (
    centred_years,
    common_index,
    has_room_for_one_trend,
    slope_information,
)

#: A series with this many deaths in its average cell never falls back.
AMPLE_PER_CELL = 30
#: With fewer deaths a year than this, beta is estimated only if the ages clearly differ in trend.
AMPLE_PER_YEAR = 300
#: A model with known betas needs as many deaths for each parameter as an age needs for its beta.
LEAST_PER_PARAMETER = THIN_DEATHS
#: The chance that noise around a straight trend is taken for real differences between years.
FALSE_YEAR_EFFECTS = 0.001
#: A straight trend needs deaths in this share of the years. A cause seen in fewer came or went.
LEAST_SHARE_OF_YEARS = 0.25


def first_choice(spec: Specification, backend: str, batch: Batch) -> np.ndarray:
    """The `Fallback` of each series, before the model is tried."""
    structure, total = spec.structure, batch.deaths.sum((1, 2))
    choice = np.full(len(total), Fallback.NONE.value, dtype=object)
    small = _is_small(batch)
    if not small.any() or not has_room_for_one_trend(structure):
        return choice
    used = batch.weight > 0
    if structure.free.any():
        sparse = small & (total < AMPLE_PER_YEAR * np.any(used, 1).sum(1))
        simple = sparse.copy()
        if sparse.any():
            simple[sparse] = ~_ages_differ(spec, backend, batch.take(sparse))
        simple |= small & np.all(thin_ages(batch.deaths, used) | ~np.any(batch.deaths > 0, 2), 1)
    else:
        small &= np.any(used & (batch.deaths == 0), (1, 2))
        simple = small & (total < LEAST_PER_PARAMETER * _parameters(structure.without_cohorts(), used))
        sparse = small & (total < LEAST_PER_PARAMETER * _parameters(spec.sharing.own_terms(structure), used))
    allowed = spec.sharing.may_fall_back(len(total))
    simple, sparse = simple & allowed, sparse & allowed
    if structure.cohorts:
        choice[sparse] = Fallback.NO_COHORTS.value
    if simple.any():
        choice[simple] = _shared_trend(spec, backend, batch.take(simple))
    return choice


def next_choice(tried: Fallback, spec: Specification, backend: str, batch: Batch) -> np.ndarray:
    """The `Fallback` of series in which the model `tried` had no unique maximum. A large one keeps that."""
    structure, small = spec.structure, _is_small(batch)
    choice = np.full(len(small), tried.value, dtype=object)
    if not small.any() or not has_room_for_one_trend(structure):
        return choice
    if tried == Fallback.NONE and structure.cohorts:
        choice[small] = Fallback.NO_COHORTS.value
    else:
        choice[small] = _shared_trend(spec, backend, batch.take(small))
    return choice


def _is_small(batch: Batch) -> Bools:
    total = batch.deaths.sum((1, 2))
    return (total > 0) & (total < AMPLE_PER_CELL * np.count_nonzero(batch.weight, axis=(1, 2)))


def _parameters(structure: Structure, used: Bools) -> np.ndarray:
    """How many parameters of a model with known betas the cells inform, before any constraint."""
    count = len(structure.by_year) * np.any(used, 2).sum(1) + len(structure.by_age) * np.any(used, 1).sum(1)
    if structure.cohorts:
        count += (cohort_sums(used) > 0).sum(1)
    return count


def _shared_trend(spec: Specification, backend: str, batch: Batch) -> np.ndarray:
    """A straight trend, unless the years stray from it by more than chance or the deaths are too few."""
    choice = np.full(len(batch.deaths), Fallback.STRAIGHT_TREND.value, dtype=object)
    weight, residual = (cells.sum(1) for cells in _around_a_straight_trend(spec, backend, batch))
    years = np.any(batch.weight > 0, 1).sum(1)
    pearson = (residual**2 / np.where(weight > 0, weight, 1.0)).sum(1)
    strays = pearson > scipy.special.chdtri(np.maximum(years - 2, 1), FALSE_YEAR_EFFECTS)
    came_or_went = np.any(batch.deaths > 0, 1).sum(1) < np.maximum(LEAST_SHARE_OF_YEARS * years, 2)
    if common_index(spec.structure) is None:
        choice[came_or_went] = Fallback.NO_TREND.value
    else:
        choice[strays | came_or_went] = Fallback.ONE_BETA.value
    choice[(batch.deaths.sum((1, 2)) < THIN_DEATHS) | (years < 2)] = Fallback.NO_TREND.value
    return choice


def _ages_differ(spec: Specification, backend: str, batch: Batch) -> Bools:
    """Whether a slope for each age would lower the BIC of one straight trend, by the score statistic."""
    weight, residual = _around_a_straight_trend(spec, backend, batch)
    score, information = (residual * centred_years(weight)).sum(2), slope_information(weight)
    used = batch.weight > 0
    solid = (information > 0) & ~thin_ages(batch.deaths, used)
    gain = np.divide(score**2, information, out=np.zeros_like(score), where=solid).sum(1)
    slopes = (information > 0).sum(1) - 1
    return (solid.sum(1) > 1) & (gain > slopes * np.log(used.sum((1, 2))))


def _around_a_straight_trend(spec: Specification, backend: str, batch: Batch) -> tuple[Floats, Floats]:
    """Each cell's working weight and score, around a level for each age and one straight trend."""
    # The weights' scale is arbitrary, and must not pass for evidence.
    scaled = batch._replace(weight=batch.weight / batch.weight.max((1, 2), keepdims=True))
    cells = scaled.cells(spec.family).only(np.any(batch.deaths > 0, 2)[..., None])
    ages, years = batch.deaths.shape[1:]
    steps = np.arange(years, dtype=float)[None]
    fit = get_backend(backend).fit_separable(cells, np.eye(ages), steps)
    predictor = fit.age[..., None] + (fit.year @ steps)[:, None]
    return cells.working(cells.fitted(np.minimum(predictor, 100.0)))
