"""Simulated paths of one population, on plain arrays, and their quantiles.

A draw holds only the random indices of its paths. Rates are made from it one year at a time, so memory
never holds paths x causes x ages x years.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, NamedTuple, Protocol, runtime_checkable

import numpy as np

from mortbridge.arrays import Bools, Floats, Ints
from mortbridge.execution import stream
from mortbridge.families import BINOMIAL, POISSON, Family
from mortbridge.projection.core.index_sums import IndexSums

#: Rates worked on at a time, so that they stay in cache.
SLAB = 250_000
#: The furthest that a path's log rate goes above the central one, which keeps every rate finite.
HIGHEST = 30.0


class Draw(NamedTuple):
    """Some paths. The first two functions give rates by cause, age and their last argument's kind."""

    rates: Callable[[int, slice], Floats]  # (year, ages) -> cause, age, path
    ranked: Callable[[int, Ints], Floats] | None = None  # (year, ranks): a short cut to sorted rates
    total: Callable[[int], Floats] | None = None  # year -> age, path: a short cut to the sum of the causes


class Source(Protocol):
    """What generates one population's paths."""

    def draws(self, sizes: Iterable[int]) -> Iterator[Draw]:
        """Consecutive blocks of paths. The paths are the same whatever the sizes."""

    def underlying(self) -> "Source":
        """The same paths, without the chance in each year's number of deaths."""


@runtime_checkable
class SplitTotal(Protocol):
    """A source that splits a total among the causes, and so has the total without the work of the split."""

    def totals(self, sizes: Iterable[int]) -> Iterator[Callable[[int], Floats]]:
        """For each block of `draws`, a function from a year to its all-cause rates by age and path."""


@dataclass(frozen=True)
class Process:
    """Correlated Gaussian deviations of indices from their central path."""

    sigma: Floats  # cause, term
    correlation: Floats
    lead: Ints  # cause: steps of noise before the first projected year
    response: Floats | None = None  # cause, term, shocked term, lag; None for a random walk
    drift_se: Floats | None = None
    #: Turns independent normal numbers into the shocks; by default the symmetric root of the correlation.
    root: Floats | None = None

    def draw(self, rng: np.random.Generator, paths: int, years: int, least_lead: int = 0) -> Floats:
        """Deviations by time, cause, term and path. The last `years` times are the projected ones."""
        root = self.root
        if root is None:
            sizes, axes = np.linalg.eigh(self.correlation)
            # This root exists for a singular matrix too, and does not depend on the signs of the axes.
            root = axes * np.sqrt(np.where(sizes > 1e-10, sizes, 0.0)) @ axes.T
        times = max(int(self.lead.max()), least_lead) + years
        draws = times if self.drift_se is None else times + 1
        elapsed = np.maximum(np.arange(1, times + 1)[:, None] - (times - years - self.lead), 0)[
            :, :, None, None
        ]
        noise = np.empty((times, *self.sigma.shape, paths))
        for first in range(0, paths, 500):
            count = min(500, paths - first)
            normal = rng.standard_normal((count, draws, root.shape[1]))
            shocks = (root @ normal.transpose(1, 2, 0).copy()).reshape(-1, *self.sigma.shape, count)
            own = shocks[:times] * ((elapsed > 0) * self.sigma[..., None])
            part = noise[..., first : first + count]
            for t in range(times):
                if self.response is None:
                    part[t] = own[t] + part[t - 1] if t else own[t]
                else:
                    part[t] = np.einsum(
                        "jkls,sjlp->jkp", self.response[..., t::-1], own[: t + 1], optimize=t > 8
                    )
            if self.drift_se is not None:
                part += elapsed * self.drift_se[..., None] * shocks[-1]
        return noise


class Samples(NamedTuple):
    """How each bootstrap sample's log rates differ from the central ones: level + slope h + gamma."""

    level: Floats  # cause, age, sample
    slope: Floats
    gamma: Floats | None  # cause, cohort from the oldest alive at the jump-off, sample

    def for_paths(self, paths: Ints) -> "Samples":
        """Paths take the samples in turn."""
        which = paths % self.level.shape[-1]
        gamma = None if self.gamma is None else self.gamma[..., which]
        return Samples(self.level[..., which], self.slope[..., which], gamma)


@dataclass(frozen=True)
class ModelSource:
    """rate x exp(sum of loading x period noise + cohort loading x cohort noise)."""

    key: tuple[Any, ...]
    rate: Floats  # cause, age, year
    loading: Floats  # cause, term, age
    period: Process | None
    cohort_loading: Floats | None = None  # cause, age
    cohort: Process | None = None
    samples: Samples | None = None
    scatter: Floats | None = None  # cause, age: spread of noise that is new in every cell
    level_error: float = 0.0  # spread of an error in the log rate that all cells share
    family: Family = POISSON  # the noise is added to its predictor

    def underlying(self) -> "ModelSource":
        return replace(self, scatter=None)

    def draws(self, sizes: Iterable[int]) -> Iterator[Draw]:
        periods, cohorts, cells = (stream(*self.key, part) for part in ("period", "cohort", "cell"))
        levels = stream(*self.key, "level") if self.level_error else None
        causes, ages, years = self.rate.shape
        done = 0
        for size in sizes:
            kappa = np.zeros((years, causes, 0, size))
            gamma = None
            if self.period is not None:
                kappa = self.period.draw(periods, size, years)[-years:]
            if self.cohort is not None:
                gamma = self.by_cohort(self.cohort.draw(cohorts, size, years))
            own = None
            if self.scatter is not None:
                own = np.moveaxis(cells.standard_normal((size, years, causes, ages)) * self.scatter, 0, -1)
            if levels is not None:
                level = self.level_error * levels.standard_normal(size)
                own = np.broadcast_to(level, (years, causes, ages, size)) if own is None else own + level
            yield self.draw(kappa=kappa, gamma=gamma, cells=own, paths=np.arange(done, done + size))
            done += size

    def by_cohort(self, noise: Floats) -> Floats:
        """A cohort process's noise by cause, cohort from the oldest alive at the jump-off, and path."""
        _, ages, years = self.rate.shape
        born = noise[-(ages + years) :, :, 0].transpose(1, 0, 2)
        return np.pad(born, [(0, 0), (ages + years - born.shape[1], 0), (0, 0)])

    def draw(self, *, kappa: Floats, gamma: Floats | None, cells: Floats | None, paths: Ints) -> Draw:
        """The paths with this noise in the period indices, in the cohort index and in single cells."""
        oldest = self.rate.shape[1]
        samples = self.samples and self.samples.for_paths(paths)
        if samples and samples.gamma is not None:
            gamma = samples.gamma if gamma is None else gamma + samples.gamma

        def rates(year: int, ages: slice) -> Floats:
            loading = self.loading[:, :, ages].mT
            change = loading * kappa[year] if loading.shape[2] == 1 else loading @ kappa[year]
            if gamma is not None and self.cohort_loading is not None:
                change += (
                    self.cohort_loading[:, ages, None] * gamma[:, (oldest + year - np.arange(oldest))[ages]]
                )
            if samples:
                change += samples.level[:, ages] + (year + 1) * samples.slope[:, ages]
            if cells is not None:
                change += cells[year, :, ages]
            return self._moved(self.rate[:, ages, year], change)

        def ranked(year: int, ranks: Ints) -> Floats:
            # With one index a rate is monotone in it, so sorting the index sorts every age's rates.
            index = np.sort(kappa[year])
            loading = self.loading.mT
            return self._moved(
                self.rate[:, :, year],
                loading * np.where(loading < 0, index[..., -1 - ranks], index[..., ranks]),
            )

        def total(year: int) -> Floats:
            rate, index = self.rate[:, :, year], kappa[year, :, 0]
            near = self._sums.within_reach(index, HIGHEST)
            summed = self._sums.total(rate, index, near)
            for cause in np.flatnonzero(~near):
                summed += scaled(rate[cause], self.loading[cause].T * index[cause])
            return summed

        if kappa.shape[2] != 1 or gamma is not None or cells is not None or samples:
            return Draw(rates)
        return Draw(rates, ranked, None if self.family == BINOMIAL else total)

    @cached_property
    def _sums(self) -> IndexSums:
        return IndexSums(self.loading[:, 0])

    def _moved(self, rate: Floats, change: Floats) -> Floats:
        return self.family.moved(rate[..., None], change) if self.family == BINOMIAL else scaled(rate, change)


def scaled(rate: Floats, change: Floats) -> Floats:
    """`rate` (cause, age) times exp(`change`), in the memory of `change`."""
    np.minimum(change, HIGHEST, out=change)
    np.exp(change, out=change)
    change *= rate[..., None]
    return change


def quantiles(source: Source, shape: tuple[int, ...], paths: int, levels: Floats) -> tuple[Floats, Floats]:
    """Quantiles of the rates (cause, level, age, year) and of their total, as `numpy.quantile` gives them."""
    causes, ages, years = shape
    position = levels * (paths - 1)
    below = np.floor(position).astype(int)
    ranks = np.append(below, np.minimum(below + 1, paths - 1))
    part = position - below

    def between(ordered: Floats) -> Floats:
        low = ordered[..., : levels.size]
        high = ordered[..., levels.size :]
        return (low + part * (high - low)).mT

    by_cause = np.empty((causes, levels.size, ages, years))
    total = np.empty((levels.size, ages, years))
    draw = next(source.draws([paths]))
    width = max(1, SLAB // (causes * paths))
    for year in range(years):
        if draw.ranked is not None:
            by_cause[..., year] = between(draw.ranked(year, ranks))
            if draw.total is not None:
                total[..., year] = between(np.sort(draw.total(year))[:, ranks])
                continue
        for first in range(0, ages, width):
            some = slice(first, first + width)
            rates = draw.rates(year, some)
            total[:, some, year] = between(np.sort(rates.sum(0))[:, ranks])
            if draw.ranked is None:
                rates.sort()
                by_cause[:, :, some, year] = between(rates[..., ranks])
    return by_cause, total


def totals(source: Source, sizes: Iterable[int], kept: Bools) -> Iterator[Callable[[int], Floats]]:
    """For each block of paths, a function from a year to the sum of the `kept` causes by age and path."""
    if kept.all() and isinstance(source, SplitTotal):
        yield from source.totals(sizes)
        return
    for draw in source.draws(sizes):
        yield partial(_sum_of_causes, draw, kept)


def _sum_of_causes(draw: Draw, kept: Bools, year: int) -> Floats:
    if kept.all() and draw.total is not None:
        return draw.total(year)
    rates = draw.rates(year, slice(None))
    return rates.sum(0) if kept.all() else rates.sum(0, where=kept[:, None, None])


def blocks(paths: int, size: int) -> list[int]:
    """`paths` cut into blocks of at most `size`."""
    return [min(size, paths - first) for first in range(0, paths, size)]
