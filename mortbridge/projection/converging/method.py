"""`converge`: each cause moves from its recent improvement to a long-term rate of its own."""

from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Any, ClassVar, cast

import numpy as np
import xarray as xr

from mortbridge.arrays import Bools, Floats
from mortbridge.axes import pandemic_labels
from mortbridge.backends import get_backend
from mortbridge.cautions import quietly
from mortbridge.data import MortalityData
from mortbridge.data.missing import complete
from mortbridge.data.mortality_data import require_data
from mortbridge.errors import DataError
from mortbridge.models.shock_years import ShockYears
from mortbridge.projection.converging.long_term import on_ages, rates_by_cause
from mortbridge.projection.converging.result import SPREAD, Convergence
from mortbridge.projection.converging.starting import LEAST_DEATHS, start_of
from mortbridge.projection.core.method import Description, ForecastMethod, Job, Outcome, Population
from mortbridge.projection.core.projection import Projection, stored
from mortbridge.projection.core.request import QUANTILES, Request
from mortbridge.projection.core.runner import run
from mortbridge.projection.core.safeguards import cautions, holding
from mortbridge.projection.core.safeguards.coding_steps import comparability_ratios
from mortbridge.projection.ensembles.method import EnsembleMethod
from mortbridge.results.labels import defined, note_on

#: The share of the gap to the long-term rate that remains after each year, and the year from which none does.
PERSISTENCE = 0.8
LAST_YEAR = 25

#: Few lives reach an open group from this age; and the years that a younger one may gain without a word.
OLD_ENOUGH, MOST_GAINED = 95, 1.5

_BY_CELL = ("cause", "age")


@dataclass(frozen=True, kw_only=True)
class Viewed(Population):
    """A population's data, with the long-term rates by cause and age."""

    long_term: Floats


@dataclass(frozen=True, kw_only=True)
class ConvergingProjection(Projection):
    """The central path, and the improvements that make it."""

    improvement: Floats = stored((*_BY_CELL, "year"), "yearly fall in the cause's rate", "per year")
    starting_improvement: Floats = stored(_BY_CELL, "yearly fall in the last years of the data", "per year")
    long_term: Floats = stored(_BY_CELL, "the improvement that the cause converges to", "per year")

    has_thin_ages: Bools  # by cause
    has_no_slope: Bools
    is_new: Bools
    only_in_shock: Bools
    ends_early: Bools  # whether the population lacks the last year
    suppressed_cells: Floats
    suppressed_deaths: Floats


@dataclass(frozen=True, kw_only=True)
class Converging(ForecastMethod[Viewed, ConvergingProjection]):
    """The method behind `converge`."""

    name: ClassVar[str] = "converge"
    takes_coding_years: ClassVar[bool] = True
    takes_backend: ClassVar[bool] = True
    least_years: ClassVar[int] = 5
    result: ClassVar[type[Convergence]] = Convergence

    long_term: Any = "ssa-2025"

    def prepare(self, source: Any, request: Request) -> Job[Viewed]:
        data = require_data("converge", source)
        rates = rates_by_cause(self.long_term, data.dataset)
        table, notes = on_ages(rates, data["age"].values, data["width"].values)
        pandemic = pandemic_labels(data.dataset)
        own = request
        if request.shock_years is None and pandemic:
            own = replace(request, shock_years=pandemic)
            notes.append("The years of the COVID-19 pandemic are shock years; shock_years=[] keeps them in.")
        job = super().prepare(data, own)
        with quietly():
            lender = EnsembleMethod(new_causes_fade=False)
            spread = run(lender, data, replace(request, paths=1, across=lender.usual_across(data)))

        def population(position: int) -> Viewed:
            return Viewed(**vars(job.population(position)), long_term=table)

        return replace(
            job,
            population=population,
            options={**job.options, "long_term": rates},
            notes=[*job.notes, *notes, "The paths spread about the central one as the ensemble's do."],
            nested={SPREAD: spread},
        )

    def project(self, group: Sequence[Viewed]) -> Iterator[ConvergingProjection]:
        return map(self._project_one, group)

    def _project_one(self, population: Viewed) -> ConvergingProjection:
        grid = population.grid
        exposure = population.exposure
        long_term = population.long_term
        deaths, suppressed, _ = complete(population.deaths, exposure, grid.years, grid.suppression)
        used = replace(population, deaths=deaths).used
        if np.any(used, (0, 1)).sum() < self.least_years:
            raise DataError(f"fewer than {self.least_years} years have deaths and exposure")
        bridged = deaths * comparability_ratios(
            deaths, np.broadcast_to(exposure, deaths.shape), used, grid.recoded
        )
        start = start_of(
            get_backend(grid.backend), bridged, exposure, used=used, years=grid.years, step=grid.step
        )
        is_new = holding.is_new(deaths, used) & np.any(used & (deaths > 0), (1, 2))
        rate = np.where(is_new[:, None], holding.recent_rates(deaths, exposure, used), start.rate)
        only_in_shock = ~np.any(rate > 0, 1) & np.any(deaths[..., -1] > 0, 1) & ~population.counted[-1]
        has_no_slope = np.isnan(start.improvement) | is_new[:, None]
        starting = np.where(has_no_slope, long_term, start.improvement)

        ahead = np.arange(1, grid.future[-1] - grid.years[-1] + 1)
        remaining = np.where(ahead < LAST_YEAR, PERSISTENCE**ahead, 0.0)
        yearly = np.log1p(-(long_term[..., None] + (starting - long_term)[..., None] * remaining))
        by_step = yearly.reshape(*rate.shape, grid.future.size, grid.step)
        return ConvergingProjection(
            rate=rate[..., None] * np.exp(by_step.sum(-1).cumsum(-1)),
            jump_off_rate=rate,
            improvement=-np.expm1(by_step.mean(-1)),
            starting_improvement=starting,
            long_term=long_term,
            has_thin_ages=np.any(start.thin & ~has_no_slope, 1),
            has_no_slope=np.any(has_no_slope & (rate > 0), 1) & ~is_new,
            is_new=is_new & ~only_in_shock,
            only_in_shock=only_in_shock,
            ends_early=np.array(not used[..., np.flatnonzero(population.counted)[-1]].any()),
            suppressed_cells=np.array(suppressed.sum(), dtype=float),
            suppressed_deaths=deaths[suppressed].sum(),
        )

    def describe(self, outcome: Outcome[ConvergingProjection]) -> Description:
        projections = outcome.projections
        noted = {
            f"Ages with under {LEAST_DEATHS} deaths, or a year with none, start at the improvement of their "
            "cause at all ages": projections.has_thin_ages,
            "Too few deaths for a slope, so at the long-term rate from the start": projections.has_no_slope,
            "A new cause starts from its last observed rates, at its long-term rate (to let it fade faster, "
            "use mb.Fade)": projections.is_new,
            "Its last deaths lie in shock years alone, so forecast at 0": projections.only_in_shock,
        }
        notes = [note for text, causes in noted.items() for note in note_on(outcome.by_cause(causes), text)]
        notes += note_on(
            outcome.by_population(projections.ends_early),
            "The data end early, so the jump-off continues the line through their last years",
        )
        warnings = _on_open_group(outcome)
        if outcome.grid.suppression is not None:
            warnings += cautions.suppression_warning(
                outcome.grid.suppression,
                cells=int(np.nansum(projections.suppressed_cells)),
                estimated=np.nansum(projections.suppressed_deaths),
                known=float(outcome.source["deaths"].sum()),
            )
        return Description(
            notes=notes, warnings=warnings, variables=implied_variables(outcome.dataset, outcome.grid.step)
        )


def _on_open_group(outcome: Outcome[ConvergingProjection]) -> list[str]:
    """A warning where the open group's rate falls so far that 1 / m years become much too long."""
    grid, dataset = outcome.grid, outcome.dataset.isel(age=-1, drop=True)
    if np.isfinite(grid.widths[-1]) or grid.ages[-1] >= OLD_ENOUGH or not grid.all_causes:
        return []
    start, end = (
        rate.sum("cause") for rate in (dataset["jump_off_rate"], dataset["rate"].isel(year=-1, drop=True))
    )
    gain = 1 / end.where(end > 0) - 1 / start.where(start > 0)
    text = (
        f"The open group {grid.ages[-1]}+ improves as each of its ages does, though its members would grow "
        'older. Pass closure="extend" to life tables and annuities: without it, life expectancy in the last '
        "years is too high, by up to several years, for"
    )
    return note_on(gain > MOST_GAINED, text, 5)


def implied_variables(dataset: xr.Dataset, step: int) -> dict[str, xr.DataArray]:
    """The all-cause improvement that the causes imply, and each one's part (Kleinow and van Berkum, 2023)."""
    rate = dataset["rate"]
    start = dataset["jump_off_rate"]
    before = rate.shift(year=1).where(rate["year"] > rate["year"][0].item(), start)
    total, total_before = (each.sum("cause", skipna=False) for each in (rate, before))
    total_before = total_before.where(total_before > 0)
    ratio = total / total_before
    implied = 1 - ratio ** (1 / step)
    # Over a longer step, the parts of its whole fall are scaled to add up to the yearly one.
    to_yearly = (implied / (1 - ratio).where(abs(1 - ratio) > 1e-12)).fillna(1 / step)
    total_at_start = start.sum("cause", skipna=False)
    return {
        "implied_improvement": defined(implied, "yearly fall in the all-cause rate", "per year"),
        "contribution": defined(
            (before - rate) / total_before * to_yearly, "the cause's part of implied_improvement", "per year"
        ),
        "direct_factor": defined(
            (total / total_at_start.where(total_at_start > 0)).fillna(1.0),
            "factor on the all-cause rate that leaves the mix of ages in an open group as it is",
        ),
    }


def converge(
    data: MortalityData,
    long_term: Any,
    horizon: int = 50,
    *,
    paths: int = 1000,
    seed: int | None = None,
    quantiles: Sequence[float] = QUANTILES,
    coding_years: Iterable[int] | str | None = None,
    shock_years: ShockYears | None = None,
    backend: str = "python",
    workers: int | None = None,
    executor: Executor | None = None,
) -> Convergence:
    """Let each cause move from its recent improvement to a long-term rate, and see what all causes then do.

    This is the method of the US Social Security Administration (2025). At each age, a cause starts at the
    slope of its last twelve years, and a worsening is cut to 75%. Each year 80% of the gap to the long-term
    rate remains, and from year 25 none. The slowest causes gain weight, so the all-cause rate keeps slowing.

    Args:
        data: Deaths by cause, and exposures.
        long_term: `{cause: rate}` or `{cause: {age: rate}}`, as fractions, where a rate holds from its age up
            to the next. In place of a rate, the name of one of the six causes of `mb.long_term_rates()` takes
            its rates. `"ssa-2025"` serves data whose causes have those names. One number serves all causes.
        horizon: Years ahead.
        paths: The number of simulated paths, which spread as the ensemble's do.
        seed: Fixes the paths.
        quantiles: The levels of the quantiles.
        coding_years: First years of new coding rules, or a country's name.
        shock_years: Years to leave out; by default 2020-2022, and with `[]` none.
        backend: `"python"` or `"r"`, for the regressions.
        workers: Local processes to use.
        executor: Any `concurrent.futures` executor, or a Dask client.

    Returns:
        A `Forecast`, which also has `implied_improvement`, the yearly fall of the all-cause rate by age and
        year; each cause's `contribution` to it; and each cause's `starting_improvement`, `improvement` and
        `long_term` rate.

    Examples:
        >>> data = mb.example().select(sex="male", ages=(60, 100), years=(2000, 2019))  # simulated
        >>> data = data.group_causes({"Cardiovascular": "Cardiovascular"}, rest="Other")
        >>> future = mb.converge(data, {"Cardiovascular": 0.02, "Other": {0: 0.01, 85: 0.005}}, 40, paths=20)
        >>> bool(0.01 < future["implied_improvement"].sel(age=70, year=2059) < 0.02)
        True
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
    return cast(Convergence, run(Converging(long_term=long_term), data, request))
