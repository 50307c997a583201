"""How often steps are found in simulated series. Run with `python -m benchmarks.false_alarms`."""

import numpy as np
import pandas as pd

import mortbridge as mb
from mortbridge.arrays import Floats

SERIES = 2000
EXPOSURE = 1e8


def expected_deaths(years: int, rng: np.random.Generator) -> dict[str, Floats]:
    """Several kinds of series with no step, one in each row. Each shock has a standard deviation of 1%."""
    t = np.arange(years)
    noise, shocks = rng.normal(0, 0.01, (2, SERIES, years))
    curve = -0.01 * t + 0.15 * np.sin(t / 8 + rng.uniform(0, 2 * np.pi, (SERIES, 1)))
    log_deaths = {
        "Curved trend with yearly noise": 13 + curve + noise,
        "Random walk with drift": 13 - 0.01 * t + shocks.cumsum(1),
        "Curved trend, walk and noise": 13 + curve + noise + shocks.cumsum(1),
        "Random walk whose drift changes": 13 + shocks.cumsum(1) - 0.03 * np.maximum(t - years // 2, 0),
        "Rare cause, 20 to 200 deaths a year": np.log(20) + np.log(10) * t / years + noise,
    }
    return {kind: np.exp(values) for kind, values in log_deaths.items()}


def as_data(deaths: Floats) -> mb.MortalityData:
    """Each row as a cause, at one age."""
    labels = [[f"series {i}" for i in range(len(deaths))], 1960 + np.arange(deaths.shape[1])]
    index = pd.MultiIndex.from_product(labels, names=["cause", "year"])
    return mb.from_frame(
        pd.DataFrame({"deaths": deaths.ravel(), "age": 60, "exposure": EXPOSURE}, index).reset_index()
    )


def main() -> None:
    """Print the share of series with a false step, and the share in which a step of 10% is found."""
    rng = np.random.default_rng(2021)
    print("| Simulated series | Scan, 20 years | Scan, 57 years | Step of 10% found | One named year |")
    shorter, longer = (expected_deaths(years, rng) for years in (20, 57))
    for kind, long in longer.items():
        quiet = [as_data(rng.poisson(mean).astype(float)) for mean in (shorter[kind], long)]
        stepped = as_data(rng.poisson(long[:400] * np.where(np.arange(57) >= 20, 1.1, 1)).astype(float))
        shares = [mb.scan_coding_breaks(data)["found"].any("year").mean() for data in quiet]
        shares.append(mb.scan_coding_breaks(stepped)["found"].sel(year=1980).mean())
        shares.append(mb.coding_breaks(quiet[1], [1980])["significant"].mean())
        print(f"| {kind} |", *(f"{float(share):.1%} |" for share in shares), flush=True)


if __name__ == "__main__":
    main()
