"""How the library warns: at the line of the user's own code, and in the same words as the result's note."""

import inspect
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from mortbridge.errors import MortbridgeWarning

_quiet = ContextVar("quiet", default=False)


@contextmanager
def quietly() -> Iterator[None]:
    """Keep warnings to the notes, for a caller that makes many results on the way to its own."""
    token = _quiet.set(True)
    try:
        yield
    finally:
        _quiet.reset(token)


def warn(texts: list[str]) -> list[str]:
    """Issue each text as a `MortbridgeWarning`, and return them all, to be kept as notes."""
    if not _quiet.get():
        for text in texts:
            warnings.warn(text, MortbridgeWarning, stacklevel=_level_of_the_caller())
    return texts


def _level_of_the_caller() -> int:
    """The `stacklevel`, as `warn` counts it, of the nearest code outside this package."""
    level = 0
    frame = inspect.currentframe()
    while frame is not None and frame.f_globals.get("__name__", "").partition(".")[0] == __package__:
        frame = frame.f_back
        level += 1
    return level
