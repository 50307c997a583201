"""Rates that users give as one number, or by age or term."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mortbridge.arrays import Floats
from mortbridge.data.selection import is_number
from mortbridge.errors import ArgumentError, plain, shown

#: The highest age, or the longest term in years.
FURTHEST = 200


@dataclass(frozen=True)
class Schedule:
    """Rates at some points, on straight lines between them and level beyond."""

    points: tuple[float, ...]
    rates: tuple[float, ...]

    @classmethod
    def of(cls, given: Any, limits: tuple[float, float], wanted: str) -> "Schedule":
        """From one rate or a mapping, with every rate within `limits`. `wanted` starts the error."""
        if isinstance(given, pd.Series) and given.index.equals(pd.RangeIndex(given.size)):
            raise ArgumentError(f"{wanted}. This Series has only row numbers, so give it as a dictionary.")
        pairs = list(given.items()) if isinstance(given, Mapping | pd.Series) else [(0, given)]
        pairs = [(plain(point), plain(rate)) for point, rate in pairs]
        low, high = limits
        is_sound = all(
            is_number(point) and is_number(rate) and 0 <= point <= FURTHEST and low < rate < high
            for point, rate in pairs
        )
        if not pairs or not is_sound or len(dict(pairs)) < len(pairs):
            raise ArgumentError(f"{wanted}, not {shown(given)}.")
        pairs.sort()
        return cls(tuple(float(point) for point, _ in pairs), tuple(float(rate) for _, rate in pairs))

    def at(self, points: Any) -> Floats:
        """The rates at these ages or terms."""
        return np.interp(points, self.points, self.rates)

    def as_option(self) -> float | dict[str, float]:
        """What a result records: the one rate, or the rates by point."""
        if len(self.rates) == 1:
            return self.rates[0]
        return {f"{point:g}": rate for point, rate in zip(self.points, self.rates, strict=True)}
