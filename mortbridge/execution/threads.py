"""One BLAS thread around small solves, which run several times slower on more."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

_lock = threading.Lock()


@cache
def _controller() -> Any:
    # scipy brings its own BLAS, which the controller sees only if it is already loaded.
    import scipy.linalg  # noqa: F401
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Limit BLAS to one thread, and then restore the user's setting.

    The limit is the whole process's, and threadpoolctl lets only the thread that set it lift it. So the
    first caller holds it, and callers that come meanwhile, on any thread, share it.
    """
    if not _lock.acquire(blocking=False):
        yield
        return
    try:
        with _controller().limit(limits=1, user_api="blas"):
            yield
    finally:
        _lock.release()
