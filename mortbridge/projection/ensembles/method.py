"""`ensemble`: the forecast by cause that did best out of sample, with intervals that held."""

from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any, ClassVar, cast

import numpy as np

from mortbridge.arrays import Floats
from mortbridge.data import MortalityData
from mortbridge.data.mortality_data import require_data
from mortbridge.data.oldest_ages import open_group_growth
from mortbridge.errors import ArgumentError, DataError
from mortbridge.execution.records import map_arrays
from mortbridge.models.shock_years import ShockYears, caution_on_pair
from mortbridge.projection.core.method import Description, ForecastMethod, Job, Outcome, Population
from mortbridge.projection.core.registry import register_built_in
from mortbridge.projection.core.request import QUANTILES, Request
from mortbridge.projection.core.runner import run
from mortbridge.projection.core.safeguards.holding import Held
from mortbridge.projection.ensembles import notes
from mortbridge.projection.ensembles.central import Assumptions
from mortbridge.projection.ensembles.constants import LEARNED, Constants
from mortbridge.projection.ensembles.improvement import steady_slope
from mortbridge.projection.ensembles.preparation import Prepared, prepare
from mortbridge.projection.ensembles.projection import EnsembleProjection, project
from mortbridge.projection.ensembles.result import Ensemble
from mortbridge.projection.ensembles.shocks import Shocks
from mortbridge.projection.ensembles.trends import fit_trends
from mortbridge.results.labels import population_dims


@dataclass(frozen=True, kw_only=True)
class EnsemblePopulation(Population):
    """A population's data, with the weight of each year and the yearly growth of its open group."""

    shocks: Shocks
    growth: float


@dataclass(frozen=True, kw_only=True)
class EnsembleMethod(ForecastMethod[EnsemblePopulation, EnsembleProjection]):
    """The method behind `ensemble`, with its options."""

    name: ClassVar[str] = "ensemble"
    default_across: ClassVar[str | None] = "sex"
    takes_coding_years: ClassVar[bool] = True
    takes_backend: ClassVar[bool] = True
    result: ClassVar[type[Ensemble]] = Ensemble

    long_term_improvement: float | None = 0.015
    constants: Constants = LEARNED
    #: False holds every new cause level, for a method that borrows the spread and has its own view of them.
    new_causes_fade: bool = True

    def __post_init__(self) -> None:
        rate = self.long_term_improvement
        if rate is not None and (isinstance(rate, bool) or not isinstance(rate, Real) or not abs(rate) < 0.2):
            raise ArgumentError(f"long_term_improvement is a fraction, such as 0.015, or None; not {rate!r}.")

    def prepare(self, source: Any, request: Request) -> Job[EnsemblePopulation]:
        dataset = require_data(self.label, source).dataset
        years = dataset["year"].values
        shocks = Shocks.read(request.shock_years, dataset, self.constants.excess_left)
        if not self.new_causes_fade:
            shocks = replace(shocks, lets_causes_fade=False)
        if lack := shocks.too_few(np.ones(years.size, dtype=bool)):
            raise DataError(f"{self.label} {lack}. Keep more years, or use mb.forecast.")
        job = super().prepare(source, replace(request, shock_years=[]))

        growth = open_group_growth(job.source["exposure"]).isel(year=-1).values.ravel()

        def population(position: int) -> EnsemblePopulation:
            given = replace(job.population(position), counted=shocks.seen)
            return EnsemblePopulation(**vars(given), shocks=shocks, growth=float(growth[position]))

        left_out = [year for year, weight in shocks.named.items() if weight == 0]
        has_none = request.shock_years is None and not left_out
        return replace(
            job,
            population=population,
            options={
                **job.options,
                "shock_years": None if has_none else left_out,
                "shock_weights": shocks.named,
            },
            notes=[
                *job.notes,
                *caution_on_pair(request.shock_years, years),
                *shocks.notes(),
                *notes.on_groups(request.dimensions_across(job.source)),
            ],
            warnings=shocks.warnings(),
        )

    def project(self, group: Sequence[EnsemblePopulation]) -> Iterator[EnsembleProjection]:
        grid, members = group[0].grid, _prepared(group)
        assumptions = Assumptions(self.long_term_improvement, self.constants, grid.backend)
        to_group: dict[int, Floats] = {}
        if self.long_term_improvement is None and len(members) > 1:
            to_group = _slopes_to_group(members, grid.backend)
        projections = {
            place: project(member, grid.future.size, replace(assumptions, to_group=to_group.get(place, 0.0)))
            for place, member in members.items()
        }
        for place in range(len(group)):
            yield projections[place] if place in projections else _unknown(next(iter(projections.values())))

    def describe(self, outcome: Outcome[EnsembleProjection]) -> Description:
        return Description(
            notes=notes.notes(outcome, self.long_term_improvement),
            warnings=notes.warnings(outcome, self.long_term_improvement),
        )


def _prepared(group: Sequence[EnsemblePopulation]) -> dict[int, Prepared]:
    """The populations that have enough data, by their place in the group. Raises if none has."""
    members, errors = {}, []
    for place, population in enumerate(group):
        try:
            members[place] = prepare(population, population.shocks, population.growth)
        except DataError as error:
            errors.append(error)
    if not members:
        raise errors[0]
    return members


def _slopes_to_group(members: dict[int, Prepared], backend: str) -> dict[int, Floats]:
    """By age: how far the group's mean steady slope is from each member's own."""
    slopes, precisions = [], []
    for member in members.values():
        trends = fit_trends(member.history, backend)
        slopes.append(steady_slope(member.history.ages, trends))
        precisions.append(trends.precision[0] + 1e-9)
    mean = np.average(slopes, axis=0, weights=precisions)
    return {place: mean - slope for place, slope in zip(members, slopes, strict=True)}


def _unknown(like: EnsembleProjection) -> EnsembleProjection:
    """The projection of a population with too few data: NaN throughout."""
    blank = map_arrays(lambda values: np.full_like(values, np.nan if values.dtype.kind == "f" else 0), like)
    return replace(blank, held=np.full(len(like.rate), Held.UNKNOWN.value, dtype=object))


register_built_in(EnsembleMethod(), compared=True)


def ensemble(
    data: MortalityData,
    horizon: int = 15,
    *,
    across: str | Sequence[str] | None = "sex",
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
    """Forecast the all-cause rates by period and cohort trends, and split them among the causes.

    Each age improves at the long-term rate, plus a part of the recent improvement of nearby ages and of the
    cohort that reaches it. That part fades. The intervals are calibrated on past forecasts of up to fifty
    years. The quantiles of the rates are for those that will be observed, so they include the chance in a
    population of this size; life tables and annuities leave that out.

    Args:
        data: Deaths and exposures; about twenty years serve best.
        horizon: Years ahead.
        across: The population dimensions that move together, with correlated paths and bounded gaps: a
            name, a list, or `None` for none. The default does nothing to data with no `sex` dimension.
        long_term_improvement: The yearly improvement that trends fade to, as a fraction. It is an
            assumption, not an estimate. `None` takes each age's trend over all the years, and in time the
            mean of those that move together.
        paths: The number of simulated paths.
        seed: Fixes the paths.
        quantiles: The levels of the quantiles.
        coding_years: First years of new coding rules, or a country's name. Each cause may jump in them.
            So may the total, if the data hold only some causes or it plainly does.
        shock_years: Years to keep out of trends and spreads, or a weight from 0 to 1 for each. By default
            they are 2020-2022. The excess of those years fades from the jump-off, and a new cause that is
            falling keeps falling; any other shock year leaves no trace. `[]` turns all of this off.
        backend: `"python"` or `"r"`, for the trends, the filtered levels and the variances.
        workers: Local processes to use.
        executor: Any `concurrent.futures` executor, or a Dask client.

    Returns:
        A forecast with `rate`, `rate_quantile` and `total_quantile`, for life tables and annuities.

    See Also:
        `forecast`, for the published method and any fitted model; `backtest`, to score both on your data.

    Examples:
        >>> data = mb.example().select(ages=(60, 100), years=(2000, 2019))  # simulated
        >>> future = mb.ensemble(data, horizon=5, paths=100, seed=1)
        >>> future.options["across"]
        ['sex']
    """
    has_sexes = "sex" in population_dims(require_data("ensemble", data)["deaths"])
    if isinstance(across, str) and across == "sex" and not has_sexes:
        across = None
    request = Request.checked(
        horizon=horizon,
        paths=paths,
        seed=seed,
        quantiles=quantiles,
        coding_years=coding_years,
        shock_years=shock_years,
        across=across,
        backend=backend,
        workers=workers,
        executor=executor,
    )
    return cast(Ensemble, run(EnsembleMethod(long_term_improvement=long_term_improvement), data, request))
