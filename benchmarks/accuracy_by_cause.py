"""Forecast errors by cause, out of sample: the tables of `benchmarks.accuracy` that need causes."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

import mortbridge as mb
from benchmarks import cause_data, rivals, testbed

#: The six causes, as those of the Social Security Administration's preset. Model-labelled.
AS_PRESET = {"Circulatory": "Cardiovascular", "Cancer": "Cancer", "External": "Accidents and violence"}
AS_PRESET |= {"Respiratory": "Respiratory", "Digestive": "Other", "Other": "Other"}
#: Each method, and the only data that it suits, if it does not suit all.
METHODS: dict[str, tuple[testbed.Method, str | None]] = {
    "Ensemble": (rivals.ensemble, None),
    "Lee-Carter by cause": (rivals.lee_carter, None),
    "`converge`, 1% a year": (rivals.converging, None),
    "`converge`, SSA preset": (partial(rivals.converging, long_term=AS_PRESET), "Six causes"),
}


def cases(horizon: int) -> Iterator[tuple[str, str, mb.MortalityData, mb.MortalityData]]:
    """The name of the data and of the country, the window and the years after it."""
    for name, sets in {"Six causes": cause_data.six_causes(), "ICD chapters": cause_data.chapters()}.items():
        for country, data in sets.items():
            for origin in cause_data.origins(data, horizon):
                yield name, country, *testbed.split(data, origin, horizon)
    if horizon <= 10:
        # Its years start in 1992, so the window is two years short.
        yield "26 causes", "Germany", *testbed.split(cause_data.read("deu-26-causes"), 2009, horizon, 18)


def scores(method: testbed.Method, horizon: int, only: str | None = None) -> pd.DataFrame:
    """A row for each forecast and cause: the error of its log rates, the share held, and the error of e65.

    A cause with no deaths in the years ahead has no row.
    """
    rows = []
    for name, country, past, later in cases(horizon):
        if only not in (None, name):
            continue
        forecast = method(past, horizon)
        deaths, observed = later["deaths"], later.rate
        counts = observed.notnull() & deaths.any(["age", "year"])
        error = abs(np.log((forecast["rate"] * later["exposure"] + 0.5) / (deaths + 0.5)))
        low, high = (forecast["rate_quantile"].sel(quantile=end, drop=True) for end in testbed.ENDS)
        found = {"log_rate": error, "held": (low <= observed) & (observed <= high)}
        table = pd.DataFrame(
            {key: each.where(counts).mean(["age", "year"]).to_series() for key, each in found.items()}
        )
        e65 = testbed.score(forecast["rate"], later)["e65"].mean()
        rows.append(table.dropna().reset_index().assign(data=name, country=country, e65=e65))
    return pd.concat(rows, ignore_index=True)


def table(horizons: tuple[int, ...] = (10, 30, 50)) -> pd.DataFrame:
    """Every method, for each kind of data."""
    rows = []
    for horizon in horizons:
        for method, (make, only) in METHODS.items():
            for name, found in scores(make, horizon, only).groupby("data", sort=False):
                by_cause = found.groupby("cause")["held"].mean()
                rows.append(
                    {
                        "Ahead": horizon,
                        "Data": name,
                        "Method": method,
                        "e65": f"{found['e65'].mean():.2f}",
                        "Log rate": f"{found['log_rate'].mean():.3f}",
                        "Rates held": f"{found['held'].mean():.0%}",
                        "Lowest share held of one cause": f"{by_cause.min():.0%} ({by_cause.idxmin()})",
                    }
                )
    return pd.DataFrame(rows).sort_values(["Ahead", "Data"], ascending=[True, False], kind="stable")
