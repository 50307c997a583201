"""`fit`: one model for every cause and population."""

from collections.abc import Iterable, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from mortbridge.backends import get_backend
from mortbridge.backends.structure import Parameters
from mortbridge.data import MortalityData
from mortbridge.data.mortality_data import require_data
from mortbridge.data.selection import as_labels, require_label
from mortbridge.errors import ArgumentError, DataError, require_choice, require_count, require_flag
from mortbridge.execution import Chunks
from mortbridge.models import likelihood
from mortbridge.models.adjusted_pci import adjust_pci
from mortbridge.models.batches import Rows, run_series, series_per_task
from mortbridge.models.catalogue import COMMON_COHORTS, MODELS
from mortbridge.models.constraints import constrain, full_grid_projection
from mortbridge.models.estimation import estimate, prepare
from mortbridge.models.fit import CommonCohortFit, Fit, ImprovementFit
from mortbridge.models.fit_notes import fit_notes
from mortbridge.models.fit_variables import fit_variables
from mortbridge.models.labelling import parameter_coords
from mortbridge.models.open_group import allow_for_open_group
from mortbridge.models.records import Estimate, Fallback, Status
from mortbridge.models.screening import nearly_extinct
from mortbridge.models.shock_years import ShockYears, caution_on_pair, shock_weights
from mortbridge.models.simple_models import SIMPLE_MODELS
from mortbridge.models.specification import Specification, require_cohorts, specify
from mortbridge.models.terms import Model
from mortbridge.models.weights import cell_weights
from mortbridge.smoothing.support import warn_of_suppression


def fit(
    data: MortalityData,
    model: str | Model,
    clip: int = 0,
    *,
    weights: Any = None,
    shock_years: ShockYears | None = None,
    dominant: str = "period",
    coding_years: Iterable[int] | str | None = None,
    smooth: bool = False,
    overdispersion: bool = False,
    effects: int | None = None,
    anchors: Sequence[str] | None = None,
    backend: str = "python",
    workers: int | None = None,
    executor: Executor | None = None,
) -> Fit:
    """Fit a model to every cause and population by Poisson maximum likelihood.

    Args:
        data: Deaths and exposures.
        model: A level model (`lc`, `rh`, `apc`, `cbd`, `m6`, `m7`, `plat`, `cbdx`), an improvement model
            (`apci`, `pci`, `aci`, `api`, `plati`), the common cohort model `cce`, or your own `Model`.
        clip: How many of the oldest and of the youngest cohorts get weight zero.
        weights: Of the cells: a `DataArray` over any of the data's dimensions, or an age by year array.
        shock_years: Years to leave out, such as those of a pandemic; or their weights in the likelihood,
            as in `{2020: 0, 2022: 0.5}`.
        dominant: Whether an improvement model's trend goes to the `"period"` or the `"cohort"` term.
        coding_years: For `pci`: the first years of new coding rules, or a country's name.
        smooth: For `pci`: fit smooth functions of age, year and cohort.
        overdispersion: For a smooth `pci`: allow for more than Poisson variation, which smooths it more.
        effects: For `cce`: the number of common cohort effects; by default 3, or one for each anchor.
        anchors: For `cce`: the causes whose cohort effects are the common ones. By default these are
            orthonormal.
        backend: `"python"` or `"r"`.
        workers: Local processes to use.
        executor: Any `concurrent.futures` executor, or a Dask client.
    """
    require_data("fit", data)
    spec, notes = _specify(data, model, dominant, effects, anchors)
    smooth = require_flag("smooth", smooth)
    overdispersion = require_flag("overdispersion", overdispersion)
    if overdispersion and not smooth:
        raise ArgumentError(
            "overdispersion changes no estimate of a fit, unless it is a smooth pci. Pass it to "
            "mb.bootstrap, mb.period_effects or mb.rank_models."
        )
    adjusted = coding_years is not None or smooth
    if adjusted and model != "pci":
        raise ArgumentError(
            f"coding_years and smooth are for the pci model, not {spec.name}. To keep coding changes "
            "out of a forecast, pass coding_years to mb.forecast."
        )
    shocks = shock_weights(shock_years, data["year"].values)
    notes += caution_on_pair(shock_years, data["year"].values)
    notes += warn_of_suppression(data)
    weight, weight_notes = cell_weights(data["deaths"], weights, clip, shocks)
    options = {
        "model": spec.name,
        "clip": clip,
        "weights": weights is not None,
        "shock_years": None if shock_years is None else [year for year in shocks if shocks[year] < 1],
        "shock_weights": None if shock_years is None else shocks,
    }
    options |= {"dominant": dominant} if spec.improvement else {}
    options |= {"effects": spec.effects, "anchors": anchors} if spec.effects else {}
    plain = fit_specified(data, spec, weight, notes + weight_notes, options, backend, workers, executor)
    if not adjusted:
        return plain
    return adjust_pci(
        plain,
        data,
        coding_years=coding_years,
        smooth=smooth,
        overdispersion=overdispersion,
        backend=backend,
        workers=workers,
        executor=executor,
    )


def fit_specified(
    data: MortalityData,
    spec: Specification,
    weight: xr.Variable | None,
    notes: list[str],
    options: dict[str, Any],
    backend: str,
    workers: int | None = None,
    executor: Executor | None = None,
    *,
    fallback: np.ndarray | None = None,
) -> Fit:
    """Fit a model whose arguments have been checked.

    `fallback` imposes a simpler model on some series: a `Fallback` value for each, shaped like `status`.
    """
    deaths = data["deaths"]
    weights = None if weight is None else weight.set_dims(deaths.sizes).values
    spec = allow_for_open_group(spec.as_defined(), data, weights)
    size = series_per_task(spec, backend, deaths.sizes["cause"])
    tasks = Chunks(
        deaths.size // (deaths.shape[-2] * deaths.shape[-1]),
        size,
        partial(_task, data.dataset, weight, fallback),
    )
    rows, failures = run_series(
        partial(_fit_rows, spec, backend),
        tasks,
        joint=spec.effects > 0,
        label=f"Fitting {spec.name}",
        workers=workers,
        executor=executor,
    )
    rows["status"][list(failures)] = Status.FAILED.value
    rows["fallback"][list(failures)] = Fallback.NONE.value
    variables = fit_variables(spec, rows, deaths) | {
        name: data.dataset.variables[name] for name in ("deaths", "exposure")
    }
    if weight is not None:
        variables["weight"] = xr.Variable(
            weight.dims, weight.values, {"definition": "weight in the likelihood", "units": "1"}
        )
    dataset = xr.Dataset(
        variables, data.dataset.coords, {"specification": spec.to_json(), "data_notes": len(data.notes)}
    )
    if added := parameter_coords(spec, deaths["year"].values):
        dataset = dataset.assign_coords(added)
    kind = CommonCohortFit if spec.effects else ImprovementFit if spec.improvement else Fit
    notes = notes + fit_notes(spec, dataset["converged"], rows, failures)
    return kind.derive(
        data, dataset, notes, options=options, backend=backend, versions=get_backend(backend).versions()
    )


def series_cells(dataset: xr.Dataset, weight: xr.Variable | None, series: slice | np.ndarray) -> Rows:
    """The deaths, exposure and weight of some series, counted through populations and then causes."""
    deaths = dataset.variables["deaths"]
    chosen = np.arange(series.start, series.stop) if isinstance(series, slice) else series
    index = np.unravel_index(chosen, deaths.shape[:-2])
    parts = {
        "deaths": deaths,
        "exposure": dataset.variables["exposure"],
        "weight": xr.Variable((), 1.0) if weight is None else weight,
    }
    return {name: part.set_dims(deaths.sizes).values[index] for name, part in parts.items()}


def _task(
    dataset: xr.Dataset, weight: xr.Variable | None, fallback: np.ndarray | None, series: slice
) -> Rows:
    cells = series_cells(dataset, weight, series)
    return cells if fallback is None else cells | {"fallback": np.ravel(fallback)[series]}


def _fit_rows(spec: Specification, backend: str, task: Rows) -> Rows:
    batch = prepare(task["deaths"], task["exposure"], task["weight"])
    used, found = batch.weight > 0, estimate(spec, backend, batch, fallback=task.get("fallback"))
    rate = found.rate
    fitted = np.where(used, rate, 0.0) * batch.exposure
    unknown = np.isnan(rate) & (task["weight"] > 0)
    borrows = np.any(found.thin, 1) & ~np.isin(found.fallback, SIMPLE_MODELS)
    rows = found.parameters._asdict() | {
        "rate": rate,
        "loglik": (batch.weight * likelihood.log_likelihood(batch.deaths, fitted)).sum((1, 2)),
        "deviance": (batch.weight * likelihood.deviance(batch.deaths, fitted)).sum((1, 2)),
        "npar": found.npar,
        "nobs": used.sum((1, 2)),
        "status": found.status,
        "thin": found.thin,
        "fallback": found.fallback,
        "trend_se": found.trend_se,
        "open_npar": found.open_npar,
        "has_thin": borrows & spec.structure.free.any(),
        "has_extinct": borrows
        & np.any(found.thin & nearly_extinct(spec.as_defined().structure, batch.exposure), 1),
        "has_empty": np.any(found.empty, (1, 2)),
        "has_unknown": np.any(unknown, (1, 2)),
        "mixed_beta": found.mixed_beta,
        "unshared": (np.nansum(np.abs(found.parameters.gamma), 1) == 0)
        & bool(spec.effects)
        & (found.fallback == Fallback.NONE.value),
    }
    if spec.alternative is not None:
        other = _under_other_constraints(spec, found)
        rows |= {f"other_{name}": part for name, part in other._asdict().items()}
    return rows


def _under_other_constraints(spec: Specification, found: Estimate) -> Parameters:
    """The parameters under the alternative constraints."""
    model = spec.as_defined().swapped()
    known = Parameters(*(np.nan_to_num(part) for part in found.parameters))
    known = known._replace(alpha=known.alpha[:, : len(model.structure.by_year)])
    return constrain(model, known, found.kept).parameters


def _specify(
    data: MortalityData, model: str | Model, dominant: str, effects: int | None, anchors: Any
) -> tuple[Specification, list[str]]:
    ages, years, notes = data["age"].values, data["year"].values, []
    if not isinstance(model, Model):
        require_choice("model", model, MODELS)
    if years.size < 2:
        raise DataError(
            f"A fit needs at least two years, and these data have only {years[0]}. Keep more years."
        )
    spec = specify(model if isinstance(model, Model) else MODELS[model], ages, years, data["width"].values)
    if spec.structure.cohorts:
        require_cohorts(f"The {spec.name} model", ages, data["width"].values, years)
    require_choice("dominant", dominant, ("period", "cohort"))
    if dominant == "cohort" and spec.alternative is None:
        raise ArgumentError(
            f"{spec.name} has no cohort-dominant constraints; apci, pci and plati do. Drop dominant=."
        )
    spec = spec.swapped() if dominant == "cohort" else spec
    if isinstance(model, Model):
        whole = full_grid_projection(spec)
        if not whole.attainable:
            raise ArgumentError(
                f"The constraints of {spec.name!r} would move its fitted rates. Drop one, or lower a degree."
            )
        if whole.loose:
            notes.append(
                f"The constraints leave {whole.loose} direction(s) open; the smallest parameters are given."
            )
    if model != COMMON_COHORTS:
        if effects is not None or anchors is not None:
            raise ArgumentError(f"effects and anchors are for the cce model, not {spec.name}.")
        return spec, notes
    named = None
    if anchors is not None:
        labels = as_labels(anchors, "anchors")
        named = list(dict.fromkeys(require_label(data.dataset, "cause", one, "anchors") for one in labels))
    effects = require_count("effects", (len(named) if named else 3) if effects is None else effects)
    if named is not None and len(named) != effects:
        raise ArgumentError(f"{effects} effects need {effects} different anchors, not {len(named)}.")
    if effects > len(data.causes):
        raise ArgumentError(
            f"{effects} common effects need as many causes, and there are {len(data.causes)}. Lower effects."
        )
    return replace(
        spec, effects=effects, anchors=tuple(map(data.causes.index, named)) if named else None
    ), notes
