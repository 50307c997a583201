"""`FromFit`: every cause of a fitted model, projected jointly (Boumezoued et al., 2019)."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from typing import Any, ClassVar

import numpy as np
import xarray as xr

from mortbridge.arrays import Bools, Floats
from mortbridge.axes import pandemic_labels
from mortbridge.backends import get_backend
from mortbridge.backends.structure import Parameters
from mortbridge.data import MortalityData
from mortbridge.errors import ArgumentError, require_choice, require_flag, require_type
from mortbridge.execution.records import map_arrays, take_rows
from mortbridge.models.definition.catalogue import MODELS
from mortbridge.models.definition.terms import Model
from mortbridge.models.maximum_likelihood import fit as fit_model
from mortbridge.models.resampling import Bootstrap
from mortbridge.models.results.fit import Fit
from mortbridge.projection.core.method import Description, ForecastMethod, Grid, Job, Outcome
from mortbridge.projection.core.registry import register_built_in
from mortbridge.projection.core.request import Request, future_years
from mortbridge.projection.core.safeguards.cautions import unhandled_shocks
from mortbridge.projection.core.safeguards.coding_steps import recoded_years
from mortbridge.projection.from_fit import arguments, central, coupling, notes, orders
from mortbridge.projection.from_fit.break_search import on_common_breaks
from mortbridge.projection.from_fit.offsets import offsets_of
from mortbridge.projection.from_fit.orders import IndexModel
from mortbridge.projection.from_fit.plan import FittedPopulation, Plan, Resampled
from mortbridge.projection.from_fit.projection import FitProjection
from mortbridge.projection.from_fit.refitting import on_two_backends, refitted, with_trends
from mortbridge.projection.from_fit.result import ModelForecast
from mortbridge.projection.from_fit.targets import Target

ALL_CAUSE = "all-cause"


@dataclass(frozen=True, kw_only=True)
class FromFit(ForecastMethod[FittedPopulation, FitProjection]):
    """Continue the period and cohort indices of a fit. The options are those of `forecast`.

    Attributes:
        model: The model to fit where the source is data. With `None` the source must be a fit.
        total: Whether to add the causes up first.
    """

    takes_coding_years: ClassVar[bool] = True
    takes_backend: ClassVar[bool] = True
    result: ClassVar[type[ModelForecast]] = ModelForecast

    model: str | Model | None = None
    total: bool = False
    breaks: Any = "auto"
    jump_off: str = "fitted"
    targets: Sequence[Target] | None = None
    period_model: Any = None
    cohort_model: IndexModel | None = None
    offset: Any = None
    drift_uncertainty: bool | None = None

    @property
    def label(self) -> str:
        if self.total:
            return ALL_CAUSE
        return self.model.name if isinstance(self.model, Model) else self.model or "fit"

    def prepare(self, source: Any, request: Request) -> Job[FittedPopulation]:
        jump_off = require_choice("jump_off", self.jump_off, ("fitted", "observed"))
        fit, samples = self._fit_of(source, request)
        across = request.dimensions_across(fit)
        if across and samples is not None:
            raise ArgumentError(
                "across= takes a fit, not a bootstrap. Pass the fit, with drift_uncertainty=True."
            )
        drift_uncertainty = samples is not None
        if self.drift_uncertainty is not None:
            drift_uncertainty = require_flag("drift_uncertainty", self.drift_uncertainty)
        spec = fit.specification
        usual = "ar1" if spec.improvement else "random-walk"
        period_model = usual if self.period_model is None else self.period_model
        rules = orders.period_rules(period_model, len(spec.structure.free), usual)
        cohort_rule = orders.cohort_rule(self.cohort_model, has_cohorts=spec.structure.cohorts > 0)
        years, backend = fit["year"].values, request.backend or fit.backend
        future = future_years(years, request.horizon)
        shocks = arguments.shocks_of(fit, request.shock_years, resampled=samples is not None)
        kinks, searched = arguments.given_breaks(fit, self.breaks)
        common_breaks = arguments.has_common_breaks(self.breaks, across)
        recoded, coding_notes = recoded_years(request.coding_years, years)
        targets = arguments.located_targets(fit, self.targets, future)
        offsets = offsets_of(fit, self.offset, future)
        if self.offset is not None and any(target.steps > future.size for target in targets):
            raise ArgumentError("A target lies beyond the years of the offset. Lengthen the horizon.")
        if rules and not rules[0].has_drift:
            # A break is a change of drift, which this index lacks.
            searched = np.zeros_like(searched)

        workers, executor = request.workers, request.executor
        fit = refitted(
            fit,
            shock_years=shocks.added,
            recoded=recoded,
            backend=backend,
            workers=workers,
            executor=executor,
        )
        fit = with_trends(fit, backend, workers, executor)
        if not len(fit.specification.structure.free) and not fit.specification.structure.cohorts:
            # With no index to continue, every estimate is the fit's own.
            backend = fit.backend
        grid, structure = Grid.of(fit, future, recoded, backend), fit.specification.structure
        has_straight_trends = "trend_se" in fit and bool((fit["trend_se"] > 0).any())
        plan = Plan(
            structure=structure,
            family=spec.family,
            rules=rules,
            cohort_rule=cohort_rule,
            searched=searched,
            common_breaks=common_breaks,
            from_observed=jump_off == "observed",
            targets=targets,
            drift_uncertainty=drift_uncertainty,
            straight_errors=has_straight_trends and samples is None,
            coupled=bool(across),
        )
        per_task = 1
        if plan.only_walks and not structure.cohorts and samples is None:
            cells = len(grid.causes) * grid.ages.size * years.size
            per_task = max(1, get_backend(backend).CELLS_PER_TASK // cells)
        counted = _weighted_years(fit)
        pandemic = pandemic_labels(fit.dataset)
        warnings = unhandled_shocks(years[counted], [] if shocks.switched_off else shocks.weights, pandemic)
        warnings += notes.partial_shocks(shocks.weights or {})
        warnings += offsets.warnings
        if jump_off == "fitted":
            warnings += notes.poor_start(fit)
        options = {
            "model": fit.specification.name,
            "family": spec.family.name,
            "clip": fit.options.get("clip"),
            "weights": fit.options.get("weights"),
            "breaks": arguments.recorded_breaks(self.breaks),
            "jump_off": jump_off,
            "targets": [asdict(located.target) for located in targets],
            "period_model": orders.recorded(period_model),
            "cohort_model": orders.recorded(self.cohort_model),
            "drift_uncertainty": drift_uncertainty,
            "shock_years": shocks.years,
            "samples": None if samples is None else samples.options["samples"],
        }
        terms = np.arange(1, len(structure.free) + 1)
        born = years[0] - grid.ages[-1] + grid.step * np.arange(structure.cohorts + future.size)
        return Job(
            source=fit,
            grid=grid,
            population=_populations(
                fit, samples, grid=grid, plan=plan, kinks=kinks, counted=counted, offset=offsets.values
            ),
            per_task=per_task,
            options=options,
            coords={"term": terms, "other_term": terms, "cohort": born},
            notes=[
                *coding_notes,
                *shocks.notes,
                *offsets.notes,
                *notes.on_targets(targets),
                *notes.on_coupling(across),
                *on_common_breaks(across if common_breaks else []),
                *on_two_backends(fit, backend),
                *_on_backend_of_samples(samples, backend),
            ],
            warnings=warnings,
        )

    def project(self, group: Sequence[FittedPopulation]) -> list[FitProjection]:
        if group[0].plan.common_breaks:
            searches = central.search_for_breaks(group)
        else:
            searches = [central.search_for_breaks([population])[0] for population in group]
        projections = list(map(central.project, group, searches))
        return coupling.couple(group, projections) if group[0].plan.coupled else projections

    def describe(self, outcome: Outcome[FitProjection]) -> Description:
        return notes.describe(outcome)

    def _fit_of(self, source: Any, request: Request) -> tuple[Fit, Bootstrap | None]:
        """The fit to continue, and the bootstrap that it came in, if any."""
        if self.model is not None:
            require_type(f"The method {self.label!r}", source, MortalityData, "data, which it fits itself")
            source = fit_model(
                source.total() if self.total else source,
                self.model,
                backend=request.backend or "python",
                workers=request.workers,
                executor=request.executor,
            )
        wanted = 'a fit from mb.fit or mb.bootstrap, or data with a method such as method="lc"'
        require_type("forecast", source, (Fit, Bootstrap), wanted)
        fit, samples = (source.fit, source) if isinstance(source, Bootstrap) else (source, None)
        if fit.options.get("smooth") or fit.options.get("coding_years"):
            raise ArgumentError(
                "forecast takes a plain fit. Fit pci without coding_years and smooth, and pass coding_years "
                "here."
            )
        return fit, samples


def _populations(
    fit: Fit,
    samples: Bootstrap | None,
    *,
    grid: Grid,
    plan: Plan,
    kinks: Bools,
    counted: Bools,
    offset: Floats | None,
) -> Callable[[int], FittedPopulation]:
    """From a population's position to its part of the fit."""
    deaths, causes = fit["deaths"], len(grid.causes)

    def by_population(by_series: np.ndarray) -> np.ndarray:
        return by_series.reshape(fit["status"].size // causes, causes, *by_series.shape[1:])

    parameters = map_arrays(by_population, fit.parameters)
    status = by_population(fit["status"].values.ravel())
    trend_se = fit["trend_se"].values.reshape(status.shape) if "trend_se" in fit else np.zeros(status.shape)
    open_npar = (
        fit["open_npar"].values.reshape(status.shape) if "open_npar" in fit else np.zeros(status.shape)
    )
    kinks = kinks.reshape(*status.shape, -1)
    counts, exposure = deaths.values, fit["exposure"].values
    weights = fit.dataset.variables.get("weight", xr.Variable((), 1.0)).set_dims(deaths.sizes).values
    resampled = None if samples is None else _resampled(samples, len(status), causes)

    def population(position: int) -> FittedPopulation:
        at = np.unravel_index(position, deaths.shape[:-3])
        return FittedPopulation(
            grid=grid,
            plan=plan,
            deaths=counts[at],
            exposure=exposure[at],
            counted=counted,
            weighted=weights[at] > 0,
            parameters=take_rows(parameters, position),
            status=status[position],
            trend_se=trend_se[position],
            open_apart=open_npar[position] > 0,
            kinks=kinks[position],
            resampled=None if resampled is None else resampled(position),
            offset=None if offset is None else offset[at],
        )

    return population


def _on_backend_of_samples(samples: Bootstrap | None, backend: str) -> list[str]:
    if samples is None or samples.backend == backend:
        return []
    return [
        f"The bootstrap's refits were made in {'R' if samples.backend == 'r' else 'Python'}. To change that, "
        f'pass backend="{backend}" to mb.bootstrap.'
    ]


def _resampled(samples: Bootstrap, populations: int, causes: int) -> Callable[[int], Resampled]:
    count, fit = samples.options["samples"], samples.fit
    structure = fit.specification.structure

    def split(parameters: Parameters, *leading: int) -> Parameters:
        return map_arrays(lambda part: part.reshape(*leading, causes, *part.shape[1:]), parameters)

    original, drawn = split(fit.parameters, populations), split(samples.parameters, count, populations)
    converged = samples["converged"].values.reshape(count, populations, causes)
    return lambda position: Resampled(
        structure=structure,
        original=take_rows(original, position),
        samples=take_rows(drawn, np.s_[:, position]),
        converged=converged[:, position],
    )


def _weighted_years(fit: Fit) -> Bools:
    weight = fit.dataset.variables.get("weight", xr.Variable((), 1.0))
    years = weight.max([dim for dim in weight.dims if dim != "year"])
    return np.broadcast_to(years.values > 0, fit["year"].shape)


for _model in MODELS:
    register_built_in(FromFit(model=_model), compared=_model == "lc")
register_built_in(FromFit(model="lc", total=True, breaks=None), compared=True)
