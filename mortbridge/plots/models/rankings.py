"""Several models compared: their ranks by cause, and their parameters side by side."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from mortbridge.data.selection import require_labels
from mortbridge.models.definition.catalogue import family_of
from mortbridge.models.ranking import Ranking
from mortbridge.plots import marks
from mortbridge.plots.catalogue import figure_of
from mortbridge.plots.colours import colour_map
from mortbridge.plots.facets import by_population, by_row, cause_legend, name_rows
from mortbridge.plots.models.curves import Curve, curves
from mortbridge.plots.picking import pick_causes
from mortbridge.plots.shading import ink_on
from mortbridge.plots.style import font_size, text, tick_size

_MEANINGS = (
    "In a level model, alpha, kappa and gamma are the age, period and cohort terms of the {}, and beta "
    "is the age's response to kappa.",
    "In an improvement model they are yearly improvements by age, period and cohort.",
)


@figure_of("ranking", name="ranks", default=True)
def ranks(ranking: Ranking, causes: Any = None, most: int = 30) -> Figure:
    """The rank of each model for each cause, darkest for the best."""
    shown, models = pick_causes(ranking, causes, most), ranking["model"].values.tolist()
    names, height = name_rows(shown.causes)
    figure, grid = by_population(ranking.title + shown.remark, ranking.dataset, 0.9 + height)
    colours = colour_map("Blues_r").with_extremes(bad="white")
    labels = [text(model, 18, 1) for model in models]
    upright = (max(map(len, labels)) + 2) * len(models) * min(len(grid), 3) > 80
    for ax, _, part in grid:
        rank = part["rank"].sel(cause=shown.causes).transpose("cause", "model").values
        ax.imshow(
            rank, cmap=colours, vmin=0.5, vmax=len(models) + 0.5, aspect="auto", interpolation="nearest"
        )
        for (row, column), value in np.ndenumerate(rank):
            ink = ink_on(colours((value - 0.5) / len(models)))
            number = "\N{EN DASH}" if np.isnan(value) else f"{value:.0f}"
            ax.text(column, row, number, color=ink, fontsize=font_size(8), ha="center", va="center")
        ax.set_xticks(range(len(models)), labels, rotation=90 * upright)
        ax.set_yticks(range(len(names)), names, fontsize=tick_size())
        ax.tick_params(length=0)
        ax.spines[:].set_visible(False)
        ax.grid(False)
    if ranking["rank"].sel(cause=shown.causes).isnull().any():
        figure.supxlabel("A dash marks a fit that did not converge, or had too few deaths for the model.")
    return figure


@figure_of("ranking", name="parameters")
def parameters(ranking: Ranking, causes: Any = None, models: Any = None, most: int = 6) -> Figure:
    """A row for each of `models`, a column for each parameter and a line for each cause."""
    shown, names = pick_causes(ranking, causes, most), ranking["model"].values.tolist()
    yearly = dict(zip(names, map(int, str(ranking.dataset.attrs["improvement"]).split(",")), strict=True))
    names = names if models is None else require_labels(ranking.dataset, "model", models) or names
    dataset = ranking.dataset.sel(cause=shown.causes, model=names)
    found = {model: _own_curves(dataset.sel(model=model), bool(yearly[model])) for model in names}
    columns = max(1, *map(len, found.values()))
    figure, rows = by_row(f"Parameters of each model{shown.remark}", dataset, names, columns)
    for axes, model, part in rows:
        own = part.sel(model=model)
        for ax, curve in zip(axes, found[model], strict=False):
            for cause, shade in shown.colours.items():
                marks.line(ax, curve.of(own).sel(cause=cause), shade, lw=1.0)
            lone = sum(other.name == curve.name for other in found[model]) == 1
            (curve._replace(term=None) if lone else curve).label(ax, own)
        for spare in axes[len(found[model]) :]:
            spare.set_axis_off()
    kinds = sorted({yearly[model] for model in names})
    cause_legend(figure, shown, " ".join(_MEANINGS[: kinds[-1] + 1]).format(family_of(ranking).predictor))
    return figure


def _own_curves(model: xr.Dataset, yearly: bool) -> list[Curve]:
    return [one._replace(yearly=yearly) for one in curves(model).values() if one.of(model).notnull().any()]
