"""One colour per cause, the same in every figure made from the same data."""

import colorsys
import json

from matplotlib.colors import to_hex

from mortbridge.data.mortality_data import ALL_CAUSES
from mortbridge.plots.style import INK
from mortbridge.results import Result

#: For the causes that a figure pools.
POOLED = "#c4c4c4"
BLUE, RED = "#0072b2", "#d55e00"

# Okabe and Ito's colours, then Tol's muted ones: both sets were chosen for colour-blind readers.
PALETTE = (
    *("#0072b2", "#d55e00", "#009e73", "#e69f00", "#cc79a7", "#56b4e9", "#332288", "#882255"),
    *("#999933", "#f0e442", "#664422", "#99ddcc", "#aa4499", "#115522", "#ffaabb", "#667788"),
)


def colour(rank: int) -> str:
    """The colour of that rank. Past the palette, hues step by the golden angle at three lightnesses."""
    if rank < len(PALETTE):
        return PALETTE[rank]
    return to_hex(colorsys.hls_to_rgb(rank * 0.381966 % 1, (0.32, 0.52, 0.7)[rank % 3], 0.55))


def cause_colours(result: Result) -> dict[str, str]:
    """Each cause's colour, by its rank in the deaths that were read. All causes together are black."""
    ranked = json.loads(result.dataset.attrs.get("cause_order", "[]"))
    present = result["cause"].values.ravel().tolist() if "cause" in result else []
    causes = [cause for cause in dict.fromkeys([*ranked, *present]) if cause != ALL_CAUSES]
    return {cause: colour(rank) for rank, cause in enumerate(causes)} | {ALL_CAUSES: INK}
