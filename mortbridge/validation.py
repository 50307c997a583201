"""Every estimator, run on both backends and compared: what `mortbridge validate` does."""

import math
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import xarray as xr

import mortbridge as mb
from mortbridge.backends import BACKENDS, get_backend
from mortbridge.data import MortalityData
from mortbridge.errors import BackendError, DataError, MortbridgeError, MortbridgeWarning
from mortbridge.report.settings import SEED
from mortbridge.report.study import adults, largest_causes, largest_populations
from mortbridge.results import Comparison, Result
from mortbridge.results.summary import coverage
from mortbridge.smoothing.revisions import revision_years

#: Series that R takes seconds over, and series that it takes a fraction of a second over.
FEW, MANY = 4, 48
#: About how many seconds gnm may spend on Lee-Carter fits.
LEE_CARTER_SECONDS = 25
#: One weight of roughness for both backends, with which they solve the same problem.
PENALTY = 50.0
TOO_FEW = "No series has enough deaths for an estimate."


@dataclass(frozen=True)
class Trial:
    """One analysis, from the name of a backend. `subset` is its data, where they are less than all."""

    name: str
    estimate: Callable[[str], Result]
    subset: MortalityData | None = None
    #: A variable that is all NaN or zero where nothing was estimated.
    evidence: str = "rate"


@dataclass(frozen=True)
class Outcome:
    """`verdict` is `"agree"`, `"DISAGREE"` or `"skipped"`; with no `comparison`, `reason` says why."""

    name: str
    verdict: str
    subset: str = ""
    comparison: Comparison | None = None
    reason: str = ""


def trials(data: MortalityData, coding_years: Any = None, everything: bool = False) -> list[Trial]:
    """What there is to compare on `data`. Slow R routines get the largest causes, unless `everything`."""
    get_backend("r")
    data.require("validate")
    revisions, _ = revision_years(coding_years, data["year"].values)

    def largest(source: MortalityData, series: int) -> MortalityData:
        return source if everything else _largest(source, series)

    ages, years = data["age"].size, data["year"].size
    # gnm decomposes a design of all cells by all parameters at each step.
    seconds = 0.25 + 2e-8 * ages * years * (2 * ages + years) ** 2
    fitted, many = largest(data, int(LEE_CARTER_SECONDS / seconds)), largest(data, MANY)
    few = largest(adults(data), FEW)
    single = few.ungroup()
    fit = cache(lambda backend: mb.fit(fitted, "lc", backend=backend))

    def with_trend(backend: str) -> Any:
        if _is_empty(fit(backend)["kappa"]):
            raise DataError(TOO_FEW)
        return fit(backend)

    forecast = cache(lambda backend: mb.forecast(with_trend(backend), seed=SEED, coding_years=revisions))
    table = partial(mb.life_table, closure="temporary")

    def on(name: str, call: Any, part: MortalityData, evidence: str, *given: Any, **options: Any) -> Trial:
        return Trial(name, lambda backend: call(part, *given, backend=backend, **options), part, evidence)

    steps = revisions or [int(data["year"].values[years // 2])]
    at = ", ".join(map(str, steps)) + ("" if revisions else ", a trial year")
    listed = [
        Trial("Lee-Carter fit", fit, fitted, "kappa"),
        Trial(
            "Breaks in trend",
            lambda b: mb.breakpoints(with_trend(b), coding_years=revisions),
            fitted,
            "kappa",
        ),
        Trial("Forecast", forecast, fitted, "drift"),
        Trial("Projected life table", lambda backend: table(forecast(backend)), fitted, "e"),
        *forecast_trials(fitted, revisions),
        on("Improvement by age and period", mb.decompose_improvement, many, "kappa", "api"),
        on("Improvement by period and cohort", mb.decompose_improvement, single, "kappa", "pci"),
        on("Log-linear trends", mb.log_linear_trends, few, "slope"),
        on("Heatmaps", mb.smooth, few, "improvement", overdispersion=True),
        on("Stripes", mb.fit, single, "kappa", "pci"),
        on("Smooth stripes", mb.fit, single, "kappa", "pci", smooth=True, coding_years=revisions or None),
        on(f"Coding breaks at one penalty ({at})", mb.coding_breaks, many, "ratio", steps, penalty=PENALTY),
    ]
    if not revisions:
        return [*listed, Trial("Coding breaks at chosen penalties, and stripes free of them", _no_revision)]
    return [
        *listed,
        on(f"Coding breaks at chosen penalties ({at})", mb.coding_breaks, many, "ratio", steps),
        on("Stripes free of coding steps", mb.fit, single, "kappa", "pci", coding_years=steps),
    ]


def forecast_trials(data: MortalityData, revisions: list[int]) -> list[Trial]:
    """A trial for each registered method that is compared. Lee-Carter by cause has trials of its own."""

    def trial(name: str, method: mb.ForecastMethod) -> Trial:
        coding_years = revisions if method.takes_coding_years else None
        forecast = partial(mb.forecast, data, method=method, seed=SEED, coding_years=coding_years)
        title = "Ensemble forecast" if name == "ensemble" else f"Forecast by the method {name}"
        return Trial(title, lambda backend: forecast(backend=backend), data)

    compared = mb.forecast_methods(compared_only=True)
    return [trial(name, method) for name, method in compared.items() if name != "lc"]


def outcomes(data: MortalityData, listed: list[Trial]) -> Iterator[Outcome]:
    """Run each trial. It is skipped only if both backends refuse the data, or find nothing to estimate."""
    for trial in listed:
        part = trial.subset
        whole = part is None or part["deaths"].coords.to_dataset().equals(data["deaths"].coords.to_dataset())
        subset = "" if whole or part is None else coverage(part.dataset)
        ours, theirs = (_attempt(trial, backend) for backend in BACKENDS)
        if isinstance(ours, Result) and isinstance(theirs, Result):
            comparison = mb.compare(ours, theirs)
            if comparison.ok and _is_empty(ours[trial.evidence]):
                yield Outcome(trial.name, "skipped", reason=TOO_FEW)
            else:
                yield Outcome(trial.name, "agree" if comparison.ok else "DISAGREE", subset, comparison)
        elif all(
            isinstance(one, MortbridgeError) and not isinstance(one, BackendError) for one in (ours, theirs)
        ):
            yield Outcome(trial.name, "skipped", reason=str(ours))
        else:
            sides = {"Python": ours, "R": theirs}
            stopped = [f"{name} stopped: {one}" for name, one in sides.items() if not isinstance(one, Result)]
            yield Outcome(trial.name, "DISAGREE", subset, reason=" ".join(stopped))


def _attempt(trial: Trial, backend: str) -> Result | MortbridgeError:
    with warnings.catch_warnings():
        # These warn of what the results mean, and here only their agreement is in question.
        warnings.simplefilter("ignore", MortbridgeWarning)
        try:
            return trial.estimate(backend)
        except MortbridgeError as error:
            return error


def _is_empty(estimates: xr.DataArray) -> bool:
    return not estimates.fillna(0).any()


def _largest(data: MortalityData, series: int) -> MortalityData:
    """About `series` series: the largest causes, in both sexes at least."""
    data, _ = largest_populations(data, max(series, 2))
    most = max(1, series // math.prod(data[dim].size for dim in data.populations))
    kept = largest_causes(data, most)
    return data.select(causes=[cause for cause in data.causes if cause in kept])


def _no_revision(backend: str) -> Result:
    raise DataError("No revision within these years was named. Give one with --coding-years.")
