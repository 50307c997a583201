"""`forecast`: every cause of a fitted model, projected jointly (Boumezoued et al., 2019)."""

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor
from dataclasses import asdict
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from mortbridge.arrays import Bools
from mortbridge.backends import get_backend
from mortbridge.backends.structure import Parameters
from mortbridge.cautions import warn
from mortbridge.data.oldest_ages import open_group_growth
from mortbridge.errors import ArgumentError, require_choice, require_count, require_flag, require_type
from mortbridge.execution import Chunks, resolve_seed
from mortbridge.models.batches import Rows, run_series
from mortbridge.models.bootstrap import Bootstrap
from mortbridge.models.estimation import usable
from mortbridge.models.fit import Fit
from mortbridge.models.fitting import series_cells
from mortbridge.models.shock_years import ShockYears
from mortbridge.projection import cautions
from mortbridge.projection.break_effects import break_effects
from mortbridge.projection.breakpoints import Breakpoints
from mortbridge.projection.central import project
from mortbridge.projection.checking import check
from mortbridge.projection.coding_steps import recoded_years
from mortbridge.projection.dynamics import RANDOM_WALK
from mortbridge.projection.forecast import QUANTILES, check_quantiles, future_years, note_on_horizon
from mortbridge.projection.forecast_arguments import (
    aims_of,
    given_breaks,
    require_targets_apply,
    rule_of,
    shocks_of,
)
from mortbridge.projection.forecast_variables import forecast_dataset
from mortbridge.projection.holding import Held
from mortbridge.projection.model_forecast import ModelForecast
from mortbridge.projection.plan import Plan
from mortbridge.projection.refitting import refitted, with_trends
from mortbridge.projection.targets import Target


def forecast(
    fit: Fit | Bootstrap,
    horizon: int = 15,
    breaks: Any = "auto",
    jump_off: str = "fitted",
    targets: Sequence[Target] | None = None,
    paths: int = 1000,
    *,
    seed: int | None = None,
    quantiles: Sequence[float] = QUANTILES,
    period_model: str | tuple[int, int, int] | None = None,
    drift_uncertainty: bool | None = None,
    coding_years: Iterable[int] | str | None = None,
    shock_years: ShockYears | None = None,
    backend: str | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
) -> ModelForecast:
    """Project every cause of a fit, with the causes of a population correlated.

    Args:
        fit: From `mb.fit`; or from `mb.bootstrap`, to include the uncertainty of the parameters.
        horizon: Years ahead.
        breaks: `"auto"` to look for one break in each cause's trend; `None` for no breaks;
            `{cause: year or None}` to set some and look for the rest; or the result of `mb.breakpoints`.
        jump_off: Start from the last year's `"fitted"` or `"observed"` rates.
        targets: A list of `mb.Target`.
        paths: The number of simulated paths.
        seed: Fixes the paths. The result records the seed that it used.
        quantiles: The levels of the quantiles.
        period_model: `"random-walk"` with drift (the default for level models); `"arima"`, which is
            (1, 1, 0), or any order `(p, d, q)` with d of 0 or 1; `"ar1"` (the default for improvement
            models) or `"var1"` on the yearly steps.
        drift_uncertainty: Whether each path draws its own drift. By default only for a bootstrap.
        coding_years: First years of new coding rules, or a country's name. The model is refitted on the
            latest coding, and the steps into those years enter neither drift nor volatility.
        shock_years: Years to keep out of drift, volatility and jump-off. The model is refitted without them.
        backend: By default the fit's.
        workers: Local processes to use.
        executor: Any `concurrent.futures` executor, or a Dask client.
    """
    require_type("forecast", fit, (Fit, Bootstrap), "a fit from mb.fit or mb.bootstrap")
    jump_off = require_choice("jump_off", jump_off, ("fitted", "observed"))
    samples, fit = (fit, fit.fit) if isinstance(fit, Bootstrap) else (None, fit)
    paths, seed, levels = require_count("paths", paths), resolve_seed(seed), check_quantiles(quantiles)
    if drift_uncertainty is not None:
        drift_uncertainty = require_flag("drift_uncertainty", drift_uncertainty)
    backend, years = fit.backend if backend is None else backend, fit["year"].values
    get_backend(backend)
    future, spec = future_years(years, horizon), fit.specification
    if fit.options.get("smooth") or fit.options.get("coding_years"):
        raise ArgumentError(
            "forecast takes a plain fit. Fit pci without coding_years and smooth, and pass coding_years here."
        )
    shocks = shocks_of(fit, shock_years, resampled=samples is not None)
    if period_model is None:
        period_model = "ar1" if spec.improvement else "random-walk"
    kinks, searched = given_breaks(fit, breaks)
    recoded, notes = recoded_years(coding_years, years)
    aims = aims_of(fit, targets, future)
    plan = Plan(
        spec.structure,
        years,
        future.size,
        rule_of(period_model),
        searched,
        recoded,
        jump_off == "observed",
        aims,
        backend,
    )
    fit = refitted(fit, shock_years=shocks.added, recoded=recoded, workers=workers, executor=executor)
    fit = with_trends(fit, workers, executor)
    causes, like = fit.dataset.sizes["cause"], fit["converged"]
    quick = plan.rule == RANDOM_WALK and not spec.structure.cohorts and samples is None
    size = (
        max(1, get_backend(backend).CELLS_PER_TASK // (causes * spec.structure.ages * years.size))
        if quick
        else 1
    )
    tasks = Chunks(like.size // causes, size, _task_builder(fit, samples, kinks))
    rows, failures = run_series(
        partial(_project, plan), tasks, joint=False, label="Projecting", workers=workers, executor=executor
    )
    if drift_uncertainty is None:
        drift_uncertainty = samples is not None
    if not drift_uncertainty:
        rows = {name: values for name, values in rows.items() if not name.endswith("drift_se")}
    # A straight trend has no steps to measure risk by, so its own error stands in, unless samples give it.
    if samples is None and np.any(rows.get("straight_se", 0.0) > 0):
        rows["drift_se"] = rows.get("drift_se", 0.0) + rows["straight_se"]
    if not aims:
        del rows["estimated_drift"]
    _blank(rows, list(failures))
    require_targets_apply(aims, rows["target_without_deaths"] | rows["target_without_trend"])
    dataset = forecast_dataset(rows, fit["rate"], future, len(spec.structure.free))
    dataset["open_group_growth"] = open_group_growth(fit["exposure"]).isel(year=-1, drop=True)
    notes += shocks.notes + note_on_horizon(years, horizon)
    notes += cautions.projection_notes(dataset["held"], rows, failures, [aim.target for aim in aims])
    if "break_year" in dataset:
        dataset["break_effect"], effects = break_effects(dataset, rows["unbroken_rate"], bool(searched.any()))
        notes += effects
    notes += warn(
        cautions.not_estimated(dataset["held"])
        + cautions.runaway_shares(dataset)
        + cautions.targets_not_met(dataset["held"], rows)
        + cautions.unhandled_shocks(
            years[_weighted_years(fit)], [] if shocks.switched_off else shocks.weights
        )
        + cautions.partial_shocks(shocks.weights or {})
        + (cautions.poor_start(fit) if jump_off == "fitted" else [])
    )
    options = {
        "model": spec.name,
        "clip": fit.options.get("clip"),
        "weights": fit.options.get("weights"),
        "horizon": horizon,
        "breaks": _recorded(breaks),
        "jump_off": jump_off,
        "targets": [asdict(aim.target) for aim in aims],
        "paths": paths,
        "period_model": period_model,
        "drift_uncertainty": drift_uncertainty,
        "coding_years": years[recoded],
        "shock_years": shocks.years,
        "samples": samples and samples.options["samples"],
    }
    result = ModelForecast.derive(
        fit,
        dataset,
        notes,
        options=options,
        backend=backend,
        versions=get_backend(backend).versions(),
        seed=seed,
    )
    check(result)
    return result.with_quantiles(levels, workers, executor)


def _recorded(breaks: Any) -> Any:
    if isinstance(breaks, Breakpoints):
        return "from breakpoints"
    return dict(breaks) if hasattr(breaks, "keys") else breaks


def _task_builder(fit: Fit, samples: Bootstrap | None, kinks: Bools) -> Callable[[slice], Rows]:
    """From a span of populations to their arrays, each by population and cause."""
    causes, count = fit.dataset.sizes["cause"], fit["converged"].size
    arrays = {
        **fit.parameters._asdict(),
        "status": fit["status"].values.ravel(),
        "trend_se": fit.dataset.get("trend_se", fit["loglik"] * np.nan).values.ravel(),
        "kinks": kinks.reshape(count, -1),
    }
    if samples is not None:
        arrays |= {f"resampled_{name}": values for name, values in samples.fit.parameters._asdict().items()}
    arrays = {
        name: values.reshape(count // causes, causes, *values.shape[1:]) for name, values in arrays.items()
    }
    if samples is not None:
        drawn = dict(zip(Parameters._fields, samples.parameters, strict=True)) | {
            "converged": samples["converged"].values.ravel()
        }
        for name, values in drawn.items():
            shape = (samples.options["samples"], count // causes, causes, *values.shape[1:])
            arrays[f"sample_{name}"] = values.reshape(shape).swapaxes(0, 1)

    def build(span: slice) -> Rows:
        cells = series_cells(
            fit.dataset, fit.dataset.variables.get("weight"), slice(span.start * causes, span.stop * causes)
        )
        deaths, exposure, weight = (
            values.reshape(-1, causes, *values.shape[1:]) for values in cells.values()
        )
        used = usable(deaths, exposure, weight)
        return {name: values[span] for name, values in arrays.items()} | {
            "deaths": deaths,
            "exposure": exposure[:, 0],
            "used": used,
        }

    return build


def _project(plan: Plan, task: Rows) -> Rows:
    found = [
        project(plan, {name: values[i] for name, values in task.items()}) for i in range(len(task["deaths"]))
    ]
    return {name: np.array([one[name] for one in found]) for name in found[0]}


def _blank(rows: Rows, failed: list[int]) -> None:
    """Let the populations that failed simulate NaN."""
    rows["held"][failed] = Held.UNKNOWN.value
    for name in ("correlation", "cohort_correlation"):
        if name in rows:
            rows[name][failed] = 0.0


def _weighted_years(fit: Fit) -> Bools:
    weight = fit.dataset.variables.get("weight", xr.Variable((), 1.0))
    years = weight.max([dim for dim in weight.dims if dim != "year"])
    return np.broadcast_to(years.values > 0, fit["year"].shape)
