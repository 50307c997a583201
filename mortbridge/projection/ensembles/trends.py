"""One population's past as the ensemble sees it, and the straight lines through it."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from mortbridge.arrays import Bools, Floats, Ints
from mortbridge.axes import year_step
from mortbridge.backends import get_backend
from mortbridge.projection.ensembles.ages import Ages

#: Years back at which a year counts half in the recent trend.
HALF_LIFE = 2.0
#: How far the true log rate of a five-year age group strays from its line in one year.
STRAYING = 0.03


@dataclass(frozen=True)
class History:
    """Deaths by series, age and year. The first series is the total, and the others are its causes."""

    ages: Ages
    years: Ints
    deaths: Floats  # 0 where a cell is not used
    exposure: Floats  # age, year
    used: Bools  # age, year: the cells with exposure, and deaths for every cause
    weight: Floats  # year: 1, or less in a shock year
    pandemic: Bools  # year: a shock year whose excess fades, where another's is forgotten
    recoded: Bools  # series, year: whether the series may jump into the year
    growth: float  # of the open group, per year; NaN if the last group is closed

    @property
    def step(self) -> int:
        """The years between columns."""
        return year_step(self.years)

    @property
    def counted(self) -> Bools:
        """By age and year: the cells that are used and have some weight."""
        return self.used & (self.weight > 0)

    @property
    def mean_deaths(self) -> Floats:
        """By series and age: the deaths in a year that counts."""
        counted = self.counted
        return (self.deaths * counted).sum(-1) / np.maximum(counted.sum(-1), 1)

    def with_pandemic(self) -> Self:
        """This history with full weight on the pandemic's years."""
        return replace(self, weight=np.where(self.pandemic, 1.0, self.weight))

    def until(self, column: int) -> Self:
        """This history with no weight on the years after `column`."""
        return replace(self, weight=np.where(np.arange(self.years.size) <= column, self.weight, 0.0))


class Trends(NamedTuple):
    """Yearly slopes of the log rates, by series and age. An age with too few years has a precision of 0."""

    recent: Floats
    steady: Floats  # over all the years
    precision: Floats  # of the recent slope: one over its variance
    residual: Floats  # series, age, year: about the steady line; NaN in a cell that does not count


def fit_trends(history: History, backend: str) -> Trends:
    """Regress each age's log rate on the year, with a new level from each coding year."""
    counted = history.counted
    with np.errstate(divide="ignore", invalid="ignore"):
        log_rate = np.where(counted, np.log((history.deaths + 0.5) / history.exposure), np.nan)
    recent, steady, information = np.zeros((3, *log_rate.shape[:-1]))
    residual = np.full(log_rate.shape, np.nan)
    for recoded, series in _alike(history.recoded):
        for known, ages in _alike(counted):
            regime = np.cumsum(recoded)[known]
            if known.sum() < np.unique(regime).size + 1:
                continue
            years = history.years[known] - history.years[known][-1]
            steps = regime[:, None] == np.unique(regime)[:-1]
            design = np.column_stack([years, np.ones(years.size), steps]).astype(float)
            cells, lines = np.ix_(series, ages, np.flatnonzero(known)), np.ix_(series, ages)
            responses = log_rate[cells].reshape(-1, years.size).T
            weight = history.weight[known]
            fading = weight * 0.5 ** (-years / max(HALF_LIFE, history.step))
            lately, always = (_regress(design, responses, each, backend) for each in (fading, weight))
            recent[lines] = lately[0].reshape(-1, ages.size)
            steady[lines] = always[0].reshape(-1, ages.size)
            information[lines] = _information(design, fading)
            residual[cells] = (responses - design @ always).T.reshape(series.size, ages.size, -1)
    deaths = history.mean_deaths
    # Single ages stray together, so five of them tell no more than their group does.
    straying = STRAYING**2 * 5 / np.minimum(history.ages.width, 5)
    return Trends(recent, steady, information * deaths / (1 + straying * deaths), residual)


def _alike(rows: Bools) -> list[tuple[Bools, Ints]]:
    """Each different row, with the positions that have it."""
    positions: dict[bytes, list[int]] = {}
    for position, row in enumerate(rows):
        positions.setdefault(row.tobytes(), []).append(position)
    return [(rows[same[0]], np.array(same)) for same in positions.values()]


def _regress(design: Floats, responses: Floats, weight: Floats, backend: str) -> Floats:
    root = np.sqrt(weight)[:, None]
    return get_backend(backend).regress(design * root, responses * root)


def _information(design: Floats, weight: Floats) -> float:
    """One over the variance of the weighted slope, if every year has noise of variance 1."""
    root = np.sqrt(weight)
    influence = np.linalg.pinv(design * root[:, None])[0] * root
    return float(1 / (influence @ influence))
