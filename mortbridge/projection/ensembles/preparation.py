"""From one population's data to its `History`: gaps, new causes and coding steps."""

from dataclasses import dataclass

import numpy as np

from mortbridge.arrays import Bools, Floats
from mortbridge.data.missing import complete
from mortbridge.errors import DataError
from mortbridge.projection.core.method import Population
from mortbridge.projection.core.safeguards import holding
from mortbridge.projection.core.safeguards.holding import Held
from mortbridge.projection.ensembles import new_causes
from mortbridge.projection.ensembles.ages import Ages
from mortbridge.projection.ensembles.shocks import Shocks
from mortbridge.projection.ensembles.trends import History

#: A change of this many standard deviations, and of this size in the log rate, is a step and not chance.
PLAIN_STEP, LEAST_STEP = 5.0, 0.03
#: Years of age over which such changes are smoothed.
BANDWIDTH = 7.0
#: With more than this share of the cells missing, the rest may mislead.
MUCH_MISSING = 0.2


@dataclass(frozen=True, kw_only=True)
class Prepared:
    """The history of the causes that have a trend, the causes that have none, and what was estimated."""

    history: History
    held: np.ndarray  # cause
    held_rate: Floats  # cause, age: in the last year with data
    held_change: Floats  # cause: per year, in the log rate
    total_has_steps: bool
    has_gaps: Bools  # cause: whether some cells are estimated
    has_missing: bool  # whether some cells stay missing
    lacks_much: bool  # whether those cells are many, or most of the last year's
    ends_early: bool  # whether nobody is exposed in the last year
    suppressed_cells: int
    suppressed_deaths: float


def prepare(population: Population, shocks: Shocks, growth: float) -> Prepared:
    """Raises a `DataError` if too few years have deaths for every cause."""
    grid, exposure = population.grid, population.exposure
    deaths, suppressed, gaps = complete(population.deaths, exposure, grid.years, grid.suppression)
    # A cell that is mostly an estimate would pass for an observation.
    gaps &= 2 * np.where(gaps, deaths, 0.0).sum(0) < np.nansum(deaths, 0)
    deaths = np.where(suppressed | gaps, deaths, population.deaths)
    is_missing = np.any(np.isnan(deaths), 0) & (exposure > 0)
    used = shocks.seen & (exposure > 0) & ~is_missing
    if lack := shocks.too_few(np.any(used, 0)):
        raise DataError(f"{lack} with deaths for every cause, and exposure")
    deaths, counted = np.where(used, deaths, 0.0), used & (shocks.weight > 0)

    held, held_change = _held(deaths, exposure, used, grid.years, shocks)
    has_trend = held == Held.NO.value
    causes = deaths * has_trend[:, None, None]
    ages, total = Ages(grid.ages.astype(float), grid.widths), causes.sum(0)
    # Coding moves deaths between causes, so only the total of all of them is free of steps.
    has_steps = not grid.all_causes or _plainly_steps(ages, total, exposure, counted, grid.recoded)
    history = History(
        ages=ages,
        years=grid.years,
        deaths=np.concatenate([total[None], causes]),
        exposure=exposure,
        used=used,
        weight=shocks.weight,
        pandemic=shocks.pandemic,
        growth=growth,
        recoded=np.vstack([grid.recoded & has_steps, np.tile(grid.recoded, (len(causes), 1))]),
    )
    latest = holding.recent_rates(deaths, exposure, np.broadcast_to(used, deaths.shape))
    return Prepared(
        history=history,
        held=held,
        held_rate=np.where(has_trend[:, None], 0.0, latest),
        held_change=held_change,
        total_has_steps=has_steps,
        has_gaps=np.any(gaps, (1, 2)),
        has_missing=bool(is_missing.any()),
        lacks_much=_lacks_much(is_missing, exposure),
        ends_early=not np.any(exposure[:, -1] > 0),
        suppressed_cells=int(suppressed.sum()),
        suppressed_deaths=float(deaths[suppressed].sum()),
    )


def _lacks_much(is_missing: Bools, exposure: Floats) -> bool:
    """Whether many of the cells with exposure are missing, in all years or in the last one that has any."""
    exposed = exposure > 0
    last = np.flatnonzero(np.any(exposed, 0))[-1]
    return bool(max(is_missing[exposed].mean(), is_missing[exposed[:, last], last].mean()) > MUCH_MISSING)


def _held(
    deaths: Floats, exposure: Floats, used: Bools, years: np.ndarray, shocks: Shocks
) -> tuple[np.ndarray, Floats]:
    """By cause: why it has no trend, and the yearly change in its log rate if it fades."""
    known = np.any(used, 0)
    with_pandemic = new_causes.came_with_pandemic(deaths, years, known, shocks.pandemic_years)
    is_new = with_pandemic | holding.is_new(deaths, np.broadcast_to(used & (shocks.weight > 0), deaths.shape))
    change = np.zeros(len(deaths))
    if shocks.lets_causes_fade:
        change[is_new] = new_causes.yearly_fall(deaths[is_new], exposure, used, years)
    if shocks.lets_causes_fade and shocks.pandemic[known][-1]:
        change[with_pandemic] = np.minimum(change[with_pandemic], np.log(shocks.excess_left))
    held = np.full(len(deaths), Held.NO.value, dtype=object)
    held[is_new] = Held.NEW.value
    held[change < 0] = new_causes.FADING
    held[deaths.sum((1, 2)) == 0] = Held.NO_DEATHS.value
    return held, change


def _plainly_steps(ages: Ages, deaths: Floats, exposure: Floats, counted: Bools, recoded: Bools) -> bool:
    """Whether, at some ages, the change into a coding year stands far apart from the other years' changes."""
    known = np.any(counted, 0)
    into_coding = np.diff(np.cumsum(recoded)[known]) > 0
    if not into_coding.any() or (~into_coding).sum() < 2:
        return False
    with np.errstate(divide="ignore", invalid="ignore"):
        change = np.diff(np.where(counted, np.log((deaths + 0.5) / exposure), np.nan)[:, known]).T
    change = ages.smoothed(np.nan_to_num(change), ~np.isnan(change) * deaths.mean(1), BANDWIDTH)
    others = change[~into_coding]
    centre = np.median(others, 0)
    # The median deviation, so that an epidemic among the other years does not hide a step.
    spread = 1.4826 * np.median(np.abs(others - centre), 0)
    return bool(np.any(np.abs(change[into_coding] - centre) > np.maximum(PLAIN_STEP * spread, LEAST_STEP)))
