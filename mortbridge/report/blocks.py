"""What a section is made of. Every string here is plain text, which the template escapes."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

import pandas as pd
import xarray as xr

from mortbridge.results import Result

if TYPE_CHECKING:
    from mortbridge.report.study import Study


#: A population, and sentences on it. An empty population means all.
Line = tuple[str, str]
#: A `band` shades between two values and a `range` joins them with a stroke. `cells` make a heatmap.
Mark = Literal["dots", "line", "dashes", "dotted", "bars", "band", "range", "cells"]


@dataclass(frozen=True)
class Finding:
    """What a part found, in full."""

    topic: str
    lines: Sequence[Line]


@dataclass(frozen=True)
class Takeaway:
    """A finding in a sentence or two, for the first screen. A `spare` one takes only a place left over."""

    title: str
    text: str
    spare: bool = False


@dataclass(frozen=True)
class Caution:
    """A reason to distrust some numbers.

    Attributes:
        years: How far it moves life expectancy. Infinite where it changes what the numbers mean, and
            `None` where that was not measured.
        on_headline: Whether it bears on the first screen's numbers, and not only on a detail or a comparison.
    """

    text: str
    years: float | None = None
    on_headline: bool = True


@dataclass(frozen=True)
class Paragraph:
    text: str


@dataclass(frozen=True)
class Series:
    """Values to draw, in the chart's unit. Bars with no `colour` take one by their sign."""

    label: str
    values: xr.DataArray
    mark: Mark
    colour: str | None = None
    #: The other end of a band or a range.
    upper: xr.DataArray | None = None
    in_legend: bool = True
    #: If not, values far beyond the other series leave the chart, and so cannot flatten it.
    sets_scale: bool = True


@dataclass(frozen=True)
class Chart:
    """A figure that the browser draws, with a panel for each population. The caption says how to read it.

    Attributes:
        result: Whose notes go with it.
        along: The dimension of the horizontal axis. Causes run down the side instead.
        choices: The dimensions that the reader picks from, each with its labels in order.
        rows: The dimension of a heatmap's vertical axis.
        cap: The size at which a heatmap's colours are deepest. Positive values are blue.
        decimals: Of the values on hover; by default they have four significant digits.
        is_explorer: Whether the reader also picks the population and the scale.
    """

    result: Result
    title: str
    caption: str
    along: str
    unit: str
    series: Sequence[Series]
    choices: Mapping[str, Sequence[object]] = field(default_factory=dict)
    scale: Literal["linear", "from zero", "log"] = "linear"
    rows: str | None = None
    cap: float | None = None
    decimals: int | None = None
    is_explorer: bool = False


@dataclass(frozen=True)
class Table:
    """`frame` for download. The page shows the columns in `formats`, if any, with those format specs.

    `headings` replace the names of some columns on the page, to give their units.
    """

    result: Result
    title: str
    frame: pd.DataFrame
    formats: Mapping[str, str] = field(default_factory=dict)
    caption: str = ""
    headings: Mapping[str, str] = field(default_factory=dict)
    most_rows: int = 24


Block = Finding | Takeaway | Caution | Paragraph | Chart | Table
Part = Callable[["Study"], Iterator[Block]]


@dataclass(frozen=True)
class Outline:
    """A section, whose `parts` each stand or fall alone. A diagnostic one is `folded` until it is opened."""

    key: str
    title: str
    introduction: str
    parts: Mapping[str, Part]
    folded: bool = False
