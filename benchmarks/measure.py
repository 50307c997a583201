"""Timing, peak memory and the rows of the benchmark table.

A benchmark module offers `rows(scale)`, which yields a `Row` for each of its methods. `scale` is 1 for
the usual size and 10 for ten times as many series or rows.
"""

import json
import subprocess
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd

import mortbridge as mb

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
BASELINES = Path(__file__).parent / "baselines"


@dataclass(frozen=True)
class Timed:
    """What a call returned, its best time in seconds and the most memory it held, in bytes."""

    value: Any
    seconds: float
    peak: float


@dataclass(frozen=True)
class Row:
    """One line of the table. The ratio is the baseline's time over ours, and should reach `target`."""

    method: str
    size: str
    seconds: float
    peak: float
    baseline: str = ""
    baseline_seconds: float | None = None
    target: float | None = None
    same: bool | None = None
    peak_limit: float | None = None

    @property
    def ratio(self) -> float | None:
        return None if self.baseline_seconds is None else self.baseline_seconds / self.seconds

    @property
    def met(self) -> bool:
        fast = self.target is None or (self.ratio or 0) >= self.target
        return fast and self.same is not False and (self.peak_limit is None or self.peak < self.peak_limit)


def timed(call: Callable[[], Any], repeats: int = 5) -> Timed:
    """Run `call` once under tracemalloc, which also warms it up, then `repeats` times on the clock."""
    tracemalloc.start()
    value = call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        call()
        times.append(time.perf_counter() - started)
    return Timed(value, min(times), peak)


def r_baseline(script: str, table: pd.DataFrame, *arguments: object) -> dict[str, Any]:
    """Run `baselines/<script>.R` on a table. Its last line of output is one JSON object, with `seconds`."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table.csv")
        table.to_csv(path, index=False)
        command = ["Rscript", str(BASELINES / f"{script}.R"), str(path), *map(str, arguments)]
        output = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    return json.loads(output.splitlines()[-1])


def tidy(data: mb.MortalityData) -> pd.DataFrame:
    """Deaths and exposures as one long table."""
    return data.dataset.to_dataframe().reset_index()


@cache
def england_and_wales() -> mb.MortalityData:
    """Males aged 20-89 in 1961-2011, the usual benchmark set."""
    return mb.read(DATA / "ew-male-allcause.csv.gz", open_age=False).select(sex="male", ages=(20, 89))


def markdown(table: pd.DataFrame) -> str:
    """A table of text as Markdown."""
    lines = [list(table.columns), ["---"] * table.shape[1], *table.astype(str).to_numpy().tolist()]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)
