"""The central path of one population's causes, and the numbers that generate the others."""

import numpy as np

from mortbridge.arrays import Bools, Floats
from mortbridge.backends import get_backend
from mortbridge.backends.structure import Parameters
from mortbridge.models.batches import Rows
from mortbridge.models.estimation import Status
from mortbridge.projection import holding
from mortbridge.projection.breakpoints import find_kinks, latest
from mortbridge.projection.dynamics import RANDOM_WALK, Rule, Trend, continue_indices
from mortbridge.projection.holding import Held
from mortbridge.projection.jump_off import jump_off
from mortbridge.projection.plan import Aim, Plan
from mortbridge.projection.sample_paths import sample_rows
from mortbridge.projection.steps import MIN_LENGTH, Steps, segment_means, steps_of
from mortbridge.projection.targets import solve_shift

#: Gamma follows ARIMA(1,1,0) with drift.
COHORT_RULE = Rule(ar=1)


def project(plan: Plan, own: Rows) -> Rows:
    """Project one population from its parameters, `deaths`, `exposure`, `used`, `status` and `kinks`."""
    structure, engine, known, step = plan.structure, get_backend(plan.backend), plan.years.size, plan.step
    held = _held(own)
    live = held == Held.NO.value
    kappa, gamma = (
        np.where(live[:, None, None], own["kappa"], np.nan),
        np.where(live[:, None], own["gamma"], np.nan),
    )
    kinks, short, reversed_ = own["kinks"] & live[:, None], np.zeros_like(live), np.zeros_like(live)
    if kappa.size:
        first = steps_of(kappa[:, 0], plan.recoded)
        short = plan.searched & live & (first.known.sum(1) < 2 * MIN_LENGTH)
        for j in np.flatnonzero(plan.searched & live).tolist():
            kinks[j] = find_kinks(engine, Steps(first.change[j], first.span[j]), MIN_LENGTH, 1)
        kinks &= np.cumsum(first.known[:, ::-1], axis=1)[:, ::-1] > first.known
        means = (segment_means(first, cuts)[:, -1] for cuts in (kinks, np.zeros_like(kinks)))
        reversed_ = plan.searched & (np.multiply(*means) < 0)
    reach = max(plan.ahead, 10 // step, *(aim.steps for aim in plan.aims))
    period = continue_indices(
        engine, kappa, kinks, plan.recoded, plan.rule, reach, _lags(plan.rule, known + reach)
    )
    cohort = None
    if gamma.size:
        none = np.zeros(gamma.shape, dtype=bool)
        cohort = continue_indices(
            engine, gamma[:, None], none, None, COHORT_RULE, reach, gamma.shape[1] + reach
        )
    p = Parameters(
        np.nan_to_num(own["alpha"]),
        np.nan_to_num(own["beta"]),
        period.path,
        gamma if cohort is None else cohort.path[:, 0],
    )
    log_rate = plan.extended(reach).log_rate(p)
    start, origin = jump_off(plan, own, held, log_rate)
    moving = live[:, None] & (start > 0)
    change = np.where(moving[..., None], log_rate[..., known - 1 :] - log_rate[..., known - 1, None], 0.0)
    rows: Rows = {
        "jump_off_exposure": holding.latest_exposure(own["exposure"]),
        "estimated_drift": period.drift / step,
    }
    runaway = holding.runs_away(change, step)
    no_breaks = _without_breaks(plan, kappa, kinks, period, p.beta, reach)
    without_deaths, without_trend = np.zeros_like(live), np.zeros_like(live)
    for aim in plan.aims:
        j, expected = aim.cause, np.nan_to_num(start * rows["jump_off_exposure"])
        loading = p.beta[:, 0] * moving
        without_deaths[j] = not np.any(expected[j] * aim.ages)
        without_trend[j] = not without_deaths[j] and not np.any(expected[j] * aim.ages * loading[j])
        if not (without_deaths[j] or without_trend[j]):
            runaway[j] = False
            _meet(aim, step, expected, loading, change, period)
            # Until the target is met, the estimated drift has no say.
            no_breaks[j] -= no_breaks[j, :, min(aim.steps, plan.ahead), None].copy()
    moving &= ~runaway
    change = np.minimum(change[..., 1 : plan.ahead + 1] * moving[..., None], 100.0)
    rows |= {
        "rate": start[..., None] * np.exp(change),
        "unbroken_rate": start
        * np.exp(np.minimum(change[..., -1] + no_breaks[..., plan.ahead] * moving, 100)),
        "target_without_deaths": without_deaths,
        "target_without_trend": without_trend,
        "jump_off_rate": start,
        "held": held,
        "runaway": runaway,
    }
    rows |= {
        "short": short,
        "reversed": reversed_,
        "fell_back": period.fell_back,
        "no_spread": live & (steps_of(kappa, plan.recoded).known.sum(-1).max(-1, initial=0) == 1),
    }
    if kappa.size:
        rows |= _index_rows("", period, live, step, plan.rule) | {"loading": p.beta * moving[:, None]}
        rows["kappa"] = np.where(live[:, None, None], period.path[..., known : known + plan.ahead], np.nan)
        rows["straight_se"] = np.zeros_like(period.drift)
        largest = np.abs(p.beta[:, 0]).max(-1)
        np.divide(
            np.nan_to_num(own["trend_se"]), largest, out=rows["straight_se"][:, 0], where=live & (largest > 0)
        )
        rows["past_kappa"], rows["break_year"] = own["kappa"], latest(kinks, plan.years)
    if cohort is not None and structure.cohort is not None:
        rows |= _index_rows("cohort_", cohort, live, step, COHORT_RULE) | {
            "cohort_loading": structure.cohort * moving
        }
        rows["gamma"] = np.where(live[:, None], cohort.path[:, 0, : gamma.shape[1] + plan.ahead], np.nan)
        rows["fell_back"] = period.fell_back | (cohort.fell_back & np.any(np.nan_to_num(gamma), 1))
    variance = _variance(period, p.beta, max(1, 10 // step))
    if cohort is not None and structure.cohort is not None:
        loading = np.broadcast_to(structure.cohort, (len(live), 1, structure.ages))
        variance += _variance(cohort, loading, max(1, 10 // step))
    rows["damping"] = holding.damping(variance * moving)
    if "sample_converged" in own:
        rows |= sample_rows(plan, own, kinks, moving, origin)
    return rows


def _held(own: Rows) -> np.ndarray:
    status, held = own["status"], np.full(len(own["status"]), Held.NO.value, dtype=object)
    held[status != Status.OK.value] = Held.NOT_ESTIMATED.value
    held[status == Status.NO_TREND.value] = Held.NO_TREND.value
    held[holding.is_new(own["deaths"], own["used"])] = Held.NEW.value
    held[status == Status.NO_DEATHS.value] = Held.NO_DEATHS.value
    held[status == Status.NO_DATA.value] = Held.UNKNOWN.value
    return held


def _without_breaks(
    plan: Plan, kappa: Floats, kinks: Bools, period: Trend, beta: Floats, reach: int
) -> Floats:
    """By cause, age and step from the jump-off: how much higher the log rate would be with no break."""
    difference = np.zeros((len(kappa), plan.structure.ages, reach + 1))
    broken = np.any(kinks, 1)
    if kappa.size and broken.any():
        none = np.zeros_like(kinks[broken])
        plain = continue_indices(
            get_backend(plan.backend), kappa[broken], none, plan.recoded, plan.rule, reach, 1
        )
        difference[broken] = beta[broken].mT @ (plain.path - period.path[broken])[..., -(reach + 1) :]
    return difference


def _lags(rule: Rule, longest: int) -> int:
    return 1 if rule == RANDOM_WALK else longest


def _meet(aim: Aim, step: int, expected: Floats, loading: Floats, change: Floats, period: Trend) -> None:
    """Change one cause's drift, in place, so that its central path meets the target."""
    j, start = aim.cause, expected[aim.cause] * aim.ages
    shift = solve_shift(
        aim.target, start, start * np.exp(change[j, :, aim.steps]), loading[j], aim.steps * step
    )
    ramp = shift * np.minimum(np.arange(change.shape[-1]) / aim.steps, 1.0)
    change[j] += loading[j, :, None] * ramp
    period.path[j, 0, -ramp.size :] += ramp
    period.drift[j, 0] += shift / aim.steps


def _index_rows(prefix: str, trend: Trend, live: Bools, step: int, rule: Rule) -> Rows:
    rows = {
        "drift": trend.drift * live[:, None] / step,
        "sigma": trend.sigma / np.sqrt(step),
        "drift_se": trend.drift_se / step,
        "correlation": trend.correlation.reshape(*trend.sigma.shape, *trend.sigma.shape),
        "lead": trend.lead,
    }
    if rule != RANDOM_WALK:
        rows["response"] = trend.response
    return {prefix + name: values for name, values in rows.items()}


def _variance(trend: Trend, loading: Floats, ahead: int) -> Floats:
    """By cause and age: the variance that the indices' shocks give the log rate in `ahead` steps.

    An index that was last estimated longer ago than that counts all its steps since.
    """
    (causes, terms), steps = trend.sigma.shape, np.maximum(trend.lead, ahead)
    own = np.einsum("jkjl->jkl", trend.correlation.reshape(causes, terms, causes, terms))
    covariance = own * trend.sigma[:, :, None] * trend.sigma[:, None]
    lags = np.arange(trend.response.shape[-1])
    # A random walk stores one lag, which stands for all of them.
    counts = steps[:, None] if lags.size == 1 else lags < steps[:, None]
    summed = np.einsum("jkls,jlm,jnms,js->jkn", trend.response, covariance, trend.response, counts)
    return ((summed @ loading) * loading).sum(1)
