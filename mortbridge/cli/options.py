"""The flags that several commands share, and how their text is read."""

import re
from typing import Annotated

import typer

from mortbridge.errors import ArgumentError

_DATA, _READING = "Which data", "How to read them"

Files = Annotated[
    list[str] | None,
    typer.Argument(
        metavar="FILE",
        help="Deaths in any format that mortbridge reads. Several files make one data set. With none, the "
        "simulated example is used.",
        show_default=False,
    ),
]


def _flag(name: str, metavar: str, panel: str, text: str) -> typer.models.OptionInfo:
    return typer.Option(name, metavar=metavar, help=text, rich_help_panel=panel, show_default=False)


Exposure = Annotated[
    list[str] | None,
    _flag("--exposure", "FILE", _DATA, "Exposures or populations, if FILE lacks them. May be repeated."),
]
Sex = Annotated[str | None, _flag("--sex", "SEX", _DATA, "female or male. By default each sex in the data.")]
Ages = Annotated[str | None, _flag("--ages", "20-89", _DATA, "Both ends included; 20+ keeps the oldest.")]
Years = Annotated[str | None, _flag("--years", "1999-2018", _DATA, "Both ends included.")]
Group = Annotated[
    str | None,
    _flag(
        "--group", "NAME", _DATA, "Group the causes: icd10-chapters, soa-11, soa-6, soa-25 or risk-factors."
    ),
]
Rest = Annotated[
    str | None, _flag("--rest", "NAME", _DATA, "The group of the causes that --group leaves out.")
]
Place = Annotated[
    list[str] | None,
    _flag("--place", "CAUSE=GROUP", _DATA, "Where a cause goes that straddles two groups. May be repeated."),
]
Choose = Annotated[
    list[str] | None,
    _flag(
        "--choose",
        "KEY=VALUE",
        _READING,
        "What the file leaves open, such as country=Iceland or fill_suppressed=5. May be repeated, "
        "also with one key, to give it several values.",
    ),
]
Column = Annotated[
    list[str] | None,
    _flag(
        "--column",
        "ROLE=NAME",
        _READING,
        "Where something stands, such as deaths=Tote or cause=across. May be repeated.",
    ),
]
Format = Annotated[
    str | None, _flag("--format", "NAME", _READING, "Overrule the format told by the content.")
]
ClosedAge = Annotated[
    bool, typer.Option("--closed-age", help="The last age is not open-ended.", rich_help_panel=_READING)
]
CodingYears = Annotated[
    str | None,
    typer.Option(
        metavar="YEARS",
        help="First years of new coding rules, such as 1968,1979,1999; a country, such as US; or none.",
    ),
]

_SPAN = re.compile(r"\s*(\d{1,4})\s*(?:([-+:\N{EN DASH}])\s*(?:(\d{1,4})(\+?))?)?\s*")


def span(flag: str, text: str | None, example: str) -> tuple[int, int | None] | None:
    """The bounds in `20-89`, `65` or `20+`. The upper is `None` if there is none."""
    if text is None:
        return None
    found = _SPAN.fullmatch(text)
    if not found or (found[2] == "+" and found[3]):
        raise ArgumentError(f"{flag} cannot be {text!r}. Give a range such as {example}.")
    low, high = int(found[1]), int(found[3]) if found[3] else None if found[2] else int(found[1])
    if high is not None and high < low:
        raise ArgumentError(f"{flag} {text} runs backwards. Give the lower end first, as in {example}.")
    return low, None if found[4] else high


def year_list(flag: str, text: str | None) -> list[int] | None:
    """The years in `1979,1999` or `2020-2022`; an empty list for `none`."""
    if text is None:
        return None
    if text.strip().lower() == "none":
        return []
    years: set[int] = set()
    for item in text.split(","):
        found = re.fullmatch(r"\s*(\d{4})(?:-(\d{4}))?\s*", item)
        listed = range(int(found[1]), int(found[2] or found[1]) + 1) if found else ()
        if not listed:
            raise ArgumentError(
                f"{flag} cannot be {text!r}. Give years such as 1979,1999 or 2020-2022, or none."
            )
        years.update(listed)
    return sorted(years)


def choices(texts: list[str] | None) -> dict[str, str | list[str]]:
    """The choices in `--choose`. A key that comes more than once has a list of values."""
    listed: dict[str, list[str]] = {}
    for text in texts or []:
        [(key, value)] = pairs("--choose", [text], "country=Iceland").items()
        listed.setdefault(key, []).append(value)
    return {key: values[0] if len(set(values)) == 1 else values for key, values in listed.items()}


def column_roles(texts: list[str] | None) -> dict[str, str | None]:
    """The pairs in `--column`. `NAME=None` leaves a column out."""
    found = pairs("--column", texts, "deaths=Tote")
    return {key: None if value.lower() == "none" else value for key, value in found.items()}


def pairs(flag: str, texts: list[str] | None, example: str) -> dict[str, str]:
    """The mapping in flags such as `country=Iceland`."""
    found: dict[str, str] = {}
    for text in texts or []:
        key, _, value = (part.strip() for part in text.partition("="))
        if not key or not value:
            raise ArgumentError(f"{flag} cannot be {text!r}. Write it as in {flag} {example}.")
        if found.setdefault(key, value) != value:
            raise ArgumentError(f"{flag} gives {key} twice, as {found[key]!r} and {value!r}. Keep one.")
    return found
