"""The methods in a backtest, and one method's forecast from one origin."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import xarray as xr

from mortbridge.cautions import quietly
from mortbridge.data import MortalityData
from mortbridge.errors import ArgumentError, require_type
from mortbridge.execution import stream
from mortbridge.models.definition.terms import Model
from mortbridge.models.results.fit import Fit
from mortbridge.projection.core.method import ForecastMethod
from mortbridge.projection.core.registry import as_method, is_method
from mortbridge.projection.core.request import Request
from mortbridge.projection.core.result import Forecast
from mortbridge.projection.core.runner import run
from mortbridge.projection.evaluate.scoring import score
from mortbridge.projection.forecasting import forecast
from mortbridge.projection.from_fit.method import FromFit

#: A method as a user may give it, and as the backtest runs it.
Method = str | Model | ForecastMethod | Callable[..., Any]
Contender = ForecastMethod | Callable[..., Any]


@dataclass(frozen=True, kw_only=True)
class Trial:
    """What is the same for every method and origin."""

    horizon: int
    level: float
    seed: int
    coding_years: Iterable[int] | str | None
    backend: str


def contenders(given: Any) -> dict[str, Contender]:
    """One method, a list of them or a mapping, by name."""
    if isinstance(given, Mapping):
        named = {str(name): _contender(method) for name, method in given.items()}
    else:
        listed = list(given) if isinstance(given, list | tuple) else [given]
        named = {_name(method): _contender(method) for method in listed}
        if len(named) < len(listed):
            raise ArgumentError("Two methods have one name. Give them as a mapping, {name: method}.")
    if not named:
        raise ArgumentError('method is empty. Name at least one, such as "ensemble".')
    return named


def _contender(method: Any) -> Contender:
    if isinstance(method, Model):
        return FromFit(model=method)
    is_function = callable(method) and not is_method(method)
    return method if is_function else as_method(method)


def _name(method: Any) -> str:
    if isinstance(method, str):
        return method
    if is_method(method):
        return as_method(method).label
    return getattr(method, "name", getattr(method, "__name__", "method"))


def score_contender(trial: Trial, task: tuple[Contender, MortalityData, MortalityData]) -> xr.Dataset:
    """The scores of a method that sees the first data, against the second."""
    method, past, later = task
    seed = int(stream(trial.seed, "backtest", past["year"].values[-1]).integers(2**31))
    options: dict[str, Any] = {"seed": seed, "quantiles": [(1 - trial.level) / 2, (1 + trial.level) / 2]}
    with quietly():
        if isinstance(method, ForecastMethod):
            # Coding moves deaths between causes, and leaves their total as it is.
            is_of_total = isinstance(method, FromFit) and method.total and not past.has_some_causes
            coding_years = trial.coding_years if method.takes_coding_years and not is_of_total else None
            request = Request.checked(
                horizon=trial.horizon,
                quantiles_by_cause=False,
                coding_years=coding_years,
                across=method.usual_across(past),
                backend=trial.backend,
                **options,
            )
            made: Any = run(method, past, request)
        else:
            made = _call(method, past, trial.horizon, options)
        if isinstance(made, Fit):
            made = forecast(made, trial.horizon, coding_years=trial.coding_years, **options)
        wanted = "a method that returns a forecast, a fit or an array of rates"
        require_type("backtest", made, (Forecast, xr.DataArray), wanted)
        return score(made, later, trial.level)


def _call(function: Callable[..., Any], past: MortalityData, horizon: int, options: dict[str, Any]) -> Any:
    """Give a user's function those of the horizon, the seed and the quantiles that it takes."""
    parameters = inspect.signature(function).parameters
    by_name = {name: value for name, value in (options | {"horizon": horizon}).items() if name in parameters}
    horizon_has_another_name = "horizon" not in parameters and len(set(parameters) - set(by_name)) > 1
    if horizon_has_another_name:
        return function(past, horizon, **by_name)
    return function(past, **by_name)
