"""Steps that a change of coding leaves in the rates, and how large they are at each age."""

from collections.abc import Iterable

import numpy as np

from mortbridge.arrays import Bools, Floats
from mortbridge.smoothing.revisions import revision_years

#: A step is measured on at most this many columns on either side of it.
COLUMNS = 8


def recoded_years(coding_years: Iterable[int] | str | None, years: np.ndarray) -> tuple[Bools, list[str]]:
    """Which of `years` are the first under new coding rules, and notes."""
    recoded = np.zeros(years.size, dtype=bool)
    if coding_years is None:
        return recoded, []
    revisions, notes = revision_years(coding_years, years)
    recoded[np.searchsorted(years, revisions)] = True
    if revisions:
        listed = ", ".join(map(str, revisions))
        notes.append(f"The steps into the coding years {listed} are left out of the trend.")
    return recoded, notes


def unseen_codings(years: np.ndarray, recoded: Bools, counted: Bools) -> list[str]:
    """A warning on the coding years that only shock years follow, so that their steps cannot be measured."""
    unseen = years[recoded & (np.cumsum(counted[::-1])[::-1] == 0)]
    if not unseen.size:
        return []
    return [
        f"Every year from the coding year {unseen[0]} on is a shock year, so its step cannot be measured, "
        "and the forecast is on the earlier coding. To be on the latest, keep one of those years in."
    ]


def comparability_ratios(deaths: Floats, exposure: Floats, used: Bools, recoded: Bools) -> Floats:
    """The factor that puts each cell on the latest coding. Arrays end in age and year."""
    regime = np.cumsum(recoded)
    column = np.arange(recoded.size)
    log_ratio = np.zeros(deaths.shape)
    for first in np.flatnonzero(recoded):
        before = used & (regime == regime[first] - 1) & (column >= first - COLUMNS)
        after = used & (regime == regime[first]) & (column < first + COLUMNS)
        log_ratio[..., :first] += _step(deaths, exposure, before, after)[..., None]
    return np.exp(log_ratio)


def _step(deaths: Floats, exposure: Floats, before: Bools, after: Bools) -> Floats:
    """By age: the gap between two parallel lines through the log rates, before and after.

    An age with few deaths is drawn towards the mean step of its series, as far as its noise calls for.
    """
    column = np.arange(deaths.shape[-1], dtype=float)
    with np.errstate(divide="ignore", invalid="ignore"):
        log_rate = np.where(before | after, np.log(np.where(deaths > 0, deaths, 0.5) / exposure), 0.0)

    def mean(values: Floats, side: Bools) -> Floats:
        return np.where(side, values, 0.0).sum(-1) / np.maximum(side.sum(-1), 1)

    def about_own_side(values: Floats) -> Floats:
        return np.sum([side * (values - mean(values, side)[..., None]) for side in (before, after)], axis=0)

    time = about_own_side(column)
    level = about_own_side(log_rate)
    time_squares = np.maximum((time**2).sum(-1), 1e-9)
    slope = (time * level).sum(-1) / time_squares
    distance = mean(column, after) - mean(column, before)
    step = mean(log_rate, after) - mean(log_rate, before) - slope * distance

    count_before, count_after = (np.where(side, deaths, 0.0).sum(-1) for side in (before, after))
    mean_count = mean(deaths, before | after)
    measurable = np.any(before, -1) & np.any(after, -1) & (mean_count > 0)
    # A cause that began or ended with the change has no ratio.
    measurable &= ((count_before.sum(-1) > 0) & (count_after.sum(-1) > 0))[..., None]
    slope_variance = np.where(time_squares > 1e-6, 1 / (time_squares * np.maximum(mean_count, 1e-9)), 0.0)
    variance = 1 / (count_before + 0.5) + 1 / (count_after + 0.5) + distance**2 * slope_variance
    weight = measurable / variance
    total_weight = np.maximum(weight.sum(-1, keepdims=True), 1e-300)
    common = (weight * step).sum(-1, keepdims=True) / total_weight

    # Counts that were smoothed or redistributed vary less than Poisson ones.
    squares = (((level - slope[..., None] * time) ** 2).sum(-1) * mean_count).sum(-1, keepdims=True)
    freedom = (measurable * np.maximum((before | after).sum(-1) - 3, 0)).sum(-1, keepdims=True)
    dispersion = np.where(freedom > 0, np.minimum(squares / np.maximum(freedom, 1), 1.0), 1.0)
    noise = dispersion * variance
    between_ages = (
        np.maximum((weight * ((step - common) ** 2 - noise)).sum(-1, keepdims=True), 0) / total_weight
    )
    credibility = measurable * between_ages / np.maximum(between_ages + noise, 1e-300)
    return common + credibility * (step - common)
