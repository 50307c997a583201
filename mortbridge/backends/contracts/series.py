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

    def fit_arma(self, values: Floats, ar: int, ma: int, horizon: int, mean: bool = True) -> Arma | None:
        """An ARMA model, or `None` if the likelihood has no usable maximum. NaN is a gap."""

    def choose_arma(self, values: Floats, most: int) -> tuple[int, int]:
        """The orders, adding up to `most` at most, of the ARMA model with a mean that has the lowest AICc.

        One does not count if it has an autoregressive root under 1.001 in size, or a moving-average one under
        1.01. NaN is a gap.
        """

    def has_unit_root(self, values: Floats) -> bool:
        """Whether the test of Kwiatkowski et al. (1992) rejects a stationary level at 5%.

        It has 3 sqrt(n) / 13 lags, rounded down. The values have no gaps, and vary.
        """

    def regress(self, design: Floats, responses: Floats) -> Floats:
        """Ordinary least squares, one column of coefficients per column of `responses`."""
