"""Why R does not load, and the commands that mend it."""

import os
import platform
import shutil
import sys
from dataclasses import dataclass
from importlib import metadata, util

from mortbridge import shell
from mortbridge.backends.r.installations import Installation, in_use, off_the_path

#: The R packages that do the estimating.
PACKAGES = ("gnm", "mgcv", "strucchange", "forecast", "MASS")

#: rpy2 3.6 comes in parts, whose files overlap those of 3.5. pip changes them safely only from nothing.
RPY2_PARTS = ("rpy2", "rpy2-rinterface", "rpy2-robjects")


@dataclass(frozen=True)
class Diagnosis:
    """What is wrong, and the steps that mend it. Each has its own line, since shells chain differently."""

    cause: str
    steps: tuple[str, ...]

    def __str__(self) -> str:
        steps = "".join(f"    {step}\n" for step in self.steps)
        return f'The R backend is not usable: {self.cause}. To mend it:\n{steps}backend="python" needs no R.'


def diagnose(error: BaseException) -> Diagnosis:
    """Why R did not start."""
    r = in_use()
    if r is None:
        return _without_r()
    if isinstance(error, ModuleNotFoundError) and error.name == "rpy2":
        return Diagnosis(f"rpy2 is not installed for R {r.label}", (_install_rpy2(r),))
    try:
        rpy2 = f"rpy2 {metadata.version('rpy2')}"
    except metadata.PackageNotFoundError:
        rpy2 = "rpy2"
    return Diagnosis(
        f"{rpy2} does not load under R {r.label} ({type(error).__name__}: {error})",
        (_uninstall_rpy2(), _install_rpy2(r)),
    )


def missing_packages(packages: tuple[str, ...]) -> Diagnosis:
    """R runs, but lacks these packages."""
    r = in_use()
    # apt's packages are built for the system's R alone.
    if shutil.which("apt-get") and r is not None and r.home.as_posix() == "/usr/lib/R":
        step = _apt(*_debian_names(packages))
    else:
        step = _from_cran(packages)
    return Diagnosis(f"R lacks {', '.join(packages)}", (step,))


def broken_packages(errors: dict[str, str]) -> Diagnosis:
    """These packages are there but do not load, as happens to those that were built for an earlier R."""
    first = " ".join(next(iter(errors.values())).split())
    steps = ("In R, run update.packages(checkBuilt = TRUE, ask = FALSE)", _from_cran(tuple(errors)))
    return Diagnosis(f"R cannot load {', '.join(errors)} ({first})", steps)


def rpy2_requirements(r_version: tuple[int, ...]) -> tuple[str, ...]:
    """The releases of rpy2 that work with this R. The first case is that of old-r.txt."""
    if r_version < (4, 5):
        return ("rpy2==3.6.6", "rpy2-rinterface==3.6.5")
    return ("rpy2>=3.6.7",)


def _without_r() -> Diagnosis:
    again = "mortbridge doctor"
    named = os.environ.get("R_HOME")
    found = off_the_path()
    if named:
        step = _set_r_home(found) if found else "Remove R_HOME, or set it to the folder that `R RHOME` prints"
        return Diagnosis(f"R_HOME is {named}, which holds no R", (step, again))
    if found:
        cause = f"R {found.label} is in {found.home}, but is not on the PATH"
        return Diagnosis(cause, (_set_r_home(found), again))
    cause = "R was found neither on the PATH nor in the usual folders"
    elsewhere = "If it is elsewhere, set R_HOME to its folder. If not:"
    if shutil.which("apt-get"):
        install = _apt("r-base-core", "r-base-dev", "libtirpc-dev", *_debian_names(PACKAGES))
    else:
        install = "Install R from https://www.r-project.org"
    return Diagnosis(cause, (elsewhere, install, again))


def _set_r_home(r: Installation) -> str:
    home = shell.quote(str(r.home))
    if platform.system() == "Windows":
        return f"Run setx R_HOME {home} and open a new terminal"
    return f"export R_HOME={home}"


def _install_rpy2(r: Installation) -> str:
    # A wheel in the cache may have been compiled against another R.
    return _pip("install", "--no-cache-dir", *rpy2_requirements(r.version))


def _uninstall_rpy2() -> str:
    return _pip("uninstall", *RPY2_PARTS)


def _pip(action: str, *arguments: str) -> str:
    """A pip command for this Python. An environment that uv made may have no pip."""
    if util.find_spec("pip") is None and shutil.which("uv"):
        return shell.join(["uv", "pip", action, "--python", sys.executable, *arguments])
    # PowerShell does not run a quoted path, so the bare name is better where it means this Python.
    on_path = os.path.normcase(shutil.which("python") or "") == os.path.normcase(sys.executable)
    python = "python" if on_path else sys.executable
    confirmed = ["--yes"] if action == "uninstall" else []
    return shell.join([python, "-m", "pip", action, *confirmed, *arguments])


def _debian_names(packages: tuple[str, ...]) -> list[str]:
    return [f"r-cran-{package.lower()}" for package in packages]


def _apt(*packages: str) -> str:
    return shell.join(["sudo", "apt-get", "install", *packages])


def _from_cran(packages: tuple[str, ...]) -> str:
    names = ", ".join(f'"{package}"' for package in packages)
    return f"In R, run install.packages(c({names}))"
