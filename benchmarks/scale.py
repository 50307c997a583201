"""Memory and time on very large problems, each measured in a process of its own."""

import json
import resource
import subprocess
import sys
import time
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

import mortbridge as mb
from benchmarks.measure import DATA, Row

GB = 1e9


def regions(count: int) -> mb.MortalityData:
    """Simulated regions of 0.1 to 3 million people, with the US rates of 11 causes in 1999-2018."""
    us = mb.read(DATA / "us-11-causes.csv.gz").select(years=(1999, 2018))
    rng = np.random.default_rng(1)
    size = xr.DataArray(np.exp(rng.uniform(np.log(3e-4), np.log(1e-2), count)), {"region": np.arange(count)})
    deaths = size * us["deaths"]
    for region in deaths.values:
        region[...] = rng.poisson(region)
    dataset = xr.Dataset({"deaths": deaths, "exposure": size * us["exposure"]})
    return mb.MortalityData.build(dataset, source="a simulation", simulated=True)


def many_paths(paths: int) -> dict[str, Any]:
    fit = mb.fit(mb.read(DATA / "us-103-causes.csv.gz").select(sex="male", years=(1999, 2018)), "lc")
    started = time.perf_counter()
    table = mb.life_table(mb.forecast(fit, 50, paths=paths, seed=1))
    return {"seconds": time.perf_counter() - started, "check": float(table["e_quantile"].values.sum())}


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
    yield Row(
        "`forecast` and `life_table`",
        size,
        paths["seconds"],
        paths["peak"],
        same=bool(np.isfinite(paths["check"])),
        peak_limit=GB,
    )
    small = alone("many_regions", 300, 1)
    if scale == 1:
        yield Row("`fit` and `forecast`", "300 regions x 2 x 11 x 22 x 20", small["seconds"], small["peak"])
        ours, theirs = np.min(
            [[import_seconds(name) for name in ("mortbridge", "xarray")] for _ in range(7)], axis=0
        )
        yield Row("`import mortbridge`", "", ours, 0, "1.5 x `import xarray`", 1.5 * theirs, 1)
        return
    one, two = (alone("many_regions", 300 * scale, workers) for workers in (1, 2))
    size = f"{300 * scale:,} regions x 2 x 11 x 22 x 20"
    yield Row(
        "`fit` and `forecast`",
        size,
        one["seconds"],
        one["peak"],
        "12 x 300 regions",
        12 * small["seconds"],
        1,
        peak_limit=4 * GB,
    )
    yield Row(
        "The same, `workers=2`",
        size,
        two["seconds"],
        two["peak"],
        "one worker",
        one["seconds"],
        1.6,
        one["check"] == two["check"],
        4 * GB,
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", mb.MortbridgeWarning)
    found = globals()[sys.argv[1]](*map(int, sys.argv[2:]))
    unit = 1 if sys.platform == "darwin" else 1024
    print(json.dumps(found | {"peak": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit}))
