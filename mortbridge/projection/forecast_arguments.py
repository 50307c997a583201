"""Checking the arguments of `forecast`, and turning them into a plan's parts."""

from collections.abc import Mapping
from concurrent.futures import Executor
from typing import Any

import numpy as np

from mortbridge.arrays import Bools
from mortbridge.data.selection import require_labels, within
from mortbridge.errors import ArgumentError, require_choice, require_count, require_type
from mortbridge.models.fit import Fit
from mortbridge.models.fitting import fit_specified
from mortbridge.models.weights import cell_weights
from mortbridge.projection.breakpoints import Breakpoints
from mortbridge.projection.dynamics import RANDOM_WALK, Rule
from mortbridge.projection.plan import Aim
from mortbridge.projection.targets import Target

RULES = {"random-walk": RANDOM_WALK, "arima": Rule(ar=1), "ar1": Rule(ar=1), "var1": Rule(ar=1, vector=True)}


def without_shocks(
    fit: Fit, shock_years: list[int], resampled: bool, workers: int | None, executor: Executor | None
) -> Fit:
    """The fit again, with weight zero on the shock years, so that they do not bend beta either."""
    added = [year for year in shock_years if year not in (fit.options.get("shock_years") or [])]
    if not added:
        return fit
    if resampled:
        raise ArgumentError(
            "Pass shock_years to mb.fit before the bootstrap, so that the samples leave them out."
        )
    weight, notes = cell_weights(fit["deaths"], fit.dataset.get("weight"), 0, added)
    options = fit.options | {"shock_years": shock_years}
    return fit_specified(
        fit.data, fit.specification, weight, notes[-1:], options, fit.backend, workers, executor
    )


def rule_of(period_model: Any) -> Rule:
    if isinstance(period_model, str):
        require_choice("period_model", period_model, RULES)
        return RULES[period_model]
    if np.shape(period_model) != (3,) or period_model[1] not in (0, 1):
        raise ArgumentError(
            f"period_model must be a name, or an order (p, d, q) with d of 0 or 1, not {period_model!r}."
        )
    ar, differences, ma = (require_count("Each part of the order", part, least=0) for part in period_model)
    return Rule(ar, differences, ma)


def given_breaks(fit: Fit, breaks: Any) -> tuple[Bools, Bools]:
    """The kinks that the user set, by series and year; and the causes in which to look for one."""
    like, years, causes = fit["converged"], fit["year"].values, fit["cause"].values.tolist()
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
    if not isinstance(breaks, Mapping):
        require_choice("breaks", breaks, ("auto", None))
        return kinks, np.full(len(causes), breaks == "auto")
    for cause in require_labels(like, "cause", list(breaks)):
        year = breaks[cause]
        if year is not None and year == year:
            require_choice(f"The break year of {cause!r}", year, years[:-1].tolist())
            kinks[..., causes.index(cause), :] = years == year
    return kinks, np.array([cause not in breaks for cause in causes])


def aims_of(fit: Fit, targets: Any, future: np.ndarray) -> tuple[Aim, ...]:
    aims: dict[str, Aim] = {}
    listed: Any = [targets] if isinstance(targets, Target | str) else targets or []
    for target in listed:
        require_type("targets", target, Target, "a list of mb.Target")
        require_labels(fit.dataset, "cause", [target.cause])
        if target.cause in aims:
            raise ArgumentError(f"{target.cause!r} has two targets. Keep one.")
        if not len(fit.specification.structure.free):
            raise ArgumentError(
                "A target sets the drift of a period index, and this model has none. Use a scenario."
            )
        last, step = int(fit["year"].values[-1]), int(np.diff(fit["year"].values[:2])[0])
        until = int(future[-1] if target.until is None else target.until)
        if not last < until <= last + 500 or (until - last) % step:
            raise ArgumentError(
                f"until for {target.cause!r} must be a projected year, from {future[0]} on, not {until}."
            )
        ages = within(fit["age"], (None, None) if target.ages is None else target.ages, "ages")
        aims[target.cause] = Aim(
            target, fit["cause"].values.tolist().index(target.cause), ages, (until - last) // step
        )
    return tuple(aims.values())
