"""The look that all figures share, which gives way to the user's own matplotlib settings."""

import textwrap
from contextlib import AbstractContextManager
from typing import Any

import matplotlib as mpl
import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb

from mortbridge.plots.choices import chosen

INK = "#222222"
GREY = "#8a8a8a"
#: Inches. Every figure has this width unless the user sets one, so that text is the same size in all.
WIDTH = 9.0
#: Points. The sizes of text and the lengths of its lines are given for this font size and `WIDTH`.
FONT_SIZE = 9

_STYLE: dict[Any, Any] = {
    "font.size": FONT_SIZE,
    "axes.titlesize": 9.5,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#ececec",
    "grid.linewidth": 0.6,
    "lines.linewidth": 1.5,
    "legend.frameon": False,
    "figure.titlesize": 11.5,
    "figure.titleweight": "bold",
    "figure.labelsize": 9,
}
_SIZES = ("axes.titlesize", "figure.titlesize", "figure.labelsize")
_FRAME = ("axes.spines.top", "axes.spines.right", "axes.edgecolor", "axes.grid", "grid.color")
#: Labels hold %, & and the names of causes, which TeX would misread. `text` escapes the dollar signs.
_LITERAL: dict[Any, Any] = {"text.usetex": False, "text.parse_math": True}
#: Inches that an Axes' labels take beside it.
_MARGIN = 0.7


def set_by_user(setting: Any) -> bool:
    """Whether one of matplotlib's settings has been changed from its default."""
    value = mpl.rcParams[setting]
    if setting == "font.size":
        # A journal's 10 points equal the default, but are another object once they have been set.
        return value is not mpl.rcParamsDefault[setting]
    return bool(value != mpl.rcParamsDefault[setting])


def house_style() -> AbstractContextManager[Any]:
    """The shared settings, wherever the user has set none. An Axes keeps the look that it has."""
    if isinstance(chosen().place, Axes):
        return mpl.rc_context(_LITERAL)
    style = {setting: value for setting, value in _STYLE.items() if not set_by_user(setting)}
    scale = style.get("font.size", mpl.rcParams["font.size"]) / FONT_SIZE
    style |= {setting: scale * style[setting] for setting in _SIZES if setting in style}
    if "figure.labelsize" in style and set_by_user("axes.labelsize"):
        style["figure.labelsize"] = mpl.rcParams["axes.labelsize"]
    if any(map(set_by_user, ("axes.edgecolor", "axes.facecolor"))):
        # A style sheet that wants no grid, or a whole frame, says so in matplotlib's default values.
        style = {setting: value for setting, value in style.items() if setting not in _FRAME}
    return mpl.rc_context(style | _LITERAL)


def font_size(points: float) -> float:
    """The size of a text that has these `points` in the house style."""
    return mpl.rcParams["font.size"] / FONT_SIZE * points


def title_size(points: float = FONT_SIZE) -> Any:
    """The same for a panel's title, unless the user has set its size."""
    own = mpl.rcParams["axes.titlesize"]
    return font_size(points) if own == font_size(_STYLE["axes.titlesize"]) else own


def tick_size(points: float = 8, axis: str = "y") -> Any:
    """The same for the labels of an `axis`' ticks."""
    setting: Any = f"{axis}tick.labelsize"
    if set_by_user(setting) or isinstance(chosen().place, Axes):
        return mpl.rcParams[setting]
    return font_size(points)


def small_ticks(ax: Axes) -> None:
    """Smaller numbers along both axes, for one panel among many."""
    ax.tick_params(axis="x", labelsize=tick_size(axis="x"))
    ax.tick_params(axis="y", labelsize=tick_size(axis="y"))


def is_dark(colour: Any) -> bool:
    """Whether white stands out from this colour better than black."""
    red, green, blue = to_rgb(colour)
    return 0.299 * red + 0.587 * green + 0.114 * blue < 0.5


def width() -> float:
    """The inches across the figure that is being drawn."""
    choices = chosen()
    if choices.place is not None:
        inches = choices.place.bbox.width / choices.place.figure.dpi
        return inches + _MARGIN if isinstance(choices.place, Axes) else inches
    if choices.size is not None:
        return choices.size[0]
    return mpl.rcParams["figure.figsize"][0] if set_by_user("figure.figsize") else WIDTH


def room() -> float:
    """The characters that fit across the figure, as a share of those in the house style; at most 1."""
    return min(width() / WIDTH / font_size(1), 1.0)


def text(label: object, width: int | None = None, lines: int = 2) -> str:
    """A user's label as literal text, never mathematics; wrapped to `width` characters if that is given.

    In a narrower figure or a larger font, the lines are shorter and there may be one more.
    """
    if width is None:
        return str(label).replace("$", r"\$")
    fitting = max(round(width * room()), min(width, 14))
    return wrapped(label, fitting, lines + 1 if fitting < 0.8 * width and lines > 1 else lines)


def wrapped(label: object, width: int, lines: int) -> str:
    """Literal text in lines of `width` characters.

    One that needs more `lines` loses its middle, since long names of causes differ at their ends.
    """
    plain = str(label)
    rows = textwrap.wrap(plain, width)
    if len(rows) > lines:
        head = rows[lines - 1][: width // 3].rstrip()
        rows[lines - 1 :] = [f"{head}\N{HORIZONTAL ELLIPSIS}{plain[len(head) + 1 - width :].lstrip()}"]
    return text("\n".join(rows))
