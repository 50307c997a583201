"""The two sources of spliced data, side by side in the year that joins them."""

from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import StrMethodFormatter

from mortbridge.data.selection import require_labels
from mortbridge.data.splice import OTHER_DEATHS
from mortbridge.errors import ArgumentError
from mortbridge.plots.catalogue import figure_of
from mortbridge.plots.colours import cause_colours
from mortbridge.plots.layout import largest, legend_below, panels, populations, whole_ticks
from mortbridge.plots.style import GREY, INK, text
from mortbridge.results import Result

_MOST_PANELS = 12
_COLUMNS = 3


@figure_of("spliced data", name="splice", default=True)
def overlap(data: Result, causes: list[str] | None = None) -> Figure:
    """Each cause's deaths by age in the overlap year, in both sources, before the second was scaled."""
    if "age" not in data:
        raise ArgumentError(
            f"This figure is by age, which the data lack. Compare deaths with {OTHER_DEATHS}."
        )
    attrs = data.dataset.attrs
    both = data.dataset[["deaths", OTHER_DEATHS]].sel(year=attrs["splice_year"])
    parts = list(populations(both))
    most = _MOST_PANELS // len(parts)
    shown = require_labels(both, "cause", causes) if causes else largest(both["deaths"], most)
    some = f", for the {most} largest causes" if not causes and both.sizes["cause"] > most else ""
    whose = f" ({parts[0][0]})" if len(parts) == 1 and parts[0][0] else ""
    title = f"Deaths by age in {attrs['splice_year']} in the two sources{whose}{some}"
    figure, axes = panels(
        title, len(shown) * len(parts), _COLUMNS if len(parts) == 1 else 4, 2.0, sharex=True
    )
    colours = cause_colours(data)
    pairs = [(cause, name, part.sel(cause=cause)) for cause in shown for name, part in parts]
    for ax, (cause, name, series) in zip(axes, pairs, strict=True):
        ax.plot(series["age"], series["deaths"], color=colours[cause], linewidth=2.4, alpha=0.6)
        ax.plot(series["age"], series[OTHER_DEATHS], color=INK, linewidth=1, linestyle="--")
        ax.set_title(text(cause, 31) if len(parts) == 1 else f"{text(cause, 24)}\n{text(name, 24, 1)}")
        ax.set_ylim(bottom=0)
        ax.yaxis.set_major_formatter(StrMethodFormatter("{x:,g}"))
        whole_ticks(ax)
    for ax in axes[-(_COLUMNS if len(parts) == 1 else 4) :]:
        ax.set_xlabel("Age")
    figure.supylabel("Deaths")
    legend_below(
        figure,
        {
            f"Kept: {attrs.get('source', 'the first source')}": Line2D([], [], color=GREY, linewidth=2.4),
            f"Before scaling: {attrs['other_source']}": Line2D(
                [], [], color=INK, linewidth=1, linestyle="--"
            ),
        },
    )
    return figure
