"""Which national forecasts are flagged as not plausible. Run with `python -m benchmarks.plausibility`."""

from collections.abc import Iterable
from pathlib import Path

import pandas as pd

import mortbridge as mb
from mortbridge.cautions import quietly
from mortbridge.models.definition.catalogue import COMMON_COHORTS, MODELS

COUNTRIES = Path(__file__).resolve().parents[2] / "shared" / "data" / "hmd-19-countries.csv.gz"
WINDOWS = ((1970, 2019), (2000, 2019))
HORIZON = 40
#: The change in life expectancy at 65, in years, and its name.
GAINS = {
    (-float("inf"), -1): "Falls by over 1",
    (-1, 1): "-1 to 1",
    (1, 7): "Gains 1 to 7",
    (7, 10): "Gains 7 to 10",
    (10, float("inf")): "Gains over 10",
}


def verdicts(data: mb.MortalityData, models: Iterable[str], clip: int = 0) -> pd.DataFrame:
    """A row for each forecast: whether it is flagged, and its gain with the Kannisto extension."""
    rows = []
    for window in WINDOWS:
        past = data.select(ages=(55, 89), years=window)
        for model in models:
            with quietly():
                fit = mb.fit(past, model, clip, effects=1 if model == COMMON_COHORTS else None)
                future = mb.forecast(fit, HORIZON, paths=1, seed=1)
                e = mb.life_table(future, closure="kannisto", intervals=False)["e"].sel(age=65, drop=True)
            table = {
                "flagged": ~future["plausible"],
                "gain": e.isel(year=-1, drop=True) - e.isel(year=0, drop=True),
            }
            frame = pd.DataFrame({name: values.to_series() for name, values in table.items()})
            rows.append(frame.assign(model=model, first_year=window[0], clip=clip).reset_index())
    return pd.concat(rows, ignore_index=True)


def main() -> None:
    """Print the number of forecasts, and of flagged ones, by the change in life expectancy."""
    found = verdicts(mb.read(COUNTRIES), MODELS)
    print("| Life expectancy at 65, in years | Forecasts | Flagged |\n|---|---|---|")
    for (low, high), name in GAINS.items():
        flagged = found["flagged"][found["gain"].between(low, high, inclusive="right")]
        print(f"| {name} | {flagged.size} | {flagged.sum()} |")


if __name__ == "__main__":
    main()
