"""The short account that a result gives of itself, as text and in a notebook."""

import textwrap
from collections.abc import Sequence
from html import escape

import pandas as pd
import xarray as xr

from mortbridge.axes import period_length
from mortbridge.results.labels import NESTED, age_label, name_cell, selected_populations

MOST_ROWS = 30
MOST_NOTES = 15
LONGEST_NOTE = 500


class Summary(str):
    """Text that prints as itself at a prompt, and with a real table in a notebook."""

    html: str = ""

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return self.html


def coverage(dataset: xr.Dataset) -> str:
    """What a result covers: `sex=male; 11 causes; ages 20 to 100+; years 1999-2018`."""
    parts = [name_cell(dict(selected_populations(dataset).items()))]
    order = {"cause": 1, "age": 2, "year": 3}
    for dim, size in sorted(
        dataset.sizes.items(), key=lambda pair: (order.get(str(pair[0]), 0), str(pair[0]))
    ):
        if dim not in dataset.coords or size == 0 or NESTED in str(dim):
            continue
        labels = dataset[dim].values
        if dim == "age" and "width" in dataset.coords:
            parts.append(f"ages {labels[0]} to {age_label(labels[-1], dataset['width'].values[-1])}")
        elif dim == "year" and (length := period_length(dataset)) > 1:
            parts.append(f"years {labels[0]}-{labels[-1] + length - 1} in periods of {length}")
        elif dim == "year":
            parts.append(f"years {labels[0]}-{labels[-1]}" if size > 1 else f"year {labels[0]}")
        elif dim == "cause":
            parts.append(f"{size} causes" if size > 1 else "1 cause")
        elif dim not in ("cohort", "quantile", "past_year", "term", "other_cause", "other_term"):
            parts.append(f"{dim}: {', '.join(map(str, labels)) if size <= 4 else f'{size:,} labels'}")
    return "; ".join(part for part in parts if part)


def summarise(title: str, dataset: xr.Dataset, table: pd.DataFrame | None, notes: Sequence[str]) -> Summary:
    """A title, the coverage, the main figures, each variable's definition and the notes."""
    own = {name: array for name, array in dataset.data_vars.items() if NESTED not in str(name)}
    variables = [f"{name}: {array.attrs.get('definition', '')}" for name, array in own.items()]
    shown = [textwrap.shorten(note, LONGEST_NOTE, placeholder=" ... (whole in .notes)") for note in notes]
    if len(shown) > MOST_NOTES:
        shown[MOST_NOTES:] = [f"{len(notes) - MOST_NOTES} more are in .notes."]
    text = [title, coverage(dataset)]
    html = [f"<p><strong>{escape(title)}</strong><br>{escape(coverage(dataset))}</p>"]
    if table is not None:
        text += ["", table.to_string(max_rows=MOST_ROWS, float_format=_number)]
        html.append(table.to_html(max_rows=MOST_ROWS, float_format=_number, escape=True))
    for heading, lines in (("Variables", variables), ("Notes", shown)):
        if lines:
            text += ["", heading]
            text += [textwrap.fill(line, 110, initial_indent="- ", subsequent_indent="  ") for line in lines]
            items = "".join(f"<li>{escape(line)}</li>" for line in lines)
            state = " open" if heading == "Notes" else ""
            html.append(f"<details{state}><summary>{heading}</summary><ul>{items}</ul></details>")
    summary = Summary("\n".join(text))
    # The classes keep a notebook from reading a label such as $x$ as mathematics.
    summary.html = f'<div class="tex2jax_ignore mathjax_ignore">{"".join(html)}</div>'
    return summary


def _number(value: float) -> str:
    if not 1000 <= abs(value) < float("inf"):
        return f"{value:.4g}"
    return f"{value:.0f}" if value % 1 == 0 else f"{value:.1f}"
