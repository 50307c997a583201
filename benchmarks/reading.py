"""Reading a tidy file, against `pandas.read_csv`, which only parses it."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import mortbridge as mb
from benchmarks.measure import Row, timed

ROWS_PER_REGION = 100_000


def write_table(path: Path, regions: int) -> None:
    """Simulated counts for 2 sexes, 100 ages, 50 years and 10 causes in each region."""
    rng = np.random.default_rng(1)
    axes = [["female", "male"], range(1970, 2020), range(100), [f"Cause of death {j}" for j in range(10)]]
    table = pd.MultiIndex.from_product(axes, names=["sex", "year", "age", "cause"]).to_frame(index=False)
    for region in range(regions):
        table["region"] = f"Region {region}"
        table["deaths"] = rng.poisson(40, ROWS_PER_REGION)
        table["exposure"] = np.repeat(rng.uniform(1e4, 1e6, ROWS_PER_REGION // 10).round(2), 10)
        table.to_csv(path, index=False, mode="a", header=region == 0)


def rows(scale: int) -> Iterator[Row]:
    """The table at a quarter of its size and in full, so that the growth of time and memory shows.

    Peak memory counts the file's bytes and every array, but not Arrow's own buffers.
    """
    for regions in (5, 20) if scale == 1 else (20 * scale,):
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "deaths.csv")
            write_table(path, regions)
            theirs = timed(lambda path=path: int(pd.read_csv(path)["deaths"].sum()), 3)
            ours = timed(lambda path=path: int(mb.read(path)["deaths"].sum()), 3)
        yield Row(
            "`read`",
            f"{regions * ROWS_PER_REGION:,} rows",
            ours.seconds,
            ours.peak,
            "pandas.read_csv",
            theirs.seconds,
            same=ours.value == theirs.value,
        )
