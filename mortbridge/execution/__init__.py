"""How work runs: seeds, BLAS threads, worker processes and progress bars."""

from mortbridge.execution.progress import progress
from mortbridge.execution.seeds import resolve_seed, stream
from mortbridge.execution.tasks import Chunks, Failure, run_tasks
from mortbridge.execution.threads import one_blas_thread

__all__ = ["Chunks", "Failure", "one_blas_thread", "progress", "resolve_seed", "run_tasks", "stream"]
