"""One colour per cause, the same in every figure made from the same data."""

import colorsys
import json

from matplotlib.colors import to_hex

from mortbridge.data.mortality_data import ALL_CAUSES
from mortbridge.plots.style import INK
from mortbridge.results import Result

#: For the causes that a figure pools.
POOLED = "#c4c4c4"
BLUE = "#0072b2"
RED = "#d55e00"

# Six of Okabe and Ito's colours. Each later one is the farthest from all before it, and from black and the
# pooled grey, for the worst off of readers with full colour vision, protanopia, deuteranopia and tritanopia.
PALETTE = (
    *("#0072b2", "#d55e00", "#009e73", "#e69f00", "#cc79a7", "#56b4e9", "#663300", "#ddbb77"),
    *("#223399", "#880066", "#9988ff", "#668844", "#005533", "#99cc99", "#00ddee", "#885566"),
    *("#66aa44", "#555588", "#994400", "#aa0044", "#661177", "#cccc44", "#7788dd", "#ccaacc"),
)


def colour(rank: int) -> str:
    """The colour of that rank. Past the palette, colours are spread evenly and differ for 2,000 ranks."""
    if rank < len(PALETTE):
        return PALETTE[rank]
    hue, light, strength = (rank * step % 1 for step in (0.381966, 0.414214, 0.732051))
    return to_hex(colorsys.hls_to_rgb(hue, 0.28 + 0.42 * light, 0.4 + 0.4 * strength))


def cause_colours(result: Result) -> dict[str, str]:
    """Each cause's colour, by its rank in the deaths that were read. All causes together are black."""
    ranked = json.loads(result.dataset.attrs.get("cause_order", "[]"))
    present = result["cause"].values.ravel().tolist() if "cause" in result else []
    causes = [cause for cause in dict.fromkeys([*ranked, *present]) if cause != ALL_CAUSES]
    return {cause: colour(rank) for rank, cause in enumerate(causes)} | {ALL_CAUSES: INK}
