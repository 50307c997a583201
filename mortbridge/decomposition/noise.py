"""Poisson noise in a quantity that compares a year with the one before, by the delta method.

Arrays have year as their last axis. Deaths have one year more than the comparisons.
"""

from typing import NamedTuple

import numpy as np

from mortbridge.arrays import Floats


class Noise(NamedTuple):
    """The `variance` of each comparison, and its `covariance` with the next, with which it shares a year."""

    variance: Floats
    covariance: Floats

    def of_mean(self) -> Floats:
        """The variance of the mean over the years."""
        total = self.variance.sum(-1) + 2 * self.covariance[..., :-1].sum(-1)
        return np.maximum(total, 0.0) / self.variance.shape[-1] ** 2


def poisson_noise(deaths: Floats, by_before: Floats, by_after: Floats) -> Noise:
    """The noise that `deaths` cause, given the derivatives by those of the year before and of the year."""
    before, after = deaths[..., :-1] * by_before, deaths[..., 1:] * by_after
    variance = before * by_before + after * by_after
    covariance = np.zeros_like(variance)
    np.multiply(after[..., :-1], by_before[..., 1:], out=covariance[..., :-1])
    return Noise(variance, covariance)


def together(own: Noise, others: Noise) -> Noise:
    """The noise from two independent sources, such as a cause's own deaths and all the others."""
    return Noise(own.variance + others.variance, own.covariance + others.covariance)
