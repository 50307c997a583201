"""From paths to the bytes of each file that they stand for, out of any folder, zip or compression."""

import bz2
import glob
import gzip
import io
import lzma
import os
import zipfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

from mortbridge.errors import ArgumentError, DataError, MortbridgeError
from mortbridge.readers.opening import limits

_STREAMS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ\x00": lzma.open,
}
_DAMAGED = (OSError, EOFError, ValueError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)
_CHUNK = 1 << 22
#: A stream longer than this is measured to its end before any more of it is kept.
_KEPT_UNMEASURED = 256_000_000


@dataclass(frozen=True)
class File:
    """One unpacked file. `bundled` says that it came with others, in a folder or an archive."""

    name: str
    content: bytes
    bundled: bool = False


def open_path(path: str | os.PathLike[str], member: str | None = None) -> Iterator[File]:
    """The files of a path, a folder or a pattern with `*`; in a folder or zip, those that match `member`."""
    given = os.path.expanduser(os.fspath(path))
    if os.path.isdir(given):
        inside = {file.name: file for file in sorted(Path(given).iterdir()) if file.is_file()}
        for name in _members(given, list(inside), member):
            yield from _unpack(File(name, _load(inside[name]), bundled=True), None)
        return
    found = [given] if os.path.exists(given) else sorted(glob.glob(given)) if "*" in given else []
    if not found:
        advice = "Download it first." if "://" in given else "Check the name and the folder."
        raise DataError(f"There is no file {given}. {advice}")
    for name in found:
        yield from _unpack(File(Path(name).name, _load(Path(name))), member)


def _load(path: Path) -> bytes:
    try:
        if not path.is_file():
            raise DataError(f"{path} is not a plain file. Save the table as a file and give its name.")
        if (size := path.stat().st_size) > limits.MOST_BYTES:
            raise DataError(
                f"{path.name} has {size / 1e9:.1f} GB, past the limit of {limits.MOST_BYTES / 1e9:g} GB. "
                "Split it by country or year."
            )
        return path.read_bytes()
    except OSError as error:
        raise DataError(f"Cannot read {path}: {error.strerror}. Check that you may read it.") from error


def _members(bundle: str, names: list[str], pattern: str | None) -> list[str]:
    visible = [name for name in names if not Path(name).name.startswith((".", "~$"))]
    if not visible:
        raise DataError(f"{bundle} holds no files. Check that it is the right one.")
    if len(visible) > limits.MOST_FILES:
        raise DataError(f"{bundle} holds more than the limit of {limits.MOST_FILES:,} files. Name a few.")
    if pattern is None:
        return visible
    chosen = [name for name in visible if fnmatchcase(name, pattern) or fnmatchcase(Path(name).name, pattern)]
    if not chosen:
        raise ArgumentError(f"member={pattern!r} matches nothing in {bundle}: {', '.join(visible[:30])}.")
    return chosen


def _unpack(file: File, member: str | None) -> Iterator[File]:
    try:
        file = _decompress(file)
        if not file.content.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            yield file
            return
        with zipfile.ZipFile(io.BytesIO(file.content)) as archive:
            entries = {entry.filename: entry for entry in archive.infolist() if not entry.is_dir()}
            if "[Content_Types].xml" in entries or "mimetype" in entries:
                yield file
                return
            names = _members(file.name, list(entries), member)
            limits.check_unpacked(file.name, sum(entries[n].file_size for n in names), len(file.content))
            for name in names:
                with archive.open(name) as stream:
                    # Asking for the declared size keeps a zip that understates it from taking more.
                    content = stream.read(entries[name].file_size)
                yield File(name, content, bundled=file.bundled or len(names) > 1)
    except MortbridgeError:
        raise
    except _DAMAGED as error:
        raise DataError(
            f"{file.name} is damaged, cut short or locked ({error}). Download or unpack it again."
        ) from error


def _decompress(file: File) -> File:
    opener = next((opener for mark, opener in _STREAMS.items() if file.content.startswith(mark)), None)
    if opener is None:
        return file
    chunks, size = [], 0
    packed = io.BytesIO(file.content)
    with opener(packed) as stream:
        while chunk := stream.read(_CHUNK):
            size += len(chunk)
            limits.check_unpacked(file.name, size, packed.tell())
            if size <= _KEPT_UNMEASURED:
                chunks.append(chunk)
        if size > _KEPT_UNMEASURED:
            chunks.clear()
            stream.seek(0)
            chunks.append(stream.read())
    return File(file.name, b"".join(chunks), file.bundled)
