"""Why R does not load, and the command that mends it."""

import os
import shutil
import sys
from importlib import metadata

#: The R packages that do the estimating.
PACKAGES = ("gnm", "mgcv", "strucchange", "forecast")

INSTALL_RPY2 = f'{sys.executable} -m pip install --force-reinstall --no-cache-dir "rpy2>=3.5.17,<3.6"'


def install_packages(packages: tuple[str, ...]) -> str:
    """The command that installs these R packages on this machine."""
    if shutil.which("apt-get"):
        return "sudo apt-get install " + " ".join(f"r-cran-{package}" for package in packages)
    names = ", ".join(f"'{package}'" for package in packages)
    return f"Rscript -e \"install.packages(c({names}), repos = 'https://cloud.r-project.org')\""


def diagnose(error: BaseException) -> tuple[str, str]:
    """The cause of a failure to start R, and its remedy."""
    if not shutil.which("R") and not os.environ.get("R_HOME"):
        install = install_packages(PACKAGES)
        if shutil.which("apt-get"):
            return "R is not installed", f"{install} r-base-dev libtirpc-dev && {INSTALL_RPY2}"
        return "R is not installed", f"install R from r-project.org, then: {install} && {INSTALL_RPY2}"
    if isinstance(error, ModuleNotFoundError) and (error.name or "").startswith("rpy2"):
        return "rpy2 is not installed", INSTALL_RPY2
    try:
        version = metadata.version("rpy2")
    except metadata.PackageNotFoundError:
        version = "of unknown version"
    return f"rpy2 {version} does not load ({type(error).__name__}: {error})", INSTALL_RPY2
