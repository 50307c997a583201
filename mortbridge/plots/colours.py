"""One colour per cause, the same in every figure made from the same data, unless the user chose others."""

import colorsys
import json
from collections.abc import Iterator, Mapping, Sequence

import matplotlib as mpl
import numpy as np
from matplotlib.colors import Colormap, LinearSegmentedColormap, to_hex

from mortbridge.data.mortality_data import ALL_CAUSES
from mortbridge.errors import require_choice
from mortbridge.plots.choices import chosen
from mortbridge.plots.style import INK, set_by_user
from mortbridge.results import Result

#: For the causes that a figure pools.
POOLED = "#c4c4c4"

# Six of Okabe and Ito's colours. Each later one is the farthest from all before it, and from black and the
# pooled grey, for the worst off of readers with full colour vision, protanopia, deuteranopia and tritanopia.
PALETTE = (
    *("#0072b2", "#d55e00", "#009e73", "#e69f00", "#cc79a7", "#56b4e9", "#663300", "#ddbb77"),
    *("#223399", "#880066", "#9988ff", "#668844", "#005533", "#99cc99", "#00ddee", "#885566"),
    *("#66aa44", "#555588", "#994400", "#aa0044", "#661177", "#cccc44", "#7788dd", "#ccaacc"),
)


class CauseColours(Mapping[str, str]):
    """Each cause's colour. A user's list of colours goes to the causes in the order of looking up."""

    def __init__(self, causes: Sequence[str]) -> None:
        self._ranks: dict[str, int | None] = {cause: rank for rank, cause in enumerate(causes)}
        self._ranks[ALL_CAUSES] = None

    def __getitem__(self, cause: str) -> str:
        rank = self._ranks[cause]
        return series_colour(cause, INK if rank is None else _of_rank(rank))

    def __contains__(self, cause: object) -> bool:
        return cause in self._ranks

    def __iter__(self) -> Iterator[str]:
        return iter(self._ranks)

    def __len__(self) -> int:
        return len(self._ranks)


def cause_colours(result: Result) -> CauseColours:
    """Each cause's colour, by its rank in the deaths that were read. All causes together are black."""
    ranked = json.loads(result.dataset.attrs.get("cause_order", "[]"))
    present = result["cause"].values.ravel().tolist() if "cause" in result else []
    return CauseColours([cause for cause in dict.fromkeys([*ranked, *present]) if cause != ALL_CAUSES])


def colour(rank: int, name: object = None) -> str:
    """The colour of the series of that rank, which the legend and the user's `colors` call `name`."""
    return series_colour(str(name or rank), _of_rank(rank))


def series_colour(name: str, usual: str) -> str:
    """The colour that the user chose for the series of this name, or else the `usual` one."""
    choices = chosen()
    if name not in choices.series:
        choices.series.append(name)
    place = choices.series.index(name)
    colours = choices.colours
    if isinstance(colours, Colormap):
        if len(PALETTE) < colours.N:
            return to_hex(colours((0.1 + 0.381966 * place) % 1))
        colours = [to_hex(colours(step)) for step in range(colours.N)]
    if isinstance(colours, dict):
        return colours.get(name, usual)
    if isinstance(colours, list):
        return colours[place] if place < len(colours) else usual
    return colours or usual


def ordered_colours(names: Sequence[str]) -> list[str]:
    """Colours from light to dark, for what has an order, such as years or ages."""
    colours = chosen().colours
    smooth = isinstance(colours, Colormap) and len(PALETTE) < colours.N
    steps = np.linspace(0.1, 0.75, len(names))[::-1]
    if smooth:
        return [to_hex(shade) for shade in colour_map("viridis")(steps)]
    if set_by_user("axes.prop_cycle"):
        return [colour(rank, name) for rank, name in enumerate(names)]
    shades = mpl.colormaps["viridis"](steps)
    return [series_colour(name, to_hex(shade)) for name, shade in zip(names, shades, strict=True)]


def colour_map(usual: str) -> Colormap:
    """The colours of a heatmap from its lowest value to its highest: the user's, or else the `usual` map."""
    colours = chosen().colours
    if colours is None or isinstance(colours, dict):
        return mpl.colormaps[usual]
    if isinstance(colours, Colormap):
        return colours
    steps = [colours] if isinstance(colours, str) else colours
    if len(steps) < 3:
        steps = [*steps[:-1], "white", steps[-1]]
    return LinearSegmentedColormap.from_list("chosen", steps)


def has_usual_map() -> bool:
    """Whether a heatmap has its own colours, so that its key can name them."""
    return isinstance(chosen().colours, dict | None)


def require_known_names(result: Result) -> None:
    """Refuse a name in `colors` that is neither a series of the figure nor a label of the result."""
    choices = chosen()
    if isinstance(choices.colours, dict):
        labels = [one.values.ravel().tolist() for one in result.dataset.coords.values()]
        known = [*choices.series, *cause_colours(result)]
        others = {str(label) for values in labels for label in values}
        for name in choices.colours:
            if name not in others:
                require_choice("A name in colors", name, list(dict.fromkeys(known)))


def _of_rank(rank: int) -> str:
    """The user's colour cycle comes first. Past the palette, colours differ for 2,000 ranks."""
    palette: Sequence[str] = PALETTE
    if set_by_user("axes.prop_cycle"):
        cycle = mpl.rcParams["axes.prop_cycle"].by_key().get("color", [])
        palette = list(dict.fromkeys([*map(to_hex, cycle), *PALETTE]))
    if rank < len(palette):
        return palette[rank]
    hue, light, strength = (rank * step % 1 for step in (0.381966, 0.414214, 0.732051))
    return to_hex(colorsys.hls_to_rgb(hue, 0.28 + 0.42 * light, 0.4 + 0.4 * strength))
