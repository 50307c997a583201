"""The trials of fitted models, of the trends in their indices, and of the forecasting methods."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np

import mortbridge as mb
from mortbridge.data import MortalityData
from mortbridge.errors import DataError
from mortbridge.projection.from_fit.dynamics import FEWEST_STEPS_TO_CHOOSE
from mortbridge.report.settings import SEED
from mortbridge.validation.running import TOO_FEW, Trial, impossible, is_empty, trial_of
from mortbridge.validation.subsets import Subsets

#: Both backends' paths are drawn by the same code, so the further forecasts need few.
PATHS = 20
#: Any long-term rate of improvement serves to compare the starting ones.
LONG_TERM = 0.01
ONE_POPULATION = "These data hold one population. Give both sexes, or several places."

#: From the name of a backend to its fit.
Fitter = Callable[[str], mb.Fit]


def lee_carter_trials(data: MortalityData, revisions: list[int]) -> list[Trial]:
    """Lee-Carter by cause, from the fit to the projected life table."""
    fit = _fitter(data, "lc")
    breaks = partial(_from_fit, mb.breakpoints, fit, coding_years=revisions)
    forecast = cache(partial(_from_fit, mb.forecast, fit, seed=SEED, coding_years=revisions))

    def table(backend: str) -> mb.LifeTable:
        return mb.life_table(forecast(backend), closure="temporary")

    common = impossible("Breaks common to the populations", ONE_POPULATION)
    if across := _several(data):
        common = Trial(common.name, partial(breaks, across=across), data, "kappa")
    return [
        Trial("Lee-Carter fit", fit, data, "kappa"),
        Trial("Breaks in trend", breaks, data, "kappa"),
        Trial("Breaks at 5% false alarms", partial(breaks, false_alarm=0.05), data, "kappa"),
        common,
        Trial("Forecast", forecast, data, "drift"),
        Trial("Projected life table", table, data, "e"),
    ]


def forecast_trials(data: MortalityData, revisions: list[int]) -> list[Trial]:
    """A trial for each registered method that is compared. Lee-Carter by cause has trials of its own."""

    def trial(name: str, method: mb.ForecastMethod) -> Trial:
        title = "Ensemble forecast" if name == "ensemble" else f"Forecast by the method {name}"
        if not method.takes_backend:
            return impossible(title, "The method has no routines in R.")
        coding_years = revisions if method.takes_coding_years else None
        return trial_of(title, mb.forecast, data, "rate", method=method, seed=SEED, coding_years=coding_years)

    compared = mb.forecast_methods(compared_only=True)
    name = "Forecast that converges to a long-term rate"
    options = {"horizon": 15, "paths": PATHS, "seed": SEED, "coding_years": revisions}
    return [
        *(trial(name, method) for name, method in compared.items() if name != "lc"),
        trial_of(name, mb.converge, data, "rate", LONG_TERM, **options),
    ]


def model_trials(parts: Subsets) -> list[Trial]:
    """The other kinds of model, and the autoregressions of their indices."""
    old = parts.old
    single = parts.old_single
    years = old["year"].values
    shock = int(years[years.size // 2])
    cbd = _fitter(old, "cbd")
    apc = _fitter(single, "apc")

    def forecast(name: str, fit: Fitter, data: MortalityData, **options: Any) -> Trial:
        return Trial(name, partial(_from_fit, mb.forecast, fit, paths=PATHS, seed=SEED, **options), data)

    def autoregression(name: str, fit: Fitter, data: MortalityData, period_model: str) -> Trial:
        return replace(forecast(name, fit, data, period_model=period_model), unreached=_only_walks)

    chosen = forecast("Forecast by ARIMA of chosen orders", cbd, old, breaks=None, period_model="auto")
    if years.size <= FEWEST_STEPS_TO_CHOOSE:
        chosen = impossible(chosen.name, f"A choice of orders needs {FEWEST_STEPS_TO_CHOOSE + 1} years.")
    listed = [
        Trial("Cairns-Blake-Dowd fit", cbd, old, "kappa"),
        forecast(
            f"Forecast with no breaks, and {shock} as a shock", cbd, old, breaks=None, shock_years=[shock]
        ),
        autoregression("Forecast by vector autoregression", cbd, old, "var1"),
        Trial("Age-period-cohort fit", apc, single, "kappa"),
        autoregression("Forecast by ARIMA, of periods and cohorts", apc, single, "arima"),
        chosen,
        _common_cohorts(parts),
        trial_of("Binomial fit", mb.fit, old, "kappa", "cbd", family="binomial"),
        trial_of("Negative binomial fit", mb.fit, old, "kappa", "cbd", family="negative-binomial"),
        trial_of("Fit to a sparse series (these data scaled down)", mb.fit, parts.sparse, "rate", "lc"),
    ]
    across = _several(old)
    if not across:
        return [*listed, impossible("Li-Lee fit and forecast", ONE_POPULATION)]
    li_lee = _fitter(old, "li-lee", across=across)
    return [
        *listed,
        Trial("Li-Lee fit", li_lee, old, "common_kappa"),
        forecast("Li-Lee forecast", li_lee, old),
    ]


def _only_walks(future: mb.Result) -> str:
    """A random walk, which stands in for an autoregression, responds to a shock alike at every lag."""
    responses = [future[name].fillna(0).values for name in ("response", "cohort_response") if name in future]
    if any(np.ptp(response, axis=-1).any() for response in responses):
        return ""
    return "Every index is too short, constant or not stationary for an autoregression."


def _common_cohorts(parts: Subsets) -> Trial:
    name = "Common cohort effects"
    if len(parts.old_single.causes) < 2:
        return impossible(name, "That model needs two causes or more.")
    if parts.old_single["age"].size < 2:
        return impossible(name, "At one age, a cohort cannot be told from a year.")
    return trial_of(name, mb.fit, parts.old_single, "gamma", "cce", effects=1)


def _fitter(data: MortalityData, model: str, **options: Any) -> Fitter:
    return cache(lambda backend: mb.fit(data, model, backend=backend, **options))


def _from_fit(call: Callable[..., Any], fit: Fitter, backend: str, **options: Any) -> Any:
    """`call` on the backend's own fit, if that has a trend."""
    if is_empty(fit(backend)["kappa"]):
        raise DataError(TOO_FEW)
    return call(fit(backend), backend=backend, **options)


def _several(data: MortalityData) -> list[str]:
    """The sexes if there are two, and otherwise every dimension that holds several populations."""
    dims = [dim for dim in data.populations if data[dim].size > 1]
    return ["sex"] if "sex" in dims else dims
