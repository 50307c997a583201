"""What the figures and tables of `pci` need to know of a fit, whether standard, adjusted or smooth."""

from typing import Any

import numpy as np
import xarray as xr

from mortbridge.arrays import Ints
from mortbridge.errors import ArgumentError
from mortbridge.results import Result

#: Cohorts at each end that are seen in too few cells to show (Villegas et al., 2021, section 5.4).
OUTERMOST = 10


def require_pci(what: str, fit: Any) -> None:
    """Raise unless `fit` splits improvement into an average and period and cohort deviations."""
    if not isinstance(fit, Result) or "cohort_deviation" not in fit or "period_deviation" not in fit:
        raise ArgumentError(f'{what} needs a pci fit. Make one with mb.fit(data, "pci").')


def variant(fit: Result) -> str:
    """`standard`, `break-adjusted`, `smooth` or `smooth break-adjusted`."""
    words = []
    if fit.options.get("smooth"):
        words.append("smooth")
    if "coding_step" in fit:
        words.append("break-adjusted")
    return " ".join(words) or "standard"


def inner_cohorts(fit: Result) -> Ints:
    """The cohorts without the ten at each end, or without a quarter at each end of a short series."""
    cohorts = fit["cohort"].values
    left_out = min(OUTERMOST, cohorts.size // 4)
    return cohorts[left_out : cohorts.size - left_out]


def comparable_levels(series: xr.Dataset) -> xr.Dataset:
    """One series' level parameters with no mean or trend in gamma, and kappa ending at 0 (equation D.7).

    A fit's own constraints hang on the two corner cohorts, which smoothing moves. That would tilt the
    levels of a smooth fit against those of a plain one, with no difference in the rates.
    """
    alpha, kappa, gamma = (series[f"level_{name}"] for name in ("alpha", "kappa", "gamma"))
    known = gamma.dropna("cohort")
    if known.size < 2:
        return series
    slope, intercept = np.polyfit(known["cohort"], known, 1)
    kappa = kappa + slope * kappa["year"]
    last = kappa.dropna("year").values[-1]
    return series.assign(
        level_alpha=alpha + intercept - slope * alpha["age"] + last,
        level_kappa=kappa - last,
        level_gamma=gamma - intercept - slope * gamma["cohort"],
    )
