"""`backtest`: forecasts from rolling origins, scored against what followed."""

from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mortbridge.axes import year_step
from mortbridge.backends import get_backend
from mortbridge.data import MortalityData
from mortbridge.data.mortality_data import require_data
from mortbridge.data.selection import as_labels
from mortbridge.errors import (
    ArgumentError,
    DataError,
    require_choice,
    require_count,
    require_probability,
)
from mortbridge.execution import Chunks, Failure, resolve_seed, run_tasks
from mortbridge.projection.core.request import future_years
from mortbridge.projection.evaluate.contenders import Contender, Method, Trial, contenders, score_contender
from mortbridge.projection.evaluate.scoring import SCORES
from mortbridge.results import Result
from mortbridge.results.labels import defined, note_on, population_dims
from mortbridge.results.tolerances import Tolerance, models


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
    coding_years: Iterable[int] | str | None = None,
    seed: int | None = None,
    backend: str = "python",
    workers: int | None = None,
    executor: Executor | None = None,
) -> Backtest:
    """Forecast from each origin with only the `window` years up to it, and score what followed.

    Args:
        data: Deaths and exposures.
        method: `"ensemble"`; `"all-cause"`, which is Lee-Carter on the total with no break; a model, which
            is fitted and forecast by cause with the defaults; any other name from `mb.forecast_methods()`,
            or a `ForecastMethod`; or a function of `(data, horizon)` that returns a forecast, a fit or an
            array of rates. Several go in a list, or a mapping by name.
        window: Years of data for each forecast.
        horizon: Years ahead.
        origins: The last years of the windows; by default all that leave a whole window and horizon.
        level: The share that the intervals should hold.
        coding_years: First years of new coding rules, for the methods that can allow for them.
        seed: Fixes the paths. A function that takes `seed` gets one.
        backend: For the methods given by name.
        workers: Local processes to use.
        executor: Any `concurrent.futures` executor, or a Dask client.

    Returns:
        By population, `model`, `origin` and `horizon`: `e_error` and `e_absolute_error` of life expectancy at
        the first age; `log_rate_error` of the total and `cause_error` of the causes; `coverage` and
        `e_coverage` of the intervals; and the `interval_score` of Gneiting and Raftery (2007).

    Examples:
        >>> data = mb.example().select(sex="male", ages=(60, 100), years=(2000, 2019))  # simulated
        >>> test = mb.backtest(data, ["ensemble", "all-cause"], window=15, horizon=3, origins=[2016], seed=1)
        >>> test.mean_scores()["log_rate_error"].dims
        ('model',)
    """
    years = require_data("backtest", data)["year"].values
    horizon = require_count("horizon", horizon)
    window = require_count("window", window, 2)
    seed = resolve_seed(seed)
    methods = contenders(method)
    require_probability("level", level, 0.95)
    get_backend(backend)
    step = year_step(years)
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

    def task(span: slice) -> tuple[Contender, MortalityData, MortalityData]:
        name, origin = pairs[span.start]
        later = data.select(years=(origin + 1, min(origin + horizon, years[-1])))
        return methods[name], data.select(years=(origin - window + 1, origin)), later

    found: dict[tuple[str, int], Any] = {}
    work = partial(
        score_contender,
        Trial(horizon=horizon, level=level, seed=seed, coding_years=coding_years, backend=backend),
    )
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
        if isinstance(scores, Failure):
            continue
        for key in SCORES:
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
    if (data["deaths"].sum("cause") == 0).any():
        notes.append("Ages with no deaths in a year are left out of its all-cause scores.")
    if np.isfinite(data["width"].values[-1]):
        notes.append("Life expectancy is temporary, since the last age group is closed.")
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
