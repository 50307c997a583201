"""The grid of a data set: how large it may be, and its regular axis of years."""

import contextlib
import math
from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np
import xarray as xr

from mortbridge.axes import period_length
from mortbridge.errors import DataError
from mortbridge.results.labels import name_span

#: The most cells of deaths in one data set: 1.6 GB.
MOST_CELLS = 200_000_000
#: The least that reading takes at its peak: the counts, their states, and one working copy.
_BYTES_PER_CELL = 18
_ALWAYS_FREE = 50_000_000


def refuse_oversize(sizes: Mapping[str, int]) -> None:
    """Raise if a grid of these sizes would be too large."""
    cells = math.prod(sizes.values())
    needed = cells * _BYTES_PER_CELL
    if cells > MOST_CELLS:
        reason = f"past the limit of {MOST_CELLS:,}"
    elif needed > _ALWAYS_FREE and needed > (free := free_memory()):
        reason = f"which need at least {needed / 1e9:.1f} GB of memory where {free / 1e9:.1f} GB are free"
    else:
        return
    shown = " x ".join(f"{size:,} {dim}" for dim, size in sizes.items())
    raise DataError(
        f"The data would fill {shown} cells, {reason}. Drop any column that is not a population, or split "
        "the data."
    )


def free_memory() -> float:
    """The bytes that Linux says this process can still take, in a container too; infinite elsewhere.

    Linux grants more memory than it has and later ends the process, so there is no error to catch.
    """
    free = math.inf
    with contextlib.suppress(OSError, ValueError):
        listed = dict(line.split()[:2] for line in Path("/proc/meminfo").read_text().splitlines())
        free = 1024 * (float(listed.get("MemAvailable:", "inf")) + float(listed.get("SwapFree:", 0)))
    with contextlib.suppress(OSError, ValueError):
        group = Path("/sys/fs/cgroup")
        used = dict(line.split() for line in (group / "memory.stat").read_text().splitlines())
        free = min(free, float((group / "memory.max").read_text()) - float(used.get("anon", 0)))
    return free


def refuse_stray_years(found: Iterable[int]) -> None:
    """Raise on a year past 9999, and on one or two that lie far from the rest."""
    years = np.unique(np.array(list(found), dtype=np.int64))
    gaps = np.diff(years)
    stray = years[years > 9999]
    if not stray.size and gaps.size:
        widest = int(gaps.argmax())
        side = min(years[widest + 1 :], years[: widest + 1], key=len)
        far = max(20, 5 * np.median(np.delete(gaps, widest))) if gaps.size > 1 else 300
        if gaps[widest] > far and (side.size <= 2 or gaps[widest] > 300):
            stray = side if gaps.size > 1 else years[[np.abs(years - 2000).argmax()]]
    if stray.size:
        raise DataError(f"year={stray[0]} is far from the other years. Correct it or remove its rows.")


def on_unlike_periods(first: xr.Dataset, second: xr.Dataset, names: str) -> list[str]:
    """What is wrong if the years of two data sets stand for periods of unlike length."""
    if period_length(first) == period_length(second):
        return []
    return [
        f"The years of {names} stand for periods of {period_length(first)} and {period_length(second)} "
        "years, so their counts do not compare. Give both the same periods, with group_years(...)."
    ]


def regular_years(dataset: xr.Dataset, notes: list[str]) -> xr.Dataset:
    """The dataset with its years in order at one step, and NaN in the missing ones."""
    years = np.sort(dataset["year"].values)
    step = int(np.gcd.reduce(np.diff(years))) if years.size > 1 else 1
    axis = np.arange(years[0], years[-1] + 1, step)
    if step > 1:
        notes.append(f"The years come at a step of {step}.")
    if axis.size > years.size:
        refuse_oversize({str(dim): size for dim, size in dataset.sizes.items()} | {"year": axis.size})
        notes.append(f"Missing years, kept as NaN: {name_span(np.setdiff1d(axis, years))}.")
    return dataset if np.array_equal(axis, dataset["year"].values) else dataset.reindex(year=axis)
