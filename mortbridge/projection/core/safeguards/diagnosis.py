"""The likely reason why one population's forecast is not plausible, and what to use instead."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from mortbridge.projection.core.parts import is_part
from mortbridge.projection.core.safeguards.cautions import PANDEMIC_YEARS, takes_targets
from mortbridge.results import Result
from mortbridge.results.nesting import unnest

#: With fewer deaths than this in a year, chance alone can move a trend by a point a year.
FEW_DEATHS = 1000
#: Breaks are blamed where they move life expectancy by more than this many years.
TELLING_BREAK = 0.5

#: Targets are blamed where they move the last year's deaths by more than this share.
TELLING_TARGET = 0.1

_ENSEMBLE = "mb.ensemble(data), whose trends fade"


class Diagnosis(NamedTuple):
    """Two phrases for a warning."""

    reason: str
    way_out: str


def diagnose(forecast: Result, at: tuple[int, ...], too_high: bool | None) -> Diagnosis:
    """The first reason that fits the population at position `at`. `too_high` is `None` for missing rates."""
    own = forecast.dataset.isel(dict(zip(forecast["rate"].dims[:-3], at, strict=True)))
    if too_high is None:
        return _missing(own)
    if is_part(forecast):
        return Diagnosis("in the forecast that this one was selected from", "the advice in its notes")
    if forecast.kind == "scenario":
        base = unnest(forecast, "base")
        if "plausible" in base and not base["plausible"].values[at]:
            return diagnose(base, at, too_high)
        return Diagnosis("the scenario's changes", "smaller ones, unless they are meant as a stress")
    if forecast.kind == "reconciled":
        return diagnose(unnest(forecast, "all_cause"), at, too_high)
    options = forecast.options
    shift = _shift_by_targets(own)
    if (shift if too_high else -shift) > TELLING_TARGET:
        return Diagnosis("the targets", "milder ones, or `until` to end them earlier")
    if "long_term" in own:
        return Diagnosis(
            "the long-term rates, or a shock or coding step in the last years",
            "rates nearer to those that countries have shown, or shock_years= or coding_years=",
        )
    if "gamma" in own:
        return Diagnosis(
            "that the model's cohort and period terms offset each other in the data, and part when each is "
            "continued on its own",
            f"{_ENSEMBLE}, or the lc model",
        )
    if too_high and (cause := _rising_cause(own)) is not None:
        return Diagnosis(
            f"that the rise of {cause} is continued without end",
            f"a target or a scenario for that cause, or {_ENSEMBLE}"
            if takes_targets(own, options)
            else "a scenario for that cause",
        )
    recent = [year for year in PANDEMIC_YEARS if 0 <= forecast.dataset.attrs["jump_off_year"] - year < 10]
    if too_high and set(recent) - set(options.get("shock_years") or []):
        return Diagnosis("that the pandemic is taken for a trend", f"shock_years={sorted(recent)}")
    effect = float(own["break_effect"].sum()) if "break_effect" in own else 0.0
    if (-effect if too_high else effect) > TELLING_BREAK:
        return Diagnosis(
            "that the trend rests on the few years since a break", f"breaks=None, or {_ENSEMBLE}"
        )
    if float((own["jump_off_rate"] * own["jump_off_exposure"]).sum()) < FEW_DEATHS:
        return Diagnosis("chance in the trend of so few deaths", "the trend of a larger population")
    if forecast.kind == "ensemble":
        return Diagnosis(
            "the long-term improvement, or a shock or coding step in the last years",
            "another long_term_improvement, or shock_years= or coding_years=",
        )
    return Diagnosis(
        "that the trend of these years is continued unchanged", f"a longer window, or {_ENSEMBLE}"
    )


def _missing(own: xr.Dataset) -> Diagnosis:
    lacking = own["rate"].isnull().any("year")
    exposed = lacking & (own["jump_off_exposure"] != 0)
    if exposed.any():
        lacking = exposed
    causes = own["cause"].values[lacking.any("age").values].tolist()
    ages = own["age"].values[lacking.any("cause").values].tolist()
    if not causes:
        return Diagnosis("that nobody is exposed or dies at some ages", "group_ages() to pool them")
    named = ", ".join(map(str, causes[:3])) + (" and others" if len(causes) > 3 else "")
    return Diagnosis(
        f"missing deaths or exposure for {named}, from age {ages[0]}",
        "data with wider groups of causes or ages, or select() to leave those ages out",
    )


def _shift_by_targets(own: xr.Dataset) -> float:
    """About how far the targets raise the log of the last year's deaths."""
    if "estimated_drift" not in own:
        return 0.0
    first = own.isel(term=0, missing_dims="ignore")
    yearly = first["loading"] * (first.get("drift_by_age", first["drift"]) - first["estimated_drift"])
    years = int(own["year"][-1]) - own.attrs["jump_off_year"]
    deaths = own["rate"].isel(year=-1) * own["jump_off_exposure"]
    without = deaths * np.exp((-years * yearly).clip(max=100))
    return float(np.log(max(float(deaths.sum()), 1e-300) / max(float(without.sum()), 1e-300)))


def _rising_cause(own: xr.Dataset) -> str | None:
    """Among several causes, the one that adds the most deaths, if it adds at least half of what all do."""
    rise = ((own["rate"].isel(year=-1) - own["jump_off_rate"]) * own["jump_off_exposure"]).sum("age").values
    if rise.size < 2 or rise.max() <= rise.clip(min=0).sum() / 2:
        return None
    return str(own["cause"].values[np.argmax(rise)])
