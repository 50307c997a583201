"""Poisson noise in a quantity that compares a year with the one before, by the delta method.

Arrays have year as their last axis. Deaths have one year more than the comparisons.
"""

from typing import NamedTuple

import numpy as np
import xarray as xr

from mortbridge.arrays import Floats
from mortbridge.data.dispersion import variance_factor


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
    before = deaths[..., :-1] * by_before
    after = deaths[..., 1:] * by_after
    variance = before * by_before + after * by_after
    covariance = np.zeros_like(variance)
    np.multiply(after[..., :-1], by_before[..., 1:], out=covariance[..., :-1])
    return Noise(variance, covariance)


def widened(figures: dict[str, xr.DataArray], dataset: xr.Dataset) -> dict[str, xr.DataArray]:
    """`figures`, with their Poisson standard errors widened by any dispersion that `dataset` holds."""
    figures = dict(figures)
    for error, dispersion in (("contribution_se", "dispersion"), ("total_se", "total_dispersion")):
        if error in figures and dispersion in dataset:
            figures[error] = figures[error] * variance_factor(dataset[dispersion]) ** 0.5
    return figures


def together(own: Noise, others: Noise) -> Noise:
    """The noise from two independent sources, such as a cause's own deaths and all the others."""
    return Noise(own.variance + others.variance, own.covariance + others.covariance)
