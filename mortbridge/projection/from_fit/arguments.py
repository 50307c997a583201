"""Checking the arguments of `forecast`, and turning them into a plan's parts."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mortbridge.arrays import Bools
from mortbridge.axes import year_step
from mortbridge.cautions import quietly
from mortbridge.data.selection import require_labels, within
from mortbridge.errors import ArgumentError, require_choice, require_type
from mortbridge.models.results.fit import Fit
from mortbridge.models.shock_years import caution_on_pair, left_out, shock_weights
from mortbridge.projection.from_fit.breaks import Breakpoints
from mortbridge.projection.from_fit.plan import LocatedTarget
from mortbridge.projection.from_fit.targets import Target


class Shocks(NamedTuple):
    """The shock years of a fit and of its forecast together."""

    #: Every year that either call named, with its weight; `None` if neither had `shock_years`.
    weights: dict[int, float] | None
    #: The years that the forecast leaves out and the fit did not.
    added: list[int]
    #: Whether the user's last word was the empty list, which keeps a pandemic in without a warning.
    switched_off: bool
    notes: list[str]

    @property
    def years(self) -> list[int] | None:
        """The years that count less than the others."""
        return None if self.weights is None else [year for year, weight in self.weights.items() if weight < 1]


def shocks_of(fit: Fit, shock_years: Any, resampled: bool) -> Shocks:
    """Join the forecast's `shock_years` to the fit's."""
    years = fit["year"].values
    recorded = fit.options.get("shock_weights") or fit.options.get("shock_years")
    in_fit = shock_weights(recorded, years)
    if shock_years is None:
        return Shocks(None if recorded is None else in_fit, [], recorded is not None and not in_fit, [])
    added = [year for year in left_out(shock_years, years) if in_fit.get(year, 1) > 0]
    with quietly():
        named = shock_weights(shock_years, years)
    if added and resampled:
        raise ArgumentError(
            "Pass shock_years to mb.fit before the bootstrap, so that the samples leave them out."
        )
    if restored := [year for year, weight in named.items() if weight > in_fit.get(year, 1)]:
        raise ArgumentError(f"The fit has left out {restored[0]}, so shock_years cannot keep it. Fit again.")
    weights = dict(sorted((in_fit | named).items()))
    return Shocks(weights, added, not named, caution_on_pair(shock_years, years))


def given_breaks(fit: Fit, breaks: Any) -> tuple[Bools, Bools]:
    """The kinks that the user set, by series and year; and the causes in which to look for one."""
    like = fit["converged"]
    years = fit["year"].values
    causes = fit["cause"].values.tolist()
    kinks = np.zeros((*like.shape, years.size), dtype=bool)
    if isinstance(breaks, Breakpoints):
        found = breaks["is_break"]
        if found.shape != kinks.shape or not all(
            found[dim].equals(fit[str(dim)]) for dim in (*like.dims, "year")
        ):
            raise ArgumentError(
                "These breakpoints are for other causes, populations or years than the fit's."
            )
        return found.values, np.zeros(len(causes), dtype=bool)
    if isinstance(breaks, pd.Series):
        breaks = breaks.to_dict()
    if not isinstance(breaks, Mapping):
        if breaks is not None and not (isinstance(breaks, str) and breaks in ("auto", "common")):
            raise ArgumentError(
                'breaks must be "auto", "common", None, {cause: year} or the result of mb.breakpoints, not '
                f"{type(breaks).__name__ if hasattr(breaks, 'shape') else repr(breaks)}."
            )
        return kinks, np.full(len(causes), breaks is not None)
    named = {require_labels(like, "cause", [cause])[0]: year for cause, year in breaks.items()}
    for cause, year in named.items():
        if year is not None and not (isinstance(year, float) and np.isnan(year)):
            require_choice(f"The break year of {cause!r}", year, years[:-1].tolist())
            kinks[..., causes.index(cause), :] = years == year
    return kinks, np.array([cause not in named for cause in causes])


def has_common_breaks(breaks: Any, across: list[str]) -> bool:
    """Whether the populations that move together are to be searched for one break between them."""
    is_common = isinstance(breaks, str) and breaks == "common"
    if is_common and not across:
        raise ArgumentError(
            'breaks="common" needs the populations that share them, such as across="sex". To share the '
            'breaks alone, pass breaks=mb.breakpoints(fit, across="sex").'
        )
    return is_common


def located_targets(fit: Fit, targets: Any, future: np.ndarray) -> tuple[LocatedTarget, ...]:
    """The targets on the fit's causes, ages and years."""
    located: list[LocatedTarget] = []
    if targets is None:
        return ()
    is_list = isinstance(targets, Iterable) and not isinstance(targets, str | Mapping)
    for target in targets if is_list else [targets]:
        require_type("targets", target, Target, "a list such as [mb.Target(cause, 0.02)]")
        target = replace(target, cause=require_labels(fit.dataset, "cause", [target.cause])[0])
        if not len(fit.specification.structure.free):
            raise ArgumentError(
                "A target sets the drift of a period index, and this model has none. Use a scenario."
            )
        last = int(fit["year"].values[-1])
        step = year_step(fit["year"])
        until = int(future[-1] if target.until is None else target.until)
        if not last < until <= last + 500 or (until - last) % step:
            raise ArgumentError(
                f"until for {target.cause!r} must be a projected year, from {future[0]} on, not {until}."
            )
        ages = within(fit["age"], (None, None) if target.ages is None else target.ages, "ages")
        cause = fit["cause"].values.tolist().index(target.cause)
        for other in located:
            if other.cause == cause and np.any(shared := other.ages & ages):
                raise ArgumentError(
                    f"{target.cause!r} has two targets at age {fit['age'].values[shared][0]}. Keep one, or "
                    "give them ages that do not overlap."
                )
        located.append(LocatedTarget(target, cause, ages, (until - last) // step, moves=ages))
    return tuple(one._replace(moves=_nearest_ages(one, located, fit["age"].values)) for one in located)


def _nearest_ages(target: LocatedTarget, located: list[LocatedTarget], age: np.ndarray) -> Bools:
    """The ages to which `target` is the nearest of its cause's. In a tie it is the younger band."""
    bands = sorted((one for one in located if one.cause == target.cause), key=lambda one: one.ages.argmax())
    distance = [np.abs(age[:, None] - age[band.ages]).min(1) for band in bands]
    return np.array([bands[place] is target for place in np.argmin(distance, axis=0)])


def recorded_breaks(breaks: Any) -> Any:
    """`breaks` as the result's options keep it."""
    if isinstance(breaks, Breakpoints):
        return "from breakpoints"
    return dict(breaks) if isinstance(breaks, Mapping | pd.Series) else breaks
