"""From the files that people download to `MortalityData`."""

from pathlib import Path

import pandas as pd

from mortbridge.data import MortalityData
from mortbridge.data.grid import from_rows

__all__ = ["from_frame", "read"]


def from_frame(df: pd.DataFrame, *, open_age: bool = True, source: str = "a table") -> MortalityData:
    """Deaths and exposures from a tidy table."""
    populations = [c for c in df.columns if c not in ("year", "age", "cause", "deaths", "exposure")]
    return from_rows(df, populations, open_age=open_age, source=source)


def read(path: str | Path, *, open_age: bool = True) -> MortalityData:
    """Deaths and exposures from a tidy CSV file."""
    return from_frame(pd.read_csv(path), open_age=open_age, source=Path(path).name)
