"""Estimating many series, and keeping the rest when one fails."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import Any, Generic, TypeVar

import numpy as np

from mortbridge.arrays import Bools
from mortbridge.errors import ArgumentError, BackendError
from mortbridge.execution.records import blank_rows, put_rows, take_rows
from mortbridge.execution.tasks import Chunks, Failure, run_tasks

Task = TypeVar("Task")
Record = TypeVar("Record")


@dataclass(frozen=True)
class Gathered(Generic[Record]):
    """The outcome for all series.

    Attributes:
        rows: A record with one row for each series, which is blank where the series failed.
        failures: The reason for each series that failed, by its position.
        count: The number of series.
    """

    rows: Record
    failures: dict[int, str]
    count: int

    def failed_by_reason(self) -> dict[str, Bools]:
        """For each reason, which series failed for it."""
        masks: dict[str, Bools] = {}
        for position, reason in sorted(self.failures.items()):
            masks.setdefault(reason, np.zeros(self.count, dtype=bool))[position] = True
        return masks


def run_series(
    work: Callable[[Task], Record],
    tasks: Chunks[Task],
    *,
    label: str,
    joint: bool = False,
    workers: int | None = None,
    executor: Executor | None = None,
) -> Gathered[Record]:
    """Run `work` on each task, and gather the records that it returns.

    A task is a list, or a record (see `records`), with one row for each of its series. If a task fails, its
    series are tried one by one, unless they are `joint`. An `ArgumentError` is the caller's to mend,
    whichever series shows it, and is raised.
    """
    rows: Record | None = None
    failures: dict[int, str] = {}
    sized = Chunks(tasks.items, tasks.size, lambda span: (span.stop - span.start, tasks.build(span)))
    guarded = partial(_isolating, work, joint)
    for position, outcome in run_tasks(guarded, sized, label=label, workers=workers, executor=executor):
        span = tasks.span(position)
        parts = [(slice(span.stop - span.start), outcome)] if isinstance(outcome, Failure) else outcome
        for part, found in parts:
            series = range(span.start, span.stop)[part]
            if isinstance(found, ArgumentError):
                raise found
            if isinstance(found, Failure):
                failures |= dict.fromkeys(series, found.reason)
                continue
            if rows is None:
                rows = blank_rows(found, tasks.items)
            put_rows(rows, slice(series.start, series.stop), found)
    if rows is None:
        raise BackendError(f"No series could be estimated. The first failed with {failures[0]}")
    return Gathered(rows, failures, tasks.items)


def run_each(
    work: Callable[[Task], Record],
    series: Sequence[Task],
    *,
    if_failed: Record,
    label: str,
    workers: int | None = None,
    executor: Executor | None = None,
) -> Gathered[list[Record]]:
    """`run_series` for work that takes one series at a time, and whose outcomes need not be arrays."""
    tasks = Chunks(len(series), 1, lambda span: series[span.start])
    found = run_series(partial(_as_row, work), tasks, label=label, workers=workers, executor=executor)
    outcomes = [if_failed if i in found.failures else outcome for i, outcome in enumerate(found.rows)]
    return Gathered(outcomes, found.failures, found.count)


def _as_row(work: Callable[[Task], Any], series: Task) -> np.ndarray:
    row = np.empty(1, dtype=object)
    row[0] = work(series)
    return row


def _isolating(work: Callable[[Task], Any], joint: bool, sized: tuple[int, Task]) -> list[tuple[slice, Any]]:
    """The outcome of a task, or else of each of its series alone."""
    count, task = sized
    try:
        return [(slice(count), work(task))]
    except ArgumentError as error:
        return [(slice(count), error)]
    except Exception:
        if joint or count == 1:
            raise
    singles = [take_rows(task, slice(i, i + 1)) for i in range(count)]
    return [(slice(i, i + 1), outcome) for i, outcome in run_tasks(work, singles, label="Retrying")]
