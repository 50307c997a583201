"""The central path of one population's causes, and the numbers that generate the others."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from mortbridge.arrays import Bools, Floats
from mortbridge.backends import get_backend
from mortbridge.backends.structure import Parameters, Structure
from mortbridge.models.batches import Rows
from mortbridge.models.estimation import Status
from mortbridge.models.thin_ages import interpolated
from mortbridge.projection import holding
from mortbridge.projection.breakpoints import MIN_LENGTH, find_kinks, latest
from mortbridge.projection.dynamics import RANDOM_WALK, Rule, Trend, continue_indices
from mortbridge.projection.holding import Held
from mortbridge.projection.steps import Steps, last_known, segment_means, steps_of
from mortbridge.projection.targets import Target, solve_shift

#: Gamma follows ARIMA(1,1,0) with drift.
COHORT_RULE = Rule(ar=1)


class Aim(NamedTuple):
    """A target, with the positions of its cause and ages, and its number of steps."""

    target: Target
    cause: int
    ages: Bools
    steps: int


@dataclass(frozen=True)
class Plan:
    """What is the same for every population."""

    structure: Structure
    years: np.ndarray
    ahead: int  # steps
    rule: Rule
    searched: Bools  # by cause: whether to look for a break
    recoded: Bools  # by year
    observed: bool  # whether to jump off from the observed rates
    aims: tuple[Aim, ...]
    backend: str

    @property
    def step(self) -> int:
        return int(self.years[1] - self.years[0])


def project(plan: Plan, own: Rows) -> Rows:
    """Project one population from its parameters, `deaths`, `exposure`, `used`, `status` and `kinks`."""
    structure, engine, known, step = plan.structure, get_backend(plan.backend), plan.years.size, plan.step
    held = _held(own)
    live = held == Held.NO.value
    kappa, gamma = (
        np.where(live[:, None, None], own["kappa"], np.nan),
        np.where(live[:, None], own["gamma"], np.nan),
    )
    kinks, short = own["kinks"] & live[:, None], np.zeros_like(live)
    if kappa.size:
        first = steps_of(kappa[:, 0], plan.recoded)
        short = plan.searched & live & (first.known.sum(1) < 2 * MIN_LENGTH)
        for j in np.flatnonzero(plan.searched & live):
            kinks[j] = find_kinks(engine, Steps(first.change[j], first.span[j]), MIN_LENGTH, 1)
        kinks &= np.cumsum(first.known[:, ::-1], axis=1)[:, ::-1] > first.known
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
    log_rate = _extended(structure, known + reach, step).log_rate(p)
    start, origin = _jump_off(plan, own, held, log_rate)
    moving = live[:, None] & (start > 0)
    change = np.where(moving[..., None], log_rate[..., known - 1 :] - log_rate[..., known - 1, None], 0.0)
    rows: Rows = {
        "jump_off_exposure": holding.latest_exposure(own["exposure"]),
        "estimated_drift": period.drift / step,
    }
    runaway = holding.runs_away(change, step)
    for aim in plan.aims:
        runaway[aim.cause] = False
        _meet(aim, step, start * rows["jump_off_exposure"], p.beta[:, 0] * moving, change, period)
    moving &= ~runaway
    change = np.minimum(change[..., 1 : plan.ahead + 1] * moving[..., None], 100.0)
    rows |= {
        "rate": start[..., None] * np.exp(change),
        "jump_off_rate": start,
        "held": held,
        "runaway": runaway,
    }
    rows |= {
        "short": short,
        "fell_back": period.fell_back,
        "no_spread": live & (steps_of(kappa, plan.recoded).known.sum(-1).max(-1, initial=0) == 1),
    }
    if kappa.size:
        rows |= _index_rows("", period, live, step, plan.rule) | {"loading": p.beta * moving[:, None]}
        rows["kappa"] = np.where(live[:, None, None], period.path[..., known : known + plan.ahead], np.nan)
        rows["past_kappa"], rows["break_year"] = own["kappa"], latest(kinks, plan.years)
    if cohort is not None and structure.cohort is not None:
        rows |= _index_rows("cohort_", cohort, live, step, COHORT_RULE) | {
            "cohort_loading": structure.cohort * moving
        }
        rows["gamma"] = np.where(live[:, None], cohort.path[:, 0, : gamma.shape[1] + plan.ahead], np.nan)
        rows["fell_back"] = period.fell_back | cohort.fell_back
    if "sample_converged" in own:
        rows |= _sample_rows(plan, own, kinks, moving, origin)
    return rows


def _held(own: Rows) -> np.ndarray:
    status, held = own["status"], np.full(len(own["status"]), Held.NO.value, dtype=object)
    held[status != Status.OK.value] = Held.NOT_ESTIMATED.value
    held[status == Status.NO_TREND.value] = Held.NO_TREND.value
    held[holding.is_new(own["deaths"], own["used"])] = Held.NEW.value
    held[status == Status.NO_DEATHS.value] = Held.NO_DEATHS.value
    held[status == Status.NO_DATA.value] = Held.UNKNOWN.value
    return held


def _lags(rule: Rule, longest: int) -> int:
    return 1 if rule == RANDOM_WALK else longest


def _extended(structure: Structure, columns: int, step: int) -> Structure:
    """The structure with its level, and any age trend, continued over more years."""
    by_year = np.stack([np.ones(columns), -step * np.arange(columns, dtype=float)])
    return replace(structure, by_year=by_year[: len(structure.by_year)])


def _jump_off(plan: Plan, own: Rows, held: np.ndarray, log_rate: Floats) -> tuple[Floats, Bools]:
    """The rates in the data's last year, and which of them come from observed ones."""
    deaths, exposure, used, last = own["deaths"], own["exposure"], own["used"], plan.years.size - 1
    start = np.exp(np.minimum(log_rate[..., last], 100.0))
    if len(plan.structure.by_year) or plan.structure.free.any():
        start = np.where(np.any(used & (deaths > 0), 2), start, np.where(np.any(used, 2), 0.0, np.nan))
    # Shock years at the end are passed over: the last year with weight is carried on by the trend.
    year = np.maximum(last_known(np.where(np.any(used, 1), 0.0, np.nan))[:, -1], 0)[:, None, None]
    seen, exposed, then = (
        np.take_along_axis(np.broadcast_to(a, (*start.shape, a.shape[-1])), year, 2)[..., 0]
        for a in (deaths, exposure, log_rate)
    )
    observed = plan.observed & (seen > 0) & (exposed > 0)
    if observed.any():
        carried = np.exp(np.minimum(log_rate[..., last] - then, 100.0))
        start = np.where(observed, carried * seen / np.where(observed, exposed, 1.0), start)
    for reason, years in (
        (Held.NEW, 1),
        (Held.NOT_ESTIMATED, 5),
        (Held.NO_DEATHS, last + 1),
        (Held.UNKNOWN, 1),
    ):
        if (which := held == reason.value).any():
            start[which] = holding.recent_rates(deaths[which], exposure, used[which], years)
    return start, observed


def _meet(aim: Aim, step: int, expected: Floats, loading: Floats, change: Floats, period: Trend) -> None:
    """Change one cause's drift, in place, so that its central path meets the target."""
    j, start = aim.cause, np.nan_to_num(expected[aim.cause]) * aim.ages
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


def _sample_rows(plan: Plan, own: Rows, kinks: Bools, moving: Bools, observed: Bools) -> Rows:
    """How each bootstrap sample's projected log rates differ from the fit's.

    The difference in each index is continued at its own mean step, which is exact for a random walk.
    """
    structure, known = plan.structure, plan.years.size

    def line(index: Floats, breaks: Bools, recoded: Bools | None, ahead: int) -> Floats:
        drift, last = segment_means(steps_of(index, recoded), breaks)[..., -1:], last_known(index)[..., -1:]
        beyond = np.maximum(np.arange(index.shape[-1] + ahead) - last, 0)
        return (
            np.pad(interpolated(index), [(0, 0)] * (index.ndim - 1) + [(0, ahead)], mode="edge")
            + drift * beyond
        )

    def parts(prefix: str) -> tuple[Floats, Floats | None]:
        alpha, beta, kappa, gamma = (own[prefix + name] for name in Parameters._fields)
        years = _extended(structure, known + 1, plan.step).by_year[:, -2:]
        ends = alpha.mT @ years + beta.mT @ line(kappa, kinks[:, None], plan.recoded, 1)[..., -2:]
        if not gamma.size:
            return ends, None
        return ends, line(gamma, np.zeros(gamma.shape[-1], dtype=bool), None, plan.ahead)[..., known - 1 :]

    (ends, gamma), (sample_ends, sample_gamma) = parts(""), parts("sample_")
    usable = own["sample_converged"][..., None] & moving
    gap = np.nan_to_num(sample_ends - ends) * usable[..., None]
    for aim in plan.aims:
        gap[:, aim.cause, :, 1] = gap[:, aim.cause, :, 0]
    rows = {"sample_level": gap[..., 0] * ~observed, "sample_slope": gap[..., 1] - gap[..., 0]}
    if gamma is not None and sample_gamma is not None and structure.cohort is not None:
        rows["sample_gamma"] = (sample_gamma - gamma) * own["sample_converged"][..., None]
        at_jump_off = rows["sample_gamma"][..., structure.ages - 1 :: -1] * structure.cohort
        rows["sample_level"] = rows["sample_level"] - at_jump_off * (observed & moving)
    return {name: np.moveaxis(values, 0, -1) for name, values in rows.items()}
