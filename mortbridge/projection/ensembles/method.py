"""`ensemble`: the forecast by cause that did best out of sample, with intervals that held."""

from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from numbers import Real
from typing import ClassVar, cast

import numpy as np

from mortbridge.arrays import Bools, Floats
from mortbridge.data import MortalityData
from mortbridge.data.missing import complete
from mortbridge.data.oldest_ages import open_group_age
from mortbridge.errors import ArgumentError, DataError
from mortbridge.models.shock_years import ShockYears
from mortbridge.projection.core.combined_paths import add_up
from mortbridge.projection.core.method import Description, ForecastMethod, Outcome, Population
from mortbridge.projection.core.projection import RATE, Projection, stored
from mortbridge.projection.core.registry import register_built_in
from mortbridge.projection.core.request import QUANTILES, Request
from mortbridge.projection.core.runner import run
from mortbridge.projection.core.safeguards import cautions
from mortbridge.projection.ensembles import trends
from mortbridge.projection.ensembles.result import Ensemble
from mortbridge.results.labels import note_on


@dataclass(frozen=True, kw_only=True)
class EnsembleProjection(Projection):
    """The central path, and the spreads of the total and of its split among the causes."""

    held_rate: Floats = stored(
        ("cause", "age"), "rate of a new cause, held level outside the total's trend", RATE
    )
    total_loading: Floats = stored(
        ("total_term", "age"), "response of the total's log rate to an error of trend"
    )
    total_scatter: Floats = stored(("age",), "spread of the total's log rate that is new each year")
    total_level_error: Floats = stored((), "standard error of the total's log rate at the jump-off")
    split_loading: Floats = stored(
        ("cause", "term", "age"), "response of a cause's log share to an error of trend"
    )

    runs_away: Bools  # by cause
    has_gaps: Bools  # by cause: whether some cells are estimated
    has_missing: Bools  # whether some cells stay missing
    total_has_steps: Bools
    suppressed_cells: Floats
    suppressed_deaths: Floats


@dataclass(frozen=True, kw_only=True)
class EnsembleMethod(ForecastMethod[Population, EnsembleProjection]):
    """The method behind `ensemble`, with its options."""

    name: ClassVar[str] = "ensemble"
    takes_coding_years: ClassVar[bool] = True
    least_years: ClassVar[int] = 5
    result: ClassVar[type[Ensemble]] = Ensemble

    long_term_improvement: float | None = 0.015

    def __post_init__(self) -> None:
        rate = self.long_term_improvement
        if rate is not None and (isinstance(rate, bool) or not isinstance(rate, Real) or not abs(rate) < 0.2):
            raise ArgumentError(f"long_term_improvement is a fraction, such as 0.015, or None; not {rate!r}.")

    def project(self, group: Sequence[Population]) -> Iterator[EnsembleProjection]:
        return map(self._project_one, group)

    def _project_one(self, population: Population) -> EnsembleProjection:
        grid, exposure = population.grid, population.exposure
        deaths, suppressed, gaps = complete(population.deaths, exposure, grid.years, grid.suppression)
        # A cell that is mostly an estimate would pass for an observation.
        gaps &= 2 * np.where(gaps, deaths, 0.0).sum(0) < np.nansum(deaths, 0)
        deaths = np.where(suppressed | gaps, deaths, population.deaths)
        used = population.counted & (exposure > 0) & ~np.any(np.isnan(deaths), 0)
        if np.any(used, 0).sum() < self.least_years:
            raise DataError(f"fewer than {self.least_years} years have deaths for every cause, and exposure")
        ages = grid.ages.astype(float)
        if np.isinf(grid.widths[-1]):
            ages[-1] = open_group_age(ages[-1])
        setting = trends.Setting(
            ages=ages,
            years=grid.years,
            ahead=grid.future.size,
            long_term=self.long_term_improvement,
            recoded=grid.recoded,
            all_causes=grid.all_causes,
            backend=grid.backend,
        )
        found = trends.project(setting, np.where(used, deaths, 0.0), exposure, used)
        rates = add_up(found.causes.rate, found.total.rate[0]) + found.held_rate[..., None]
        return EnsembleProjection(
            rate=rates[..., 1:],
            jump_off_rate=rates[..., 0],
            held=found.held,
            held_rate=found.held_rate,
            total_loading=found.total.loading[0],
            total_scatter=found.total.scatter[0],
            total_level_error=found.total.level_error[0],
            split_loading=found.causes.loading,
            runs_away=np.any(found.causes.runaway, -1),
            has_gaps=np.any(gaps, (1, 2)),
            has_missing=np.array(np.any(np.isnan(deaths) & (exposure > 0))),
            total_has_steps=np.array(found.total_has_steps),
            suppressed_cells=np.array(suppressed.sum(), dtype=float),
            suppressed_deaths=deaths[suppressed].sum(),
        )

    def describe(self, outcome: Outcome[EnsembleProjection]) -> Description:
        projections, notes = outcome.projections, []
        if outcome.grid.recoded.any():
            stepped = outcome.by_population(projections.total_has_steps)
            notes += note_on(stepped, "The total of the causes may jump in the coding years too")
            notes += note_on(
                ~stepped, "The total is taken to be that of all causes, and free of coding steps"
            )
        if self.long_term_improvement is not None:
            notes.append(
                f"The ensemble assumes that improvement fades to {self.long_term_improvement:.2%} a year "
                "(less above age 85)."
            )
        notes += cautions.runaway_note(outcome.by_cause(projections.runs_away))
        notes += note_on(
            outcome.by_cause(projections.has_gaps),
            "Missing cells are estimated from the cause's own trend and its other ages",
        )
        notes += note_on(
            outcome.by_population(projections.has_missing),
            "A cell with a missing cause is left out of every trend",
        )
        notes += note_on(
            outcome.dataset["jump_off_rate"].isnull().any("cause"), "No data, so the forecast is NaN", 5
        )
        if outcome.grid.suppression is None:
            return Description(notes=notes)
        warnings = cautions.suppression_warning(
            outcome.grid.suppression,
            cells=int(np.nansum(projections.suppressed_cells)),
            estimated=np.nansum(projections.suppressed_deaths),
            known=float(outcome.source["deaths"].sum()),
        )
        return Description(notes=notes, warnings=warnings)


register_built_in(EnsembleMethod(), compared=True)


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
    request = Request.checked(
        horizon=horizon,
        paths=paths,
        seed=seed,
        quantiles=quantiles,
        coding_years=coding_years,
        shock_years=shock_years,
        backend=backend,
        workers=workers,
        executor=executor,
    )
    return cast(Ensemble, run(EnsembleMethod(long_term_improvement=long_term_improvement), data, request))
