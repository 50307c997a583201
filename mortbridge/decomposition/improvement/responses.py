"""Observed improvement rates, and their additive parts (Villegas, Bajekal and Haberman, 2023, section 3.2).

Arrays run by part, age and year. The last row of a response is the whole, of which the others are parts.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mortbridge.arrays import Floats
from mortbridge.decomposition.core.noise import Noise, poisson_noise, together

DEFINITIONS = {
    "additive": "2 (D(t-1) - D(t)) / (D(t-1) + D(t)) + 2 (E(t) - E(t-1)) / (E(t-1) + E(t))",
    "log": "-log(m(t) / m(t-1))",
    "central": "2 (m(t-1) - m(t)) / (m(t-1) + m(t))",
}


class Response(NamedTuple):
    """Improvements over one step of years, their `weight` D(t-1) + D(t), and their Poisson noise.

    `noise` takes some ages and their fitted values, and gives the noise in weight times residual. The
    weights are deaths too, so a part with a large fitted value also feels the noise of all the others.
    """

    value: Floats
    weight: Floats
    noise: Callable[[slice, Floats], Noise]


def by_cause(deaths: Floats, exposure: Floats, definition: str) -> Response:
    """Equation 8 for each cause. The two other definitions are for all causes together."""
    total = deaths.sum(0)
    deaths = np.concatenate([deaths, total[None]])
    weight = total[:, :-1] + total[:, 1:]
    with np.errstate(divide="ignore", invalid="ignore"):
        if definition == "additive":
            growth = _growth(exposure)
            by_before = 2 * (growth + 1)
            by_after = 2 * (growth - 1)
            value = deaths[..., :-1] * (by_before / weight)
            value += deaths[..., 1:] * (by_after / weight)
        else:
            rate = total / exposure
            before = rate[:, :-1]
            after = rate[:, 1:]
            if definition == "log":
                whole = np.log(before / after)
                slopes = (1 / before, -1 / after)
            else:
                size = before + after
                whole = 2 * (before - after) / size
                slopes = (4 * after / size**2, -4 * before / size**2)
            value = np.stack([whole, whole])
            by_before = whole + weight * slopes[0] / exposure[:, :-1]
            by_after = whole + weight * slopes[1] / exposure[:, 1:]
    value[:, ~(np.isfinite(value[-1]) & (exposure[:, :-1] > 0) & (exposure[:, 1:] > 0))] = np.nan
    known = ~np.isnan(value[-1])
    by_before = np.where(known, by_before, 0.0)
    by_after = np.where(known, by_after, 0.0)
    if np.isnan(total).any():
        deaths = np.where(np.isnan(total), 0.0, deaths)

    def noise(ages: slice, fitted: Floats) -> Noise:
        return _of_a_part(deaths[:, ages], deaths[-1, ages], by_before[ages], by_after[ages], fitted)

    return Response(value, weight, noise)


def by_population(deaths: Floats, exposure: Floats) -> Response:
    """Each population's part, at its own growth in exposure, and then the part of their changing mix."""
    whole = by_cause(deaths.sum(0, keepdims=True), exposure.sum(0), "additive")
    known = ~np.isnan(whole.value[-1])
    deaths = np.where(np.isnan(deaths.sum(0)), 0.0, deaths)
    with np.errstate(divide="ignore", invalid="ignore"):
        pooled = np.where(known, _growth(exposure.sum(0)), 0.0)
        # A population that is absent in either year has no change of its own: its coming is a change of mix.
        present = known & (exposure[..., :-1] > 0) & (exposure[..., 1:] > 0)
        own = [np.where(present, 2 * (_growth(exposure) + sign), 0.0) for sign in (1, -1)]
    mix = [2 * (pooled + sign) - part for sign, part in zip((1, -1), own, strict=True)]
    parts, mixed = (deaths[..., :-1] * before + deaths[..., 1:] * after for before, after in (own, mix))
    value = np.concatenate([parts, mixed.sum(0, keepdims=True)]) / np.where(known, whole.weight, np.nan)

    def noise(ages: slice, fitted: Floats) -> Noise:
        counts = deaths[:, ages]
        of_mix = fitted[-2]
        from_each = poisson_noise(counts, mix[0][:, ages] - of_mix, mix[1][:, ages] - of_mix)
        rows = (
            _of_a_part(counts, counts.sum(0), own[0][:, ages], own[1][:, ages], fitted[:-2]),
            [part.sum(0, keepdims=True) for part in from_each],
            [part[-1:] for part in whole.noise(ages, fitted[-1:])],
        )
        return Noise(*(np.concatenate(parts) for parts in zip(*rows, strict=True)))

    return Response(np.concatenate([value, whole.value[-1:]]), whole.weight, noise)


def _of_a_part(deaths: Floats, total: Floats, by_before: Floats, by_after: Floats, fitted: Floats) -> Noise:
    """The noise from a part's own deaths, and from all the others through the weights."""
    own = poisson_noise(deaths, by_before - fitted, by_after - fitted)
    return together(own, poisson_noise(total - deaths, fitted, fitted))


def _growth(exposure: Floats) -> Floats:
    return (exposure[..., 1:] - exposure[..., :-1]) / (exposure[..., 1:] + exposure[..., :-1])
