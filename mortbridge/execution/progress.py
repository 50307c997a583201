"""A progress bar for long work, in a terminal or a notebook. A pipe gets nothing."""

import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

#: Seconds of work before a bar appears.
PATIENCE = 1.0

# Only the outermost piece of work shows a bar.
_showing = threading.Lock()


def _watched() -> bool:
    if os.environ.get("MORTBRIDGE_PROGRESS") == "0":
        return False
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())


@contextmanager
def progress(label: str, total: int) -> Iterator[Callable[[], None]]:
    """Yield a function to call after each of `total` steps."""
    if total < 2 or not _watched() or not _showing.acquire(blocking=False):
        yield lambda: None
        return
    started = time.monotonic()
    done = 0
    bar: Any = None

    def advance() -> None:
        nonlocal bar, done
        done += 1
        if bar is not None:
            bar.update(1)
        elif time.monotonic() - started > PATIENCE and done < total:
            from tqdm import tqdm

            bar = tqdm(desc=label, total=total, initial=done, leave=False, unit="step")

    try:
        yield advance
    finally:
        if bar is not None:
            bar.close()
        _showing.release()
