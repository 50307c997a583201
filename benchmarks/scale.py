"""Memory and time on very large problems, each measured in a process of its own."""

import json
import statistics
import subprocess
import sys
import time
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

import mortbridge as mb
from benchmarks.measure import DATA, Row
from benchmarks.workloads import peak_memory, regions


def many_paths(paths: int) -> dict[str, Any]:
    fit = mb.fit(mb.read(DATA / "us-103-causes.csv.gz").select(sex="male", years=(1999, 2018)), "lc")
    started = time.perf_counter()
    table = mb.life_table(mb.forecast(fit, 50, paths=paths, seed=1))
    seconds = time.perf_counter() - started
    assert np.isfinite(table["e_quantile"].values).all()
    return {"seconds": seconds}


def many_regions(count: int, workers: int) -> dict[str, Any]:
    data = regions(count)
    started = time.perf_counter()
    future = mb.forecast(mb.fit(data, "lc", workers=workers), seed=1, workers=workers)
    return {
        "seconds": time.perf_counter() - started,
        "check": float(future["total_quantile"].values[:300].sum()),
    }


def alone(name: str, *arguments: int) -> dict[str, Any]:
    """Run a function of this module in a new process, and add that process's peak resident memory."""
    command = [sys.executable, "-m", "benchmarks.scale", name, *map(str, arguments)]
    return json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout)


def import_seconds(package: str) -> float:
    code = f"import time; t = time.perf_counter(); import {package}; print(time.perf_counter() - t)"
    return float(subprocess.run([sys.executable, "-c", code], check=True, capture_output=True).stdout)


def rows(scale: int) -> Iterator[Row]:
    paths = alone("many_paths", 1000 * scale)
    size = f"{1000 * scale:,} paths x 103 x 22 x 50"
    yield Row("`forecast` and `life_table`", size, paths["seconds"], paths["peak"])
    one, two = (alone("many_regions", 300 * scale, workers) for workers in (1, 2))
    size = f"{300 * scale:,} regions x 2 x 11 x 22 x 20"
    yield Row("`fit` and `forecast`", size, one["seconds"], one["peak"])
    same = one["check"] == two["check"]
    yield Row("The same, `workers=2`", size, two["seconds"], two["peak"], "one worker", one["seconds"], same)
    if scale == 1:
        times = [[import_seconds(name) for name in ("mortbridge", "xarray")] for _ in range(5)]
        ours, theirs = map(statistics.median, zip(*times, strict=True))
        yield Row("`import mortbridge`", "", ours, 0, "`import xarray`", theirs)


if __name__ == "__main__":
    warnings.simplefilter("ignore", mb.MortbridgeWarning)
    found = globals()[sys.argv[1]](*map(int, sys.argv[2:]))
    print(json.dumps(found | {"peak": peak_memory()}))
