"""The Pythons and the lowest versions that pyproject.toml declares are ones that work."""

import os
import re
import shutil
import sys
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet

import mortbridge as mb
from tests.manual import processes
from tests.manual.processes import ENVIRONMENT, ROOT
from tests.sources import unavailable

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
PYTHONS = [f"3.{minor}" for minor in range(30) if f"3.{minor}" in SpecifierSet(PROJECT["requires-python"])]
PLATFORMS = (
    "x86_64-pc-windows-msvc",
    "aarch64-apple-darwin",
    "x86_64-apple-darwin",
    "x86_64-unknown-linux-gnu",
)
README = (ROOT / "README.md").read_text(encoding="utf-8")
MAIN_JOB = Path(__file__).with_name("main_job.py")

# uv takes the Pythons that the machine has, pyenv's among them, and downloads none.
PYENV = Path(os.environ.get("PYENV_ROOT", "~/.pyenv")).expanduser()
ISOLATED = {
    name: value for name, value in ENVIRONMENT.items() if not name.startswith(("PYTHON", "VIRTUAL"))
} | {
    "UV_PYTHON_DOWNLOADS": "never",
    "PATH": os.pathsep.join([*map(str, PYENV.glob("versions/3.*/bin")), ENVIRONMENT["PATH"]]),
}


def uv(*arguments, cwd=ROOT):
    return processes.run(sys.executable, "-m", "uv", *arguments, cwd=cwd, env=ISOLATED)


def lowest(requirements):
    """Each requirement, pinned to its lower bound."""
    pins = []
    for requirement in map(Requirement, requirements):
        (bound,) = (one.version for one in requirement.specifier if one.operator == ">=")
        pins.append(f"{requirement.name}=={bound}")
    return pins


class Environment:
    """A virtual environment, made with these options of `uv venv`, and a folder to work in."""

    def __init__(self, folder, *options):
        self.folder = folder
        self.bin = folder / ".venv" / ("Scripts" if os.name == "nt" else "bin")
        try:
            uv("venv", *options, cwd=folder)
        except AssertionError as error:
            unavailable(f"needs uv and that Python: {error}")

    def install(self, *arguments):
        # Without --python, uv would install into the environment that runs the tests.
        uv("pip", "install", "--python", self.folder / ".venv", *arguments, cwd=self.folder)

    def run(self, program, *arguments):
        return processes.run(self.bin / program, *arguments, cwd=self.folder, env=ISOLATED)

    def check_main_job(self):
        self.run("python", MAIN_JOB)
        data = mb.read(self.folder / "deaths.csv")
        here = mb.forecast(mb.fit(data, "lc"), 10, paths=50, seed=1)
        assert mb.compare(here, mb.load(self.folder / "forecast.nc")).ok

        assert "--closed-age  " in self.run("mortbridge", "report", "--help")
        self.run("mortbridge", "report", "deaths.csv", "--paths", "50", "--jump-off", "observed")
        page = (self.folder / "report.html").read_text(encoding="utf-8")
        assert "mortbridge report deaths.csv --jump-off observed --paths 50" in page


@pytest.fixture(scope="module")
def oldest(tmp_path_factory):
    environment = Environment(tmp_path_factory.mktemp("oldest"), "--python", PYTHONS[0])
    environment.install(ROOT, *lowest(PROJECT["dependencies"]))
    yield environment
    shutil.rmtree(environment.folder / ".venv")


def test_the_classifiers_and_the_readme_name_the_pythons_that_pip_accepts():
    assert re.findall(r"Python :: (3\.\d+)", " ".join(PROJECT["classifiers"])) == PYTHONS
    assert f"Python {PYTHONS[0]} to {PYTHONS[-1]}" in README


@pytest.mark.parametrize("python", PYTHONS)
@pytest.mark.parametrize("platform", PLATFORMS)
def test_every_dependency_has_a_wheel(python, platform):
    target = ("--python-version", python, "--python-platform", platform)
    resolved = uv("pip", "compile", "pyproject.toml", "--extra", "dask", "--only-binary", ":all:", *target)
    assert {Requirement(one).name for one in PROJECT["dependencies"]} <= set(re.findall(r"(\S+)==", resolved))


def test_the_main_job_runs_on_the_lowest_versions(oldest):
    oldest.check_main_job()


def test_the_lowest_dask_runs_a_fit(oldest):
    oldest.install(*lowest([*PROJECT["dependencies"], *PROJECT["optional-dependencies"]["dask"]]))
    script = """
import distributed, mortbridge as mb
data = mb.example().select(ages=(70, 75))
with distributed.Client(processes=False, dashboard_address=None) as client:
    print(mb.compare(mb.fit(data, "lc"), mb.fit(data, "lc", executor=client)).ok)
"""
    assert oldest.run("python", "-c", script) == "True\n"


@pytest.mark.r
def test_the_lowest_rpy2_runs_a_fit(oldest):
    if oldest.run(shutil.which("Rscript"), "-e", 'cat(getRversion() >= "4.6")') == "TRUE":
        pytest.skip("R 4.6 needs a later rpy2")
    oldest.install(*lowest(PROJECT["optional-dependencies"]["r"]))
    script = """
import mortbridge as mb
data = mb.example().select(sex="male", ages=(70, 75), years=(2005, 2019)).total()
print(mb.compare(mb.fit(data, "lc"), mb.fit(data, "lc", backend="r")).ok)
"""
    assert oldest.run("python", "-c", script) == "True\n"


def test_the_readmes_command_for_a_newer_python_gives_the_newest_that_works(tmp_path):
    (options,) = re.findall(r"\buv venv ([^`#\n]+)", README)
    environment = Environment(tmp_path, *options.split())
    assert f"(python {PYTHONS[-1]})" in environment.run("pip", "--version")
    environment.install(ROOT)
    environment.check_main_job()
    shutil.rmtree(tmp_path / ".venv")
