"""What the user chose for the figure that is being drawn: its place, size, title, colours and legend."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Colormap, is_color_like, to_hex
from matplotlib.figure import Figure, SubFigure

from mortbridge.data.selection import is_number
from mortbridge.errors import ArgumentError, require_flag, require_type, shown

Place = Axes | SubFigure | Figure
Colours = dict[str, str] | list[str] | Colormap | str

#: No side of a figure is longer, in inches. A larger number was meant as pixels or millimetres.
_LONGEST = 100


@dataclass(frozen=True)
class Choices:
    """The options that every figure takes. `series` gathers the names of what has been given a colour."""

    place: Place | None = None
    size: tuple[float, float] | None = None
    title: str | None = None
    colours: Colours | None = None
    legend: bool = True
    series: list[str] = field(default_factory=list)


_CHOICES: ContextVar[Choices] = ContextVar("choices")


def chosen() -> Choices:
    """The choices for the figure that is being drawn."""
    return _CHOICES.get(None) or Choices()


@contextmanager
def choosing(choices: Choices) -> Iterator[None]:
    """Draw with these choices."""
    token = _CHOICES.set(choices)
    try:
        yield
    finally:
        _CHOICES.reset(token)


def read_choices(*, ax: Any, figsize: Any, title: Any, colors: Any, legend: Any) -> Choices:
    """The options of `plot`, checked before anything is drawn."""
    if ax is not None and figsize is not None:
        raise ArgumentError("Give ax or figsize, not both. The size of ax is set by its own figure.")
    if title is not None:
        require_type("title", title, str, 'text, or "" for no title')
    return Choices(_place(ax), _size(figsize), title, _colours(colors), require_flag("legend", legend))


def _place(ax: Any) -> Place | None:
    if ax is not None and not isinstance(ax, Place):
        raise ArgumentError(
            f"ax must be one matplotlib Axes, or a SubFigure for several panels, not a {type(ax).__name__}. "
            "figure.subfigures(1, 2) makes two subfigures."
        )
    if isinstance(ax, SubFigure | Figure) and (ax.axes or ax.subfigs):
        raise ArgumentError(
            f"This {type(ax).__name__} already holds panels. Give ax an empty one, or one of its Axes."
        )
    return ax


def _size(figsize: Any) -> tuple[float, float] | None:
    if figsize is None:
        return None
    sides = list(figsize) if isinstance(figsize, tuple | list | np.ndarray) else []
    if len(sides) != 2 or not all(is_number(side) and 0 < side <= _LONGEST for side in sides):
        raise ArgumentError(
            f"figsize must be a width and a height in inches, up to {_LONGEST}, such as (6.5, 4), "
            f"not {shown(figsize)}."
        )
    return float(sides[0]), float(sides[1])


def _colours(colors: Any) -> Colours | None:
    if colors is None or isinstance(colors, Colormap):
        return colors
    if isinstance(colors, Mapping):
        return {str(name): _colour(one) for name, one in colors.items()}
    if isinstance(colors, list | tuple | np.ndarray) and len(colors) and not is_number(colors[0]):
        return [_colour(one) for one in colors]
    if is_color_like(colors):
        return _colour(colors)
    if isinstance(colors, str) and colors in mpl.colormaps:
        return mpl.colormaps[colors]
    raise ArgumentError(
        f"colors must be a dict of colours by name, a list of colours, one colour or a colour map, "
        f"not {shown(colors)}."
    )


def _colour(colour: Any) -> str:
    if not is_color_like(colour):
        raise ArgumentError(f"{shown(colour)} in colors is not a colour. Use one like 'navy' or '#0072b2'.")
    return to_hex(colour, keep_alpha=not math.isclose(mpl.colors.to_rgba(colour)[3], 1))
