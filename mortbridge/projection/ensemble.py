"""`ensemble`: the forecast by cause that did best out of sample, with intervals that held."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Executor
from functools import partial
from numbers import Real

import numpy as np
import xarray as xr

from mortbridge.arrays import Floats
from mortbridge.backends import get_backend
from mortbridge.cautions import quietly, warn
from mortbridge.data import MortalityData
from mortbridge.data.missing import Suppression, complete, find_suppression
from mortbridge.data.mortality_data import require_data
from mortbridge.data.oldest_ages import open_group_age, open_group_growth
from mortbridge.data.recognition import ALL_CAUSES
from mortbridge.errors import ArgumentError, DataError, require_count
from mortbridge.execution import Chunks, resolve_seed
from mortbridge.models.batches import Rows, run_series
from mortbridge.models.shock_years import ShockYears, caution_on_pair, left_out, shock_weights
from mortbridge.projection import cautions
from mortbridge.projection.checking import check
from mortbridge.projection.coding_steps import recoded_years
from mortbridge.projection.ensemble_trends import SPAN, Setting, project
from mortbridge.projection.forecast import QUANTILES, Forecast, check_quantiles, future_years, note_on_horizon
from mortbridge.projection.forecast_variables import VARIABLES
from mortbridge.projection.paths import ModelSource, Process, Source
from mortbridge.projection.reconciliation import ReconciledSource, add_up
from mortbridge.projection.scenarios import ChangedSource
from mortbridge.results import Result
from mortbridge.results.labels import name_span, note_on, variable
from mortbridge.results.tolerances import Tolerance, models

#: The fewest years of data.
LEAST_YEARS = 5

_VARIABLES = {name: VARIABLES[name] for name in ("rate", "jump_off_rate", "jump_off_exposure", "held")} | {
    "held_rate": (
        ("cause", "age"),
        "rate of a new cause, held level outside the total's trend",
        "per person-year",
    ),
    "total_loading": (("total_term", "age"), "response of the total's log rate to an error of trend", "1"),
    "total_scatter": (("age",), "spread of the total's log rate that is new each year", "1"),
    "total_level_error": ((), "standard error of the total's log rate at the jump-off", "1"),
    "split_loading": (("cause", "term", "age"), "response of a cause's log share to an error of trend", "1"),
}


class Ensemble(Forecast):
    """A forecast of the all-cause rates from several trends, split among the causes by their own."""

    kind = "ensemble"

    def heading(self) -> str:
        return f"Ensemble forecast by cause, with {self.paths:,} paths"

    def sources(self) -> Callable[[tuple[int, ...]], Source]:
        values = {name: self[name].values for name in _VARIABLES if name in self}
        key, step = self.stream_key(), self.step

        def process(loading: Floats) -> Process:
            # Over SPAN years the error has variance 1: half from a random walk, half from a wrong drift.
            ones = np.ones(loading.shape[:2])
            sigma, drift_se = ones * np.sqrt(step / (2 * SPAN)), ones * step / (np.sqrt(2) * SPAN)
            return Process(sigma, np.eye(ones.size), np.zeros(len(ones), dtype=int), None, drift_se)

        def source(at: tuple[int, ...]) -> Source:
            own = {name: array[at] for name, array in values.items()}
            held = np.broadcast_to(own["held_rate"][..., None], own["rate"].shape)
            rate, loading = own["rate"] - held, own["total_loading"][None]
            total = rate.sum(0, keepdims=True)
            whole = ModelSource(
                (*key(at), "total"),
                total,
                loading,
                process(loading),
                scatter=own["total_scatter"][None],
                level_error=float(np.nan_to_num(own.get("total_level_error", 0.0))),
            )
            parts = ModelSource(key(at), rate, own["split_loading"], process(own["split_loading"]))
            joined = ReconciledSource(parts, whole, None)
            return ChangedSource(joined, np.ones(held.shape), held) if held.any() else joined

        return source

    def tolerances(self, other: Result) -> Mapping[str, Tolerance | None]:
        return {
            **super().tolerances(other),
            **dict.fromkeys(("total_loading", "total_level_error", "split_loading"), models.TREND),
        }


def ensemble(
    data: MortalityData,
    horizon: int = 15,
    *,
    long_term_improvement: float | None = 0.015,
    paths: int = 1000,
    seed: int | None = None,
    quantiles: Sequence[float] = QUANTILES,
    coding_years: Iterable[int] | str | None = None,
    shock_years: ShockYears | None = None,
    backend: str = "python",
    workers: int | None = None,
    executor: Executor | None = None,
) -> Ensemble:
    """Forecast the all-cause rates by an average of trends, and split them among the causes.

    The trends are each age's recent one, its one over all the years, and the recent one of the cohort that
    reaches it. Their average fades towards a long-term improvement. The quantiles of the rates are for those
    that will be observed, so they include the noise of a population of this size; life tables and annuities
    leave that noise out.

    Args:
        data: Deaths and exposures; about twenty years serve best.
        horizon: Years ahead.
        long_term_improvement: The yearly improvement that trends fade to, as a fraction. It is an
            assumption, not an estimate. `None` takes each age's own trend over all the years.
        paths: The number of simulated paths.
        seed: Fixes the paths.
        quantiles: The levels of the quantiles.
        coding_years: First years of new coding rules, or a country's name. Each cause may jump in them.
            So may the total, if the data hold only some causes or it plainly does.
        shock_years: Years to keep out of trends, spreads and the jump-off.
        backend: `"python"` or `"r"`, for the regressions.
        workers: Local processes to use.
        executor: Any `concurrent.futures` executor, or a Dask client.
    """
    deaths, years = require_data("ensemble", data)["deaths"], data["year"].values
    paths, seed, levels = require_count("paths", paths), resolve_seed(seed), check_quantiles(quantiles)
    if long_term_improvement is not None and not (
        isinstance(long_term_improvement, Real)
        and not isinstance(long_term_improvement, bool)
        and abs(long_term_improvement) < 0.2
    ):
        raise ArgumentError(
            f"long_term_improvement is a fraction, such as 0.015, or None; not {long_term_improvement!r}."
        )
    shocks = None if shock_years is None else left_out(shock_years, years)
    with quietly():
        named = None if shock_years is None else shock_weights(shock_years, years)
    counted = ~np.isin(years, shocks or [])
    if counted.sum() < LEAST_YEARS:
        raise DataError(
            f"ensemble needs {LEAST_YEARS} years of data, and has {counted.sum()}. Keep more years, or use "
            "mb.forecast."
        )
    future, (recoded, notes) = future_years(years, horizon), recoded_years(coding_years, years)
    notes += caution_on_pair(shock_years, years) + note_on_horizon(years, horizon)
    ages = data["age"].values.astype(float)
    if np.isinf(data["width"].values[-1]):
        ages[-1] = open_group_age(ages[-1])
    is_one_cause = len(data.causes) == 1 and data.causes != [ALL_CAUSES]
    setting = Setting(
        ages=ages,
        years=years,
        ahead=future.size,
        long_term=long_term_improvement,
        recoded=recoded,
        all_causes=not (data.has_some_causes or is_one_cause),
        backend=backend,
    )
    suppression = find_suppression(deaths.values)
    counts = deaths.values.reshape(-1, *deaths.shape[-3:])
    exposure = data["exposure"].values.reshape(-1, *deaths.shape[-2:])
    size = max(1, get_backend(backend).CELLS_PER_TASK // counts[0].size)
    tasks = Chunks(len(counts), size, lambda span: {"deaths": counts[span], "exposure": exposure[span]})
    rows, failures = run_series(
        partial(_project, setting, counted, suppression),
        tasks,
        joint=False,
        label="Projecting",
        workers=workers,
        executor=executor,
    )
    rows["held"][list(failures)] = ""
    outer = deaths.shape[:-3]
    variables = {
        name: variable((*deaths.dims[:-3], *dims), rows[name].reshape((*outer, *rows[name].shape[1:])), *text)
        for name, (dims, *text) in _VARIABLES.items()
    }
    dataset = xr.Dataset(
        variables, {**deaths.drop_vars("year").coords, "year": future}, {"jump_off_year": int(years[-1])}
    )
    dataset["open_group_growth"] = open_group_growth(data["exposure"]).isel(year=-1, drop=True)
    held = dataset["held"]

    def by_population(name: str) -> xr.DataArray:
        return held.isel(cause=0, drop=True).copy(data=rows[name].reshape(outer))

    if recoded.any():
        stepped = by_population("total_has_steps")
        notes += note_on(stepped, "The total of the causes may jump in the coding years too")
        notes += note_on(~stepped, "The total is taken to be that of all causes, and free of coding steps")
    if long_term_improvement is not None:
        notes.append(
            f"The ensemble assumes that improvement fades to {long_term_improvement:.2%} a year (less above "
            "age 85)."
        )
    notes += [f"Shock years are left out: {name_span(shocks)}."] if shocks else []
    notes += cautions.held_notes(held) + cautions.runaway_note(
        held.copy(data=np.any(rows["runaway"], -1).reshape(held.shape))
    )
    notes += note_on(
        held.copy(data=rows["has_gaps"].reshape(held.shape)),
        "Missing cells are estimated from the cause's own trend and its other ages",
    )
    notes += note_on(by_population("has_missing"), "A cell with a missing cause is left out of every trend")
    if suppression is not None:
        notes += warn(
            cautions.suppression_warning(
                suppression,
                cells=int(rows["suppressed_cells"].sum()),
                estimated=np.nansum(rows["suppressed_deaths"]),
                known=float(deaths.sum()),
            )
        )
    notes += note_on(dataset["jump_off_rate"].isnull().any("cause"), "No data, so the forecast is NaN", 5)
    notes += cautions.failure_notes(held, failures)
    notes += warn(cautions.runaway_shares(dataset) + cautions.unhandled_shocks(years, named))
    options = {
        "horizon": horizon,
        "long_term_improvement": long_term_improvement,
        "paths": paths,
        "coding_years": years[recoded],
        "shock_years": shocks,
    }
    result = Ensemble.derive(
        data,
        dataset,
        notes,
        options=options,
        backend=backend,
        versions=get_backend(backend).versions(),
        seed=seed,
    )
    check(result)
    return result.with_quantiles(levels, workers, executor)


def _project(setting: Setting, counted: np.ndarray, suppression: Suppression | None, task: Rows) -> Rows:
    found = []
    for given, exposure in zip(task["deaths"], task["exposure"], strict=True):
        deaths, suppressed, gaps = complete(given, exposure, setting.years, suppression)
        # A cell that is mostly an estimate would pass for an observation.
        gaps &= 2 * np.where(gaps, deaths, 0.0).sum(0) < np.nansum(deaths, 0)
        deaths = np.where(suppressed | gaps, deaths, given)
        used = counted & (exposure > 0) & ~np.any(np.isnan(deaths), 0)
        if np.any(used, 0).sum() < LEAST_YEARS:
            raise DataError(f"fewer than {LEAST_YEARS} years have deaths for every cause, and exposure")
        rows = project(setting, np.where(used, deaths, 0.0), exposure, used)
        rates = add_up(rows.pop("split_rate"), rows.pop("total_rate")) + rows["held_rate"][..., None]
        rows |= {
            "has_gaps": np.any(gaps, (1, 2)),
            "has_missing": np.array(np.any(np.isnan(deaths) & (exposure > 0))),
            "suppressed_cells": suppressed.sum(),
            "suppressed_deaths": deaths[suppressed].sum(),
        }
        found.append(rows | {"jump_off_rate": rates[..., 0], "rate": rates[..., 1:]})
    return {name: np.array([one[name] for one in found]) for name in found[0]}
