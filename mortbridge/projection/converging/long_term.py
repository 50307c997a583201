"""Long-term rates of improvement by cause and age: a user's own, or a named preset."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mortbridge.arrays import Floats
from mortbridge.data.selection import require_labels
from mortbridge.errors import ArgumentError, plain, require_choice, shown
from mortbridge.results.labels import age_label

#: No cause has kept up a larger yearly change, so a larger number is a percentage.
LARGEST = 0.099

#: The 2025 Trustees Report of the US Social Security Administration, in percent a year from each age on.
_SSA_AGES = (0, 15, 50, 65, 85)
_SSA = {
    "Cardiovascular": (1.9, 1.3, 1.5, 1.9, 1.5),
    "Cancer": (1.5, 1.5, 1.5, 0.9, 0.5),
    "Accidents and violence": (1.0, 0.7, 0.5, 0.5, 0.3),
    "Respiratory": (2.0, 0.5, 0.7, 0.3, 0.2),
    "Dementia": (0.1, 0.1, 0.1, 0.1, 0.1),
    "Other": (1.7, 0.8, 0.6, 0.3, 0.3),
}
PRESETS = ("ssa-2025", "ssa")


def long_term_rates(preset: str = "ssa-2025") -> dict[str, dict[int, float]]:
    """Published long-term rates of improvement by cause and age, to pass to `converge` or to change first.

    Args:
        preset: `"ssa-2025"`, or `"ssa"` for short: those of the US Social Security Administration (2025).

    Returns:
        For each of its six causes, `{lower bound of age: yearly improvement}`, as fractions.

    Examples:
        >>> mb.long_term_rates("ssa-2025")["Cancer"]
        {0: 0.015, 15: 0.015, 50: 0.015, 65: 0.009, 85: 0.005}
    """
    require_choice("preset", preset, PRESETS)
    return {
        cause: {age: round(percent / 100, 6) for age, percent in zip(_SSA_AGES, percents, strict=True)}
        for cause, percents in _SSA.items()
    }


def rates_by_cause(long_term: Any, data: xr.Dataset) -> dict[str, dict[float, float]]:
    """`long_term` as `{cause: {lower bound of age: rate}}`, for exactly the causes of `data`."""
    causes = data["cause"].values.tolist()
    if isinstance(long_term, str):
        require_choice("long_term", long_term, PRESETS)
        return {cause: _of_preset(cause, cause) for cause in causes}
    if isinstance(plain(long_term), Real):
        long_term = dict.fromkeys(causes, plain(long_term))
    if isinstance(long_term, pd.Series):
        long_term = long_term.to_dict()
    if not isinstance(long_term, Mapping) or not all(isinstance(name, str) for name in long_term):
        raise ArgumentError(
            'long_term is {cause: rate} or {cause: {age: rate}}, one rate for all, or "ssa-2025"; not '
            f"{shown(long_term)}."
        )
    named = {require_labels(data, "cause", [name])[0]: view for name, view in long_term.items()}
    if lacking := [cause for cause in causes if cause not in named]:
        raise ArgumentError(
            f"long_term has no rate for {', '.join(map(repr, lacking[:10]))}. Give each cause one, or join "
            "them with data.group_causes(..., rest=...)."
        )
    return {cause: _by_age(cause, named[cause]) for cause in causes}


def _of_preset(cause: str, name: str) -> dict[float, float]:
    rates = {group.casefold(): by_age for group, by_age in long_term_rates().items()}
    if name.strip().casefold() not in rates:
        raise ArgumentError(
            f"{name!r} is not one of the Social Security Administration's causes: {', '.join(_SSA)}. Map "
            f'each cause to one of them, as in long_term={{{cause!r}: "Other", ...}}.'
        )
    return {float(age): rate for age, rate in rates[name.strip().casefold()].items()}


def _by_age(cause: str, view: Any) -> dict[float, float]:
    if isinstance(view, str):
        return _of_preset(cause, view)
    if isinstance(view, pd.Series):
        view = view.to_dict()
    steps = {
        plain(age): plain(rate) for age, rate in (view if isinstance(view, Mapping) else {0: view}).items()
    }
    for age, rate in steps.items():
        if isinstance(age, bool) or not isinstance(age, Real) or not 0 <= float(age) <= 130:
            raise ArgumentError(
                f"The long-term rates of {cause!r} go by lower bounds of age, not by {age!r}."
            )
        if isinstance(rate, bool) or not isinstance(rate, Real) or not abs(float(rate)) <= LARGEST:
            raise ArgumentError(
                f"The long-term rate of {cause!r} is a fraction below 0.1, such as 0.015 for 1.5% a year, "
                f"not {shown(rate)}."
            )
    if not steps:
        raise ArgumentError(f"The long-term rates of {cause!r} are empty. Give {{age: rate}}.")
    return {float(age): float(rate) for age, rate in sorted(steps.items())}


def on_ages(
    rates: Mapping[str, Mapping[float, float]], ages: np.ndarray, widths: Floats
) -> tuple[Floats, list[str]]:
    """The rates by cause and age group, and a note on groups inside which a rate steps."""
    table = []
    straddled = np.zeros(ages.size, dtype=bool)
    for cause, steps in rates.items():
        bounds = np.array(list(steps))
        values = np.array(list(steps.values()))
        if ages[0] < bounds[0]:
            raise ArgumentError(
                f"The long-term rates of {cause!r} start at age {bounds[0]:g}, and the data at {ages[0]}. "
                f"Add a rate from age {ages[0]}, or select the ages."
            )
        first = values[np.searchsorted(bounds, ages, side="right") - 1]
        straddled |= first != values[np.searchsorted(bounds, ages + widths, side="left") - 1]
        table.append(first)
    groups = ", ".join(
        age_label(age, width) for age, width in zip(ages[straddled], widths[straddled], strict=True)
    )
    notes = [f"A long-term rate steps inside these age groups, which take that of their first age: {groups}."]
    return np.array(table), notes if groups else []
