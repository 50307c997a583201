"""The package as a user gets it: built, and installed into fresh environments outside the checkout."""

import os
import shutil
import subprocess
import sys
import venv
import zipfile
from pathlib import Path

import pytest

from tests.sources import unavailable

ROOT = Path(__file__).resolve().parents[2]
SMALL = ("--sex", "male", "--ages", "60-74", "--years", "2004-2015")


def run(*command, cwd, code=0):
    # Neither the checkout nor a repository that runs this test from a hook may leak in.
    env = {name: value for name, value in os.environ.items() if not name.startswith(("PYTHONPATH", "GIT_"))}
    done = subprocess.run(command, cwd=cwd, env=env, capture_output=True, text=True, timeout=900)
    assert done.returncode == code, done.stdout + done.stderr
    return done.stdout


class Installation:
    """A new virtual environment, and one place to install mortbridge from."""

    def __init__(self, folder, url):
        self.folder, self.url = folder, url
        venv.create(folder / "venv", symlinks=os.name != "nt")
        self.bin = folder / "venv" / ("Scripts" if os.name == "nt" else "bin")

    def install(self, extra=""):
        pip = (sys.executable, "-m", "pip", "--python", self.folder / "venv")
        run(*pip, "install", "--quiet", "--no-compile", f"mortbridge{extra} @ {self.url}", cwd=self.folder)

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


@pytest.fixture(scope="module", params=["wheel", "git"])
def installed(request, repository, wheel, tmp_path_factory):
    url = wheel.as_uri() if request.param == "wheel" else f"git+{repository.as_uri()}"
    installation = Installation(tmp_path_factory.mktemp(request.param), url)
    installation.install()
    yield installation
    shutil.rmtree(installation.folder / "venv")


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
    installed.run("python", "-c", "import rpy2", code=1)

    installed.run("mortbridge", "report", *SMALL, "-o", "page.html")
    page = (installed.folder / "page.html").read_text(encoding="utf-8")
    assert "Cardiovascular" in page
    assert "<img" in page
    assert "The R backend is not usable" in installed.run("mortbridge", "doctor", code=1)


@pytest.mark.r
def test_the_backends_agree_once_the_r_extra_is_added(installed):
    installed.install("[r]")
    two_causes = "import mortbridge as mb; d = mb.example(); d.select(causes=d.causes[:2]).to_csv('few.csv')"
    installed.run("python", "-c", two_causes)
    assert "Python and R agree in" in installed.run("mortbridge", "validate", "few.csv", *SMALL)
