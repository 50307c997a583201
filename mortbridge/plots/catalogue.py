"""Which figures each kind of result has."""

import importlib
import inspect
import pkgutil
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar

from matplotlib.figure import Figure

from mortbridge.errors import ArgumentError, require_choice
from mortbridge.plots.style import house_style, mark_simulated
from mortbridge.results import Result
from mortbridge.results.labels import population_dims

Drawing = TypeVar("Drawing", bound=Callable[..., Figure])

_FIGURES: dict[str, dict[str, Callable[..., Figure]]] = {}
_DEFAULTS: dict[str, dict[str, Callable[[Any], bool]]] = {}


def figure_of(
    *kinds: str, name: str, default: bool | Callable[[Any], bool] = False
) -> Callable[[Drawing], Drawing]:
    """List a function as a figure of these kinds of result.

    The default is what `plot()` draws. It may be a test of the result; the first that passes wins.
    """

    def register(function: Drawing) -> Drawing:
        for kind in kinds:
            _FIGURES.setdefault(kind, {})[name] = function
            if default:
                _DEFAULTS.setdefault(kind, {})[name] = default if callable(default) else lambda _: True
        return function

    return register


def figures_of(result: Result) -> dict[str, Callable[..., Figure]]:
    """A result's figures by name, with its default first. A subclass also has its parents' figures."""
    _import_figures()
    kinds = [getattr(parent, "kind", "") for parent in type(result).__mro__]
    found: dict[str, Callable[..., Figure]] = {}
    for kind in kinds:
        for name, function in _FIGURES.get(kind, {}).items():
            found.setdefault(name, function)
    defaults = [name for kind in kinds for name, suits in _DEFAULTS.get(kind, {}).items() if suits(result)]
    return {name: found[name] for name in [*defaults[:1], *found]}


def draw(result: Result, name: str | None = None, **options: Any) -> Figure:
    """Draw one of a result's figures. An option named for a population, such as `sex="male"`, picks it."""
    figures = figures_of(result)
    if not figures:
        raise ArgumentError(f"A {result.kind} has no figure. Plot a variable with result[name].plot().")
    require_choice("figure", name or next(iter(figures)), figures)
    function = figures[name or next(iter(figures))]
    for dim in population_dims(result.dataset):
        if dim in options:
            require_choice(dim, options[dim], result[dim].values.tolist())
            result = type(result)(result.dataset.sel({dim: options.pop(dim)}), result.notes)
    for option in options:
        require_choice("An option of this figure", option, list(inspect.signature(function).parameters)[1:])
    with house_style():
        figure = function(result, **options)
        if result.simulated:
            mark_simulated(figure)
    return figure


@cache
def _import_figures() -> None:
    package = importlib.import_module(__package__)
    for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
        importlib.import_module(module.name)
