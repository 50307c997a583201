"""What each column of a user's own table holds."""

import re
from dataclasses import dataclass, field

import pandas as pd

from mortbridge.errors import ArgumentError, DataError
from mortbridge.readers.age_labels import is_date, read_age
from mortbridge.readers.labels import TOTAL, distinct, is_total, read_sex, read_year, relabel
from mortbridge.readers.request import Request
from mortbridge.readers.sheet import Sheet
from mortbridge.readers.table import cell_numbers
from mortbridge.readers.vocabulary import POPULATIONS, ROLES, SEXES, key, role_of, stem
from mortbridge.results.labels import SCHEMA_DIMS

MEASURES = ("deaths", "exposure", "rate")
#: Units that would make a count something else than it seems.
SCALED = re.compile(r"thousand|million|000|\bper\b|%|\brate|\binitial\b", re.IGNORECASE)
#: Words in the name of a column that describes a row, and tells no populations apart.
_DESCRIBES = re.compile(
    r"(^|_)(rates?|mx|qx|code|id|index|unnamed|row|icd\d*|cause|age|year|month|week|quarter|date|notes?|flags?"
    r"|remarks?|comments?|source|version|units?|metric|lower|upper|share|percent|deaths|exposure)(_|$)"
)


@dataclass
class Layout:
    """The columns of a table, by what they hold."""

    roles: dict[str, str] = field(default_factory=dict)
    #: The name of each population's dimension, and its column.
    populations: dict[str, str] = field(default_factory=dict)
    #: In a wide table, the dimension that runs across, and each measure's columns with their labels.
    #: The measure is `value` where the header does not name it.
    across: str | None = None
    wide: dict[str, dict[str, str]] = field(default_factory=dict)
    others: list[str] = field(default_factory=list)


def layout_of(sheet: Sheet, request: Request) -> Layout:
    """The layout that the user's `columns=` and `populations=`, and then the usual names, give."""
    layout = Layout()
    free = _apply_mapping(sheet, request, layout)
    for role, names in ROLES.items():
        found = sorted((c for c in free if role_of(c) == role), key=lambda c: names.index(stem(c)))
        found = [name for name in found if not _wide_name(name, "sex")[1]]
        if role == "age":  # R names a column of row numbers X
            found = [name for name in found if name != "X"]
        if role in layout.roles or not found:
            continue
        if len(found) > 1 and stem(found[0]) == stem(found[1]):
            raise DataError(
                f"{sheet.name} has two columns for {role}, {found[0]!r} and {found[1]!r}. Remove one, or "
                f"choose with columns={{{role!r}: {found[0]!r}}}."
            )
        if role in MEASURES and SCALED.search(found[0]):
            raise DataError(
                f"The column {found[0]!r} of {sheet.name} does not hold plain {role}. Convert it to counts "
                "of deaths or to central person-years, and rename it."
            )
        layout.roles[role] = found[0]
        free.remove(found[0])
    if "deaths" not in layout.roles:
        _find_across(sheet, layout, free)
    if request.populations is None:
        layout.populations |= {key(name): name for name in free if key(name) in POPULATIONS}
    layout.others = [name for name in free if name not in layout.populations.values()]
    return layout


def dimension_name(column: str) -> str:
    """A population's dimension, named for its column but clear of the names that results use."""
    name = re.sub(r"^(\d+)_(.+)", r"\2_\1", key(column)) or "group"  # so that it can be a keyword
    return f"{name}_group" if name in SCHEMA_DIMS or name in (*MEASURES, "width") else name


def _apply_mapping(sheet: Sheet, request: Request, layout: Layout) -> list[str]:
    """Assign the columns that the user named, and return the rest."""
    header = list(sheet.cells.columns)

    def column(name: object) -> str | None:
        return str(name) if str(name) in header else sheet.keys.get(key(name))

    named = []
    pairs = [*request.columns.items(), *((name, name) for name in request.populations or ())]
    for left, right in pairs:
        if left in ROLES and right is not None and (column(right) or key(right) not in ROLES):
            left, right = right, left
        if (found := column(left)) is None:
            if request.for_exposure or sheet.tab:
                continue
            raise ArgumentError(f"{sheet.name} has no column {left!r}. It has {', '.join(header)}.")
        named.append(found)
        if right is None:
            continue
        if key(right) in ROLES:
            layout.roles[key(right)] = found
        else:
            layout.populations[dimension_name(right)] = found
    return [name for name in header if name not in named]


def _wide_name(name: str, dim: str) -> tuple[str, str]:
    """The measure and label in a header such as `2020`, `85+` or `deaths_male`; no label if it is neither."""
    prefixed = re.fullmatch(r"([^\W\d_]+)[ _.(]*(.+?)\)?", name)
    suffixed = re.fullmatch(r"(.+?)[ _.]+([^\W\d_]+)", name)
    splits = [("value", name)]
    splits += [(role_of(prefixed[1]) or "", prefixed[2])] if prefixed else []
    splits += [(role_of(suffixed[2]) or "", suffixed[1])] if suffixed else []
    for measure, text in splits:
        try:
            if measure not in (*MEASURES, "value"):
                continue
            if dim == "sex" and (key(text) in SEXES or is_total(text)):
                return measure, read_sex(text)
            if dim == "year" and re.fullmatch(rf"(1[5-9]|2\d)\d\d(-\d+)?|\d{{5,}}|{TOTAL}", read_year(text)):
                return measure, read_year(text)
            if dim == "age":
                # R puts an X before a name that starts with a digit.
                text = re.sub(r"^X(?=\d+$)", "", text)
                read_age(text)
                return measure, text
        except ValueError:
            continue
    return "", ""


def _find_across(sheet: Sheet, layout: Layout, free: list[str]) -> None:
    for dim in ("year", "age", "sex"):
        found = {name: pair for name in free if (pair := _wide_name(name, dim))[1]}
        if dim in layout.roles or all(is_total(label) for _, label in found.values()):
            continue
        for name in free:
            if name not in found and dim != "sex" and (is_date(name) or re.match(r"[<>]?\d", name)):
                what = "a date, which a spreadsheet made of an age group" if is_date(name) else f"not a {dim}"
                raise DataError(f"The heading {name!r} of {sheet.name} is {what}. Type it again, as text.")
        layout.across = dim
        for name, (measure, label) in found.items():
            layout.wide.setdefault(measure, {})[name] = label
            free.remove(name)
        other = {"year": "age", "age": "year"}.get(dim)
        first = sheet.cells.columns[0]
        if (
            other
            and other not in layout.roles
            and first in free
            and re.match(r"unnamed|age.year", key(first))
        ):
            layout.roles[other] = first
            free.remove(first)
        return


def needed_populations(
    sheet: Sheet, labels: dict[str, pd.Series], others: list[str], request: Request
) -> dict[str, pd.Series]:
    """Those unknown columns without which rows would repeat, if they cross the rest as populations do."""
    found: dict[str, pd.Series] = {}
    if not others or request.populations is not None:
        return found
    cells, count = cell_numbers(list(labels.values()), len(sheet.cells))
    for name in others:
        if count == len(cells):
            break
        if _DESCRIBES.search(key(name)) or role_of(name) in ("deaths", "rate", "value", "year", "age"):
            continue
        column = relabel(sheet.cells[name])
        names = distinct(column)
        finer, more = cell_numbers([pd.Series(pd.Categorical(cells)), column], len(cells))
        measured = any(not text or re.fullmatch(r"[-+]?\d*[.,]\d+(e.*)?", text) for text in names)
        crosses = more >= 0.6 * count * len(names) and more >= 1.5 * count
        if crosses and not measured and (len(names) < len(cells) or not names[0].isdigit()):
            found[name], cells, count = column, finer, more
    return found
