"""Which figures each kind of result has."""

import importlib
import inspect
import pkgutil
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache
from typing import Any, TypeVar

from matplotlib.figure import Figure, SubFigure

from mortbridge.data.selection import require_labels
from mortbridge.errors import ArgumentError, require_choice
from mortbridge.plots.choices import Choices, choosing, read_choices
from mortbridge.plots.colours import require_known_names
from mortbridge.plots.in_subfigure import copy_layout
from mortbridge.plots.sheets import as_sheet, is_constrained, mark_simulated, size_of
from mortbridge.plots.style import house_style
from mortbridge.results import Result
from mortbridge.results.labels import population_dims, selected_populations

Drawing = TypeVar("Drawing", bound=Callable[..., Figure])

_SHARED = ("ax", "figsize", "title", "colors", "legend")
_FIGURES: dict[str, dict[str, Callable[..., Figure]]] = {}
_DEFAULTS: dict[str, dict[str, Callable[[Any], bool]]] = {}
_CONDITIONS: dict[Callable[..., Figure], Callable[[Any], bool]] = {}


def figure_of(
    *kinds: str,
    name: str,
    default: bool | Callable[[Any], bool] = False,
    only_if: Callable[[Any], bool] | None = None,
) -> Callable[[Drawing], Drawing]:
    """List a function as a figure of these kinds of result.

    The default is what `plot()` draws. It may be a test of the result; the first that passes wins.
    A result that fails the test `only_if` does not have the figure.
    """

    def register(function: Drawing) -> Drawing:
        if only_if is not None:
            _CONDITIONS[function] = only_if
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
            if function not in _CONDITIONS or _CONDITIONS[function](result):
                found.setdefault(name, function)
    defaults = [name for kind in kinds for name, suits in _DEFAULTS.get(kind, {}).items() if suits(result)]
    return {name: found[name] for name in [*defaults[:1], *found]}


def draw(
    result: Result,
    name: str | None = None,
    *,
    ax: Any = None,
    figsize: Any = None,
    title: str | None = None,
    colors: Any = None,
    legend: bool = True,
    **options: Any,
) -> Figure:
    """Draw one of a result's figures. An option named for a population, such as `sex="male"`, picks it."""
    choices = read_choices(ax=ax, figsize=figsize, title=title, colors=colors, legend=legend)
    figures = figures_of(result)
    if not figures:
        raise ArgumentError(f"A {result.kind} has no figure. Plot a variable with result[name].plot().")
    function = figures[next(iter(figures)) if name is None else require_choice("figure", name, figures)]
    for dim in [*population_dims(result.dataset), *selected_populations(result.dataset)]:
        if dim in options:
            result = _of_populations(result, dim, options.pop(dim))
    for option in options:
        own = list(inspect.signature(function).parameters)[1:]
        require_choice("An option of this figure", option, [*own, *_SHARED])

    def drawn(choices: Choices) -> Figure:
        with choosing(choices), house_style():
            figure = function(result, **options)
            require_known_names(result)
            if _any_simulated([result, options]):
                mark_simulated(figure)
            return as_sheet(figure).finish()

    if isinstance(choices.place, Figure | SubFigure):
        return _in_subfigure(choices.place, choices, drawn)
    return drawn(choices)


def _in_subfigure(place: Figure | SubFigure, choices: Choices, drawn: Callable[[Choices], Figure]) -> Figure:
    """Draw in `place`, and leave the user's figure its current Axes and its way of laying out."""
    current = place.figure.gca() if place.figure.axes else None
    model = None
    if not is_constrained(place):
        model = drawn(replace(choices, place=None, size=size_of(place)))
    figure = drawn(choices)
    if model is not None:
        copy_layout(model, place)
    if current is not None:
        figure.sca(current)
    return figure


def _any_simulated(given: Any) -> bool:
    """Whether a result, or any among the options of its figure, comes from simulated data."""
    if isinstance(given, Mapping):
        return _any_simulated(list(given.values()))
    if isinstance(given, list | tuple):
        return any(map(_any_simulated, given))
    return isinstance(given, Result) and given.simulated


def _of_populations(result: Result, dim: str, chosen: Any) -> Result:
    """The result for one label of `dim` or a list of them, as `select` picks them."""
    if chosen is None:
        return result
    labels = require_labels(result.dataset, dim, chosen)
    if not labels:
        raise ArgumentError(f"The list for {dim} is empty. Name at least one.")
    if dim not in result.dataset.dims:
        return result
    return type(result)(result.dataset.sel({dim: labels[0] if len(labels) == 1 else labels}), result.notes)


@cache
def _import_figures() -> None:
    package = importlib.import_module(__package__)
    for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
        importlib.import_module(module.name)
