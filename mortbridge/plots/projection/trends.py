"""The period index with its break and trend, and what they mean by age (Boumezoued et al., 2019)."""

from typing import Any

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from mortbridge.errors import ArgumentError, require_choice
from mortbridge.models.definition.catalogue import family_of
from mortbridge.plots import marks
from mortbridge.plots.catalogue import figure_of
from mortbridge.plots.colours import colour_map, series_colour
from mortbridge.plots.facets import by_subject, cause_legend, name_rows, share_scales
from mortbridge.plots.layout import legend_below, panels, populations
from mortbridge.plots.picking import MOST, Shown, pick_causes
from mortbridge.plots.shading import NO_VALUE, ink_on
from mortbridge.plots.style import GREY, INK, font_size, text, tick_size, title_size
from mortbridge.projection.from_fit.breaks import Breakpoints
from mortbridge.projection.from_fit.result import ModelForecast

_TREND: dict[str, Any] = {"color": INK, "lw": 0.9}
_BREAK: dict[str, Any] = {"color": INK, "lw": 0.9, "ls": ":"}
_KAPPA = "kappa: period index of the {}"


@figure_of("model_forecast", name="trend")
def trend(forecast: ModelForecast, causes: Any = None, term: int = 1, most: int = MOST) -> Figure:
    """The fitted index, its latest break, the trend since then, and the central projection."""
    shown = pick_causes(forecast, causes, most)
    dataset, which = _one_term(forecast, term)
    figure, grid = by_subject(
        f"Period index{which}, trend and projection{shown.remark}", dataset, shown.causes
    )
    years = xr.DataArray(np.append(dataset["past_year"], dataset["year"]), name="year")
    for ax, cause, part in grid:
        own = part.sel(cause=cause)
        drift = own.get("estimated_drift", own["drift"]).where(own["kappa"].notnull().any())
        _index(ax, own["past_kappa"], own["break_year"].values.ravel(), float(drift), shown.colours[cause])
        marks.line(ax, own["kappa"], shown.colours[cause], ls="--")
        marks.along(ax, years, named=False)
        if own["held"].item():
            ax.set_title(
                f"{ax.get_title(mpl.rcParams['axes.titlelocation'])}\n(held level)".lstrip(),
                fontsize=title_size(8.5),
            )
    figure.supylabel(_KAPPA.format(family_of(forecast).predictor))
    legend_below(figure, _key("Fitted") | {"Projected": Line2D([], [], color=GREY, ls="--")})
    return figure


@figure_of("breakpoints", name="trend", default=True)
def breaks(result: Breakpoints, causes: Any = None, most: int = MOST) -> Figure:
    """The index that was searched, its breaks, and the trend since the latest."""
    by_cause = "cause" in result.dataset.dims
    if causes is not None and not by_cause:
        raise ArgumentError("These breaks are of one series, without causes. Leave out causes=.")
    shown = pick_causes(result, causes, most) if by_cause else Shown({"": series_colour("Index", GREY)})
    figure, grid = by_subject(f"Breaks in trend{shown.remark}", result.dataset, shown.causes)
    for ax, cause, part in grid:
        own = part.sel(cause=cause) if by_cause else part
        kinks = own["year"].values[own["is_break"].values.astype(bool)]
        _index(ax, own["kappa"], kinks, float(own["drift"]), shown.colours[cause])
        marks.along(ax, own["year"], named=False)
    figure.supylabel(_KAPPA.format(family_of(result).predictor) if by_cause else "Index")
    legend_below(figure, _key("Index"))
    return figure


@figure_of("model_forecast", name="trend_by_age")
def trend_by_age(forecast: ModelForecast, causes: Any = None, term: int = 1, most: int = MOST) -> Figure:
    """The yearly change of the log rate and its standard deviation, by age and cause."""
    shown = pick_causes(forecast, causes, most)
    dataset, which = _one_term(forecast, term)
    loading = 100 * dataset["loading"]
    predictor = family_of(forecast).predictor
    lee_carter = forecast.options["model"] == "lc"
    symbol = "beta" if lee_carter else "loading"
    subjects = {
        f"Trend: {symbol} \N{MULTIPLICATION SIGN} drift (below 0: a fall)": "trend",
        f"Volatility: size of {symbol} \N{MULTIPLICATION SIGN} sigma": "volatility",
    }
    values = xr.Dataset({"trend": loading * dataset["drift"], "volatility": abs(loading) * dataset["sigma"]})
    title = f"Trend and volatility of the period index{which}, by age{shown.remark}"
    figure, grid = by_subject(title, values, list(subjects), 2.8, across=2)
    for ax, subject, part in grid:
        for cause, shade in shown.colours.items():
            marks.line(ax, part[subjects[subject]].sel(cause=cause), shade, lw=1.2)
        marks.along(ax, part["age"])
        marks.zero_line(ax)
        ax.set_ylabel(f"{predictor[0].upper()}{predictor[1:]}, % a year")
    share_scales(grid)
    caption = "This is the part of one period index alone. Any other term of the model also moves the rates."
    cause_legend(figure, shown, "" if lee_carter else caption)
    return figure


@figure_of("model_forecast", name="correlation")
def correlation(forecast: ModelForecast, causes: Any = None, term: int = 1, most: int = MOST) -> Figure:
    """The correlation between the causes' yearly shocks. A cause without shocks is grey."""
    shown = pick_causes(forecast, causes, most)
    dataset, which = _one_term(forecast, term)
    count = len(shown.causes)
    parts = list(populations(dataset))
    names, height = name_rows([f"{cause} [{i}]" for i, cause in enumerate(shown.causes, 1)])
    title = f"Correlation of the yearly shocks to the period index{which}{shown.remark}"
    figure, axes = panels(title, len(parts), 1, 0.7 + max(height, 1.6))
    for ax, (name, part) in zip(axes, parts, strict=True):
        moves = part["sigma"].sel(cause=shown.causes).values > 0
        values = part["correlation"].sel(cause=shown.causes, other_cause=shown.causes).values
        values = np.where(moves & moves[:, None], values, np.nan)
        colours = colour_map("PuOr_r").with_extremes(bad=NO_VALUE)
        image = ax.imshow(values, cmap=colours, vmin=-1, vmax=1, aspect="auto", interpolation="nearest")
        for (row, column), value in np.ndenumerate(values):
            if count <= 12 and not np.isnan(value):
                number = f"{value:z.2f}".replace("-", "\N{MINUS SIGN}")
                ink = ink_on(colours((value + 1) / 2))
                ax.text(column, row, number, color=ink, fontsize=font_size(7.5), ha="center", va="center")
        ax.set_yticks(range(count), names, fontsize=tick_size())
        numbered = range(0, count, 1 + count // 16)
        ax.set_xticks(numbered, [f"[{i + 1}]" for i in numbered], fontsize=tick_size(8, "x"))
        ax.tick_params(length=0)
        ax.spines[:].set_visible(False)
        ax.set_title(text(name, 60))
        ax.grid(False)
        figure.colorbar(image, ax=ax, label="Correlation (grey: no shocks)", pad=0.02).ax.grid(False)
    return figure


def _one_term(forecast: ModelForecast, term: int) -> tuple[xr.Dataset, str]:
    """The variables of one period index, and how a title names it."""
    if "past_kappa" not in forecast:
        raise ArgumentError(f"The {forecast.options['model']} model has no period index. Use plot('fan').")
    dataset = forecast.dataset
    require_choice("term", term, dataset["term"].values.tolist() if "term" in dataset.dims else [1])
    if "term" not in dataset.dims:
        return dataset, ""
    return dataset.sel(term=term, other_term=term), f" {term} of {dataset.sizes['term']}"


def _index(ax: Axes, kappa: xr.DataArray, kinks: np.ndarray, drift: float, shade: str) -> None:
    """The trend is drawn back from the last estimate, since that is where a projection starts."""
    known = kappa.dropna(kappa.dims[0])
    kinks = kinks[~np.isnan(kinks)]
    marks.line(ax, kappa, shade, lw=1.8)
    if not known.size:
        marks.say(ax, "No estimate")
        return
    years = known[known.dims[0]].values
    span = np.array([kinks[-1] if kinks.size else years[0], years[-1]])
    ax.plot(span, known.values[-1] + drift * (span - years[-1]), **_TREND)
    for year in kinks:
        ax.axvline(year, **_BREAK)


def _key(index: str) -> dict[str, Line2D]:
    return {
        index: Line2D([], [], color=GREY, lw=1.8),
        "Break": Line2D([], [], **_BREAK),
        "Trend": Line2D([], [], **_TREND),
    }
