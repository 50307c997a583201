"""The package as a user gets it: built, and installed into a fresh environment outside the checkout."""

import os
import re
import shutil
import sys
import venv
import zipfile
from functools import partial
from pathlib import Path

import pytest

from mortbridge.backends.r.diagnosis import RPY2_PARTS
from tests.manual import processes
from tests.manual.processes import ENVIRONMENT, ROOT
from tests.sources import unavailable

SMALL = ("--sex", "male", "--ages", "60-74", "--years", "2005-2015")
TWO_CAUSES = "import mortbridge as mb; d = mb.example(); d.select(causes=d.causes[:2]).to_csv('two.csv')"
# Neither the checkout nor a repository that runs this test from a hook may leak in.
ISOLATED = {name: value for name, value in ENVIRONMENT.items() if not name.startswith(("PYTHON", "GIT_"))}


run = partial(processes.run, env=ISOLATED)


class Installation:
    """A new virtual environment, and the `url` to install mortbridge from."""

    def __init__(self, folder):
        self.folder, self.url = folder, None
        venv.create(folder / "venv", symlinks=os.name != "nt")
        self.bin = folder / "venv" / ("Scripts" if os.name == "nt" else "bin")

    def pip(self, *arguments):
        run(sys.executable, "-m", "pip", "--python", self.folder / "venv", *arguments, cwd=self.folder)

    def install(self, extra="", *options):
        self.pip("install", "--quiet", "--no-compile", f"mortbridge{extra} @ {self.url}", *options)

    def run(self, program, *arguments, code=0):
        return run(self.bin / program, *arguments, cwd=self.folder, code=code)


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """A repository with the checkout's files as they are now, committed or not."""
    if not shutil.which("git") or not (ROOT / ".git").exists():
        unavailable("needs git, and a checkout")
    copy = tmp_path_factory.mktemp("repository")
    for name in run("git", "ls-files", "-z", "--cached", "--others", "--exclude-standard", cwd=ROOT).split(
        "\0"
    ):
        if (ROOT / name).is_file():
            (copy / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, copy / name)
    git = (
        "git",
        "-c",
        "user.name=test",
        "-c",
        "user.email=test@example.invalid",
        "-c",
        "commit.gpgsign=false",
    )
    for step in (["init"], ["add", "."], ["commit", "--message", "The checkout"]):
        run(*git, *step, cwd=copy)
    return copy


@pytest.fixture(scope="module")
def wheel(repository, tmp_path_factory):
    """Built by way of the source distribution, so that it also shows what that lacks."""
    dist = tmp_path_factory.mktemp("dist")
    run(sys.executable, "-m", "build", "--outdir", dist, repository, cwd=dist)
    (built,) = dist.glob("*.whl")
    return built


@pytest.fixture(scope="module")
def installation(tmp_path_factory):
    fresh = Installation(tmp_path_factory.mktemp("installation"))
    yield fresh
    shutil.rmtree(fresh.folder / "venv")


@pytest.fixture(scope="module", params=["wheel", "git"])
def installed(request, installation, repository, wheel):
    """The second source finds the first's dependencies in place, which saves most of a minute."""
    # pip 23 refuses a named requirement whose URL has no host.
    clone = repository.as_uri().replace("file://", "git+file://localhost", 1)
    installation.url = wheel.as_uri() if request.param == "wheel" else clone
    installation.install()
    installation.run("python", "-c", TWO_CAUSES)
    yield installation
    installation.pip("uninstall", "--yes", "mortbridge", *RPY2_PARTS)


def test_the_wheel_holds_the_whole_package_and_the_r_scripts_and_nothing_else(repository, wheel):
    def files(folder):
        found = (repository / folder).rglob("*")
        return {path.relative_to(repository).as_posix() for path in found if path.is_file()}

    with zipfile.ZipFile(wheel) as archive:
        held = {name for name in archive.namelist() if ".dist-info/" not in name}
    assert held == files("mortbridge") | {f"mortbridge/{name}" for name in files("r_scripts")}
    needed = [
        "py.typed",
        "r_scripts/fit_poisson.R",
        "report/templates/page.html",
        "report/templates/page.css",
    ]
    assert held >= {f"mortbridge/{name}" for name in needed}


def test_a_plain_install_writes_the_report_without_rpy2(installed):
    where = installed.run("python", "-c", "import mortbridge; print(mortbridge.__file__)")
    assert Path(where.strip()).is_relative_to(installed.folder)
    # Not an import: pip can leave an empty folder of rpy2 behind, which passes for a namespace package.
    installed.run("python", "-c", "from importlib.metadata import version; version('rpy2')", code=1)

    installed.run("mortbridge", "report", "two.csv", *SMALL, "-o", "page.html")
    page = (installed.folder / "page.html").read_text(encoding="utf-8")
    assert "Cardiovascular" in page
    assert "Chart.js" in page
    assert "The R backend is not usable" in installed.run("mortbridge", "doctor", code=1)


@pytest.mark.r
def test_the_backends_agree_once_the_r_extra_is_added_as_the_readme_says(installed):
    constraints = []
    if run("Rscript", "-e", 'cat(getRversion() < "4.5")') == "TRUE":
        readme = (ROOT / "README.md").read_text(encoding="utf-8")
        (name,) = re.findall(r'^pip install "\.\[r]" -c (\S+) +# R before 4\.5', readme, re.MULTILINE)
        constraints = ["-c", ROOT / name]
    installed.install("[r]", *constraints)
    assert "Python and R agree in" in installed.run("mortbridge", "validate", "two.csv", *SMALL)
