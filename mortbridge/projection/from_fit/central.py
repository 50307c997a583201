"""The central path of one population's causes, and the numbers that generate the others."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mortbridge.arrays import Bools, Floats
from mortbridge.backends import get_backend
from mortbridge.backends.steps import steps_of
from mortbridge.backends.structure import Parameters
from mortbridge.models.estimation.open_group import with_straight_cohort_term
from mortbridge.models.estimation.records import Status
from mortbridge.projection.core.safeguards import holding
from mortbridge.projection.core.safeguards.holding import Held
from mortbridge.projection.from_fit.break_search import Search, latest, search_groups
from mortbridge.projection.from_fit.dynamics import Trend, continue_indices
from mortbridge.projection.from_fit.jump_off import jump_off
from mortbridge.projection.from_fit.meeting_targets import has_bands, steps_between_bands, target_shifts
from mortbridge.projection.from_fit.plan import FittedPopulation, continued
from mortbridge.projection.from_fit.projection import Findings, FitProjection
from mortbridge.projection.from_fit.sample_paths import sample_shifts

#: No log rate moves further than this, which keeps every rate finite.
FURTHEST = 100.0


class Breaks(NamedTuple):
    """The kinks by cause and year, and by cause whether one that was searched for reverses the trend."""

    kinks: Bools
    reverses_trend: Bools


def search_for_breaks(group: Sequence[FittedPopulation]) -> list[Search]:
    """For each population, by cause: the break in its first period index that is common to the `group`."""
    plan = group[0].plan
    grid = group[0].grid
    searched = np.stack([plan.searched & (reasons_to_hold(member) == Held.NO.value) for member in group], 1)
    index = np.full((*searched.shape, grid.years.size), np.nan)
    if len(plan.structure.free):
        index[searched] = np.stack([member.parameters.kappa[:, 0] for member in group], 1)[searched]
    else:
        searched[:] = False
    causes = np.any(searched, 1)
    kinks = np.zeros(index.shape, dtype=bool)
    too_short = np.zeros_like(searched)
    lost_years = np.zeros_like(searched)
    if causes.any():
        found = search_groups(get_backend(grid.backend), index[causes], grid.recoded)
        kinks[causes] = found.kinks
        too_short[causes] = found.too_short & searched[causes]
        lost_years[causes] = found.lost_years
    return [Search(kinks[:, place], too_short[:, place], lost_years[:, place]) for place in range(len(group))]


def project(population: FittedPopulation, search: Search) -> FitProjection:
    """Continue one population's indices, and turn them into rates from the jump-off."""
    plan, grid, fitted = population.plan, population.grid, population.parameters
    step, known, ahead = grid.step, grid.years.size, grid.future.size
    held = reasons_to_hold(population)
    has_trend = held == Held.NO.value
    kappa = np.where(has_trend[:, None, None], fitted.kappa, np.nan)
    gamma = np.where(has_trend[:, None], fitted.gamma, np.nan)
    breaks = _breaks(population, kappa, has_trend, search.kinks)

    # The safeguards look ten years ahead, and a target may lie beyond the horizon.
    reach = max(ahead, 10 // step, *(target.steps for target in plan.targets))
    period = _continue_period(population, kappa, breaks.kinks, reach)
    cohort = _continue_cohort(population, gamma, reach)
    beta = np.nan_to_num(fitted.beta)
    projected = Parameters(
        alpha=np.nan_to_num(fitted.alpha),
        beta=beta,
        kappa=period.path,
        gamma=gamma if cohort is None else cohort.path[:, 0],
    )
    log_rate = continued(plan.structure, step, reach).log_rate(projected)
    in_open_group = population.used[:, -1] & population.open_apart[:, None]
    log_rate = with_straight_cohort_term(plan.structure, log_rate, projected.gamma, in_open_group)
    start, from_observed = jump_off(population, held, log_rate)
    moving = has_trend[:, None] & (start > 0)
    change = np.where(moving[..., None], log_rate[..., known - 1 :] - log_rate[..., known - 1, None], 0.0)
    runaway = holding.runs_away(change, step)
    without_breaks = _without_breaks(population, kappa, breaks.kinks, period, reach)

    estimated_drift = period.drift / step
    loading = beta[:, 0] * moving if kappa.size else np.zeros(moving.shape)
    deaths = np.nan_to_num(start * holding.latest_exposure(population.exposure))
    by_offset = population.offset_change(reach)
    aimed = target_shifts(
        plan.targets, step, plan.family, rate=start, deaths=deaths, loading=loading, change=change + by_offset
    )
    drift_by_age = None
    if plan.targets:
        if has_bands(plan.targets):
            drift_by_age = (period.drift[:, :1] + aimed.drift()) * has_trend[:, None] / step
        runaway &= aimed.steps == 0
        change += loading[..., None] * aimed.kappa
        period.path[:, 0, -(reach + 1) :] += aimed.mean_kappa()
        period.drift[:, 0] += aimed.mean_kappa()[:, 1]
        # Until a target is met, the estimated drift has no say.
        without_breaks -= np.take_along_axis(without_breaks, np.minimum(aimed.steps, ahead)[..., None], -1)

    moving &= ~runaway
    change = np.minimum(
        change[..., 1 : ahead + 1] * moving[..., None] + by_offset[..., 1 : ahead + 1], FURTHEST
    )
    variance = _variance(period, beta, max(1, 10 // step))
    walks_instead = period.fell_back
    if cohort is not None:
        variance += _variance(cohort, _cohort_loading(population)[:, None], max(1, 10 // step))
        walks_instead = walks_instead | (cohort.fell_back & np.any(np.nan_to_num(gamma), 1))
    findings = Findings(
        searched=plan.searched,
        too_short_for_a_break=search.too_short,
        search_lost_years=search.lost_years,
        trend_is_reversed=breaks.reverses_trend,
        runs_away=np.any(runaway, -1),
        has_one_step=has_trend & (steps_of(kappa, grid.recoded).known.sum(-1).max(-1, initial=0) == 1),
        walks_instead=walks_instead,
        is_straight=has_trend & (population.trend_se > 0),
        has_target=aimed.has_target,
        target_lacks_deaths=aimed.lacks_deaths,
        target_lacks_trend=aimed.lacks_trend,
        step_between_bands=steps_between_bands(plan.targets, loading * aimed.kappa[..., ahead]),
    )
    projection = FitProjection(
        rate=plan.family.moved(start[..., None], change),
        jump_off_rate=start,
        held=held,
        findings=findings,
        has_trend=moving,
        unbroken_rate=plan.family.moved(
            start, np.minimum(change[..., -1] + without_breaks[..., ahead] * moving, FURTHEST)
        ),
        damping=holding.damping(variance * moving),
        estimated_drift=estimated_drift if plan.targets else None,
        drift_by_age=drift_by_age,
    )
    if kappa.size:
        projection = _with_period(projection, population, period, moving, breaks.kinks)
    if cohort is not None:
        projection = _with_cohort(projection, population, cohort, moving)
    if population.resampled is not None:
        shifts = sample_shifts(population, population.resampled, breaks.kinks, moving, from_observed)
        projection = replace(
            projection, sample_level=shifts.level, sample_slope=shifts.slope, sample_gamma=shifts.gamma
        )
    return projection


def reasons_to_hold(population: FittedPopulation) -> np.ndarray:
    """By cause: why it has no trend. A later reason overrules an earlier one."""
    status = population.status
    held = np.full(len(status), Held.NO.value, dtype=object)
    held[status != Status.OK.value] = Held.NOT_ESTIMATED.value
    held[status == Status.NO_TREND.value] = Held.NO_TREND.value
    held[holding.is_new(population.deaths, population.used)] = Held.NEW.value
    held[status == Status.NO_DEATHS.value] = Held.NO_DEATHS.value
    held[status == Status.NO_DATA.value] = Held.UNKNOWN.value
    return held


def _breaks(population: FittedPopulation, kappa: Floats, has_trend: Bools, found: Bools) -> Breaks:
    """The user's kinks, and those that the search `found`."""
    kinks = (population.kinks & has_trend[:, None]) | found
    if not kappa.size:
        return Breaks(kinks, reverses_trend=np.zeros_like(has_trend))
    engine = get_backend(population.grid.backend)
    recoded = population.grid.recoded
    is_step = steps_of(kappa[:, 0], recoded).known
    has_a_later_step = np.cumsum(is_step[:, ::-1], axis=1)[:, ::-1] > is_step
    kinks &= has_a_later_step
    since_break = engine.fit_walks(kappa[:, 0], kinks, recoded).drift
    overall = engine.fit_walks(kappa[:, 0], np.zeros_like(kinks), recoded).drift
    return Breaks(kinks, reverses_trend=population.plan.searched & (since_break * overall < 0))


def _continue_period(population: FittedPopulation, kappa: Floats, kinks: Bools, reach: int) -> Trend:
    grid, plan = population.grid, population.plan
    lags = 1 if plan.only_walks else grid.years.size + reach
    return continue_indices(
        get_backend(grid.backend),
        kappa,
        kinks=kinks,
        recoded=grid.recoded,
        rules=plan.rules,
        ahead=reach,
        lags=lags,
    )


def _continue_cohort(population: FittedPopulation, gamma: Floats, reach: int) -> Trend | None:
    if not gamma.size:
        return None
    return continue_indices(
        get_backend(population.grid.backend),
        gamma[:, None],
        kinks=np.zeros(gamma.shape, dtype=bool),
        recoded=None,
        rules=[population.plan.cohort_rule],
        ahead=reach,
        lags=gamma.shape[1] + reach,
    )


def _without_breaks(
    population: FittedPopulation, kappa: Floats, kinks: Bools, period: Trend, reach: int
) -> Floats:
    """By cause, age and step from the jump-off: how much higher the log rate would be with no break."""
    difference = np.zeros((len(kappa), population.grid.ages.size, reach + 1))
    broken = np.any(kinks, 1)
    if kappa.size and broken.any():
        plain = _continue_period(population, kappa[broken], np.zeros_like(kinks[broken]), reach)
        beta = np.nan_to_num(population.parameters.beta[broken])
        difference[broken] = beta.mT @ (plain.path - period.path[broken])[..., -(reach + 1) :]
    return difference


def _with_period(
    projection: FitProjection, population: FittedPopulation, period: Trend, moving: Bools, kinks: Bools
) -> FitProjection:
    """`projection` with its period indices, per year."""
    plan, grid = population.plan, population.grid
    has_trend, beta = np.asarray(projection.held) == Held.NO.value, np.nan_to_num(population.parameters.beta)
    drift_se = period.drift_se / grid.step if plan.drift_uncertainty else None
    if plan.straight_errors:
        # A straight trend has no steps to measure risk by, so the error of its slope stands in.
        straight, largest = np.zeros_like(period.drift), np.abs(beta[:, 0]).max(-1)
        np.divide(population.trend_se, largest, out=straight[:, 0], where=projection.findings.is_straight)
        drift_se = straight if drift_se is None else drift_se + straight
    future = period.path[..., grid.years.size :][..., : grid.future.size]
    return replace(
        projection,
        break_year=latest(kinks, grid.years),
        drift=period.drift * has_trend[:, None] / grid.step,
        sigma=period.sigma / np.sqrt(grid.step),
        drift_se=drift_se,
        correlation=period.correlation.reshape(*period.sigma.shape, *period.sigma.shape),
        kappa=np.where(has_trend[:, None, None], future, np.nan),
        past_kappa=population.parameters.kappa,
        loading=beta * moving[:, None],
        lead=period.lead,
        shocks=period.shocks if plan.coupled else None,
        response=None if plan.only_walks else period.response,
        period_order=period.followed if any(rule.automatic for rule in plan.rules) else None,
    )


def _with_cohort(
    projection: FitProjection, population: FittedPopulation, cohort: Trend, moving: Bools
) -> FitProjection:
    """`projection` with its cohort index, per year."""
    step, has_trend = population.grid.step, np.asarray(projection.held) == Held.NO.value
    cohorts = population.plan.structure.cohorts + population.grid.future.size
    shocks = np.pad(cohort.shocks[:, 0], [(0, 0), (0, population.grid.future.size)])
    return replace(
        projection,
        gamma=np.where(has_trend[:, None], cohort.path[:, 0, :cohorts], np.nan),
        cohort_drift=cohort.drift[:, 0] * has_trend / step,
        cohort_sigma=cohort.sigma[:, 0] / np.sqrt(step),
        cohort_drift_se=cohort.drift_se[:, 0] / step if population.plan.drift_uncertainty else None,
        cohort_correlation=cohort.correlation,
        cohort_loading=_cohort_loading(population) * moving,
        cohort_lead=cohort.lead,
        cohort_shocks=shocks if population.plan.coupled else None,
        cohort_response=cohort.response[:, 0, 0],
        cohort_order=cohort.followed[:, 0] if population.plan.cohort_rule.automatic else None,
    )


def _cohort_loading(population: FittedPopulation) -> Floats:
    return np.broadcast_to(np.asarray(population.plan.structure.cohort), population.deaths.shape[:2])


def _variance(trend: Trend, loading: Floats, ahead: int) -> Floats:
    """By cause and age: the variance that the indices' shocks give the log rate in `ahead` steps.

    An index that was last estimated longer ago than that counts all its steps since.
    """
    causes, terms = trend.sigma.shape
    steps = np.maximum(trend.lead, ahead)
    within_cause = np.einsum("jkjl->jkl", trend.correlation.reshape(causes, terms, causes, terms))
    covariance = within_cause * trend.sigma[:, :, None] * trend.sigma[:, None]
    lags = np.arange(trend.response.shape[-1])
    # A random walk stores one lag, which stands for all of them.
    counts = steps[:, None] if lags.size == 1 else lags < steps[:, None]
    summed = np.einsum("jkls,jlm,jnms,js->jkn", trend.response, covariance, trend.response, counts)
    return ((summed @ loading) * loading).sum(1)
