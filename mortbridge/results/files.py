"""Writing a file so that a failure leaves the old one whole."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from mortbridge.errors import MortbridgeError, require_type

PathLike = str | os.PathLike[str]


def require_path(path: object) -> None:
    """Raise unless `path` is the name of a file."""
    require_type("path", path, (str, os.PathLike), 'the name of a file, such as "rates.csv"')


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path with the same name, which takes the place of `path` once it is complete."""
    require_path(path)
    target = Path(path).expanduser().resolve()
    if target.exists() and not target.is_file():
        raise MortbridgeError(f"Cannot write {path}: it is not a plain file. Give the name of a file.")
    try:
        with tempfile.TemporaryDirectory(dir=target.parent, prefix=".mortbridge-") as folder:
            scratch = Path(folder, target.name)
            yield scratch
            if target.exists():
                shutil.copymode(target, scratch)
            scratch.replace(target)
    except OSError as error:
        raise MortbridgeError(
            f"Cannot write {path}: {error.strerror or error}. Any earlier file is unchanged. "
            "Check that the folder exists, may be written to and has room."
        ) from error
