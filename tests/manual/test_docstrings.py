"""Every public call and class says what it returns, and has an example that gives what it shows."""

import doctest
import inspect

import matplotlib.pyplot as plt
import numpy as np
import pytest

import mortbridge as mb
from mortbridge.projection.core import registry
from tests.promises.interface import subclasses

#: Methods by which the library's own parts talk to each other. The API reference hides them too.
INTERNAL = {"build", "derive", "heading", "pass_on", "require", "tolerances"}

EXPORTED = {name: getattr(mb, name) for name in mb.__all__ if name != "__version__"}
METHODS = {
    f"{kind.__name__}.{name}": getattr(kind, name)
    for kind in (mb.Result, mb.MortalityData)
    for name in vars(kind)
    if inspect.isroutine(getattr(kind, name)) and not name.startswith("_") and name not in INTERNAL
}
PUBLIC = EXPORTED | METHODS


def examples():
    """The examples of the public names, of their methods, and of the classes of results."""
    finder = doctest.DocTestFinder()
    found = {}
    for value in dict.fromkeys([*EXPORTED.values(), *subclasses(mb.Result)]):
        found |= {test.name: test for test in finder.find(value, globs={}) if test.examples}
    return found


EXAMPLES = examples()


def sections(value):
    return {line for line in (inspect.getdoc(value) or "").splitlines() if line.endswith(":")}


def returns_something(value):
    return inspect.isroutine(value) and inspect.signature(value).return_annotation not in (None, "None")


def test_every_public_name_has_an_example():
    lacking = [
        name
        for name, value in PUBLIC.items()
        if "Examples:" not in sections(value) or ">>> " not in inspect.getdoc(value)
    ]
    assert len(PUBLIC) > 40 and not lacking


def test_every_public_function_says_what_it_returns():
    functions = {name: value for name, value in PUBLIC.items() if returns_something(value)}
    assert len(functions) > 20 and not [
        name for name in functions if "Returns:" not in sections(PUBLIC[name])
    ]


@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_gives_what_it_shows(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(registry, "_METHODS", mb.forecast_methods())
    example = EXAMPLES[name]
    example.globs = {"mb": mb, "np": np, "__name__": "__main__"}
    report = []
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    outcome = doctest.DocTestRunner(verbose=False, optionflags=flags).run(example, out=report.append)
    plt.close("all")
    assert not outcome.failed, "".join(report)
