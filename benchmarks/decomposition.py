"""The decompositions on 100 simulated causes, against R's `lm.wfit` on one of them."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

import mortbridge as mb
from benchmarks.measure import Row, r_baseline, timed

AGES, YEARS = np.arange(20, 90), np.arange(1960, 2020)


def simulated(causes: int) -> mb.MortalityData:
    """Poisson deaths from Gompertz rates, with a level and a trend for each cause."""
    rng = np.random.default_rng(1)
    level, trend = rng.normal([[-12.5], [-0.01]], [[1.0], [0.015]], (2, causes))[..., None, None]
    exposure = rng.uniform(0.9e6, 1.1e6, (AGES.size, YEARS.size))
    rate = np.exp(level + 0.08 * (AGES - 20)[:, None] + trend * (YEARS - 1990))
    counts = xr.Dataset(
        {
            "deaths": (("cause", "age", "year"), rng.poisson(rate * exposure).astype(float)),
            "exposure": (("age", "year"), exposure),
        },
        {"cause": [f"cause {j}" for j in range(causes)], "age": AGES, "year": YEARS},
    )
    counts = counts.assign_coords(width=("age", np.ones(AGES.size)))
    return mb.MortalityData.build(counts, source="a simulation", simulated=True)


def rows(scale: int = 1) -> Iterator[Row]:
    data = simulated(100 * scale)
    size = f"{100 * scale:,} causes x {AGES.size} ages x {YEARS.size} years"

    ours = timed(lambda: mb.decompose_improvement(data), repeats=10)
    first = ours.value.dataset.isel(cause=0)
    deaths = data["deaths"].sum("cause")
    cohort = first["year"] - first["age"]
    cells = xr.Dataset(
        {
            "contribution": first["contribution"],
            "weight": (deaths + deaths.shift(year=1)).sel(year=first["year"]),
            "fitted": first["alpha"] + first["kappa"] + first["gamma"].sel(cohort=cohort),
        }
    )
    table = cells.to_dataframe().reset_index().dropna()
    theirs = r_baseline("weighted_least_squares", table)
    yield Row(
        "decompose_improvement, with standard errors",
        size,
        ours.seconds,
        ours.peak,
        "lm.wfit on one cause",
        theirs["seconds"],
        target=1 if scale == 1 else None,
        same=bool(np.allclose(table["fitted"], theirs["fitted"], rtol=0, atol=1e-10)),
    )

    for method, call in {
        "decompose_life_expectancy": lambda: mb.decompose_life_expectancy(data, closure="temporary"),
        "contributions": lambda: mb.contributions(data),
        "log_linear_trends": lambda: mb.log_linear_trends(data),
        "asdr": lambda: mb.asdr(data),
    }.items():
        run = timed(call)
        yield Row(method, size, run.seconds, run.peak)
