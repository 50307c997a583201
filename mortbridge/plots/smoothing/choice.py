"""Which causes a figure shows, and how it says so."""

import json
from typing import Any

from mortbridge.plots.picking import named_causes
from mortbridge.plots.style import text
from mortbridge.results import Result
from mortbridge.results.labels import population_dims, selected_populations

MOST_PANELS = 24


def chosen_causes(result: Result, causes: Any, most: int | None = None) -> tuple[list[str], str]:
    """The causes asked for, or else the `most` with most deaths, and a title's words on those left out."""
    known = result["cause"].values.tolist()
    if causes is not None:
        return named_causes(result, causes), ""
    if most is None or len(known) <= most:
        return known, ""
    ranked = dict.fromkeys([*json.loads(result.dataset.attrs.get("cause_order", "[]")), *known])
    largest = [cause for cause in ranked if cause in known][:most]
    words = f" (the {most} largest of {len(known)} causes)" if most > 1 else ""
    return [cause for cause in known if cause in largest], words


def with_population(title: str, result: Result) -> str:
    """A title, with the population if the result holds only one."""
    fixed = selected_populations(result.dataset)
    return title if population_dims(result.dataset) else ", ".join([title, *map(str, fixed.values())])


def panel_title(cause: str, population: str, result: Result, width: int) -> str:
    """A cause on up to three lines, over its population where the figure has several."""
    several = population_dims(result.dataset)
    return text(cause, width, lines=3) + (f"\n{text(population, width, lines=1)}" if several else "")


def row_labels(causes: list[str]) -> tuple[list[str], float]:
    """Labels for a row per cause, and the height of a row in inches."""
    labels = [text(cause, 42) for cause in causes]
    return labels, 0.31 if any("\n" in label for label in labels) else 0.22
