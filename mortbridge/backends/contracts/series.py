"""Estimates on one time series: where its mean shifts, and how it depends on its past."""

from typing import NamedTuple, Protocol

from mortbridge.arrays import Floats


class Arma(NamedTuple):
    """y(t) - mean = sum of ar (y(t - i) - mean) + e(t) + sum of ma e(t - i), by exact maximum likelihood."""

    ar: Floats
    ma: Floats
    mean: float
    residuals: Floats  # one-step errors, each scaled to the variance of e; NaN where y is
    forecast: Floats


class SeriesEstimators(Protocol):
    """A split is given as the lengths of the series before each shift."""

    def best_splits(self, values: Floats, min_length: int, max_breaks: int) -> list[list[int]]:
        """The splits of least squared error with 1, 2, ... `max_breaks` shifts, all of which must fit."""

    def cross_entropy_split(self, values: Floats, min_length: int, max_breaks: int, seed: int) -> list[int]:
        """The split with the highest modified BIC (Zhang and Siegmund, 2007), by cross-entropy search."""

    def fit_arma(self, values: Floats, ar: int, ma: int, horizon: int) -> Arma | None:
        """An ARMA model with a mean, or `None` if the likelihood has no usable maximum. NaN is a gap."""

    def regress(self, design: Floats, responses: Floats) -> Floats:
        """Ordinary least squares, one column of coefficients per column of `responses`."""
