"""The decompositions on 100 simulated causes, against R's `lm.wfit` on one of them.

`python -m benchmarks.decomposition` measures the coverage of their intervals instead.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd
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


def intervals(data: mb.MortalityData) -> dict[str, tuple[xr.DataArray, xr.DataArray, xr.DataArray]]:
    """Each quantity's estimate, and the ends of its 95% interval."""
    male = data.select(sex="male")
    adults = male.select(ages=(20, 89))
    apci, life = mb.decompose_improvement(adults, "apci"), mb.decompose_life_expectancy(male, 20)
    yearly = mb.contributions(male, bands=[20, 45, 65, 85])
    cancers = apci.group_causes({"Cancer": ["Smoking-related cancer", "Other cancer"]}, rest="Rest")
    gap = mb.decompose_life_expectancy(data.select(years=2019), 20, between=("male", "female"))
    found = {
        "pci alpha": (mb.decompose_improvement(adults), "alpha"),
        **{f"apci {name}": (apci, name) for name in ("alpha", "kappa", "gamma")},
        "plati kappa": (mb.decompose_improvement(adults, "plati"), "kappa"),
        "apci kappa, rolled up, 2015-2019": (cancers.contributors(years=(2015, 2019)), "contribution"),
        "pci kappa among the sexes": (
            mb.decompose_improvement(data.select(ages=(20, 89)), among="sex"),
            "kappa",
        ),
        "yearly contributions, four age bands": (yearly, "contribution"),
        "e20, each age and year": (life, "contribution"),
        "e20, 2000 to 2019": (life.contributors(period=(2000, 2019)), "contribution"),
        "e20, sex gap in 2019": (gap.contributors(), "contribution"),
    }
    ends = {
        label: (result[name], *(result[name] + z * result[f"{name}_se"] for z in (-1.96, 1.96)))
        for label, (result, name) in found.items()
    }
    rates = mb.asdr(male)
    return ends | {"asdr": (rates["asdr"], rates["lower"], rates["upper"])}


def coverage(share: float, draws: int = 200) -> pd.Series:
    """The % of intervals that hold the truth, in that `share` of the example's population over 2000-2019.

    The truth is the same analysis of the expected deaths. The cause that has none in most years is left out.
    """
    example = mb.example()
    example = example.select(years=(2000, 2019), causes=[c for c in example.causes if c != "New infection"])
    exposure = share * example["exposure"]
    expected = (mb.example_truth()["rate"] * exposure).reindex_like(example["deaths"])

    def data(deaths: xr.DataArray) -> mb.MortalityData:
        return mb.MortalityData.build(xr.Dataset({"deaths": deaths, "exposure": exposure}), source="draws")

    truth, rng, held = intervals(data(expected)), np.random.default_rng(1), []
    for _ in range(draws):
        found = intervals(data(expected.copy(data=rng.poisson(expected).astype(float))))
        inside = {
            label: ((low <= truth[label][0]) & (truth[label][0] <= high)).where(value.notnull()).mean().item()
            for label, (value, low, high) in found.items()
        }
        held.append(inside)
    return 100 * pd.DataFrame(held).mean()


if __name__ == "__main__":
    print(pd.DataFrame({f"share {share:g}": coverage(share) for share in (1, 0.01)}).round(1))
