"""How often the 95% intervals of projected deaths hold. Run with `python -m benchmarks.projected_deaths`."""

from collections.abc import Callable

import numpy as np
import pandas as pd

import mortbridge as mb
from benchmarks.excess_deaths import show, simulated
from mortbridge.cautions import quietly
from tests.sources import real

OPTIONS = {"paths": 400, "seed": 1, "quantiles": [0.025, 0.975]}
SUMS = {
    "total": ["cause", "age"],
    "period_total": ["cause", "age", "year"],
    "cause_total": ["age"],
    "deaths": [],
}

Method = Callable[[mb.MortalityData], mb.Forecast]


def ensemble(past: mb.MortalityData) -> mb.Forecast:
    return mb.ensemble(past, 10, **OPTIONS)


def lee_carter(past: mb.MortalityData) -> mb.Forecast:
    return mb.forecast(mb.fit(past, "lc"), 10, breaks=None, drift_uncertainty=True, **OPTIONS)


def coverage(data: mb.MortalityData, method: Method, origins: list[int]) -> pd.Series:
    """The % of intervals that hold the deaths of the ten years after each origin, given their exposure."""
    held: dict[str, list[np.ndarray]] = {name: [] for name in SUMS}
    for origin in origins:
        later = data.select(years=(origin + 1, origin + 10))
        result = mb.projected_deaths(method(data.select(years=(origin - 29, origin))), later)
        for name, dims in SUMS.items():
            observed = later["deaths"].sum(dims, skipna=False)
            low, high = (result[f"{name}_quantile"].isel(quantile=end, drop=True) for end in (0, 1))
            inside = ((low <= observed) & (observed <= high)).where((high > 0) & observed.notnull())
            held[name].append(inside.values.ravel())
    return pd.Series({name: 100 * np.nanmean(np.concatenate(found)) for name, found in held.items()})


def main() -> None:
    """Print the table of the manual."""
    print("| Data | Year | Ten years | Cause | Cell |")
    countries = real("hmd-19-countries").group_ages([0, 1, *range(5, 95, 5)])
    show("19 countries, ensemble", coverage(countries, ensemble, [1989, 1999, 2009]))
    show("19 countries, Lee-Carter", coverage(countries, lee_carter, [1989, 1999, 2009]))
    show("Germany, 26 causes, ensemble", coverage(real("deu-26-causes"), ensemble, [2005, 2009]))
    for name, size in (("300", 300), ("100,000", 1e5)):
        draws = simulated(size, 0, 0.02, 0, count=300).total()
        show(f"Simulated random walk, {name} deaths a year, Lee-Carter", coverage(draws, lee_carter, [2009]))


if __name__ == "__main__":
    with quietly():
        main()
