"""A legend in as many columns as fit."""

import math
from collections.abc import Mapping
from typing import Any

import matplotlib as mpl
from matplotlib.font_manager import FontProperties
from matplotlib.legend import Legend

from mortbridge.plots.choices import Place
from mortbridge.plots.style import font_size, wrapped

#: The columns of a legend, and the characters and lines of a label. The first that fits is taken.
_SHAPES = (
    *((5, 58, 2), (4, 58, 2), (3, 58, 2), (2, 58, 2), (2, 52, 3), (2, 44, 3), (2, 34, 3)),
    *((1, 58, 2), (1, 44, 3), (1, 34, 3), (1, 24, 4)),
)
#: A legend's text shrinks by these steps until it leaves most of the height to the panels.
_LEGEND_SCALES = (1.0, 0.85, 0.7)
_LEGEND_SHARE = 0.3


def legend_within(
    place: Place, entries: Mapping[str, Any], caption: str, inches: float, **where: Any
) -> Legend:
    """A legend that leaves most of a height of these `inches` free, if smaller text can do that."""
    for scale in _LEGEND_SCALES:
        legend = _fitted(place, entries, caption, scale, **(where or {"loc": "outside lower center"}))
        if scale == _LEGEND_SCALES[-1] or inches == math.inf:
            break
        if legend.get_window_extent().height / place.figure.dpi <= _LEGEND_SHARE * inches:
            break
        legend.remove()
    return legend


def _fitted(
    place: Place, entries: Mapping[str, Any], caption: str, scale: float = 1.0, **where: Any
) -> Legend:
    """A legend of `{label: artist}` under a `caption`, no wider than its `place`; its text times `scale`."""
    points = scale * in_points(mpl.rcParams["legend.fontsize"])
    caption_points = scale * in_points(mpl.rcParams["legend.title_fontsize"] or font_size(8.5))
    caption = wrapped(caption, characters(place.bbox.width / place.figure.dpi, caption_points), lines=12)
    shapes = [shape for shape in _SHAPES if shape[0] <= max(len(entries), 1)]
    for shape in shapes:
        columns, width, lines = shape
        legend = place.legend(
            list(entries.values()), ["."] * len(entries), ncols=columns, fontsize=points, **where
        )
        legend.set_title(caption, prop=FontProperties(size=caption_points))
        # Set afterwards, since matplotlib hides an entry whose label starts with an underscore.
        for entry, label in zip(legend.get_texts(), entries, strict=True):
            entry.set_text(wrapped(label, width, lines))
        if shape == shapes[-1] or legend.get_window_extent().width < 0.98 * place.bbox.width:
            break
        legend.remove()
    return legend


def in_points(size: float | str) -> float:
    """A font size, which may be a word such as `small`, in points."""
    return FontProperties(size=size).get_size_in_points()


def characters(inches: float, points: float, *, bold: bool = False) -> int:
    """How many characters of ordinary text fit in a line."""
    return max(int(72 * inches / (points * (0.66 if bold else 0.575))), 12)
