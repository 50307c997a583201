"""`backtest`: forecasts from rolling origins, scored against what followed."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mortbridge.backends import get_backend
from mortbridge.cautions import quietly
from mortbridge.data import MortalityData
from mortbridge.data.mortality_data import require_data
from mortbridge.data.selection import as_labels
from mortbridge.errors import (
    ArgumentError,
    DataError,
    require_choice,
    require_count,
    require_probability,
    require_type,
)
from mortbridge.execution import Chunks, Failure, resolve_seed, run_tasks, stream
from mortbridge.models.catalogue import MODELS
from mortbridge.models.fit import Fit
from mortbridge.models.fitting import fit
from mortbridge.models.terms import Model
from mortbridge.projection.ensemble import ensemble
from mortbridge.projection.forecast import Forecast, future_years
from mortbridge.projection.forecasting import forecast
from mortbridge.projection.scoring import SCORES, score
from mortbridge.results import Result
from mortbridge.results.labels import defined, note_on, population_dims
from mortbridge.results.tolerances import Tolerance, models

Method = str | Model | Callable[..., Any]


class Backtest(Result):
    """Errors, interval coverage and interval score by `model`, `origin` and `horizon`."""

    kind = "backtest"

    def heading(self) -> str:
        return "Backtest on windows of {window} years, with {level:.0%} intervals".format(**self.options)

    def key_figures(self) -> pd.DataFrame:
        return pd.DataFrame({name: score.to_series() for name, score in self.mean_scores().items()})

    def mean_scores(self, by_horizon: bool = False) -> xr.Dataset:
        """Each method's mean scores, over the cases in which every method has one.

        A mean over its easier cases alone would flatter a method that failed in the others. A method that
        never gives a score, as one with no interval gives no coverage, does not count in that score.
        """
        over = ["origin", *population_dims(self.dataset), *([] if by_horizon else ["horizon"])]
        return self.dataset[list(SCORES)].where(self._common_cases()).mean(over)

    def has_uncommon_cases(self) -> bool:
        """Whether the means leave out a score because another method has none in that case."""
        return bool((self.dataset[list(SCORES)].notnull() & ~self._common_cases()).to_dataarray().any())

    def _common_cases(self) -> xr.Dataset:
        scores = self.dataset[list(SCORES)]
        never = scores.isnull().all([dim for dim in scores.dims if dim != "model"])
        return (scores.notnull() | never).all("model")

    def tolerances(self, other: Result) -> Mapping[str, Tolerance | None]:
        return dict.fromkeys(SCORES, models.TIME_SERIES)


def backtest(
    data: MortalityData,
    method: Method | Iterable[Method] | Mapping[str, Method],
    window: int = 20,
    horizon: int = 10,
    origins: Iterable[int] | None = None,
    *,
    level: float = 0.95,
    seed: int | None = None,
    backend: str = "python",
    workers: int | None = None,
    executor: Executor | None = None,
) -> Backtest:
    """Forecast from each origin with only the `window` years up to it, and score what followed.

    Args:
        data: Deaths and exposures.
        method: `"ensemble"`; `"all-cause"`, which is Lee-Carter on the total with no break; a model, which
            is fitted and forecast by cause with the defaults; or a function of `(data, horizon)` that
            returns a forecast, a fit or an array of rates. Several go in a list, or a mapping by name.
        window: Years of data for each forecast.
        horizon: Years ahead.
        origins: The last years of the windows; by default all that leave a whole window and horizon.
        level: The share that the intervals should hold.
        seed: Fixes the paths. A function that takes `seed` gets one.
        backend: For the methods given by name.
        workers: Local processes to use.
        executor: Any `concurrent.futures` executor, or a Dask client.
    """
    years = require_data("backtest", data)["year"].values
    horizon = require_count("horizon", horizon)
    window, seed, methods = require_count("window", window, 2), resolve_seed(seed), _named(method)
    require_probability("level", level, 0.95)
    get_backend(backend)
    step = int(years[1] - years[0]) if years.size > 1 else 1
    possible = [int(year) for year in years[:-1] if year - window + step >= years[0]]
    chosen = (
        [year for year in possible if year + horizon <= years[-1]] if origins is None else as_labels(origins)
    )
    if not chosen or not possible:
        raise DataError(
            f"A window of {window} years and a horizon of {horizon} need {window + horizon} years, and the "
            f"data cover {years[0]}-{years[-1]}. Shorten either."
        )
    for origin in chosen:
        require_choice("An origin", origin, possible)
    chosen = sorted(int(origin) for origin in chosen)
    leads = future_years(years, horizon) - years[-1]
    pairs = [(name, origin) for name in methods for origin in chosen]

    def task(span: slice) -> tuple[Method, MortalityData, MortalityData]:
        name, origin = pairs[span.start]
        later = data.select(years=(origin + 1, min(origin + horizon, years[-1])))
        return methods[name], data.select(years=(origin - window + 1, origin)), later

    found: dict[tuple[str, int], Any] = {}
    work = partial(_score, horizon, level, seed, backend)
    for position, outcome in run_tasks(
        work, Chunks(len(pairs), 1, task), label="Backtest", workers=workers, executor=executor
    ):
        found[pairs[position]] = outcome
    failed = {pair: found[pair].reason for pair in pairs if isinstance(found[pair], Failure)}
    if len(failed) == len(pairs):
        raise ArgumentError(f"The method failed at every origin, first with {next(iter(failed.values()))}")
    like = data["exposure"].isel(age=0, year=0, drop=True)
    blank = (like * np.nan).expand_dims(
        model=np.array(list(methods), dtype=object), origin=chosen, horizon=leads
    )
    dataset = xr.Dataset(
        {name: defined(blank.transpose(*like.dims, ...), *text).copy() for name, text in SCORES.items()}
    )
    for (name, origin), scores in found.items():
        for key in SCORES if isinstance(scores, xr.Dataset) else ():
            dataset[key].loc[{"model": name, "origin": origin, "horizon": scores["year"].values - origin}] = (
                scores[key].values
            )
    notes = [
        f"{name} failed at origin {origin}, so its scores are NaN: {why}"
        for (name, origin), why in failed.items()
    ]
    notes += note_on(
        dataset["log_rate_error"].isnull(), "No score, for want of a forecast or of later data", 3
    )
    for key, what in (("cause_error", "No forecast of these causes"), ("coverage", "No such interval")):
        notes += note_on(
            dataset[key].isnull().all([*like.dims, "origin", "horizon"]), f"{what}, so {key} is NaN"
        )
    notes += ["Ages with no deaths in a year are left out of its all-cause scores."] * bool(
        (data["deaths"].sum("cause") == 0).any()
    )
    notes += ["Life expectancy is temporary, since the last age group is closed."] * bool(
        np.isfinite(data["width"].values[-1])
    )
    options = {
        "methods": list(methods),
        "window": window,
        "horizon": horizon,
        "level": level,
        "age": data["age"].values[0],
    }
    result = Backtest.derive(data, dataset, notes, options=options, backend=backend, seed=seed)
    if result.has_uncommon_cases():
        result.notes.append("Mean scores are over the cases in which every method has a score.")
    return result


def _named(method: Any) -> dict[str, Method]:
    if isinstance(method, Mapping):
        methods = {str(name): one for name, one in method.items()}
    else:
        listed = list(method) if isinstance(method, list | tuple) else [method]
        methods = {
            one if isinstance(one, str) else getattr(one, "name", getattr(one, "__name__", "method")): one
            for one in listed
        }
        if len(methods) < len(listed):
            raise ArgumentError("Two methods have one name. Give them as a mapping, {name: method}.")
    for one in methods.values() or [None]:
        if not (callable(one) or isinstance(one, Model)):
            require_choice("method", one, ["ensemble", "all-cause", *MODELS])
    return methods


def _score(
    horizon: int, level: float, seed: int, backend: str, task: tuple[Method, MortalityData, MortalityData]
) -> xr.Dataset:
    method, past, later = task
    own_seed = int(stream(seed, "backtest", past["year"].values[-1]).integers(2**31))
    options: dict[str, Any] = {"seed": own_seed, "quantiles": [(1 - level) / 2, (1 + level) / 2]}
    made: Any
    with quietly():
        if method == "ensemble":
            made = ensemble(past, horizon, backend=backend, **options)
        elif method == "all-cause":
            made = forecast(fit(past.total(), "lc", backend=backend), horizon, None, **options)
        elif isinstance(method, str | Model):
            made = fit(past, method, backend=backend)
        else:
            takes = inspect.signature(method).parameters
            given = {name: value for name, value in (options | {"horizon": horizon}).items() if name in takes}
            made = method(
                past, *[horizon] * ("horizon" not in takes and len(set(takes) - set(given)) > 1), **given
            )
        made = forecast(made, horizon, **options) if isinstance(made, Fit) else made
    require_type(
        "backtest",
        made,
        (Forecast, xr.DataArray),
        "a method that returns a forecast, a fit or an array of rates",
    )
    return score(made, later, level)
