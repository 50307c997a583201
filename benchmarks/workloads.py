"""The calls that are timed against an earlier commit, and the process that makes them on request.

Run as a script, this imports whichever mortbridge is on PYTHONPATH, so it keeps to calls that every release
has. It prepares the workload that is named, and answers each line of input with one line of JSON.
"""

import json
import resource
import sys
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

import mortbridge as mb

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


def england_and_wales() -> mb.MortalityData:
    """Males aged 20-89 in 1961-2011, the usual benchmark set."""
    return mb.read(DATA / "ew-male-allcause.csv.gz", open_age=False).select(sex="male", ages=(20, 89))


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


def peak_memory() -> int:
    """The most resident memory that this process has had, in bytes."""
    status = Path("/proc/self/status")
    if status.exists():
        # On Linux, getrusage starts from the peak of the parent process.
        return 1024 * int(status.read_text().split("VmHWM:")[1].split()[0])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def prepare(name: str, size: int) -> Callable[[], np.ndarray]:
    """A call that gives numbers to compare. `name` is a model, `smooth`, or `regions` with their number."""
    if name == "regions":
        data = regions(size)
        return lambda: _fit_and_forecast(data)
    data = england_and_wales()
    if name == "smooth":
        return lambda: mb.smooth(data).dataset.variables["rate"].values
    return lambda: mb.fit(data, name).dataset.variables["rate"].values


def _fit_and_forecast(data: mb.MortalityData) -> np.ndarray:
    """The log-likelihood of each series; NaN where it has the simpler model of a sparse series."""
    fit = mb.fit(data, "lc")
    mb.forecast(fit, seed=1)
    return (fit["loglik"].where(fit["fallback"] == "") if "fallback" in fit else fit["loglik"]).values


def serve(call: Callable[[], np.ndarray]) -> None:
    print(json.dumps({"package": mb.__file__}), flush=True)
    for _ in sys.stdin:
        started = time.process_time()
        answer = call()
        seconds = time.process_time() - started
        reply: dict[str, Any] = {"seconds": seconds, "peak": peak_memory(), "answer": answer.ravel().tolist()}
        print(json.dumps(reply), flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", mb.MortbridgeWarning)
    serve(prepare(sys.argv[1], int(sys.argv[2])))
