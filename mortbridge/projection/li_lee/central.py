"""One population's central path under Li-Lee, and the numbers that generate its other paths.

Each population carries the common terms, so it can be projected without the others.
"""

from dataclasses import dataclass

import numpy as np

from mortbridge.arrays import Bools, Floats, Ints
from mortbridge.backends import get_backend
from mortbridge.execution import stream
from mortbridge.execution.records import stack
from mortbridge.models.joint.li_lee import COMMON, OWN
from mortbridge.projection.core.projection import Projection, stored
from mortbridge.projection.core.safeguards import holding
from mortbridge.projection.core.safeguards.holding import Held
from mortbridge.projection.from_fit.break_search import latest
from mortbridge.projection.from_fit.central import FURTHEST, reasons_to_hold
from mortbridge.projection.from_fit.dynamics import continue_indices
from mortbridge.projection.from_fit.jump_off import jump_off
from mortbridge.projection.from_fit.orders import RANDOM_WALK
from mortbridge.projection.from_fit.plan import FittedPopulation
from mortbridge.projection.li_lee.own_index import continue_own

_CAUSE = ("cause",)


@dataclass(frozen=True, kw_only=True)
class LiLeeProjection(Projection):
    """Along `term`, 1 is the common index and 2 the population's own.

    Attributes:
        runs_away: By cause: whether some ages are held level, since they would rise too fast.
        is_straight: By cause: whether the pool is so sparse that its trend is a straight line.
    """

    runs_away: Bools
    is_straight: Bools

    common_kappa: Floats = stored(("cause", "year"), "common period index on the central path")
    kappa: Floats = stored(("cause", "year"), "the population's own index on the central path")
    past_common_kappa: Floats = stored(("cause", "past_year"), "fitted common period index")
    past_kappa: Floats = stored(("cause", "past_year"), "fitted own index")
    break_year: Floats = stored(_CAUSE, "year of the kink in the common kappa; NaN for none", "year")
    drift: Floats = stored(_CAUSE, "mean yearly step of the common kappa", "per year")
    drift_se: Floats = stored(_CAUSE, "standard error of the drift, as the paths include it", "per year")
    sigma: Floats = stored(_CAUSE, "standard deviation of a year's shock to the common kappa")
    own_coefficient: Floats = stored(_CAUSE, "AR(1) coefficient of the own kappa, for one step of the years")
    own_mean: Floats = stored(_CAUSE, "level to which the own kappa tends")
    own_sigma: Floats = stored(_CAUSE, "standard deviation of one step's shock to the own kappa")
    stationary: Bools = stored(
        _CAUSE, "whether the own kappa is stationary; if not it stays at its last value"
    )
    loading: Floats = stored(
        ("cause", "term", "age"), "response of the log rate to the common (1) and own (2) kappa; 0 if held"
    )
    damping: Floats = stored(
        ("cause", "age"), "factor on the noise of the log rate; below 1 where it would run away"
    )
    lead: Ints = stored(("cause", "term"), "steps from the last estimate of the kappa to the end of the data")
    shocks: Floats = stored(
        ("cause", "term", "past_year"),
        "past shocks at unit length; the products of two, summed over the years, are their correlation",
        if_failed=0.0,
    )


def project(population: FittedPopulation) -> LiLeeProjection:
    """Continue both indices of every cause, and turn them into rates from the jump-off."""
    grid, fitted, engine = population.grid, population.parameters, get_backend(population.grid.backend)
    step, known, ahead = grid.step, grid.years.size, grid.future.size
    # The safeguards look ten years ahead.
    decade = max(1, 10 // step)
    reach = max(ahead, decade)
    common_kappa, own_kappa = fitted.kappa[:, COMMON], fitted.kappa[:, OWN]
    estimated = ~np.isnan(common_kappa)
    kinks = population.kinks & (np.cumsum(estimated[:, ::-1], axis=1)[:, ::-1] > estimated)
    common = continue_indices(
        engine,
        common_kappa[:, None],
        kinks=kinks,
        recoded=grid.recoded,
        rules=[RANDOM_WALK],
        ahead=reach,
        lags=1,
    )
    own = stack(
        [continue_own(engine, row, recoded=grid.recoded, step=step, ahead=reach) for row in own_kappa]
    )

    held, beta = reasons_to_hold(population), np.nan_to_num(fitted.beta)
    has_trend = held == Held.NO.value
    indices = np.stack([common.path[:, 0], own.path], 1)
    log_rate = np.nan_to_num(fitted.alpha).mT + beta.mT @ indices
    start, _ = jump_off(population, held, log_rate)
    moving = has_trend[:, None] & (start > 0)
    change = np.where(moving[..., None], log_rate[..., known - 1 :] - log_rate[..., known - 1, None], 0.0)
    runaway = holding.runs_away(change, step)
    moving &= ~runaway
    change = np.minimum(np.where(moving[..., None], change[..., 1 : ahead + 1], 0.0), FURTHEST)

    loading = np.where(moving[:, None], beta, 0.0)
    shocks = _at_unit_length(np.stack([common.shocks[:, 0], own.residuals], 1))
    sigma = np.stack([common.sigma[:, 0], own.sigma], 1)
    persistence = np.stack([np.ones(len(held)), own.coefficient], 1)
    responses = (sigma[..., None] * persistence[..., None] ** np.arange(decade))[..., None] * shocks[
        :, :, None
    ]
    variance = (np.einsum("jka,jklt->jalt", loading, responses) ** 2).sum((2, 3))

    is_straight = population.trend_se > 0
    drift_se = common.drift_se[:, 0] / step if population.plan.drift_uncertainty else np.zeros(len(held))
    # A straight trend has no steps to measure risk by, so the error of its slope stands in.
    np.divide(population.trend_se, np.abs(beta[:, COMMON]).max(-1), out=drift_se, where=is_straight)
    future = indices[..., known : known + ahead]
    return LiLeeProjection(
        rate=start[..., None] * np.exp(change),
        jump_off_rate=start,
        held=held,
        runs_away=np.any(runaway, -1),
        is_straight=is_straight & has_trend,
        common_kappa=np.where(np.any(estimated, 1)[:, None], future[:, COMMON], np.nan),
        kappa=np.where(has_trend[:, None], future[:, OWN], np.nan),
        past_common_kappa=common_kappa,
        past_kappa=own_kappa,
        break_year=latest(kinks, grid.years),
        drift=common.drift[:, 0] / step,
        drift_se=drift_se,
        sigma=common.sigma[:, 0] / np.sqrt(step),
        own_coefficient=np.asarray(own.coefficient),
        own_mean=np.asarray(own.mean),
        own_sigma=np.asarray(own.sigma),
        stationary=np.asarray(own.stationary) | ~has_trend,
        loading=loading,
        damping=holding.damping(variance),
        lead=np.stack([common.lead, own.lead], 1),
        shocks=shocks,
    )


def _at_unit_length(residuals: Floats) -> Floats:
    """An index with no past shocks gets arbitrary ones, which are the same in every population."""
    arbitrary = stream(0, "straight trends").standard_normal(residuals.shape)
    rows = np.where(np.linalg.norm(residuals, axis=-1, keepdims=True) > 1e-9, residuals, arbitrary)
    return rows / np.linalg.norm(rows, axis=-1, keepdims=True)
