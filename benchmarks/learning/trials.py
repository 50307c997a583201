"""Past forecasts, taken apart so that other constants can be tried on them at little cost."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

import mortbridge as mb
from benchmarks.testbed import LAST_YEAR, WINDOW
from mortbridge.projection.core.request import Request
from mortbridge.projection.ensembles import improvement, open_group
from mortbridge.projection.ensembles.ages import Ages
from mortbridge.projection.ensembles.central import Assumptions, central_path
from mortbridge.projection.ensembles.constants import LEARNED
from mortbridge.projection.ensembles.method import EnsembleMethod
from mortbridge.projection.ensembles.preparation import prepare
from mortbridge.projection.ensembles.projection import scatter_of
from mortbridge.projection.ensembles.spread import past_variances, spread_of

#: The years ahead at which errors count.
AHEAD = np.array([1, 2, 3, 5, 7, 10, 13, 16, 20, 25, 30, 40, 50])


@dataclass(frozen=True, kw_only=True)
class Trial:
    """One population's forecast from one origin. The first series is the total. No constant enters it."""

    country: str
    origin: int
    ages: Ages
    start: np.ndarray  # series, age: the log rate at the jump-off
    long_term: np.ndarray  # age, ahead: the change in the total's log rate
    signals: np.ndarray  # series, age, ahead, period or cohort
    steady: np.ndarray  # series, age: the slope over the window
    step_variance: np.ndarray  # series, age
    yearly: np.ndarray  # series, age
    scatter: np.ndarray  # series, age
    level_error: np.ndarray  # series
    deaths: np.ndarray  # series, age, ahead: what was observed; NaN after the data or `LAST_YEAR`
    exposure: np.ndarray  # age, ahead


def trials(country: str, data: mb.MortalityData, origins: Iterable[int]) -> Iterator[Trial]:
    """The trials of each sex of one country, at those `origins` that have a whole window."""
    method, request = EnsembleMethod(), Request.checked(horizon=int(AHEAD[-1]), seed=0)
    assumptions = Assumptions(method.long_term_improvement, LEARNED, "python")
    observed = data.select(years=(None, min(LAST_YEAR, int(data["year"][-1])))).dataset
    for origin in origins:
        past = data.select(years=(origin - WINDOW + 1, origin))
        if past["exposure"].isnull().any():
            continue
        job, later = method.prepare(past, request), observed.reindex(year=origin + AHEAD)
        for sex in range(past.dataset.sizes["sex"]):
            population = job.population(sex)
            prepared = prepare(population, population.shocks, population.growth)
            central = central_path(prepared.history, 0, assumptions)
            ages, trends, levels = prepared.history.ages, central.course.trends, central.course.levels
            variances = past_variances(prepared.history, trends, assumptions.backend)
            elapsed = np.arange(1.0, AHEAD[-1] + 1)
            long_term, total = improvement.total_signals(ages, trends, assumptions.long_term, elapsed)
            causes = improvement.cause_signals(ages, trends, elapsed)
            signals = np.concatenate([np.stack(total, -1)[None], np.stack(causes, -1)])
            if central.course.open_group_ages:
                # The group's rate is close to linear in the change of its typical member.
                start = np.exp(levels.log_rate[0, :, -1])
                aged, nudged = (
                    open_group.aged_change(ages, start, population.growth, long_term[-1] + nudge, elapsed)
                    for nudge in (0, 0.01)
                )
                long_term[-1] = aged
                signals[0, -1] *= (nudged - aged)[:, None] / 0.01
            kept = np.append(True, prepared.held == "")
            deaths = later["deaths"].values[sex]
            yield Trial(
                country=country,
                origin=origin,
                ages=ages,
                start=levels.log_rate[kept, :, -1],
                long_term=long_term[:, AHEAD - 1],
                signals=signals[kept][:, :, AHEAD - 1],
                steady=ages.smoothed(trends.steady, trends.precision, improvement.STEADY_BANDWIDTH)[kept],
                step_variance=variances.step[kept],
                yearly=spread_of(ages, variances, LEARNED).yearly[kept],
                scatter=scatter_of(central, variances)[kept],
                level_error=levels.common_error[kept],
                deaths=np.concatenate([deaths.sum(0, keepdims=True), deaths])[kept],
                exposure=later["exposure"].values[sex],
            )
