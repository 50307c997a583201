"""The central path of one population's total and causes, with what is left of a pandemic fading from it."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from mortbridge.arrays import Bools, Floats
from mortbridge.backends.contracts.filters import Levels
from mortbridge.projection.core.combined_paths import add_up
from mortbridge.projection.core.safeguards import holding
from mortbridge.projection.ensembles import improvement, open_group
from mortbridge.projection.ensembles.constants import Constants
from mortbridge.projection.ensembles.levels import filter_levels
from mortbridge.projection.ensembles.trends import History, Trends, fit_trends


@dataclass(frozen=True)
class Assumptions:
    """What a projection takes as given."""

    long_term: float | None
    constants: Constants
    backend: str
    #: By age: how far the group's steady slope is from this population's. It counts with no `long_term`.
    to_group: Floats | float = 0.0


class Course(NamedTuple):
    """Log rates by series, age and year, from the first year of the data to the last one projected."""

    log_rate: Floats
    trends: Trends
    levels: Levels
    runaway: Bools  # cause, age: held level, since its trend would multiply it
    open_group_ages: bool


class Central(NamedTuple):
    """Rates by cause, age and year from the jump-off on, and what they were made from."""

    rate: Floats
    excess: Floats  # series, age: the pandemic's part of the log rate, in the last year with data
    unseen_years: int  # from then to the jump-off
    history: History  # without the excess of the years after a pandemic
    course: Course


def central_path(history: History, steps: int, assumptions: Assumptions) -> Central:
    """Project `steps` columns past the data. A pandemic's excess in the last year with data fades."""
    years, left = history.years, assumptions.constants.excess_left
    seen = np.any(history.with_pandemic().counted, 0)
    last, pandemic = int(np.flatnonzero(seen)[-1]), np.flatnonzero(history.pandemic & seen)
    excess = np.zeros(history.deaths.shape[:-1])
    if pandemic.size and pandemic[-1] < last:
        remaining = _excess_after(history, int(pandemic[-1]), assumptions)
        history, excess = replace(history, deaths=history.deaths * np.exp(-remaining)), remaining[..., last]
    course = _course(history, steps, assumptions)
    if history.pandemic[last]:
        excess = _gap(history, course, assumptions.backend)[..., last]
    ahead = np.arange(years.size - 1, years.size + steps)
    fading = left ** (history.step * (ahead - last))
    # A level that was coded anew cannot be told from an excess, so it stays.
    origin = int(np.flatnonzero(np.any(history.counted, 0))[-1])
    stays = np.any(history.recoded[:, origin + 1 : last + 1], 1)
    rate = np.exp(
        course.log_rate[..., ahead] + excess[..., None] * np.where(stays[:, None, None], 1.0, fading)
    )
    return Central(add_up(rate[1:], rate[0]), excess, int(years[-1] - years[last]), history, course)


def _excess_after(history: History, end: int, assumptions: Assumptions) -> Floats:
    """By series, age and year: the excess in the log rate of the years after the pandemic's last, `end`.

    It is their gap to the course from before, up to what fading would have left of the pandemic's own.
    """
    excess, before = np.zeros(history.deaths.shape), history.until(end)
    counted = np.flatnonzero(np.any(before.counted, 0))
    if counted.size < 2:
        return excess
    gap = _gap(history, _course(before, 0, assumptions), assumptions.backend)
    elapsed = history.years[end + 1 :] - history.years[end]
    most = gap[..., end, None] * assumptions.constants.excess_left**elapsed
    excess[..., end + 1 :] = np.clip(gap[..., end + 1 :], np.minimum(most, 0), np.maximum(most, 0))
    excess[np.any(history.recoded[:, counted[-1] + 1 :], 1)] = 0
    return excess


def _course(history: History, steps: int, assumptions: Assumptions) -> Course:
    """Filtered log rates up to the last year that counts, and projected ones to `steps` past the data."""
    trends = fit_trends(history, assumptions.backend)
    levels = filter_levels(history, trends, assumptions.backend)
    origin = int(np.flatnonzero(np.any(history.counted, 0))[-1])
    # Ten years at least, which is where a runaway is judged.
    count = max(history.years.size - 1 - origin + steps, 10 // history.step, 1)
    elapsed = history.step * np.arange(1.0, count + 1)
    ages, constants = history.ages, assumptions.constants
    total, found = improvement.total_signals(
        ages, trends, assumptions.long_term, elapsed, assumptions.to_group
    )
    total = total + improvement.total_departure(found, constants)
    start = np.exp(levels.log_rate[0, :, origin])
    # With no long-term improvement, the open group keeps its own trend, which holds its ageing already.
    open_group_ages = assumptions.long_term is not None and open_group.can_age(ages, start, history.growth)
    if open_group_ages:
        since_jump_off = np.maximum(elapsed - (history.years[-1] - history.years[origin]), 0)
        total[-1] = open_group.aged_change(ages, start, history.growth, total[-1], since_jump_off)
    shares = improvement.share_change(improvement.cause_signals(ages, trends, elapsed), constants)
    runaway = holding.runs_away(np.pad(shares + total, [(0, 0), (0, 0), (1, 0)]), history.step)
    change = np.concatenate([total[None], np.where(runaway[..., None], 0.0, shares + total)])
    known = levels.log_rate[..., : origin + 1]
    log_rate = np.concatenate([known, known[..., -1:] + np.minimum(change, 100.0)], -1)
    return Course(log_rate, trends, levels, runaway & (history.mean_deaths[1:] > 0), open_group_ages)


def _gap(history: History, course: Course, backend: str) -> Floats:
    """By series, age and year: how far the log rates, with the pandemic counted, were above `course`."""
    seen = filter_levels(history.with_pandemic(), course.trends, backend).log_rate
    with np.errstate(invalid="ignore"):
        gap = seen - course.log_rate[..., : history.years.size]
    return np.where(np.isfinite(gap), gap, 0.0)
