"""Estimates of missing deaths: small counts that a publisher suppressed, and gaps in one cause's series."""

from typing import NamedTuple

import numpy as np
import scipy

from mortbridge.arrays import Bools, Floats

#: Publishers hide the counts below a limit, which is 10 in the US. These are the limits that are recognised.
LIMITS = range(3, 21)
#: The standard deviation of the gap between one age's yearly trend and that of its cause, before any data.
TREND_PRIOR = 0.03
ITERATIONS = 60


class Suppression(NamedTuple):
    """The lowest and highest count that a missing cell may hide."""

    lowest: int
    highest: int


class Completed(NamedTuple):
    """Deaths by cause, age and year. A cell that is in neither mask is as it was, and may be NaN."""

    deaths: Floats
    suppressed: Bools
    gaps: Bools


def find_suppression(deaths: Floats) -> Suppression | None:
    """The counts that were hidden, if no known count is small but above zero, and the missing ones seem so.

    `deaths` has the year as its last axis. A missing cell seems small if most of its other years are.
    """
    missing = np.isnan(deaths)
    if not missing.any():
        return None
    known = deaths[~missing]
    positive = known[known > 0]
    if not positive.size or (positive % 1).any() or positive.min() not in LIMITS:
        return None
    limit = positive.min()
    near_limit = (deaths <= limit + 2 * np.sqrt(limit)).sum(-1)
    is_small = 2 * near_limit >= (~missing).sum(-1)
    if 2 * missing[is_small].sum() < missing.sum():
        return None
    zeros_are_shown = positive.size < known.size
    return Suppression(lowest=1 if zeros_are_shown else 0, highest=int(limit) - 1)


def complete(
    deaths: Floats, exposure: Floats, years: np.ndarray, suppression: Suppression | None
) -> Completed:
    """One population's deaths, with each missing cell at its expected value.

    Each cause has a level and a trend by age, and a factor by year. A suppressed cell is known to be small,
    and counts in that fit as such (the EM algorithm of Dempster, Laird and Rubin, 1977). A large cell stays
    missing at an age, or in a year, in which no cell of its cause is known.
    """
    exposure = np.nan_to_num(exposure)
    known = ~np.isnan(deaths) & (exposure > 0)
    wanted = np.isnan(deaths) & (exposure > 0)
    suppressed = np.zeros_like(wanted)
    if not wanted.any():
        return Completed(deaths, suppressed, wanted)
    expected = _expected(deaths, exposure, years, known=known, suppressed=suppressed, suppression=None)
    age_is_known = np.any(known, 2, keepdims=True)
    year_is_known = np.any(known, 1, keepdims=True)
    if suppression is not None:
        likely = np.where(age_is_known, expected, _lower_neighbour(deaths, exposure, known) * exposure)
        small = likely - 5 * np.sqrt(likely) <= suppression.highest
        cause_is_known = np.any(year_is_known, 2, keepdims=True)
        all_are_small = np.all(small | ~wanted, 1, keepdims=True)
        suppressed = wanted & small & cause_is_known & (year_is_known | all_are_small)
        expected = _expected(
            deaths, exposure, years, known=known, suppressed=suppressed, suppression=suppression
        )
        expected[suppressed] = _mean_if_hidden(expected[suppressed], suppression)
        if suppression.lowest == 0:
            # Where zeros are hidden too, so is a cause that the population lacks, or that has not yet begun.
            not_begun = np.cumsum(year_is_known, 2) == 0
            others_are_known = np.any(known, (0, 1))
            absent = wanted & ~suppressed & not_begun & others_are_known
            expected[absent] = 0.0
            suppressed |= absent
    gaps = wanted & ~suppressed & age_is_known & year_is_known
    return Completed(np.where(suppressed | gaps, expected, deaths), suppressed, gaps)


def _expected(
    deaths: Floats,
    exposure: Floats,
    years: np.ndarray,
    known: Bools,
    suppressed: Bools,
    suppression: Suppression | None,
) -> Floats:
    """The fitted deaths of every cell, from the `known` and the `suppressed` ones."""
    counted = known | suppressed
    counts = np.where(known, deaths, 0.0)
    if suppression is not None:
        counts[suppressed] = (suppression.lowest + suppression.highest) / 2
        # With zeros hidden, an age that never reaches the limit has no estimate, and stays near its start.
        if suppression.lowest == 0:
            counts[suppressed & ~np.any(known, 2, keepdims=True)] = suppression.highest / 6
    expected = np.broadcast_to(exposure, deaths.shape).copy()
    slope = np.zeros((*deaths.shape[:2], 1))

    def scale_over(axis: int) -> Floats:
        fitted = (expected * counted).sum(axis, keepdims=True)
        return np.divide(counts.sum(axis, keepdims=True), fitted, out=np.ones_like(fitted), where=fitted > 0)

    for _ in range(ITERATIONS):
        expected *= scale_over(axis=2)
        expected *= scale_over(axis=1)
        fitted = expected * counted
        centre = (fitted * years).sum(2, keepdims=True) / np.maximum(fitted.sum(2, keepdims=True), 1e-300)
        elapsed = np.where(centre > 0, years - centre, 0.0)
        gradient = ((counts - fitted) * elapsed).sum(2, keepdims=True) - slope / TREND_PRIOR**2
        curvature = (fitted * elapsed**2).sum(2, keepdims=True) + 1 / TREND_PRIOR**2
        change = np.clip(gradient / curvature, -TREND_PRIOR, TREND_PRIOR)
        slope += change
        expected *= np.exp(change * elapsed)
        if suppression is not None:
            counts[suppressed] = _mean_if_hidden(expected[suppressed], suppression)
    return expected


def _mean_if_hidden(mean: Floats, suppression: Suppression) -> Floats:
    """The mean of Poisson counts, given that they were suppressed."""
    counts = np.arange(suppression.lowest, suppression.highest + 1)
    log_chance = np.log(np.maximum(mean, 1e-300))[:, None] * counts - scipy.special.gammaln(counts + 1)
    return scipy.special.softmax(log_chance, axis=1) @ counts


def _lower_neighbour(deaths: Floats, exposure: Floats, known: Bools) -> Floats:
    """By cause and age: the lower of the rates at the nearest known ages on either side, or 0 for none."""
    exposed = np.where(known, exposure, 0.0).sum(2)
    lower = np.zeros(exposed.shape)
    for cause, has_data in enumerate(exposed > 0):
        ages = np.flatnonzero(has_data)
        if ages.size:
            rates = np.where(known[cause], deaths[cause], 0.0).sum(1)[ages] / exposed[cause, ages]
            above = np.searchsorted(ages, np.arange(has_data.size))
            lower[cause] = np.minimum(
                rates[np.maximum(above - 1, 0)], rates[np.minimum(above, ages.size - 1)]
            )
    return lower[..., None]
