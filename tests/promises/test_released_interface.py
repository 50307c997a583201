"""The first promise: whatever a release offered can still be imported and called in the same way."""

import importlib
import subprocess
import sys
from functools import reduce
from pathlib import Path

import pytest

from tests.manual.processes import ROOT
from tests.promises.interface import flags, parameters

#: Defaults that changed because the old one gave a misleading result. The manual has a note on each.
CORRECTED_DEFAULTS = set()


def released(kind):
    files = sorted(Path(__file__).parent.glob("release-*.txt"))
    rows = [line.split("\t") for file in files for line in file.read_text(encoding="utf-8").splitlines()]
    return [row[1:] for row in rows if row[0] == kind]


def find(path):
    module, _, names = path.partition(":")
    return reduce(getattr, names.split("."), importlib.import_module(module))


def breaks(old, new, path):
    """The ways in which a call that suited the `old` parameters may not suit the `new`."""

    def by_position(listed):
        names = [each.partition("=")[0] for each in listed]
        return names[: next((i for i, name in enumerate(names) if name.startswith("*")), None)]

    before, now = (dict(each.partition("=")[::2] for each in listed if each != "*") for listed in (old, new))
    if by_position(new)[: len(by_position(old))] != by_position(old):
        yield "its positional parameters moved"
    for name, default in before.items():
        if name not in now:
            yield f"{name} is gone"
        elif default and now[name] != default and (path.partition(":")[2], name) not in CORRECTED_DEFAULTS:
            yield f"{name} has another default"
    for name, default in now.items():
        if name not in before and not default and not name.startswith("*"):
            yield f"{name} is new and required"


@pytest.mark.parametrize(
    ("new", "broken"),
    [
        (["a=None", "b=1", "c=2", "*", "d=3", "e=4"], False),
        (["b=1", "a", "*", "d=3"], True),
        (["a", "*", "b=1", "d=3"], True),
        (["a", "b=2", "*", "d=3"], True),
        (["a", "b=1"], True),
        (["a", "b=1", "*", "d=3", "e"], True),
    ],
)
def test_the_check_tells_an_addition_from_a_break(new, broken):
    assert bool(list(breaks(["a", "b=1", "*", "d=3"], new, "module:call"))) is broken


def test_every_call_takes_its_released_arguments():
    calls = released("call")
    found = {path: list(breaks(old, parameters(find(path)), path)) for path, *old in calls}
    assert len(calls) > 200 and not {path: ways for path, ways in found.items() if ways}


def test_every_other_name_is_still_there():
    assert len([find(path) for (path,) in released("name")]) > 50


def test_every_module_can_be_the_first_import_of_a_program_and_hides_no_call():
    script = """
import importlib, sys
for name in sys.argv[1:]:
    importlib.import_module(name)
import mortbridge as mb
from mortbridge.models import bootstrap, fit
from mortbridge.projection import backtest, ensemble, forecast
from mortbridge.demography import annuity, asdr, life_table
for call in (bootstrap, fit, backtest, ensemble, forecast, annuity, asdr, life_table):
    assert call is getattr(mb, call.__name__)
"""
    names = [name for (name,) in released("module") if not name.startswith("mortbridge.backends.r")]
    subprocess.run([sys.executable, "-c", script, *reversed(names)], check=True, cwd=ROOT)


@pytest.mark.r
def test_so_can_the_modules_of_the_r_backend():
    assert [importlib.import_module(name) for (name,) in released("module") if ".backends.r" in name]


def test_every_command_takes_its_released_flags():
    now = flags()
    for command, *old in released("command"):
        assert set(old) <= set(now[command]), command
