"""How forecasts did out of sample."""

from typing import Any

from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from mortbridge.data.selection import as_labels
from mortbridge.errors import require_choice
from mortbridge.plots import marks
from mortbridge.plots.catalogue import figure_of
from mortbridge.plots.colours import colour
from mortbridge.plots.facets import by_subject
from mortbridge.plots.layout import legend_below
from mortbridge.plots.style import INK
from mortbridge.projection.evaluate.backtests import Backtest
from mortbridge.results.labels import name_span, population_dims

#: Each score's title and unit.
_SCORES = {
    "e_absolute_error": ("Absolute error of life expectancy at {age}", "Years"),
    "log_rate_error": ("Absolute error of all-cause rates", "Log rate"),
    "cause_error": ("Absolute error of rates by cause", "Log rate"),
    "e_error": ("Bias of life expectancy at {age} (above 0: too high)", "Years"),
    "coverage": ("All-cause rates inside the {level:.0%} interval", "%"),
    "interval_score": ("Interval score (lower is better)", "Log rate"),
    "e_coverage": ("Life expectancies inside the {level:.0%} interval", "%"),
}
_AIM: dict[str, Any] = {"color": INK, "lw": 0.8, "ls": (0, (1, 2))}


@figure_of("backtest", name="scores", default=True)
def scores_by_horizon(result: Backtest, scores: Any = None) -> Figure:
    """Each method's errors, coverage and interval score by horizon, averaged over origins and populations."""
    names = as_labels([] if scores is None else scores) or list(_SCORES)[:-1]
    for name in names:
        require_choice("scores", name, _SCORES)
    words = {**result.options, "age": result.options["age"] or "birth"}
    titles = {_SCORES[name][0].format(**words): name for name in names}
    figure, grid = by_subject(result.heading(), result.mean_scores(by_horizon=True)[names], list(titles), 2.4)
    entries: dict[str, Any] = {}
    for ax, title, part in grid:
        name = titles[title]
        unit = _SCORES[name][1]
        for rank, method in enumerate(part["model"].values.tolist()):
            series = part[name].sel(model=method) * (100 if unit == "%" else 1)
            marker = marks.MARKERS[rank % len(marks.MARKERS)]
            entries[method] = marks.line(ax, series, colour(rank, method), marker=marker, ms=3.5, lw=1.2)
        marks.along(ax, part["horizon"])
        ax.set_ylabel(unit)
        if part[name].isnull().all():
            marks.say(ax, "No method gives this")
        elif unit == "%":
            ax.axhline(100 * result.options["level"], **_AIM)
            ax.set_ylim(0, 104)
        elif name == "e_error":
            marks.zero_line(ax)
        else:
            ax.set_ylim(0, 1.04 * ax.get_ylim()[1])
    if any(name.endswith("coverage") for name in names):
        entries["Intended coverage"] = Line2D([], [], **_AIM)
    over = "".join(f" and each {dim}" for dim in population_dims(result.dataset))
    caption = f"Means over the origins {name_span(result['origin'].values)}{over}"
    if result.has_uncommon_cases():
        caption += ", where every method has a score"
    legend_below(figure, entries, caption + ".")
    return figure
