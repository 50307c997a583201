"""Finding R and its version without starting it."""

import os
import re
import subprocess
import sys
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from glob import glob
from pathlib import Path

#: Where installers put R, on Linux, macOS and Windows.
USUAL_HOMES = (
    "/usr/lib*/R",
    "/usr/local/lib*/R",
    "/opt/R/*/lib*/R",
    "/opt/homebrew/lib/R",
    "/Library/Frameworks/R.framework/Resources",
    "${ProgramFiles}/R/R-*",
    "${LOCALAPPDATA}/Programs/R/R-*",
)


@dataclass(frozen=True)
class Installation:
    """An R, in the folder that it calls R_HOME."""

    home: Path
    version: tuple[int, ...]

    @property
    def label(self) -> str:
        return ".".join(map(str, self.version))


def in_use() -> Installation | None:
    """The R that rpy2 takes: from R_HOME, or else from the PATH, or else from the registry of Windows."""
    home = os.environ.get("R_HOME") or _home_on_path()
    return _newest([home] if home else _registered_homes())


def off_the_path() -> Installation | None:
    """The newest R in the usual folders."""
    return _newest(home for pattern in USUAL_HOMES for home in glob(os.path.expandvars(pattern)))


def _newest(homes: Iterable[str]) -> Installation | None:
    found = []
    for home in map(Path, homes):
        with suppress(OSError):
            description = (home / "library/base/DESCRIPTION").read_text(errors="replace")
            if version := re.search(r"^Version: (\d+)\.(\d+)\.(\d+)", description, re.MULTILINE):
                found.append(Installation(home, tuple(map(int, version.groups()))))
    return max(found, key=lambda r: r.version, default=None)


def _home_on_path() -> str | None:
    try:
        printed = subprocess.run(["R", "RHOME"], capture_output=True, text=True, timeout=60).stdout
    except (OSError, subprocess.SubprocessError):
        return None
    # Any warning comes first.
    return printed.strip().rpartition("\n")[2]


def _registered_homes() -> list[str]:
    homes: list[str] = []
    if sys.platform == "win32":
        import winreg

        for hive in (winreg.HKEY_CURRENT_USER, winreg.HKEY_LOCAL_MACHINE):
            with suppress(OSError), winreg.OpenKey(hive, r"Software\R-core\R") as versions:
                for index in range(winreg.QueryInfoKey(versions)[0]):
                    with winreg.OpenKey(versions, winreg.EnumKey(versions, index)) as version:
                        homes.append(winreg.QueryValueEx(version, "InstallPath")[0])
            if homes:
                break
    return homes
