"""How far life expectancy at 65 from grouped ages lies from that of single ages, for each closure.

Run with `python -m benchmarks.open_group`. It reads 19 countries of the Human Mortality Database.
"""

import warnings

import numpy as np
import pandas as pd
import xarray as xr

import mortbridge as mb
from benchmarks.measure import markdown
from tests.sources import real

OPEN_AGES = (70, 75, 80, 85, 90, 95, 100)


def errors(data: mb.MortalityData, open_age: int, closure: str | None) -> xr.DataArray:
    """Life expectancy at 65 from five-year groups up to `open_age`, less that from single ages."""
    grouped = mb.life_table(data.group_ages(range(65, open_age + 1, 5)), closure=closure)
    return grouped["e"].sel(age=65, drop=True) - mb.life_table(data)["e"].sel(age=65, drop=True)


def main() -> None:
    """Print the errors in years, over every country, sex and year."""
    warnings.simplefilter("ignore", mb.MortbridgeWarning)
    data = real("hmd-19-countries").select(ages=(65, 110))
    rows = []
    for open_age in OPEN_AGES:
        row = {"Open group": f"{open_age}+"}
        for name, closure in {"1 / m": None, "extend": "extend"}.items():
            error = errors(data, open_age, closure)
            size = abs(error.where(np.isfinite(error)))
            row[f"{name}: mean absolute"] = f"{float(size.mean()):.3f}"
            row[f"{name}: worst country"] = f"{float(size.mean(['sex', 'year']).max()):.3f}"
            row[f"{name}: largest"] = f"{float(size.max()):.2f}"
        rows.append(row)
    print(markdown(pd.DataFrame(rows)))


if __name__ == "__main__":
    main()
