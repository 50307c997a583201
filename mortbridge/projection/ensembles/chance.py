"""The chance in one year's number of deaths, as factors on the underlying rates."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from mortbridge.arrays import Floats
from mortbridge.execution import stream


@dataclass(frozen=True)
class Chance:
    """Factors by series and age that are independent from year to year.

    They are log-normal, and with `expected` deaths also Poisson, so that a rare cause can have no deaths.
    """

    key: tuple[Any, ...]
    years: int
    scatter: Floats  # series, age: the standard deviation of the log-normal part
    expected: Floats | None = None

    def factors(self, sizes: Iterable[int]) -> Iterator[Callable[[int, slice], Floats]]:
        """For each block of paths, a function from a year and some ages to factors by series, age and path.

        Path p takes draw p + t in year t. No path uses a draw twice, and few need to be drawn or held.
        """
        normal, poisson = stream(*self.key, "scatter"), stream(*self.key, "deaths")
        kept = self._draw(normal, poisson, self.years - 1)
        for size in sizes:
            drawn = np.concatenate([kept, self._draw(normal, poisson, size)], -1)
            yield _window(drawn, size)
            kept = drawn[..., size:]

    def _draw(self, normal: np.random.Generator, poisson: np.random.Generator, count: int) -> Floats:
        shape = (count, *self.scatter.shape)
        factor = np.exp(self.scatter * normal.standard_normal(shape))
        if self.expected is not None:
            # Rounded, since the least change in one mean can change all the counts that are drawn after it.
            mean = np.exp(np.log(np.nan_to_num(self.expected).clip(1e-6, 1e12)).round(2))
            factor *= poisson.poisson(mean, shape) / mean
        return np.moveaxis(factor, 0, -1)


def _window(drawn: Floats, size: int) -> Callable[[int, slice], Floats]:
    drawn = np.ascontiguousarray(drawn)
    return lambda year, ages: drawn[:, ages, year : year + size]
