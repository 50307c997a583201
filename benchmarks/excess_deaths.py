"""How often the 95% intervals of excess deaths hold zero. Run with `python -m benchmarks.excess_deaths`."""

import numpy as np
import pandas as pd
import xarray as xr

import mortbridge as mb
from mortbridge.cautions import quietly
from tests.sources import real

COLUMNS = {"total": "Year", "period_total": "Three years", "cause_total": "Cause", "age_total": "Age"}
BANDS = [0, 15, 45, 65, 75, 85]


def held(result: mb.Result) -> dict[str, np.ndarray]:
    """For each kind of sum, whether each of its intervals holds zero. Sums with no deaths do not count."""
    found = {}
    for name, column in COLUMNS.items():
        lower, upper = (result[f"{name}_{side}"].values for side in ("lower", "upper"))
        counts = ~np.isnan(lower) & ((result[name].values != 0) | (upper != 0))
        found[column] = ((lower <= 0) & (upper >= 0))[counts]
    return found


def quiet_years(data: mb.MortalityData, first: int, last: int, past: int = 30) -> pd.Series:
    """The % of intervals that hold zero in every run of three years from `first` to `last`."""
    runs = [
        held(mb.excess_deaths(data.select(years=(start - past, start + 2)), (start, start + 2)))
        for start in range(first, last - 1)
    ]
    return pd.Series({name: 100 * np.concatenate([run[name] for run in runs]).mean() for name in runs[0]})


def simulated(deaths: float, yearly: float, walk: float, bend: float, count: int = 600) -> mb.MortalityData:
    """Populations with about `deaths` a year, whose log rates have disturbances of these sizes."""
    rng = np.random.default_rng(7)
    years = np.arange(1987, 2020)
    shocks = rng.standard_normal((3, count, 1, 1, years.size))
    trend = -0.015 * (years - 2017) + yearly * shocks[0] + walk * shocks[1].cumsum(-1)
    trend += bend * shocks[2].cumsum(-1).cumsum(-1)
    mean = deaths * np.outer([0.9, 0.1], [0.1, 0.3, 0.6])[..., None] * np.exp(trend)
    coords = {"draw": np.arange(count), "cause": ["A", "B"], "age": [60, 70, 80], "year": years}
    counts = xr.DataArray(rng.poisson(mean).astype(float), coords).assign_coords(width=("age", [10.0] * 3))
    dataset = xr.Dataset({"deaths": counts, "exposure": xr.full_like(counts.sum("cause"), 50 * deaths)})
    return mb.MortalityData.build(dataset, source="draws", simulated=True)


def show(name: str, shares: pd.Series) -> None:
    print(f"| {name} |", *(f"{share:.1f} |" for share in shares), flush=True)


def main() -> None:
    """Print the table of the manual."""
    print("| Data |", *(f"{column} |" for column in COLUMNS.values()))
    countries = real("hmd-19-countries")
    banded = countries.group_ages(BANDS)
    show("19 countries, 2002-2019, single ages", quiet_years(countries, 2002, 2019))
    show("The same in six age bands, from ten years of data", quiet_years(banded, 2002, 2019, past=10))
    show("The same from five years", quiet_years(banded, 2002, 2019, past=5))
    show("19 countries, 1980-2001, six age bands", quiet_years(banded, 1980, 2001))
    show("Germany, 26 causes, 2008-2019", quiet_years(real("deu-26-causes"), 2008, 2019))
    show("Five countries, six causes, 2002-2012", quiet_years(real("six-causes-5-countries"), 2002, 2012))
    show("United States, 16 causes, 2002-2018", quiet_years(real("us-16-causes"), 2002, 2018))
    for name, sizes in {
        "30 deaths a year": (30, 0, 0, 0),
        "100,000, Poisson": (1e5, 0, 0, 0),
        "yearly noise of 2%": (1e5, 0.02, 0, 0),
        "a random walk of 2%": (1e5, 0, 0.02, 0),
        "noise, a walk and a drifting slope": (1e5, 0.015, 0.01, 0.002),
    }.items():
        show(f"Simulated: {name}", quiet_years(simulated(*sizes), 2017, 2019))


if __name__ == "__main__":
    with quietly():
        main()
