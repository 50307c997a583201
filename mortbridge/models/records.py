"""What goes into the estimate of a batch of series, and what comes out."""

from dataclasses import dataclass, fields
from enum import StrEnum
from typing import NamedTuple, Self

import numpy as np

from mortbridge.arrays import Bools, Floats, Ints
from mortbridge.backends.structure import Parameters, Structure


class Status(StrEnum):
    """How the fit of one series ended."""

    OK = "ok"
    NO_TREND = "no trend"
    NO_DEATHS = "no deaths"
    NO_DATA = "no data"
    NOT_UNIQUE = "not unique"
    NOT_CONVERGED = "not converged"
    FAILED = "failed"


class Fallback(StrEnum):
    """The simpler model that a sparse series got in place of the one that was asked for."""

    NONE = ""
    NO_COHORTS = "no cohorts"
    ONE_BETA = "one beta"
    STRAIGHT_TREND = "straight trend"
    NO_TREND = "no trend"


class Batch(NamedTuple):
    """Series by age and year. Deaths and exposure are zero wherever `weight` is."""

    deaths: Floats
    exposure: Floats
    weight: Floats

    def take(self, series: Bools) -> "Batch":
        """Some of the series."""
        return self if series.all() else Batch(*(part[series] for part in self))

    def weighted(self) -> tuple[Floats, Floats]:
        """Deaths and exposure times the weight, which is the same as weighting each cell's likelihood."""
        return self.deaths * self.weight, self.exposure * self.weight


@dataclass
class Estimate:
    """The fit of a batch. Every field has the series along its first axis.

    Attributes:
        rate: By age and year; 0 where the likelihood peaks there, and NaN where a parameter is unknown.
        kept: The cells that inform the parameters.
        empty: The cells with rate 0.
        thin: The ages with too few deaths for a beta of their own.
        mixed_beta: Whether a beta nearly sums to zero.
        trend_se: The standard error of a straight trend's step in the log rate; NaN for any other.
        open_npar: The number of parameters that the open age group has to itself; 0 unless it is set apart.
    """

    parameters: Parameters
    rate: Floats
    status: np.ndarray
    npar: Ints
    kept: Bools
    empty: Bools
    thin: Bools
    mixed_beta: Bools
    fallback: np.ndarray
    trend_se: Floats
    open_npar: Ints

    @classmethod
    def blank(cls, structure: Structure, series: int) -> Self:
        """Room for the estimates of so many series."""
        cells = (series, structure.ages, structure.years)
        return cls(
            parameters=structure.zeros(series),
            rate=np.empty(cells),
            status=np.full(series, Status.OK.value, dtype=object),
            npar=np.zeros(series, dtype=int),
            kept=np.zeros(cells, dtype=bool),
            empty=np.zeros(cells, dtype=bool),
            thin=np.zeros(cells[:2], dtype=bool),
            mixed_beta=np.zeros(series, dtype=bool),
            fallback=np.full(series, Fallback.NONE.value, dtype=object),
            trend_se=np.full(series, np.nan),
            open_npar=np.zeros(series, dtype=int),
        )

    def put(self, series: Bools, new: "Estimate") -> None:
        """Overwrite some of the series."""
        self.parameters.put(series, new.parameters)
        for field in fields(self):
            if field.name != "parameters":
                getattr(self, field.name)[series] = getattr(new, field.name)


class Precedent(NamedTuple):
    """What an earlier fit of the same series settled, which a refit to resampled deaths keeps.

    Attributes:
        start: Parameters to start from, if the same backend found them.
    """

    start: Parameters | None
    thin: Bools
    fallback: np.ndarray
    open_npar: Ints


def has_converged(status: np.ndarray) -> Bools:
    """Which series' parameters are at a unique maximum."""
    return np.isin(status, [Status.OK.value, Status.NO_TREND.value])
