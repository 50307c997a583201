"""The ensemble's projection of one population, and what it keeps to make the paths from."""

from dataclasses import dataclass, replace

import numpy as np

from mortbridge.arrays import Bools, Floats
from mortbridge.projection.core.projection import RATE, Projection, stored
from mortbridge.projection.core.safeguards.holding import latest_exposure
from mortbridge.projection.ensembles.central import Assumptions, Central, central_path
from mortbridge.projection.ensembles.open_group import growth_after
from mortbridge.projection.ensembles.preparation import Prepared
from mortbridge.projection.ensembles.spread import Spread, Variances, past_variances, spread_of

#: The standard deviation of how much of a pandemic's excess stays, as a share of it.
EXCESS_ERROR = 1 / 3
#: A population's own trend, continued for ever, has gone about twice as far wrong as the usual assumption.
OWN_TREND_ERROR = 2

_BY_AGE, _BY_CAUSE = ("age",), ("cause", "age")


@dataclass(frozen=True, kw_only=True)
class EnsembleProjection(Projection):
    """The central path, and the standard deviations of the total's log rate and of each cause's log share."""

    held_rate: Floats = stored(
        _BY_CAUSE, "rate at the jump-off of a new cause, outside the total's trend", RATE
    )
    held_change: Floats = stored(("cause",), "yearly change in the log rate of a new cause", "per year")
    total_excess: Floats = stored(_BY_AGE, "the pandemic's part of the total's log rate, new causes aside")
    projected_growth: Floats = stored(
        ("year",),
        "growth of the open age group that its rate allows for; NaN for that of the jump-off",
        "per year",
    )

    total_volatility: Floats = stored(_BY_AGE, "spread of a yearly step in the total's log rate")
    total_drift_error: Floats = stored(_BY_AGE, "standard error of the total's improvement", "per year")
    total_yearly: Floats = stored(_BY_AGE, "spread of one year's own move in the total's log rate")
    total_start_error: Floats = stored(_BY_AGE, "spread of what will not last of the total's jump-off")
    total_level_error: Floats = stored((), "standard error of the total's log rate at the jump-off")
    total_scatter: Floats = stored(_BY_AGE, "spread of an observed log rate about the total's underlying one")

    split_volatility: Floats = stored(_BY_CAUSE, "spread of a yearly step in the cause's log share")
    split_drift_error: Floats = stored(_BY_CAUSE, "standard error of the trend of its share", "per year")
    split_yearly: Floats = stored(_BY_CAUSE, "spread of one year's own move in its log share")
    split_start_error: Floats = stored(_BY_CAUSE, "spread of what will not last of its jump-off")
    split_level_error: Floats = stored(("cause",), "standard error of its log share at the jump-off")
    split_scatter: Floats = stored(_BY_CAUSE, "spread of an observed log share, beyond Poisson chance")

    # For the notes.
    counted_years: Floats  # NaN in a population with too few
    runs_away: Bools  # by cause
    has_gaps: Bools  # by cause
    has_missing: Bools
    lacks_much: Bools
    ends_early: Bools
    total_has_steps: Bools
    suppressed_cells: Floats
    suppressed_deaths: Floats


def project(prepared: Prepared, steps: int, assumptions: Assumptions) -> EnsembleProjection:
    """The projection `steps` columns past the data."""
    central = central_path(prepared.history, steps, assumptions)
    history, levels = central.history, central.course.levels
    variances = past_variances(history, central.course.trends, assumptions.backend)
    constants = assumptions.constants
    if assumptions.long_term is None:
        constants = replace(constants, drift_error=OWN_TREND_ERROR * constants.drift_error)
    spread = spread_of(history.ages, variances, constants)
    start_error, scatter = start_error_of(central, spread), scatter_of(central, variances)
    elapsed = central.unseen_years + history.step * np.arange(steps + 1)
    held = prepared.held_rate[..., None] * np.exp(prepared.held_change[:, None, None] * elapsed)
    rate = central.rate + held
    growth = history.growth if central.course.open_group_ages else np.nan
    return EnsembleProjection(
        rate=rate[..., 1:],
        jump_off_rate=rate[..., 0],
        held=prepared.held,
        held_rate=held[..., 0],
        held_change=prepared.held_change,
        total_excess=central.excess[0],
        projected_growth=growth_after(growth, history.step * np.arange(1.0, steps + 1)),
        total_volatility=spread.volatility[0],
        total_drift_error=spread.drift_error[0],
        total_yearly=spread.yearly[0],
        total_start_error=start_error[0],
        total_level_error=levels.common_error[0],
        total_scatter=scatter[0],
        split_volatility=spread.volatility[1:],
        split_drift_error=spread.drift_error[1:],
        split_yearly=spread.yearly[1:],
        split_start_error=start_error[1:],
        split_level_error=levels.common_error[1:],
        split_scatter=scatter[1:],
        counted_years=np.array(np.any(history.counted, 0).sum(), dtype=float),
        runs_away=np.any(central.course.runaway, -1),
        has_gaps=prepared.has_gaps,
        has_missing=np.array(prepared.has_missing),
        lacks_much=np.array(prepared.lacks_much),
        ends_early=np.array(prepared.ends_early),
        total_has_steps=np.array(prepared.total_has_steps),
        suppressed_cells=np.array(prepared.suppressed_cells, dtype=float),
        suppressed_deaths=np.array(prepared.suppressed_deaths),
    )


def start_error_of(central: Central, spread: Spread) -> Floats:
    """By series and age: the jump-off's own year's move, its excess, and the steps of years with no data."""
    history = central.history
    excess = history.ages.smoothed(central.excess, history.mean_deaths, bandwidth=7.0)
    variance = spread.yearly**2 + (EXCESS_ERROR * excess) ** 2 + central.unseen_years * spread.volatility**2
    return np.sqrt(variance)


def scatter_of(central: Central, variances: Variances) -> Floats:
    """By series and age: the spread of an observed log rate about the underlying one.

    It holds the error in that age's own level. The causes' leaves out the Poisson chance, which their paths
    draw as such.
    """
    exposure = central.history.exposure
    rate = np.concatenate([central.rate[..., 0].sum(0, keepdims=True), central.rate[..., 0]])
    poisson = 1 / np.fmax(rate * latest_exposure(np.where(exposure > 0, exposure, np.nan)), 1.0)
    variance = np.maximum(variances.scatter - poisson, 0) + central.course.levels.own_error**2
    variance[0] += poisson[0]
    return np.sqrt(variance)
