"""What a section is made of. Every string here is plain text, which the template escapes."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import pandas as pd

from mortbridge.results import Result

if TYPE_CHECKING:
    from mortbridge.report.study import Study


#: A population, and sentences on it. An empty population means all.
Line = tuple[str, str]


@dataclass(frozen=True)
class Finding:
    """What opens the report."""

    topic: str
    lines: Sequence[Line]


@dataclass(frozen=True)
class Caution:
    """A reason to distrust some numbers, shown at the top of the page."""

    text: str


@dataclass(frozen=True)
class Paragraph:
    text: str


@dataclass(frozen=True)
class Picture:
    """The figure `name` of `result`. The caption says how to read it."""

    result: Result
    name: str
    title: str
    caption: str
    options: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Table:
    """`frame` for download. The page shows the columns in `formats`, if any, with those format specs."""

    result: Result
    title: str
    frame: pd.DataFrame
    formats: Mapping[str, str] = field(default_factory=dict)
    caption: str = ""


Block = Finding | Caution | Paragraph | Picture | Table
Part = Callable[["Study"], Iterator[Block]]


@dataclass(frozen=True)
class Outline:
    """A section, whose `parts` each stand or fall alone."""

    key: str
    title: str
    introduction: str
    parts: Mapping[str, Part]
