"""One population's base table on the paths of a forecast, on plain arrays."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from mortbridge.arrays import Floats, Ints
from mortbridge.demography.columns import survival_terms
from mortbridge.projection.core.combined_paths import add_up
from mortbridge.projection.core.paths import Draw, Source

Rates = Callable[[int, slice], Floats]


def chance_of_dying(m: Floats, ages: Ints, male: float) -> Floats:
    """q from central rates with single ages first, as a life table has it by default."""
    return survival_terms(m.T, ages, np.ones(ages.size), "uniform", male)[0].T


def central_rate(q: Floats, ages: Ints, male: float) -> Floats:
    """The inverse of `chance_of_dying`. A q above 1 counts as 1."""
    q = np.minimum(q, 1.0)
    m = q / (1 - q / 2)
    if ages[0] == 0:
        # The time that infants live before they die depends a little on their rate, so it is iterated.
        for _ in range(12):
            lived = survival_terms(m[:1].T, ages[:1], np.ones(1), "uniform", male)[1].T
            m[:1] = q[:1] / lived
    return m


def one_path(rate: Floats) -> Rates:
    """Rates by cause, age and year, as a draw of one path."""
    return lambda year, ages: rate[:, ages, year, None].copy()


@dataclass(frozen=True)
class CertainSource:
    """Every path is the central one."""

    rate: Floats  # cause, age, year

    def draws(self, sizes: Iterable[int]) -> Iterator[Draw]:
        for size in sizes:
            yield Draw(one_path(self.rate) if size == 1 else self._repeated(size))

    def _repeated(self, size: int) -> Rates:
        return lambda year, ages: np.repeat(self.rate[:, ages, year, None], size, -1)

    def underlying(self) -> "CertainSource":
        return self


@dataclass(frozen=True)
class TableSource:
    """The table's q moves in proportion to the forecast's, and is split among causes as the forecast's is."""

    forecast: Source
    #: The forecast's jump-off year and projected years, and its rates in the first by cause and age group.
    forecast_years: Ints
    jump_off_rate: Floats
    #: By the table's ages: the age group whose rates it follows, and whether its own is open.
    group: Ints
    in_open_group: np.ndarray
    ages: Ints
    male: float
    #: The table's year and every later one.
    years: Ints
    #: By age, in those years up to the one from which the forecast moves it.
    known_q: Floats

    def draws(self, sizes: Iterable[int]) -> Iterator[Draw]:
        sizes = list(sizes)
        for size, draw in zip(sizes, self.forecast.draws(sizes), strict=True):
            yield Draw(self.on(draw.rates, size))

    def underlying(self) -> "TableSource":
        return replace(self, forecast=self.forecast.underlying())

    def on(self, forecast: Rates, paths: int) -> Rates:
        """The table's rates on these paths of the forecast. The table's own year has the position -1."""
        known = self.known_q.shape[1]

        def rates(position: int, ages: slice) -> Floats:
            by_cause = self._in_year(forecast, self.years[position + 1], ages)
            q = self.known_q[ages, min(position + 1, known - 1), None]
            if position + 1 >= known:
                start = self._q(self._in_year(forecast, self.years[known - 1], ages), ages)
                ratio = self._q(by_cause, ages) / np.where(start == 0, 1.0, start)
                q = np.where((q == 1) | (start == 0), q, q * ratio)
            changed = add_up(by_cause, central_rate(q, self.ages[ages], self.male))
            return changed if changed.shape[-1] == paths else np.repeat(changed, paths, -1)

        return rates

    def _q(self, by_cause: Floats, ages: slice) -> Floats:
        m = by_cause.sum(0)
        return np.where(
            self.in_open_group[ages, None], -np.expm1(-m), chance_of_dying(m, self.ages[ages], self.male)
        )

    def _in_year(self, forecast: Rates, year: int, ages: slice) -> Floats:
        """The forecast's rates by cause, table's age and path. Years between its own are interpolated."""
        group = self.group[ages]
        span = slice(group.min(), group.max() + 1)

        def column(index: int) -> Floats:
            by_group = forecast(index - 1, span) if index else self.jump_off_rate[:, span, None]
            return by_group[:, group - span.start]

        after = int(np.searchsorted(self.forecast_years, year))
        if after == 0 or self.forecast_years[after] == year:
            return column(after)
        earlier, later = self.forecast_years[after - 1 : after + 1]
        share = (year - earlier) / (later - earlier)
        first = column(after - 1)
        second = column(after)
        total = first.sum(0) ** (1 - share) * second.sum(0) ** share
        return add_up(first + share * (second - first), total)
