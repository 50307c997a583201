"""Fitting many series: cutting them into tasks, and keeping the rest when one fails."""

from collections.abc import Callable
from concurrent.futures import Executor
from functools import partial
from typing import Any

import numpy as np

from mortbridge.backends import get_backend
from mortbridge.errors import ArgumentError, BackendError
from mortbridge.execution import Chunks, Failure, run_tasks
from mortbridge.models.specification import Specification

#: Arrays with one row per series, by name.
Rows = dict[str, np.ndarray]


def series_per_task(spec: Specification, backend: str, causes: int) -> int:
    """A fraction of a second's work, or one population where its causes are fitted jointly."""
    structure = spec.structure
    effort = (1 + 9 * bool(structure.cohorts)) * (1 + 9 * bool(structure.cohorts and structure.free.any()))
    return (
        causes
        if spec.effects
        else max(1, get_backend(backend).CELLS_PER_TASK // (structure.ages * structure.years * effort))
    )


def run_series(
    work: Callable[[Rows], Rows],
    tasks: Chunks[Rows],
    *,
    joint: bool,
    label: str,
    workers: int | None,
    executor: Executor | None,
) -> tuple[Rows, dict[int, str]]:
    """The rows that `work` returns for all series (NaN or zero where one failed), and why any failed.

    An `ArgumentError` is the caller's to mend, whichever series shows it, and is raised.
    """
    rows: Rows = {}
    failures: dict[int, str] = {}
    guarded = partial(_isolating, work, joint)
    for position, outcome in run_tasks(guarded, tasks, label=label, workers=workers, executor=executor):
        span = tasks.span(position)
        parts = [(slice(span.stop - span.start), outcome)] if isinstance(outcome, Failure) else outcome
        for part, found in parts:
            series = range(span.start, span.stop)[part]
            if isinstance(found, ArgumentError):
                raise found
            if isinstance(found, Failure):
                failures |= dict.fromkeys(series, found.reason)
                continue
            for name, values in found.items():
                if name not in rows:
                    blank = np.nan if values.dtype.kind == "f" else 0
                    rows[name] = np.full((tasks.items, *values.shape[1:]), blank, values.dtype)
                rows[name][series.start : series.stop] = values
    if not rows:
        raise BackendError(f"No series could be estimated. The first failed with {failures[0]}")
    return rows, failures


def _isolating(work: Callable[[Rows], Rows], joint: bool, task: Rows) -> list[tuple[slice, Any]]:
    """The outcome of a task, or else of each of its series alone."""
    count = len(next(iter(task.values())))
    try:
        return [(slice(count), work(task))]
    except ArgumentError as error:
        return [(slice(count), error)]
    except Exception:
        if joint or count == 1:
            raise
    singles = [{name: values[i : i + 1] for name, values in task.items()} for i in range(count)]
    return [(slice(i, i + 1), outcome) for i, outcome in run_tasks(work, singles, label="Retrying")]
