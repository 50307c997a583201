"""All that is compared, and what cannot be."""

from typing import Any

import mortbridge as mb
from mortbridge.backends import get_backend
from mortbridge.data import MortalityData
from mortbridge.smoothing.revisions import revision_years
from mortbridge.validation.forecasts import forecast_trials, lee_carter_trials, model_trials
from mortbridge.validation.formulas import formula_trials
from mortbridge.validation.running import Trial, impossible, trial_of
from mortbridge.validation.subsets import Subsets

#: One weight of roughness for both backends, with which they solve the same problem.
PENALTY = 50.0

#: What exists once, in Python, so that no comparison of the backends can find a fault in it.
SHARED = (
    "Reading the file, grouping causes and ages, and estimating missing or suppressed counts.",
    "The terms and constraints of the models, the bases of the splines, and the critical value of the test "
    "for a break.",
    "The way from estimates to projected rates: jump-off, coding ratios, targets, scenarios, safeguards, and "
    "the ensemble's constants and smoothing over age.",
    "Simulated paths, and so the intervals of forecasts, beyond the estimates that they are drawn from.",
    "Extensions of life tables to older ages, base tables, years lost and decompositions of life expectancy.",
    "The causes' shares in excess deaths, and the intervals of those and of joinpoint trends.",
)


def trials(data: MortalityData, coding_years: Any = None, everything: bool = False) -> list[Trial]:
    """What there is to compare on `data`. Slow R routines get the largest causes, unless `everything`."""
    get_backend("r")
    data.require("validate")
    revisions, _ = revision_years(coding_years, data["year"].values)
    parts = Subsets(data, everything)
    return [
        *lee_carter_trials(parts.fitted, revisions),
        *forecast_trials(parts.fitted, revisions),
        *model_trials(parts),
        *_improvement_trials(parts),
        *_coding_trials(parts, revisions),
        *formula_trials(parts.many),
    ]


def _improvement_trials(parts: Subsets) -> list[Trial]:
    decompose = mb.decompose_improvement
    return [
        trial_of("Improvement by age and period", decompose, parts.many, "kappa", "api"),
        trial_of("Improvement by period and cohort", decompose, parts.single, "kappa", "pci"),
        trial_of("Log-linear trends", mb.log_linear_trends, parts.few, "slope"),
        trial_of("Joinpoints", mb.joinpoint, parts.few, "fitted"),
        trial_of("Heatmaps", mb.smooth, parts.few, "improvement", overdispersion=True),
        trial_of("Stripes", mb.fit, parts.single, "kappa", "pci"),
    ]


def _coding_trials(parts: Subsets, revisions: list[int]) -> list[Trial]:
    years = parts.data["year"].values
    many = parts.many
    single = parts.single
    steps = revisions or [int(years[years.size // 2])]
    at = ", ".join(map(str, steps)) + ("" if revisions else ", a trial year")
    listed = [
        trial_of(
            "Smooth stripes", mb.fit, single, "kappa", "pci", smooth=True, coding_years=revisions or None
        ),
        trial_of(
            f"Coding breaks at one penalty ({at})", mb.coding_breaks, many, "ratio", steps, penalty=PENALTY
        ),
    ]
    if not revisions:
        reason = "No revision within these years was named. Give one with --coding-years."
        return [*listed, impossible("Coding breaks at chosen penalties, and stripes free of them", reason)]
    return [
        *listed,
        trial_of(f"Coding breaks at chosen penalties ({at})", mb.coding_breaks, many, "ratio", steps),
        trial_of("Stripes free of coding steps", mb.fit, single, "kappa", "pci", coding_years=steps),
    ]
