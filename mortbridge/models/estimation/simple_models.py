"""The models in which all ages share one trend, written in the parameters of a larger model."""

from dataclasses import replace

import numpy as np

from mortbridge.arrays import Bools, Floats
from mortbridge.backends import get_backend
from mortbridge.backends.contracts.likelihood import SeparableFit
from mortbridge.backends.structure import Parameters, Structure
from mortbridge.models.definition.specification import Specification
from mortbridge.models.estimation.constraints import constrain, scale_beta
from mortbridge.models.estimation.records import Batch, Estimate, Fallback, Status
from mortbridge.models.estimation.screening import thin_ages

SIMPLE_MODELS = (Fallback.ONE_BETA, Fallback.STRAIGHT_TREND, Fallback.NO_TREND)


def common_index(structure: Structure) -> int | None:
    """The period term that can move all ages alike, if the model has one."""
    by_age = structure.by_age
    level = np.flatnonzero((by_age == by_age[:, :1]).all(1) & (by_age[:, 0] != 0))
    if len(structure.by_year):
        level = np.append(level, np.flatnonzero(structure.free))
    elif structure.free.any():
        return None
    return int(level[0]) if level.size else None


def has_room_for_one_trend(structure: Structure) -> bool:
    """Whether the model's parameters can hold a straight trend that all ages share."""
    return common_index(structure) is not None or len(structure.by_year) == 2


def estimate_simply(model: Fallback, spec: Specification, backend: str, batch: Batch) -> Estimate:
    """Fit the age pattern of a model without cohorts, times a yearly index, a straight trend or none.

    The age pattern is alpha, or in a model without one its functions of age, each with a fixed coefficient.
    """
    structure, used = spec.structure, batch.weight > 0
    ages, years = np.any(used, 2), np.any(used, 1)
    empty = np.zeros_like(used)
    if len(structure.by_year):
        empty |= (ages & ~np.any(batch.deaths > 0, 2))[:, :, None]
    if model == Fallback.ONE_BETA:
        empty |= (years & ~np.any(batch.deaths > 0, 1))[:, None]
    kept = used & ~empty
    cells = batch.cells(spec.family).only(kept)
    by_age = np.eye(structure.ages) if len(structure.by_year) else structure.by_age
    by_year = _functions_of_year(model, structure.years)
    fit = get_backend(backend).fit_separable(cells, by_age, by_year)

    ages, years = np.any(kept, 2), np.any(kept, 1)
    reached = ages[:, :, None] & years[:, None]
    log_rate = (fit.age @ by_age)[:, :, None] + (fit.year @ by_year)[:, None]
    rate = batch.rate(spec.family, np.minimum(log_rate, 100.0))
    rate[~reached if len(structure.by_year) else ~years[:, None] & np.ones_like(used)] = np.nan
    rate[empty] = 0.0
    found = replace(
        Estimate.blank(structure, len(used)),
        parameters=_as_parameters(spec, fit, fit.year @ by_year, reached),
        rate=rate,
        npar=np.minimum(ages.sum(1), len(by_age)) + np.minimum(years.sum(1) - 1, len(by_year)),
        kept=kept,
        empty=empty,
    )
    if structure.free.any():
        found.thin = thin_ages(batch.deaths, used)
        scale_beta(structure, found.parameters, batch.deaths.sum(2))
    if model == Fallback.STRAIGHT_TREND:
        weight, _ = cells.working(cells.fitted(np.minimum(log_rate, 100.0)))
        information = slope_information(weight).sum(1)
        found.trend_se = np.where(information > 0, information, np.nan) ** -0.5
    if model == Fallback.NO_TREND:
        found.status[:] = Status.NO_TREND.value
    found.status[~fit.converged] = Status.NOT_CONVERGED.value
    found.status[~np.any(cells.deaths > 0, (1, 2))] = Status.NO_DEATHS.value
    return found


def centred_years(weight: Floats) -> Floats:
    """By series, age and year: the steps since the age's mean time, by the working `weight`."""
    steps, total = np.arange(weight.shape[2]), weight.sum(2)
    return steps - (weight @ steps / np.where(total > 0, total, 1.0))[..., None]


def slope_information(weight: Floats) -> Floats:
    """By series and age: one over the variance of the age's slope in time, from the working `weight`."""
    return (weight * centred_years(weight) ** 2).sum(2)


def _functions_of_year(model: Fallback, years: int) -> Floats:
    if model == Fallback.ONE_BETA:
        return np.eye(years)
    if model == Fallback.STRAIGHT_TREND:
        return np.arange(years, dtype=float)[None]
    return np.zeros((0, years))


def _as_parameters(spec: Specification, fit: SeparableFit, trend: Floats, reached: Bools) -> Parameters:
    """The same log rates in the model's own parameters, under its constraints. Any free beta is 1."""
    structure, term = spec.structure, common_index(spec.structure)
    p = structure.zeros(len(trend))
    if len(structure.by_year):
        p.alpha[:, 0] = fit.age
    else:
        p.kappa[:] = fit.age[..., None]
    if term is None:
        p.alpha[:, 1] = trend[:, 1:2] / structure.by_year[1, 1]
    elif structure.free[term]:
        p.beta[:, term], p.kappa[:, term] = 1.0, trend
    else:
        p.kappa[:, term] += trend / structure.by_age[term, 0]
    if len(structure.free) > 1:
        spec = replace(spec, structure=structure.with_known_beta())
    p = constrain(spec, p, reached).parameters
    for k in np.flatnonzero(structure.free):
        p.beta[:, k] = np.where(np.any(reached, 2), 1.0, np.nan)
        if k != term:
            p.kappa[:, k] = np.where(np.any(reached, 1), 0.0, np.nan)
    return p
