"""Writing a file so that a failure leaves the old one whole."""

import os
import secrets
import shutil
import stat
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from mortbridge.errors import MortbridgeError, require_type

PathLike = str | os.PathLike[str]


def require_path(path: object) -> None:
    """Raise unless `path` is the name of a file."""
    require_type("path", path, (str, os.PathLike), 'the name of a file, such as "rates.csv"')


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield an empty file beside `path`, which takes its place once it is complete.

    It gets the permissions of any new file in that folder, or those of the file that it replaces. What
    `tempfile` makes is private to its owner, and on Windows so is a file that is moved out of its folders.
    """
    require_path(path)
    target = Path(path).expanduser().resolve()
    if target.exists() and not target.is_file():
        raise MortbridgeError(f"Cannot write {path}: it is not a plain file. Give the name of a file.")
    scratch = target.with_name(f".mortbridge-{secrets.token_hex(8)}{target.suffix}")
    try:
        # A private file's new content is private while it is written, too.
        mode = target.stat().st_mode | stat.S_IRUSR | stat.S_IWUSR if target.exists() else 0o666
        scratch.touch(stat.S_IMODE(mode), exist_ok=False)
        try:
            yield scratch
            if target.exists():
                shutil.copymode(target, scratch)
            scratch.replace(target)
        finally:
            with suppress(OSError):
                # Windows does not delete a read-only file.
                scratch.chmod(stat.S_IRUSR | stat.S_IWUSR)
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise MortbridgeError(
            f"Cannot write {path}: {error.strerror or error}. Any earlier file is unchanged. "
            "Check that the folder exists, may be written to and has room."
        ) from error


@contextmanager
def replacing_by_name(path: PathLike) -> Iterator[Path]:
    """As `replacing`, for a writer that stores the file's name inside it, as gzip and zip do."""
    with replacing(path) as scratch, tempfile.TemporaryDirectory(dir=scratch.parent, prefix=".") as folder:
        named = Path(folder, Path(path).name)
        yield named
        shutil.copyfile(named, scratch)
