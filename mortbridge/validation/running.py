"""One analysis on both backends, and the verdict on it."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import xarray as xr

from mortbridge.backends import BACKENDS
from mortbridge.data import MortalityData
from mortbridge.errors import BackendError, DataError, MortbridgeError, MortbridgeWarning
from mortbridge.results import Comparison, Result, compare
from mortbridge.results.summary import coverage

TOO_FEW = "No series has enough deaths and years for an estimate."


@dataclass(frozen=True)
class Trial:
    """One analysis, from the name of a backend. `subset` is its data, where they are less than all."""

    name: str
    estimate: Callable[[str], Result]
    subset: MortalityData | None = None
    #: A variable that is all NaN or zero where nothing was estimated.
    evidence: str = "rate"
    #: From a result: why the estimator that the trial is named for never ran, or else an empty text.
    unreached: Callable[[Result], str] = lambda result: ""
    #: Whether it is only a formula against its R script, in which neither backend estimates anything.
    is_formula: bool = False


@dataclass(frozen=True)
class Outcome:
    """`verdict` is `"agree"`, `"DISAGREE"` or `"skipped"`; with no `comparison`, `reason` says why."""

    name: str
    verdict: str
    subset: str = ""
    comparison: Comparison | None = None
    reason: str = ""


def trial_of(
    name: str, call: Callable[..., Result], data: MortalityData, evidence: str, *given: Any, **options: Any
) -> Trial:
    """The trial of a public call that takes data first, and a backend."""
    return Trial(name, lambda backend: call(data, *given, backend=backend, **options), data, evidence)


def impossible(name: str, reason: str) -> Trial:
    """A trial that is skipped, for that `reason`."""

    def refuse(backend: str) -> Result:
        raise DataError(reason)

    return Trial(name, refuse)


def outcomes(data: MortalityData, listed: list[Trial]) -> Iterator[Outcome]:
    """Run each trial. It is skipped only if both backends refuse the data, or find nothing to estimate."""
    for trial in listed:
        part = trial.subset
        whole = part is None or part["deaths"].coords.to_dataset().equals(data["deaths"].coords.to_dataset())
        subset = "" if whole or part is None else coverage(part.dataset)
        ours, theirs = (_attempt(trial, backend) for backend in BACKENDS)
        if isinstance(ours, Result) and isinstance(theirs, Result):
            comparison = compare(ours, theirs)
            unchecked = TOO_FEW if is_empty(ours[trial.evidence]) else trial.unreached(ours)
            if comparison.ok and unchecked:
                yield Outcome(trial.name, "skipped", reason=unchecked)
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


def require_evidence(listed: list[Trial], found: list[Outcome]) -> None:
    """Refuse a run that has no answer: it found no disagreement, but it compared no estimate either."""
    compared = [trial for trial, one in zip(listed, found, strict=True) if one.verdict != "skipped"]
    if any(one.verdict == "DISAGREE" for one in found) or not all(trial.is_formula for trial in compared):
        return
    what = "No estimate of the two backends" if compared else "Nothing"
    raise DataError(f"{what} could be compared, for the reasons above. Give more ages, years or deaths.")


def _attempt(trial: Trial, backend: str) -> Result | MortbridgeError:
    with warnings.catch_warnings():
        # These warn of what the results mean, and here only their agreement is in question.
        warnings.simplefilter("ignore", MortbridgeWarning)
        try:
            return trial.estimate(backend)
        except MortbridgeError as error:
            return error


def is_empty(estimates: xr.DataArray) -> bool:
    """Whether nothing was estimated."""
    return not estimates.fillna(0).any()
