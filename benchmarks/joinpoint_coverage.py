"""How often the 95% intervals of `joinpoint` hold the truth: `python -m benchmarks.joinpoint_coverage`.

The truth of a segment is the true mean change over the years that were estimated for it. Every simulated
series counts, whether or not its joinpoints were found.
"""

import warnings
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from scipy import stats

import mortbridge as mb
from benchmarks.measure import markdown


@dataclass(frozen=True)
class Case:
    """Poisson deaths about a log rate with these `slopes`, which start in the years that are their keys."""

    years: int
    slopes: dict[int, float]
    deaths: float = 2500
    extra: float = 0.0  # the standard deviation of a year's own effect on the log rate
    correlation: float = 0.0  # of that effect with the year before's


CASES = {
    "no turn": Case(40, {0: -0.02}),
    "one clear turn": Case(40, {0: 0, 20: -0.03}),
    "one faint turn": Case(40, {0: -0.01, 20: -0.014}),
    "two faint turns": Case(30, {0: 0, 10: -0.02, 20: -0.005}, 1100),
    "three turns": Case(35, {0: 0.008, 10: -0.018, 20: 0.016, 23: -0.025}, 10_000),
    "a late turn": Case(40, {0: -0.02, 34: -0.01}),
    "a smooth curve": Case(40, {year: -0.0008 * year for year in range(40)}),
    "12 years": Case(12, {0: 0, 6: -0.02}),
    "overdispersed": Case(40, {0: 0, 20: -0.03}, 40_000, 0.02),
    "30 deaths a year": Case(40, {0: 0, 20: -0.03}, 30),
    "4 deaths a year": Case(40, {0: 0, 20: -0.03}, 4),
    "years correlated by 0.5": Case(40, {0: 0, 20: -0.03}, 40_000, 0.02, 0.5),
    "years correlated by 0.9": Case(40, {0: 0, 20: -0.03}, 40_000, 0.02, 0.9),
}


class Coverage(NamedTuple):
    """The shares of intervals that hold the truth. `known` is for segments, with the joinpoints as known."""

    segments: float
    average: float
    known: float


def coverage(case: Case, series: int) -> Coverage:
    rng = np.random.default_rng(2)
    time = np.arange(case.years)
    slope = pd.Series(case.slopes).reindex(time, method="ffill").to_numpy()
    truth = np.append(0, np.cumsum(slope[:-1]))
    effect = rng.normal(size=(series, case.years))
    for year in time[1:]:
        fresh = np.sqrt(1 - case.correlation**2) * effect[:, year]
        effect[:, year] = case.correlation * effect[:, year - 1] + fresh
    counts = rng.poisson(case.deaths * np.exp(truth - truth.mean() + case.extra * effect))
    deaths = xr.DataArray(counts, {"run": np.arange(series), "year": time})
    trend = mb.joinpoint(deaths, np.sqrt(deaths))

    def true_slope(prefix: str) -> np.ndarray:
        start, end = trend[f"{prefix}start"].values, trend[f"{prefix}end"].values
        return (np.interp(end, time, truth) - np.interp(start, time, truth)) / (end - start)

    def share(prefix: str) -> float:
        true = np.expm1(true_slope(prefix))
        lower, upper = (trend[f"{prefix}annual_change_{end}"].values for end in ("lower", "upper"))
        return float(((lower <= true) & (true <= upper))[~np.isnan(true)].mean())

    errors = np.abs(np.log1p(trend["annual_change"].values) - true_slope(""))
    held = []
    for run in range(series):
        widths = _as_if_known(counts[run], trend.dataset.isel(run=run))
        held.append(errors[run, : widths.size] <= widths)
    return Coverage(share(""), share("average_"), float(np.concatenate(held).mean()))


def _as_if_known(deaths: np.ndarray, trend: xr.Dataset) -> np.ndarray:
    """Half the widths of an ordinary regression's intervals for the segments' slopes."""
    start = trend["start"].values[: int(trend["count"]) + 1]
    time = np.flatnonzero(deaths)
    lengths = trend["end"].values[: start.size] - start
    design = np.column_stack([np.ones(time.size), np.clip(time[:, None] - start, 0, lengths)])
    weight = deaths[time]
    freedom = time.size - design.shape[1]
    scale = weight @ np.log(weight / trend["fitted"].values[time]) ** 2 / freedom
    variance = np.diag(np.linalg.inv(design.T @ (design * weight[:, None])))[1:]
    return stats.t.ppf(0.975, freedom) * np.sqrt(scale * variance)


if __name__ == "__main__":
    warnings.simplefilter("ignore", mb.MortbridgeWarning)
    rows = [[name, *(f"{share:.1%}" for share in coverage(case, 2000))] for name, case in CASES.items()]
    print(markdown(pd.DataFrame(rows, columns=["Series", "Segments", "Average", "Joinpoints as known"])))
