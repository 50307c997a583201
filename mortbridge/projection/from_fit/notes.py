"""What the forecast of a fitted model notes, and warns of."""

from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr

from mortbridge.demography.plausibility import OLDEST_MEAN_AGE, expectancies
from mortbridge.errors import ArgumentError
from mortbridge.families import BINOMIAL
from mortbridge.models.results.fit import Fit
from mortbridge.projection.core.method import Description, Outcome
from mortbridge.projection.core.result import q_of
from mortbridge.projection.core.safeguards.cautions import runaway_note
from mortbridge.projection.core.safeguards.holding import LARGEST_RISE, Held
from mortbridge.projection.from_fit.break_effects import break_effects
from mortbridge.projection.from_fit.break_search import LOST_YEARS, MIN_LENGTH
from mortbridge.projection.from_fit.coupling import PERSISTENCE
from mortbridge.projection.from_fit.plan import LocatedTarget
from mortbridge.projection.from_fit.projection import FitProjection
from mortbridge.results.labels import name_span, note_on

#: Years of life expectancy by which a fitted jump-off may miss the observed one, beyond chance.
POOR_START = 1.0
#: The factor by which targets may set neighbouring ages apart, where their bands meet.
LARGEST_STEP = 1.5


def describe(outcome: Outcome[FitProjection]) -> Description:
    """Whatever the forecast held level, could not look for or did in another way; and the breaks' effects."""
    projections = outcome.projections
    findings = outcome.projections.findings
    _require_targets_apply(outcome)
    noted = {
        "A break that the search found reverses the trend of all the years. The search also finds breaks in "
        "noise, so check plot('trend') and, if in doubt, set breaks= for": findings.trend_is_reversed,
        f"Some ages are so erratic that their 95% interval would span over {LARGEST_RISE:g}-fold in ten "
        "years, and their noise is scaled down to that (see `damping`)": np.any(projections.damping < 1, -1),
        f"Too short to look for a break, which needs {2 * MIN_LENGTH} steps": findings.too_short_for_a_break,
        LOST_YEARS: findings.search_lost_years,
        "One step gives no volatility, so the quantiles have no width": findings.has_one_step,
        "An index is too short, constant or not stationary for its autoregression, and follows a random "
        "walk with drift": findings.walks_instead,
        "Ages with no data have a NaN forecast, and so has their total": np.any(
            np.isnan(projections.jump_off_rate), -1
        ),
        "The trend is a straight line, so the paths hold only its sampling error": findings.is_straight,
        "The target does not apply where there are no deaths at its ages": findings.target_lacks_deaths,
    }
    notes = runaway_note(outcome.by_cause(findings.runs_away))
    for text, causes in noted.items():
        notes += note_on(outcome.by_cause(causes), text)
    variables = _of_family(outcome)
    if projections.break_year is None:
        notes.append("The model has no period index, so the quantiles leave out all risk from year to year.")
    else:
        searched = bool(findings.searched.any())
        variables["break_effect"], effects = break_effects(
            outcome.dataset, projections.unbroken_rate, searched
        )
        notes += effects
    warnings = note_on(
        outcome.dataset["held"] == Held.NOT_ESTIMATED.value,
        "The fit did not converge, so held at the mean observed rates of the last five years, with no trend",
    )
    warnings += note_on(
        outcome.by_cause(findings.target_lacks_trend),
        "The target is not applied, since the cause is held level (use a scenario, such as mb.Cut), for",
    )
    warnings += note_on(
        outcome.by_cause(findings.step_between_bands > np.log(LARGEST_STEP)),
        f"By the last year the targets set neighbouring ages over {LARGEST_STEP:g}-fold apart, where two "
        "bands meet. Use more bands with closer targets, or `until` to end them earlier, for",
    )
    warnings += _mostly_straight(outcome)
    return Description(notes=notes, warnings=warnings, variables=variables)


def _of_family(outcome: Outcome[FitProjection]) -> dict[str, xr.DataArray]:
    """The variables that the fit's family adds, and those whose definitions it changes."""
    if "size" in outcome.source:
        return {"size": outcome.source["size"]}
    if "q" not in outcome.source:
        return {}
    variables = {
        str(name): values.assign_attrs(
            definition=values.attrs["definition"].replace("log rate", BINOMIAL.predictor)
        )
        for name, values in outcome.dataset.data_vars.items()
    }
    return variables | {"q": q_of(outcome.dataset["rate"])}


def _mostly_straight(outcome: Outcome[FitProjection]) -> list[str]:
    """A warning on the populations whose total rests on straight trends."""
    deaths = (outcome.dataset["jump_off_rate"] * outcome.dataset["jump_off_exposure"]).sum("age")
    straight = deaths.where(outcome.by_cause(outcome.projections.findings.is_straight), 0.0)
    text = (
        "Deaths are so few that most follow straight trends, the same at every age. The intervals then leave "
        "out any change of trend and are much too narrow, and life expectancy in 30 years can be over a year "
        "too high. Use mb.ensemble(data), or the trend of a larger population, for"
    )
    return note_on(straight.sum("cause") > deaths.sum("cause") / 2, text, 5)


def _require_targets_apply(outcome: Outcome[FitProjection]) -> None:
    """Raise for a target that moved no population."""
    findings = outcome.projections.findings
    applied = findings.has_target & ~findings.target_lacks_deaths & ~findings.target_lacks_trend
    for cause in np.flatnonzero(np.any(findings.has_target, 0) & ~np.any(applied, 0)):
        raise ArgumentError(
            f"{outcome.grid.causes[cause]!r} has no trend at those ages, so no drift can move it. Use a "
            "scenario, such as mb.Cut."
        )


def on_coupling(across: list[str]) -> list[str]:
    """A note on populations that move together."""
    if not across:
        return []
    return [
        f"Populations move together across {' and '.join(across)}: their shocks are correlated as in the "
        f"past, and {PERSISTENCE:.0%} of a new gap between them remains after each year. `drift` and `kappa` "
        "are each one's own, before that."
    ]


def on_targets(targets: Sequence[LocatedTarget]) -> list[str]:
    """A note on each target, and on each cause that has several."""
    notes = []
    for located in targets:
        target = located.target
        text = f"{target.cause} follows a target of {target.improvement:.2%} a year"
        if located.moves.all():
            notes.append(f"{text}, not its own drift.")
            continue
        notes += [
            f"{target.cause} has targets for several bands of ages. Each band has its own drift, which any "
            "other age takes from the nearest (see `drift_by_age`). `drift` and `kappa` are means over them.",
            f"{text} at ages={target.ages}.",
        ]
    return notes


def partial_shocks(weights: Mapping[int, float]) -> list[str]:
    """A warning on the years whose lower weight in a fit does not reach the trend."""
    years = [year for year, weight in weights.items() if 0 < weight < 1]
    if not years:
        return []
    return [
        f"The fit gives a lower weight to {name_span(years)}, but the period index of each still counts in "
        f"full in the drift and the jump-off. Pass shock_years={years} to keep them out."
    ]


def poor_start(fit: Fit) -> list[str]:
    """A warning where the fitted life expectancy of the last year that counts is far from the observed."""
    counted = np.flatnonzero(fit.weight.any([dim for dim in fit.weight.dims if dim != "year"]).values)
    if not counted.size:
        return []
    last = fit.dataset.isel(year=counted[-1])
    exposure = last["exposure"]
    deaths = last["deaths"].sum("cause", skipna=False)
    # Ages with a handful of deaths say nothing about the fit, so they take the fitted rate on both sides.
    fitted = last["rate"].sum("cause", skipna=False)
    observed = (deaths / exposure.where(exposure > 0)).where(deaths >= 10).fillna(fitted)
    sides = [side.drop_vars("year") for side in (fitted.fillna(observed), observed)]
    rates = xr.concat(sides, "year").assign_coords(year=[0, 1]).transpose(..., "age", "year")
    # The standard error of life expectancy is about 12 years over the root of the deaths.
    allowed = POOR_START + 3 * 12 / np.sqrt(np.maximum(deaths.sum("age").values.ravel(), 1))
    for measure in expectancies(rates, exposure.drop_vars("year")):
        with np.errstate(invalid="ignore"):
            gap = np.abs(measure.values[:, 0] - measure.values[:, 1])
        far = (gap > allowed) & (measure.age + measure.values[:, 1] <= OLDEST_MEAN_AGE)
        if far.any():
            first = int(far.argmax())
            like = exposure.isel(age=0, drop=True).drop_vars("year")
            text = (
                f"The forecast starts from a poor fit: {measure.name} in {int(last['year'])} is fitted as "
                f"{measure.values[first, 0]:.1f} and was {measure.values[first, 1]:.1f}. Use "
                'jump_off="observed", fewer years or ages, or another model, for'
            )
            return note_on(like.copy(data=far.reshape(like.shape)), text, 5)
    return []
