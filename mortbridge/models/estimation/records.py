"""What goes into the estimate of a batch of series, and what comes out."""

from dataclasses import dataclass, fields
from enum import StrEnum
from typing import NamedTuple, Self

import numpy as np

from mortbridge.arrays import Bools, Floats, Ints
from mortbridge.backends.structure import Parameters, Structure
from mortbridge.execution.records import take_rows
from mortbridge.families import Cells, Family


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
    """Series by age and year. Deaths and exposure are zero wherever `weight` is.

    The exposure is the one that the family counts as at risk.

    Attributes:
        offset: A known part of the predictor, if there is one. It may be NaN in a cell that does not count.
        size: That of a negative binomial, with one age and one year.
    """

    deaths: Floats
    exposure: Floats
    weight: Floats
    offset: Floats | None = None
    size: Floats | None = None

    def take(self, series: Bools) -> "Batch":
        """Some of the series."""
        return self if series.all() else take_rows(self, series)

    def with_size(self, size: Floats) -> "Batch":
        """The same batch, with a size for each series."""
        return self._replace(size=size[:, None, None])

    @property
    def used(self) -> Bools:
        """The cells that count."""
        return self.weight > 0

    def cells(self, family: Family) -> Cells:
        """The weighted likelihood, for a solver."""
        cells = self._sized(family).cells(self.deaths, self.exposure, self.weight)
        return cells if self.offset is None else cells.shifted(np.where(self.used, self.offset, 0.0))

    def rate(self, family: Family, terms: Floats) -> Floats:
        """The rates at which a model's terms have this sum."""
        return family.rate(terms if self.offset is None else terms + self.offset)

    def fitted(self, family: Family, rate: Floats) -> Floats:
        """The deaths that these rates give; 0 in a cell that does not count."""
        return family.fitted(np.where(self.used, rate, 0.0), self.exposure)

    def log_likelihood(self, family: Family, rate: Floats) -> Floats:
        """By series, at these rates."""
        cells = self._sized(family).log_likelihood(self.deaths, self.fitted(family, rate), self.exposure)
        return (self.weight * cells).sum((1, 2))

    def deviance(self, family: Family, rate: Floats) -> Floats:
        """By series, at these rates."""
        cells = self._sized(family).deviance(self.deaths, self.fitted(family, rate), self.exposure)
        return (self.weight * cells).sum((1, 2))

    def _sized(self, family: Family) -> Family:
        return family if self.size is None else family.with_size(self.size)


def usable(deaths: Floats, exposure: Floats, weight: Floats) -> Bools:
    """The cells that count: those with weight, exposure and known deaths."""
    return (weight > 0) & (exposure > 0) & ~np.isnan(deaths)


def prepare(
    family: Family, deaths: Floats, exposure: Floats, weight: Floats, offset: Floats | None = None
) -> Batch:
    """Give weight zero to the cells that are missing or have no exposure. `exposure` is the central one."""
    used = usable(deaths, exposure, weight)
    at_risk = family.at_risk(deaths, exposure)
    return Batch(
        np.where(used, deaths, 0.0), np.where(used, at_risk, 0.0), np.where(used, weight, 0.0), offset
    )


@dataclass
class Estimate:
    """The fit of a batch. Every field has the series along its first axis.

    Attributes:
        rate: By age and year; 0 where the likelihood peaks there, and NaN where a parameter is unknown.
        npar: The number of parameters. In a joint fit they add up to the group's.
        kept: The cells that inform the parameters.
        empty: The cells with rate 0.
        thin: The ages with too few deaths for a beta of their own.
        mixed_beta: Whether a beta nearly sums to zero.
        trend_se: The standard error of a straight trend's step in the log rate; NaN for any other.
        open_npar: The number of parameters that the open age group has to itself; 0 unless it is set apart.
        size: That of a negative binomial; NaN for another family, or with no deaths.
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
    size: Floats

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
            size=np.full(series, np.nan),
        )

    def put(self, series: Bools, new: "Estimate") -> None:
        """Overwrite some of the series."""
        self.parameters.put(series, new.parameters)
        for field in fields(self):
            if field.name != "parameters":
                getattr(self, field.name)[series] = getattr(new, field.name)


@dataclass(frozen=True, kw_only=True)
class Troubles:
    """By series: whether it has anything of these kinds, each of which gets a note."""

    thin_ages: Bools
    extinct_ages: Bools
    empty_cells: Bools
    unknown_cells: Bools
    mixed_beta: Bools


@dataclass(frozen=True, kw_only=True)
class Measured:
    """By series: parameters and rates, and how well they fit.

    Attributes:
        alternative: The parameters under the model's other constraints, if it has two sets.
    """

    parameters: Parameters
    alternative: Parameters | None
    rate: Floats
    loglik: Floats
    deviance: Floats
    npar: np.ndarray
    nobs: Ints
    status: np.ndarray


@dataclass(frozen=True, kw_only=True)
class FittedSeries(Measured):
    """All that a task sends back of an `Estimate`, where the other fields are explained."""

    thin: Bools
    fallback: np.ndarray
    trend_se: Floats
    open_npar: Ints
    size: Floats
    troubles: Troubles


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
