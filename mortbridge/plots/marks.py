"""Lines, bands, stacked shares and scales that several figures draw alike."""

from collections.abc import Iterator
from typing import Any

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from mortbridge.arrays import Floats
from mortbridge.plots.colours import POOLED
from mortbridge.plots.layout import whole_ticks
from mortbridge.plots.picking import Shown
from mortbridge.plots.style import GREY, INK, font_size

#: Figures give rates per this many person-years.
PER = 100_000
RATE = "Deaths per 100,000 person-years"
#: The opacity of each band of a fan.
LAYER = 0.17
OBSERVED: dict[str, Any] = {"marker": "o", "ms": 2.4, "ls": "", "color": INK, "mew": 0}
#: Line styles and markers for what colour does not tell apart.
LINES: tuple[Any, ...] = ("-", "--", ":", "-.", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 2)))
MARKERS = ("o", "s", "^", "D", "v", "P")
_AXES = {"age": "Age", "year": "Year", "cohort": "Birth year", "horizon": "Years ahead"}


def line(ax: Axes, series: xr.DataArray, shade: str, **style: Any) -> Line2D:
    """Draw a series along its one dimension. A value between two gaps gets a dot, so that it shows."""
    x = series[series.dims[0]].values
    y = np.where(np.isfinite(series.values), series.values, np.nan)
    known = np.pad(~np.isnan(y), 1)
    lone = known[1:-1] & ~known[:-2] & ~known[2:]
    if lone.any() and "marker" not in style:
        style = {"marker": "o", "ms": 3, "mew": 0, "markevery": lone.tolist(), **style}
    if "lw" in style:
        style["lw"] *= mpl.rcParams["lines.linewidth"] / mpl.rcParamsDefault["lines.linewidth"]
    return ax.plot(x, y, **{"color": shade, **style})[0]


def along(ax: Axes, labels: xr.DataArray, *, named: bool = True) -> None:
    """Make the horizontal axis cover these ages, years or cohorts, with whole ticks."""
    low = float(labels.min())
    high = float(labels.max())
    margin = 0.02 * (high - low) or 0.9
    ax.set_xlim(low - margin, high + margin)
    whole_ticks(ax, 6)
    if low == high:
        ax.set_xticks([low])
    if named:
        ax.set_xlabel(_AXES[str(labels.name)])


def plain_numbers(ax: Axes) -> None:
    """Numbers on the vertical axis as people write them: 0.01 and 10,000."""
    ax.yaxis.set_major_formatter(FuncFormatter(lambda y, _: f"{y:z,.10g}".replace("-", "\N{MINUS SIGN}")))


def log_scale(ax: Axes) -> None:
    """A logarithmic vertical axis for what has been drawn, if any of it is above zero."""
    sharing = ax.get_shared_y_axes().get_siblings(ax)
    if not any((np.asarray(drawn.get_ydata()) > 0).any() for one in sharing for drawn in one.lines):
        return
    ax.set_yscale("log", nonpositive="mask")
    decades = np.ptp(np.log10(ax.get_ylim()))
    steps = LogLocator(subs=(1, 2, 5) if decades < 3.5 else (1,), numticks=12)
    ax.yaxis.set_major_locator(MaxNLocator(5) if decades < 1 else steps)
    ax.yaxis.set_minor_locator(NullLocator())
    plain_numbers(ax)


def zero_line(ax: Axes) -> None:
    """Mark where the sign changes."""
    ax.axhline(0, color=GREY, lw=0.7, zorder=1.5)


def say(ax: Axes, why: str) -> None:
    """Say in an empty panel why it is empty."""
    ax.text(
        0.5,
        0.5,
        why,
        transform=ax.transAxes,
        ha="center",
        va="center",
        fontsize=font_size(8),
        backgroundcolor=ax.get_facecolor(),
    )
    ax.tick_params(left=False, labelleft=False)
    ax.grid(False)


def bands(quantiles: xr.DataArray) -> Iterator[tuple[str, Floats, Floats, float]]:
    """Each pair of quantiles from the outermost in: its name, its ends, and how opaque the layers make it."""
    levels = 100 * quantiles["quantile"].values
    values = quantiles.transpose("quantile", ...).values
    for depth in range(levels.size // 2):
        label = f"{levels[depth]:g}% to {levels[-1 - depth]:g}% of paths"
        yield label, values[depth], values[-1 - depth], 1 - (1 - LAYER) ** (depth + 1)


def fan(ax: Axes, quantiles: xr.DataArray, shade: str, key: str = INK) -> dict[str, Patch]:
    """Shade between pairs of quantiles, and return the legend's entries in the colour `key`."""
    (x,) = (quantiles[dim].values for dim in quantiles.dims if dim != "quantile")
    entries = {}
    for label, low, high, opacity in bands(quantiles):
        if x.size == 1:
            ax.vlines(x, low, high, color=shade, alpha=LAYER, lw=7)
        else:
            ax.fill_between(x, low, high, color=shade, alpha=LAYER, lw=0)
        entries[label] = Patch(color=key, alpha=opacity, lw=0)
    return entries


def signed(value: float, digits: int) -> str:
    """A number with its sign, as it is printed."""
    sign = "+" if round(value, digits) else ""
    return "" if np.isnan(value) else f"{value:{sign}z,.{digits}f}".replace("-", "\N{MINUS SIGN}")


def stack_shares(ax: Axes, amounts: xr.DataArray, shown: Shown, edges: Floats) -> dict[str, Patch]:
    """Stack each cause's percentage of `amounts` between `edges`, and return the legend's entries."""
    total = amounts.sum("cause", skipna=False)
    shares = (100 * amounts / total.where(total > 0)).transpose("cause", ...)
    layers = list(shares.sel(cause=shown.causes).values)
    colours = dict(shown.colours)
    if rest := amounts.sizes["cause"] - len(colours):
        layers.append(shares.drop_sel(cause=shown.causes).values.sum(0))
        label = f"The other {rest} causes" if rest > 1 else "The one other cause"
        if label in colours:
            # A cause of that very name keeps its own entry in the legend.
            label += " "
        colours[label] = POOLED
    bottom = np.zeros(edges.size - 1)
    for layer, shade in zip(layers, colours.values(), strict=True):
        ax.stairs(bottom + layer, edges, baseline=bottom, fill=True, color=shade, lw=0)
        bottom = bottom + layer
    ax.set(xlim=edges[[0, -1]], ylim=(0, 100))
    ax.grid(False)
    whole_ticks(ax, 6)
    return {label: Patch(color=shade) for label, shade in colours.items()}


def age_edges(labelled: xr.Dataset | xr.DataArray) -> Floats:
    """The bounds of the age groups. An open group is drawn as wide as the one before it."""
    ages = labelled["age"].values
    last = labelled["width"].values[-1]
    usual = ages[-1] - ages[-2] if ages.size > 1 else 1
    return np.append(ages, ages[-1] + (last if np.isfinite(last) else usual))


def year_edges(years: xr.DataArray | Floats) -> Floats:
    """The bounds of cells around each year or cohort."""
    values = np.asarray(years, dtype=float)
    half = np.diff(values) / 2 if values.size > 1 else np.array([0.5])
    return np.concatenate(
        [values[:1] - half[0], values[:-1] + half[: values.size - 1], values[-1:] + half[-1]]
    )
