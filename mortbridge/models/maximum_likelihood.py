"""`fit`: one model for every cause and population."""

import json
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from mortbridge.arrays import Ints
from mortbridge.backends import get_backend
from mortbridge.backends.structure import Parameters
from mortbridge.cautions import warn
from mortbridge.data import MortalityData
from mortbridge.data.mortality_data import require_data
from mortbridge.errors import ArgumentError, DataError, require_choice, require_flag
from mortbridge.families import FAMILIES, POISSON
from mortbridge.models.definition.catalogue import ALL_MODELS
from mortbridge.models.definition.specification import Specification, require_cohorts, specify
from mortbridge.models.definition.terms import Model
from mortbridge.models.estimation.batches import Observed, observed, run_in_groups
from mortbridge.models.estimation.constraints import constrain, full_grid_projection
from mortbridge.models.estimation.offsets import caution_on_scale, checked_offset
from mortbridge.models.estimation.open_group import allow_for_open_group
from mortbridge.models.estimation.records import Estimate, FittedSeries, Status, Troubles, prepare
from mortbridge.models.estimation.screening import nearly_extinct
from mortbridge.models.estimation.simple_models import SIMPLE_MODELS
from mortbridge.models.estimation.weights import cell_weights
from mortbridge.models.joint.sharing import SEPARATE, Sharing
from mortbridge.models.pci.adjusted import adjust_pci
from mortbridge.models.results.family_notes import family_notes
from mortbridge.models.results.fit import Fit, ImprovementFit
from mortbridge.models.results.notes import fit_notes
from mortbridge.models.results.variables import fit_variables, series_sizes
from mortbridge.models.shock_years import ShockYears, caution_on_pair, shock_weights
from mortbridge.results.labels import variable, with_labels
from mortbridge.smoothing.support import warn_of_suppression


def fit(
    data: MortalityData,
    model: str | Model,
    clip: int = 0,
    *,
    family: str = "poisson",
    offset: Any = None,
    weights: Any = None,
    shock_years: ShockYears | None = None,
    dominant: str = "period",
    coding_years: Iterable[int] | str | None = None,
    smooth: bool = False,
    overdispersion: bool = False,
    effects: int | None = None,
    anchors: Sequence[str] | None = None,
    across: str | Sequence[str] | None = None,
    backend: str = "python",
    workers: int | None = None,
    executor: Executor | None = None,
) -> Fit:
    """Fit a model to every cause and population by maximum likelihood.

    The method is that of Brouhns, Denuit and Vermunt (2002), for the models of Villegas, Kaishev and
    Millossovich (2018), Villegas et al. (2021), Cairns (2023) and Li and Lee (2005).

    Args:
        data: Deaths and exposures.
        model: Your own `Model`, or a name. Level models: Lee-Carter (`lc`); Renshaw-Haberman (`rh`), which
            adds a cohort effect to it, and `rh-restricted`, in which that has no trend (Hunt and Villegas,
            2015); age-period-cohort (`apc`); Cairns-Blake-Dowd (`cbd`), for older ages, and its extensions
            with cohorts (`m6`, `m7`, `m8`, `cbdx`); and Plat (`plat`). Improvement models,
            named for their age, period and cohort terms: `apci`, `pci`, `aci`, `api` and `plati`. For all
            causes jointly: common cohort effects (`cce`). For several populations: Li-Lee (`li-lee`).
        clip: How many of the oldest and of the youngest cohorts get weight zero.
        family: `"poisson"`; `"binomial"`, for the logit of q on the initial exposure E + D / 2; or
            `"negative-binomial"`, in which deaths with mean mu have the variance mu + mu^2 / size.
        offset: A known part of the log rate, or of the logit of q, such as a standard population's. It is
            given as `weights` are.
        weights: Of the cells: a `DataArray` over any of the data's dimensions, or an age by year array.
        shock_years: Years to leave out, such as those of a pandemic; or their weights in the likelihood,
            as in `{2020: 0, 2022: 0.5}`.
        dominant: Whether an improvement model's trend goes to the `"period"` or the `"cohort"` term.
        coding_years: For `pci`: the first years of new coding rules, or a country's name.
        smooth: For `pci`: fit smooth functions of age, year and cohort.
        overdispersion: For a smooth `pci`: allow for more than Poisson variation, which smooths it more.
        effects: For `cce`: the number of common cohort effects; by default 3, or one for each anchor.
        anchors: For `cce`: the causes whose cohort effects are the first common ones. Any further
            effects are orthonormal, and orthogonal to these.
        across: For `li-lee`: the population dimension, or dimensions, that share the common trend. By
            default all but `sex`; or `sex`, if it is the only one.
        backend: `"python"` or `"r"`.
        workers: Local processes to use.
        executor: Any `concurrent.futures` executor, or a Dask client.

    Returns:
        A `Fit`. By cause and population: the model's `alpha` and `beta` by age, `kappa` by year and `gamma`
        by cohort; the fitted `rate`; `loglik`, `deviance`, `npar`, `nobs` and `bic`; `converged`, `status`
        and `fallback`; and the `deaths` and `exposure`. An improvement model adds `improvement` and its
        `level_` parameters. `cce` adds the effects `chi` and the loadings `delta`, and `li-lee` adds
        `common_beta` and `common_kappa`. `rate` is the central rate m in every family. The binomial adds
        `q`, and the negative binomial its `size`, which counts in `npar`.

    Examples:
        >>> data = mb.example().select(sex="male", ages=(60, 79), years=(2005, 2019))  # simulated
        >>> fit = mb.fit(data, "lc")
        >>> round(float(fit["beta"].sel(cause="Cardiovascular").sum()), 6)
        1.0
    """
    require_data("fit", data)
    joint_arguments = {"effects": effects, "anchors": anchors, "across": across}
    spec, notes = _specify(data, model, dominant, joint_arguments)
    spec = replace(spec, family=FAMILIES[require_choice("family", family, FAMILIES)])
    spec.sharing.require_likelihood(spec.family, has_offset=offset is not None)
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
    if adjusted and (spec.family != POISSON or offset is not None):
        raise ArgumentError(
            "coding_years and smooth are for a Poisson pci with no offset. Drop family= and offset=; "
            "overdispersion=True lets a smooth pci allow for more than Poisson variation."
        )
    shocks = shock_weights(shock_years, data["year"].values)
    notes += caution_on_pair(shock_years, data["year"].values)
    notes += warn_of_suppression(data)
    weighted = cell_weights(data["deaths"], weights, clip, shocks)
    notes += [*weighted.on_cells, *weighted.on_shocks]
    if offset is not None:
        counts = data["deaths"].notnull() & (data["exposure"] > 0)
        given = offset
        offset = checked_offset(counts if weighted.weight is None else counts & (weighted.weight > 0), given)
        notes.append(
            f"The {spec.family.predictor} is the offset plus the model's terms, so the parameters, and any "
            "drift or average improvement, are those beyond the offset's."
        )
        notes += warn(caution_on_scale(given))
    options = {
        "model": spec.name,
        "family": spec.family.name,
        "clip": clip,
        "weights": weights is not None,
        "shock_years": None if shock_years is None else [year for year in shocks if shocks[year] < 1],
        "shock_weights": None if shock_years is None else shocks,
    }
    if offset is not None:
        options["offset"] = True
    if spec.improvement:
        options["dominant"] = dominant
    options |= spec.sharing.options(joint_arguments)
    plain = fit_specified(
        data, spec, weighted.weight, notes, options, backend, workers, executor, offset=offset
    )
    if not adjusted:
        return plain
    return adjust_pci(
        plain,
        data,
        general_notes=notes,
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
    offset: xr.Variable | None = None,
) -> Fit:
    """Fit a model whose arguments have been checked.

    `fallback` imposes a simpler model on some series: a `Fallback` value for each, shaped like `status`.
    """
    deaths = data["deaths"]
    weights = None if weight is None else weight.set_dims(deaths.sizes).values
    spec = allow_for_open_group(spec.as_defined(), data, weights)

    def task(series: Ints) -> _Task:
        imposed = None if fallback is None else np.ravel(fallback)[series]
        return _Task(observed(data.dataset, weight, offset, series), imposed)

    gathered = run_in_groups(
        partial(_fit_series, spec, backend),
        task,
        spec=spec,
        sizes=series_sizes(deaths),
        backend=backend,
        label=f"Fitting {spec.name}",
        workers=workers,
        executor=executor,
    )
    gathered.rows.status[list(gathered.failures)] = Status.FAILED.value
    variables = fit_variables(spec, gathered.rows, deaths) | {
        name: data.dataset.variables[name] for name in ("deaths", "exposure")
    }
    if weight is not None:
        variables["weight"] = xr.Variable(
            weight.dims, weight.values, {"definition": "weight in the likelihood", "units": "1"}
        )
    if offset is not None:
        variables["offset"] = variable(
            offset.dims, offset.values, f"known part of the {spec.family.predictor}"
        )
    attrs = {"specification": spec.to_json(), "notes_of_data": json.dumps(data.notes)}
    added = spec.sharing.coords(spec, data.dataset.variables["year"].values)
    dataset = xr.Dataset(variables, with_labels(data.dataset, added), attrs)
    notes = notes + fit_notes(spec, dataset["converged"], gathered)
    notes += [note for note in family_notes(spec.family, dataset) if note not in notes]
    return _result_class(spec).derive(
        data, dataset, notes, options=options, backend=backend, versions=get_backend(backend).versions()
    )


def _result_class(spec: Specification) -> type[Fit]:
    for joint in Fit.__subclasses__():
        if joint.kind == spec.sharing.kind:
            return joint
    return ImprovementFit if spec.improvement else Fit


class _Task(NamedTuple):
    observed: Observed
    fallback: np.ndarray | None


def _fit_series(spec: Specification, backend: str, task: _Task) -> FittedSeries:
    batch = prepare(spec.family, *task.observed)
    found = spec.sharing.estimate(spec, backend, batch, precedent=None, fallback=task.fallback)
    borrows = np.any(found.thin, 1) & ~np.isin(found.fallback, SIMPLE_MODELS)
    extinct = found.thin & nearly_extinct(spec.as_defined().structure, batch.exposure)
    npar = found.npar
    if spec.family.has_size:
        batch = batch.with_size(np.where(np.isnan(found.size), np.inf, found.size))
        npar = np.where(np.isnan(found.size), npar, npar + 1)
    return FittedSeries(
        parameters=found.parameters,
        alternative=None if spec.alternative is None else _under_other_constraints(spec, found),
        rate=found.rate,
        loglik=batch.log_likelihood(spec.family, found.rate),
        deviance=batch.deviance(spec.family, found.rate),
        npar=npar,
        nobs=batch.used.sum((1, 2)),
        status=found.status,
        thin=found.thin,
        fallback=found.fallback,
        trend_se=found.trend_se,
        open_npar=found.open_npar,
        size=found.size,
        troubles=Troubles(
            thin_ages=borrows & spec.structure.free.any(),
            extinct_ages=borrows & np.any(extinct, 1),
            empty_cells=np.any(found.empty, (1, 2)),
            unknown_cells=np.any(np.isnan(found.rate) & (task.observed.weight > 0), (1, 2)),
            mixed_beta=found.mixed_beta,
        ),
    )


def _under_other_constraints(spec: Specification, found: Estimate) -> Parameters:
    """The parameters under the alternative constraints."""
    model = spec.as_defined().swapped()
    known = Parameters(*(np.nan_to_num(part) for part in found.parameters))
    known = known._replace(alpha=known.alpha[:, : len(model.structure.by_year)])
    return constrain(model, known, found.kept).parameters


def _specify(
    data: MortalityData, model: str | Model, dominant: str, joint_arguments: Mapping[str, Any]
) -> tuple[Specification, list[str]]:
    ages, years, notes = data["age"].values, data["year"].values, []
    if not isinstance(model, Model):
        require_choice("model", model, ALL_MODELS)
    if years.size < 2:
        raise DataError(
            f"A fit needs at least two years, and these data have only {years[0]}. Keep more years."
        )
    spec = specify(
        model if isinstance(model, Model) else ALL_MODELS[model], SEPARATE, ages, data["width"].values, years
    )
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
    sharing = Sharing if isinstance(model, Model) else Sharing.joint.get(model, Sharing)
    for other in Sharing.joint.values():
        given = [name for name in other.arguments if joint_arguments[name] is not None]
        if not set(given) <= set(sharing.arguments):
            verb = "is" if len(other.arguments) == 1 else "are"
            raise ArgumentError(
                f"{' and '.join(other.arguments)} {verb} for the {other.name} model, not {spec.name}."
            )
    return replace(spec, sharing=sharing.for_data(data, joint_arguments)), notes
