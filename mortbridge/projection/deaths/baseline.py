"""The rates that the years of a baseline lead one to expect, for one population, on plain arrays."""

from typing import NamedTuple

import numpy as np

from mortbridge.arrays import Bools, Floats
from mortbridge.data.oldest_ages import last_where

#: Prior standard deviations of a yearly slope: a cause's about 0, and each age's about its cause's. They
#: keep the slope of a handful of deaths finite, and hardly move that of a thousand.
CAUSE_SLOPE_SD = 0.1
AGE_SLOPE_SD = 0.02
#: A cause with this many deaths in its mean year, and none in another, began or ended within the baseline.
NEVER_NONE = 10


class Trends(NamedTuple):
    """Rates by cause, age and year; and whether each cause keeps its last rates for want of a trend."""

    rate: Floats
    held: Bools


def expected_rates(deaths: Floats, exposure: Floats, years: Floats, baseline: Bools) -> Trends:
    """The all-cause trend of each age in all `years`, shared among the causes by their own trends.

    So the total is the same whatever the list of causes. An age whose baseline is missing is NaN.

    Args:
        deaths: By cause, age and year.
        exposure: By age and year.
        years: The calendar years.
        baseline: By year: whether the trends are fitted to it.
    """
    time = years - years[baseline].mean()
    known = ~np.isnan(deaths[..., baseline]).any(0) & ~np.isnan(exposure[:, baseline])
    counts = np.where(known, deaths[..., baseline], 0.0)
    exposed = np.where(known, exposure[:, baseline], 0.0)
    total = _log_linear(counts.sum(0, keepdims=True), exposed, time[baseline], time)
    parts = _log_linear(counts, exposed, time[baseline], time)

    held = np.zeros(len(deaths), dtype=bool)
    with_deaths = np.flatnonzero(counts.sum((0, 1)) > 0)
    if with_deaths.size:
        yearly = counts.sum(1)[:, with_deaths]
        held = (yearly.min(1) == 0) & (yearly.mean(1) >= NEVER_NONE)
        last = with_deaths[-1]
        parts[held] = _ratio(counts[held, :, last], exposed[:, last])[..., None]
    # Where the only deaths were those of a cause that has ended, that cause takes the total.
    parts = np.where(parts.sum(0) > 0, parts, counts.sum(-1, keepdims=True))
    rate = total * _ratio(parts, parts.sum(0))

    is_empty = known.any(1) & (exposed.sum(1) == 0)
    lender = np.where(is_empty, last_where(~is_empty), np.arange(is_empty.size))
    is_missing = (known.sum(1) < 2)[lender] | (lender < 0)
    return Trends(np.where(is_missing[:, None], np.nan, rate[:, lender]), held)


def _log_linear(deaths: Floats, exposure: Floats, time: Floats, wanted: Floats) -> Floats:
    """Poisson lines of the log rate by cause and age, at the `wanted` times."""
    of_cause = _slopes(deaths, exposure, time, np.zeros((len(deaths), 1)), CAUSE_SLOPE_SD)
    slope = _slopes(deaths, exposure, time, np.repeat(of_cause, deaths.shape[1], 1), AGE_SLOPE_SD)[..., None]
    level = _ratio(deaths.sum(-1, keepdims=True), (exposure * np.exp(slope * time)).sum(-1, keepdims=True))
    return level * np.exp(slope * wanted)


def _slopes(deaths: Floats, exposure: Floats, time: Floats, prior: Floats, prior_sd: float) -> Floats:
    """The most probable slopes, each age having its own level. A `prior` with one column pools the ages."""
    counts = deaths.sum(-1)
    moment = deaths @ time
    # A step of this size cannot overshoot into the flat tail of the likelihood.
    longest = 1 / np.ptp(time)
    slope = prior.copy()
    for _ in range(100):
        weight = exposure * np.exp(slope[..., None] * time)
        weight = _ratio(weight, weight.sum(-1, keepdims=True))
        mean = weight @ time
        score = moment - counts * mean
        information = counts * (weight @ time**2 - mean**2)
        if prior.shape[1] == 1:
            score = score.sum(1, keepdims=True)
            information = information.sum(1, keepdims=True)
        step = (score - (slope - prior) / prior_sd**2) / (information + 1 / prior_sd**2)
        slope += np.clip(step, -longest, longest)
        if np.abs(step).max() < 1e-11:
            break
    return slope


def _ratio(top: Floats, bottom: Floats) -> Floats:
    """`top / bottom`, and 0 where `bottom` is."""
    return np.divide(top, bottom, out=np.zeros(np.broadcast(top, bottom).shape), where=bottom > 0)
