"""What the ensemble says of its assumptions, of the data that it had, and of where the evidence ends."""

import numpy as np

from mortbridge.projection.core.method import Outcome
from mortbridge.projection.core.safeguards import cautions
from mortbridge.projection.ensembles.projection import EnsembleProjection
from mortbridge.projection.ensembles.shocks import LEAST_YEARS
from mortbridge.results.labels import note_on

#: The years ahead to which intervals were tested, and the long-term improvement that they lay around.
TESTED_YEARS, TESTED_IMPROVEMENT = 50, 0.015
#: An open group from this age on is too small to matter; a younger one matters after so many years.
OLD_ENOUGH, LONG_HORIZON = 95, 25


def notes(outcome: Outcome[EnsembleProjection], long_term: float | None) -> list[str]:
    """What the user would agree with."""
    projections, found = outcome.projections, []
    if long_term is not None:
        found.append(
            f"The ensemble assumes that improvement fades to {long_term:.2%} a year (less above age 85)."
        )
    if np.isfinite(projections.projected_growth).any() and outcome.grid.ages[-1] < OLD_ENOUGH:
        found.append(
            f"The open group, {outcome.grid.ages[-1]}+, grows older as fewer die and its growth ends, so "
            "its rate improves more slowly than that of any age in it."
        )
    if outcome.grid.recoded.any():
        stepped = outcome.by_population(projections.total_has_steps)
        found += note_on(stepped, "The total of the causes may jump in the coding years too")
        found += note_on(~stepped, "The total is taken to be that of all causes, and free of coding steps")
    found += note_on(
        outcome.by_cause(projections.held_change < 0),
        "A new cause that is falling, or that came with the pandemic, keeps fading from its last rates",
    )
    found += cautions.runaway_note(outcome.by_cause(projections.runs_away))
    found += note_on(
        outcome.by_cause(projections.has_gaps),
        "Missing cells are estimated from the cause's own trend and its other ages",
    )
    found += note_on(
        outcome.by_population(projections.has_missing),
        "A cell with a missing cause is left out of every trend",
    )
    found += note_on(
        outcome.dataset["jump_off_rate"].isnull().any("cause"), "No data, so the forecast is NaN", 5
    )
    found += note_on(
        outcome.by_population(projections.ends_early),
        "The data end before the last year, so the jump-off is itself a projection, for",
    )
    return found + _past_the_evidence(outcome, long_term)


def on_groups(across: list[str]) -> list[str]:
    """A note where populations other than the sexes move together."""
    others = [dim for dim in across if dim != "sex"]
    if not others:
        return []
    return [
        f"Populations across {', '.join(others)} move together as closely as a country's sexes do. Countries "
        "have moved less alike, so this may overstate the risk of their sum, and understate that of gaps."
    ]


def warnings(outcome: Outcome[EnsembleProjection], long_term: float | None) -> list[str]:
    """What may mislead."""
    projections = outcome.projections
    found = note_on(
        outcome.by_population(projections.counted_years < LEAST_YEARS),
        f"Fewer than {LEAST_YEARS} years lie outside the shock years, which is too few to show a trend or a "
        "spread. The forecast rests on its assumptions; add earlier years if you can, for",
    )
    found += note_on(
        outcome.by_population(projections.lacks_much),
        "Many cells, or many of the last year's, lack a cause and are left out, so the forecast rests on "
        "older or fewer data. Use wider groups of causes at the source, or all causes together, for",
    )
    grid = outcome.grid
    is_wide = np.isinf(grid.widths[-1]) and grid.ages[-1] < OLD_ENOUGH
    if long_term is None and is_wide and grid.all_causes and grid.future[-1] - grid.years[-1] > LONG_HORIZON:
        found.append(
            f"With long_term_improvement=None, the open group {grid.ages[-1]}+ improves for ever as it has, "
            "which can add years to life expectancy. Give a long-term improvement, or data to older ages."
        )
    if outcome.grid.suppression is not None:
        found += cautions.suppression_warning(
            outcome.grid.suppression,
            cells=int(np.nansum(projections.suppressed_cells)),
            estimated=np.nansum(projections.suppressed_deaths),
            known=float(outcome.source["deaths"].sum()),
        )
    return found


def _past_the_evidence(outcome: Outcome[EnsembleProjection], long_term: float | None) -> list[str]:
    grid, found = outcome.grid, []
    last = int(grid.years[-1])
    if grid.future[-1] > last + TESTED_YEARS:
        found.append(
            f"The forecast goes past the evidence after {last + TESTED_YEARS}: its intervals were calibrated "
            f"and tested to {TESTED_YEARS} years ahead, and beyond that they are an extrapolation."
        )
    if long_term not in (None, TESTED_IMPROVEMENT):
        found.append(
            f"The intervals were calibrated around a long-term improvement of {TESTED_IMPROVEMENT:.1%}. "
            "Around another they are as wide, but past the evidence."
        )
    if not grid.all_causes:
        found.append(
            "The total's trend and intervals were calibrated on all causes together. These data hold only "
            "some, which is past the evidence. A forecast of all the causes gives each its own."
        )
    return found
