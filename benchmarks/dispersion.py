"""The coverage of 95% intervals under overdispersion. Run it with `python -m benchmarks.dispersion`."""

import numpy as np
import pandas as pd
import xarray as xr

import mortbridge as mb
from mortbridge.cautions import quietly

Interval = tuple[xr.DataArray, xr.DataArray, xr.DataArray]


def intervals(data: mb.MortalityData, overdispersion: bool) -> dict[str, Interval]:
    """Each quantity's estimate, and the ends of its 95% interval."""
    apci = mb.decompose_improvement(data.select(ages=(20, 89)), "apci", overdispersion=overdispersion)
    yearly = mb.contributions(data, bands=[20, 45, 65, 85], overdispersion=overdispersion)
    life = mb.decompose_life_expectancy(data, 20, overdispersion=overdispersion)
    found = {
        **{f"apci {name}": (apci, name) for name in ("alpha", "kappa", "gamma")},
        "yearly contributions, four age bands": (yearly, "contribution"),
        "e20, each age and year": (life, "contribution"),
        "e20, 2000 to 2019": (life.contributors(period=(2000, 2019)), "contribution"),
    }
    ends = {}
    for label, (result, name) in found.items():
        margin = 1.96 * result[f"{name}_se"]
        ends[label] = result[name], result[name] - margin, result[name] + margin
    rates = mb.asdr(data, overdispersion=overdispersion)
    return ends | {"asdr": (rates["asdr"], rates["lower"], rates["upper"])}


def coverage(dispersion: float, overdispersion: bool, draws: int = 100) -> pd.Series:
    """The % of intervals that hold the truth, for the males of the simulated example in 2000-2019.

    Deaths are negative binomial, with `dispersion` times the Poisson variance. The truth is the same
    analysis of the expected deaths. The cause that has none in most years is left out.
    """
    example = mb.example().select(years=(2000, 2019), sex="male")
    example = example.select(causes=[cause for cause in example.causes if cause != "New infection"])
    exposure = example["exposure"]
    expected = (mb.example_truth()["rate"].sel(sex="male") * exposure).reindex_like(example["deaths"])

    def data(deaths: np.ndarray) -> mb.MortalityData:
        counts = xr.Dataset({"deaths": expected.copy(data=deaths.astype(float)), "exposure": exposure})
        return mb.MortalityData.build(counts, source="draws", simulated=True)

    truth, random, held = intervals(data(expected.values), False), np.random.default_rng(1), []
    for _ in range(draws):
        mean = expected.values
        if dispersion > 1:
            mean = random.gamma(mean / (dispersion - 1), dispersion - 1)
        shares = {}
        for label, (value, low, high) in intervals(data(random.poisson(mean)), overdispersion).items():
            inside = (low <= truth[label][0]) & (truth[label][0] <= high)
            shares[label] = inside.where(value.notnull()).mean().item()
        held.append(shares)
    return 100 * pd.DataFrame(held).mean()


if __name__ == "__main__":
    with quietly():
        columns = {
            "4, without the flag": coverage(4, overdispersion=False),
            "4, with it": coverage(4, overdispersion=True),
            "Poisson, with it": coverage(1, overdispersion=True),
        }
    print(pd.DataFrame(columns).round(1).to_string())
