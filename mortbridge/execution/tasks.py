"""Running independent tasks here, in local processes or on any `concurrent.futures` executor."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, Executor, Future, wait
from dataclasses import dataclass
from typing import Any, TypeVar

from mortbridge.errors import ArgumentError, require_count
from mortbridge.execution.progress import progress
from mortbridge.execution.threads import one_blas_thread

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

#: Tasks handed to a user's executor at a time, which bounds the memory that waiting inputs take.
IN_FLIGHT = 256


@dataclass(frozen=True)
class Failure:
    """Stands for the outcome of a task that raised, or whose worker died."""

    reason: str


def run_tasks(
    work: Callable[[Task], Outcome],
    tasks: Sequence[Task],
    *,
    label: str,
    workers: int | None = None,
    executor: Executor | None = None,
) -> Iterator[tuple[int, Outcome | Failure]]:
    """Yield each task's position and outcome as it ends, with one BLAS thread and a progress bar.

    A task that fails yields a `Failure`, which the caller must report; the others are kept. To get the
    same result however the work is spread, cut it into tasks without regard to `workers`.
    """
    if workers is not None and executor is not None:
        raise ArgumentError("Give workers= for local processes or executor= for your own, not both.")
    count = 1 if workers is None else require_count("workers", workers)
    if executor is not None:
        outcomes = _on_executor(work, tasks, _as_executor(executor))
    elif count > 1 and len(tasks) > 1:
        outcomes = _on_processes(work, tasks, count)
    else:
        outcomes = ((position, _attempt(work, task)) for position, task in enumerate(tasks))
    with progress(label, len(tasks)) as advance:
        for outcome in outcomes:
            advance()
            yield outcome


def _attempt(work: Callable[[Task], Outcome], task: Task) -> Outcome | Failure:
    try:
        with one_blas_thread():
            return work(task)
    except Exception as error:
        return _failure(error)


def _failure(error: BaseException) -> Failure:
    return Failure(f"{type(error).__name__}: {' '.join(str(error).split())[:400]}")


def _as_executor(executor: Any) -> Executor:
    if hasattr(executor, "get_executor"):  # a Dask client
        return executor.get_executor(pure=False)
    if not hasattr(executor, "submit"):
        raise ArgumentError(f"executor must be a concurrent.futures executor, not {executor!r}.")
    return executor


def _submit_all(
    work: Callable[[Task], Outcome], tasks: Sequence[Task], waiting: deque[int], pool: Executor, most: int
) -> Iterator[tuple[int, Any]]:
    """Yield outcomes, or the exception by which a task was lost. Stops submitting once the pool breaks."""
    running: dict[Future[Any], int] = {}
    broken = False
    try:
        while running or (waiting and not broken):
            while waiting and not broken and len(running) < most:
                position = waiting.popleft()
                try:
                    running[pool.submit(_attempt, work, tasks[position])] = position
                except RuntimeError as error:
                    broken = True
                    yield position, error
            for future in wait(running, timeout=0.2, return_when=FIRST_COMPLETED).done:
                lost = CancelledError("cancelled") if future.cancelled() else future.exception()
                broken = broken or isinstance(lost, BrokenExecutor)
                yield running.pop(future), future.result() if lost is None else lost
    finally:
        for future in running:
            future.cancel()


def _on_executor(
    work: Callable[[Task], Outcome], tasks: Sequence[Task], executor: Executor
) -> Iterator[tuple[int, Outcome | Failure]]:
    waiting = deque(range(len(tasks)))
    # An executor of threads shares this process's BLAS, so the limit must outlast each single task.
    with one_blas_thread():
        for position, outcome in _submit_all(work, tasks, waiting, executor, IN_FLIGHT):
            yield position, _lost(outcome) if isinstance(outcome, BaseException) else outcome
    for position in waiting:
        yield position, Failure("the executor stopped before this task ran")


def _on_processes(
    work: Callable[[Task], Outcome], tasks: Sequence[Task], workers: int
) -> Iterator[tuple[int, Outcome | Failure]]:
    # loky needs no `if __name__ == "__main__"` in the user's script, and never forks an embedded R.
    from loky import get_reusable_executor

    def pool() -> Any:
        # Loading R alone takes more memory than loky would otherwise take for a leak.
        settings = {"MORTBRIDGE_PROGRESS": "0", "LOKY_MAX_MEMORY_LEAK_SIZE": "2e9"}
        return get_reusable_executor(workers, timeout=60, env=settings)

    waiting = deque(range(len(tasks)))
    try:
        while waiting:
            suspects = []
            for position, outcome in _submit_all(work, tasks, waiting, pool(), 2 * workers):
                if isinstance(outcome, BaseException):
                    suspects.append(position)
                else:
                    yield position, outcome
            # A dying worker takes its neighbours' tasks with it, so each gets a second try alone.
            for position in suspects:
                for _, outcome in _submit_all(work, tasks, deque([position]), pool(), 1):
                    yield position, _lost(outcome) if isinstance(outcome, BaseException) else outcome
    except BaseException:
        pool().shutdown(wait=False, kill_workers=True)
        raise


def _lost(error: BaseException) -> Failure:
    return Failure(f"its worker died or could not take it ({_failure(error).reason})")


@dataclass(frozen=True)
class Chunks(Sequence[Task]):
    """Tasks over consecutive slices of `items` items, each built only when it is about to run."""

    items: int
    size: int
    build: Callable[[slice], Task]

    def __len__(self) -> int:
        return -(-self.items // self.size)

    def span(self, position: int) -> slice:
        """The items of one task."""
        return slice(position * self.size, min((position + 1) * self.size, self.items))

    def __getitem__(self, position: Any) -> Any:
        if position >= len(self):
            raise IndexError(position)
        return self.build(self.span(position))
