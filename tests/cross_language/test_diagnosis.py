"""The advice when R does not start, on made-up installations."""

import os
import platform
import shutil
from importlib import util

import pytest
from packaging.requirements import Requirement

from mortbridge.backends.r import installations
from mortbridge.backends.r.diagnosis import diagnose, missing_packages, rpy2_requirements
from tests.manual.processes import ROOT

NO_RPY2 = ModuleNotFoundError("No module named 'rpy2'", name="rpy2")


@pytest.fixture(autouse=True)
def bare_machine(tmp_path, monkeypatch):
    """Nothing is on the PATH, and the only usual folder is an empty one of Windows."""
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("R_HOME", raising=False)
    monkeypatch.setenv("ProgramFiles", str(tmp_path / "Program Files"))
    usual = [home for home in installations.USUAL_HOMES if "ProgramFiles" in home]
    monkeypatch.setattr(installations, "USUAL_HOMES", usual)


def install_r(folder, version):
    home = folder / "Program Files/R" / f"R-{version}"
    (home / "library/base").mkdir(parents=True)
    (home / "library/base/DESCRIPTION").write_text(f"Package: base\nVersion: {version}\nPriority: base\n")
    return home


@pytest.mark.parametrize(
    ("version", "wanted"),
    [
        ("4.2.2", "rpy2==3.6.6 rpy2-rinterface==3.6.5"),
        ("4.4.3", "rpy2==3.6.6 rpy2-rinterface==3.6.5"),
        ("4.5.0", "'rpy2>=3.6.7'"),
        ("4.6.1", "'rpy2>=3.6.7'"),
        ("4.10.0", "'rpy2>=3.6.7'"),
    ],
)
def test_the_rpy2_to_install_depends_on_the_version_of_r(tmp_path, monkeypatch, version, wanted):
    monkeypatch.setenv("R_HOME", str(install_r(tmp_path, version)))
    absent = diagnose(NO_RPY2)
    assert absent.cause == f"rpy2 is not installed for R {version}"
    assert absent.steps[0].endswith(f"-m pip install --no-cache-dir {wanted}")

    broken = diagnose(OSError("no symbol R_getVar"))
    assert f"does not load under R {version} (OSError: no symbol R_getVar)" in broken.cause
    assert broken.steps[0].endswith("-m pip uninstall --yes rpy2 rpy2-rinterface rpy2-robjects")
    assert broken.steps[1:] == absent.steps


def test_the_advice_for_an_old_r_meets_the_file_of_constraints():
    lines = (ROOT / "old-r.txt").read_text().splitlines()
    constraints = [Requirement(line) for line in lines if not line.startswith("#")]
    advised = dict(requirement.split("==") for requirement in rpy2_requirements((4, 2, 2)))
    assert [advised[one.name] in one.specifier for one in constraints] == [True, True]


def test_the_r_on_the_path_is_asked_for_its_home(tmp_path):
    home = install_r(tmp_path, "4.3.1")
    install_r(tmp_path, "4.6.0")
    (tmp_path / "R").write_text(f"#!/bin/sh\necho 'WARNING: something'\necho '{home}'\n")
    (tmp_path / "R").chmod(0o755)
    assert diagnose(NO_RPY2).cause == "rpy2 is not installed for R 4.3.1"


@pytest.mark.parametrize(
    ("system", "step"), [("Windows", 'setx R_HOME "{}"'), ("Darwin", "export R_HOME='{}'")]
)
def test_an_r_off_the_path_is_found_and_named(tmp_path, monkeypatch, system, step):
    monkeypatch.setattr(platform, "system", lambda: system)
    install_r(tmp_path, "4.9.0")
    home = install_r(tmp_path, "4.10.0")
    diagnosis = diagnose(NO_RPY2)
    assert diagnosis.cause == f"R 4.10.0 is in {home}, but is not on the PATH"
    assert step.format(home) in diagnosis.steps[0]


def test_an_r_home_that_holds_no_r_is_named(tmp_path, monkeypatch):
    home = install_r(tmp_path, "4.6.0")
    monkeypatch.setenv("R_HOME", str(home / "bin"))
    diagnosis = diagnose(OSError())
    assert diagnosis.cause == f"R_HOME is {home / 'bin'}, which holds no R"
    assert diagnosis.steps[0] == f"export R_HOME='{home}'"


def test_with_no_r_in_sight_the_advice_allows_for_one_elsewhere(monkeypatch):
    assert "set R_HOME to its folder" in str(diagnose(NO_RPY2))
    assert "r-project.org" in str(diagnose(NO_RPY2))
    monkeypatch.setattr(shutil, "which", lambda name: name)
    (apt,) = (step for step in diagnose(NO_RPY2).steps if step.startswith("sudo apt-get install"))
    assert apt.endswith(" r-cran-mass")
    assert set(apt.split()[3:]) <= set((ROOT / ".ci/system-packages").read_text().replace("(", " ").split())


def test_apt_is_advised_only_for_the_systems_own_r(tmp_path, monkeypatch):
    monkeypatch.setattr(shutil, "which", lambda name: name)
    monkeypatch.setenv("R_HOME", str(install_r(tmp_path, "4.6.0")))
    assert missing_packages(("MASS",)).steps == ('In R, run install.packages(c("MASS"))',)
    debian = installations.Installation(type(tmp_path)("/usr/lib/R"), (4, 2, 2))
    monkeypatch.setattr("mortbridge.backends.r.diagnosis.in_use", lambda: debian)
    assert missing_packages(("MASS",)).steps == ("sudo apt-get install r-cran-mass",)


def test_an_environment_without_pip_is_mended_with_uv(tmp_path, monkeypatch):
    monkeypatch.setenv("R_HOME", os.fspath(install_r(tmp_path, "4.6.0")))
    monkeypatch.setattr(shutil, "which", lambda name: name)
    monkeypatch.setattr(util, "find_spec", lambda name: None)
    assert diagnose(NO_RPY2).steps[0].startswith("uv pip install --python ")
