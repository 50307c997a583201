"""Timing, peak memory and the rows of the benchmark table.

A benchmark module offers `rows(scale)`, which yields a `Row` for each of its methods. `scale` is 1 for
the usual size and 10 for ten times as many series or rows. Each time is a median.
"""

import io
import json
import statistics
import subprocess
import tarfile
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
from benchmarks import workloads

DATA = workloads.DATA
ROOT = Path(__file__).resolve().parents[1]
#: The commit of the first release, 0.1.0.
RELEASE = "9cb4846"
BASELINES = Path(__file__).parent / "baselines"


@dataclass(frozen=True)
class Timed:
    """What a call returned, its median time in seconds and the most memory it held, in bytes."""

    value: Any
    seconds: float
    peak: float


@dataclass(frozen=True)
class Row:
    """One line of the table. The ratio is the baseline's time over ours."""

    method: str
    size: str
    seconds: float
    peak: float
    baseline: str = ""
    baseline_seconds: float | None = None
    same: bool | None = None

    @property
    def ratio(self) -> float | None:
        return None if self.baseline_seconds is None else self.baseline_seconds / self.seconds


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
    return Timed(value, statistics.median(times), peak)


def r_baseline(script: str, table: pd.DataFrame, *arguments: object) -> dict[str, Any]:
    """Run `baselines/<script>.R` on a table. Its last line of output is one JSON object, with `seconds`."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table.csv")
        table.to_csv(path, index=False)
        command = ["Rscript", str(BASELINES / f"{script}.R"), str(path), *map(str, arguments)]
        output = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    return json.loads(output.splitlines()[-1])


def blas_of_r() -> str:
    """The file of the BLAS that R uses. The reference BLAS makes R several times slower than OpenBLAS."""
    command = ["Rscript", "-e", 'cat(extSoftVersion()[["BLAS"]])']
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout


def extract(commit: str, folder: Path) -> None:
    """Put the package as it was at `commit` into `folder`."""
    command = ["git", "archive", commit, "mortbridge"]
    archive = subprocess.run(command, cwd=ROOT, check=True, stdout=subprocess.PIPE).stdout
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")


def tidy(data: mb.MortalityData) -> pd.DataFrame:
    """Deaths and exposures as one long table."""
    return data.dataset.to_dataframe().reset_index()


england_and_wales = cache(workloads.england_and_wales)


def markdown(table: pd.DataFrame) -> str:
    """A table of text as Markdown."""
    lines = [list(table.columns), ["---"] * table.shape[1], *table.astype(str).to_numpy().tolist()]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)
