"""What each column of a user's own table holds."""

import itertools
import re
from dataclasses import dataclass, field

import pandas as pd

from mortbridge.cautions import warn
from mortbridge.data.words import mentions
from mortbridge.errors import ArgumentError, DataError
from mortbridge.readers.cells.age_labels import is_date, read_age
from mortbridge.readers.cells.labels import TOTAL, clean, distinct, is_total, read_sex, read_year, relabel
from mortbridge.readers.cells.numbers import is_mark
from mortbridge.readers.cells.vocabulary import POPULATIONS, ROLES, SEXES, UNKNOWNS, key, role_of, stem
from mortbridge.readers.crosstab import contents
from mortbridge.readers.crosstab.across import ACROSS, Column, read_headings, split_heading
from mortbridge.readers.crosstab.slices import SHEET
from mortbridge.readers.crosstab.units import UNUSABLE, is_relative, read_unit, unit_columns
from mortbridge.readers.grid.nesting import by_labels
from mortbridge.readers.request import Request
from mortbridge.readers.sheet import Heading, Sheet
from mortbridge.readers.table import cell_numbers
from mortbridge.results.labels import SCHEMA_DIMS

MEASURES = ("deaths", "exposure", "rate")
#: Units that would make a count something else than it seems.
SCALED = re.compile(r"thousand|million|000|\bper\b|%|\brate|\binitial\b", re.IGNORECASE)
#: Words in the name of a column that describes a row, and tells no populations apart.
_DESCRIBES = re.compile(
    r"(^|_)(rates?|mx|qx|code|id|index|unnamed|row|icd\d*|cause|age|year|month|week|quarter|date|notes?|flags?"
    r"|remarks?|comments?|source|version|units?|metric|lower|upper|share|percent|deaths|exposure)(_|$)"
)
_PLACE = re.compile(rf"{ACROSS}|{SHEET}|row \d+")
#: What a column holds is judged by this many of its rows.
_ROWS_LOOKED_AT = 3000


@dataclass
class Layout:
    """The columns of a table, by what they hold."""

    roles: dict[str, str] = field(default_factory=dict)
    #: The name of each population's dimension, and its column.
    populations: dict[str, str] = field(default_factory=dict)
    #: The columns of values whose headings are labels, such as `2020` or `Males`.
    wide: dict[str, Column] = field(default_factory=dict)
    #: The columns that give each row's unit or scale.
    units: list[str] = field(default_factory=list)
    #: The dimension that the user put in each of `across`, `sheet` and `row 1`, `row 2`, ...
    places: dict[str, str] = field(default_factory=dict)
    others: list[str] = field(default_factory=list)

    @property
    def dims(self) -> set[str]:
        """The dimensions that the columns and their headings give."""
        across = {dim for column in self.wide.values() for dim in column.labels}
        return {"year", "age", "sex", "cause"} & set(self.roles) | set(self.populations) | across


def layout_of(sheet: Sheet, request: Request) -> Layout:
    """The layout that the user's `columns=` and `populations=`, and then the usual names, give."""
    layout = Layout()
    free = _apply_mapping(sheet, request, layout)
    stacked = [name for name in free if name in sheet.headings]
    free = [name for name in free if name not in sheet.headings]
    for role, names in ROLES.items():
        found = sorted((c for c in free if role_of(c) == role), key=lambda c: names.index(stem(c)))
        found = [name for name in found if not (role == "value" and is_relative(name))]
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
        if role in (*MEASURES, "value") and (SCALED.search(found[0]) or _is_scaled(found[0], role)):
            raise DataError(
                f"The column {found[0]!r} of {sheet.name} does not hold plain {role}. Convert it to counts "
                "of deaths or to central person-years, and rename it."
            )
        layout.roles[role] = found[0]
        free.remove(found[0])
    if request.populations is None:
        layout.populations |= {
            stem(name): name for name in free if stem(name) in POPULATIONS and _is_plain(name)
        }
    free = [name for name in free if name not in layout.populations.values()]
    _find_by_contents(sheet, layout, free, request)
    if stacked:
        _read_across(sheet, layout, {name: sheet.headings[name] for name in stacked}, free)
    elif "deaths" not in layout.roles or ACROSS in layout.places:
        _find_across(sheet, layout, free)
    _find_unnamed_ages(sheet, layout, free)
    _refuse_values_without_heading(sheet, layout, free)
    if "measure" in layout.roles and "deaths" in layout.roles:
        free.append(layout.roles.pop("measure"))
    layout.units = unit_columns(sheet, free, "deaths" in layout.roles)
    layout.units += [layout.roles.pop("measure")] if "measure" in layout.roles else []
    layout.others = [name for name in free if name not in layout.units]
    return layout


def _is_scaled(name: str, role: str) -> bool:
    unit = read_unit(name)
    return unit is not None and role != "rate" and (unit.factor != 1 or unit.measure == UNUSABLE)


def _is_plain(name: str) -> bool:
    return key(name) in (stem(name), f"{stem(name)}_labels")


def labels_in(sheet: Sheet, name: str) -> list[str]:
    """The labels in a sample of a column's rows."""
    column = sheet.cells[name]
    return distinct(relabel(column.iloc[:: max(1, len(column) // _ROWS_LOOKED_AT) | 1]))


def _has_numbers(sheet: Sheet, name: str) -> bool:
    labels = [text for text in map(clean, sheet.cells[name].iloc[:200]) if not is_mark(text)]
    return 2 * sum(
        bool(re.fullmatch(r"[-+]?[\d.,' ]+(e.?\d+)?\W*\w?\W?", text, re.I)) for text in labels
    ) >= len(labels)


def _find_by_contents(sheet: Sheet, layout: Layout, free: list[str], request: Request) -> None:
    """Give a role to each column whose labels plainly show it, though its name does not.

    Years and ages under an unknown name may be those of birth or of entry, so they need an empty name.
    Beside a named column of deaths, a named column is a population, unless it holds causes that nest.
    """
    # Names of causes say more than their codes do.
    for name in sorted(free, key=lambda name: not name.startswith("unnamed titles")):
        is_unnamed = bool(re.match(r"unnamed|(age|year|sex).(age|year|sex)$", key(name)))
        if {"sex", "cause"} <= layout.dims and not is_unnamed:
            continue
        describes = _DESCRIBES.search(key(name)) and not mentions(name, "cause")
        if not is_unnamed and (describes or _has_numbers(sheet, name)):
            continue
        labels = labels_in(sheet, name)[:300]
        dim = contents.dimension_of(labels)
        if dim is None or dim in (*layout.dims, *layout.places.values()):
            continue
        if not is_unnamed and "deaths" in layout.roles and not (dim == "cause" and by_labels(labels).parents):
            continue
        if is_unnamed or (dim in ("sex", "cause") and len(labels) > 1 and request.populations is None):
            layout.roles[dim] = name
            free.remove(name)
            request.notes.append(f"The column {name!r} of {sheet.name} is taken as {dim}, by its labels.")


def _find_unnamed_ages(sheet: Sheet, layout: Layout, free: list[str]) -> None:
    """Take whole numbers under no name as ages, beside headings across, unless they only number the rows."""
    for name in [name for name in free if re.match(r"unnamed|age.year", key(name))]:
        if not layout.wide or "age" in layout.dims:
            return
        labels = labels_in(sheet, name)
        is_alone = not {"year", "sex", "cause"} & set(layout.roles) and not layout.populations
        if contents.are_bare_ages(labels) and (is_alone or len(labels) < len(sheet.cells)):
            layout.roles["age"] = name
            free.remove(name)


def _refuse_values_without_heading(sheet: Sheet, layout: Layout, free: list[str]) -> None:
    """Raise on a column of numbers under no heading among the values, as a merged cell leaves."""
    names = list(sheet.cells.columns)
    values = [*layout.wide, *(name for role, name in layout.roles.items() if role in (*MEASURES, "value"))]
    first = min(map(names.index, values), default=len(names))
    last = max(map(names.index, values), default=0)
    if layout.wide:
        last += 1
    for name in names[first : last + 1]:
        if (
            name in free
            and name.startswith("unnamed")
            and any(t[:1].isdigit() for t in labels_in(sheet, name))
        ):
            raise DataError(
                f"{sheet.name} has numbers under no heading, after {names[names.index(name) - 1]!r}. Give "
                f"every column its headings, or leave this one out, with columns={{{name!r}: None}}."
            )


def _read_across(sheet: Sheet, layout: Layout, headings: dict[str, list[Heading]], free: list[str]) -> None:
    columns = read_headings(sheet.name, headings, layout.places, layout.dims)
    layout.wide = {name: column for name, column in columns.items() if column.measure != UNUSABLE}
    free[:] = [name for name in dict.fromkeys([*free, *columns]) if name not in layout.wide]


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
        if _PLACE.fullmatch(str(left)) and not column(left):
            left, right = right, left
        if _PLACE.fullmatch(str(right)) and not column(right) and str(left) != str(right):
            dim = key(left) if key(left) in ("year", "age", "sex", "cause") else dimension_name(left)
            layout.places[right] = dim
            continue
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
    rows = {heading.row for headings in sheet.headings.values() for heading in headings}
    for place in [place for place in layout.places if place.startswith("row ")]:
        if not rows and int(place[4:]) == max(sheet.top, default=1):
            layout.places[ACROSS] = layout.places.pop(place)
        elif int(place[4:]) not in rows and not request.for_exposure and not sheet.tab:
            listed = ", ".join(map(str, sorted(rows) or [max(sheet.top, default=1)]))
            raise ArgumentError(f"columns= names {place}, but {sheet.name} has its headings in row {listed}.")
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
            if measure not in (*MEASURES, "value") or (measure == "value" and is_relative(name)):
                continue
            if dim == "sex" and (key(text) in (*SEXES, *UNKNOWNS) or is_total(text)):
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
    """The columns whose headings, in a header of one row, are labels."""
    for dim in () if ACROSS in layout.places else ("year", "age", "sex"):
        found = {name: pair for name in free if (pair := _wide_name(name, dim))[1]}
        if dim in layout.roles or all(
            is_total(label) or key(label) in UNKNOWNS for _, label in found.values()
        ):
            continue
        if dim == "year" and any(set(split_heading(name)) >= {"year", "sex"} for name in free):
            break
        for name in free:
            is_odd = is_date(name) or (re.match(r"[<>]?\d", name) and not is_relative(name))
            if name not in found and dim != "sex" and is_odd:
                what = "a date, which a spreadsheet made of an age group" if is_date(name) else f"not a {dim}"
                raise DataError(f"The heading {name!r} of {sheet.name} is {what}. Type it again, as text.")
        for name, (measure, label) in found.items():
            layout.wide[name] = Column({dim: label}, measure)
            free.remove(name)
        return
    if "value" in layout.roles and ACROSS not in layout.places:
        return
    numeric = [name for name in free if not name.startswith("unnamed") and _has_numbers(sheet, name)]
    if ACROSS not in layout.places:
        # Numbers before the first heading may describe the rows, as a month or a code does.
        leading = list(itertools.takewhile(lambda name: not _is_heading(name), numeric))
        numeric = [name for name in numeric if name not in leading or not _DESCRIBES.search(key(name))]
        if len(numeric) == 1 and is_total(numeric[0]):
            layout.roles["value"] = free.pop(free.index(numeric[0]))
            return
        details = [name for name in numeric if not is_total(name) and not is_relative(name)]
        if len(details) < 2 or 2 * sum(map(_is_heading, details)) < len(details):
            return
    elif "deaths" in layout.roles and is_total(layout.roles["deaths"]):
        numeric.append(layout.roles.pop("deaths"))
    row = max(sheet.top, default=1)
    _read_across(sheet, layout, {name: [Heading(row, name)] for name in numeric}, free)


def _is_heading(name: str) -> bool:
    return contents.is_cause(name) or bool({"sex", "year"} & set(split_heading(name)))


def needed_populations(
    sheet: Sheet, labels: dict[str, pd.Series], others: list[str], across: set[str], request: Request
) -> dict[str, pd.Series]:
    """Those unknown columns without which rows would repeat, if they cross the rest as populations do."""
    found: dict[str, pd.Series] = {}
    if not others or request.populations is not None:
        return found
    cells, count = cell_numbers(list(labels.values()), len(sheet.cells))
    for name in others:
        if count == len(cells):
            break
        column = relabel(sheet.cells[name])
        names = distinct(column)
        finer, more = cell_numbers([pd.Series(pd.Categorical(cells)), column], len(cells))
        measured = any(not text or re.fullmatch(r"[-+]?\d*[.,]\d+(e.*)?", text) for text in names)
        crosses = more >= 0.6 * count * len(names) and more >= 1.5 * count
        likely = contents.dimension_of(names[:300]) if more > count and len(names) < 300 else None
        if likely in (*labels, *across) or re.search("birth|cohort", key(name)):
            likely = None
        way_out = (
            f"If it holds the {likely}, give columns={{{likely!r}: {name!r}}}; if not, populations={name!r}."
        )
        describes = _DESCRIBES.search(key(name)) or role_of(name) in (
            "deaths",
            "rate",
            "value",
            "year",
            "age",
        )
        if crosses and not describes and not measured and (len(names) < len(cells) or not names[0].isdigit()):
            found[name] = column
            cells, count = finer, more
            doubt = f"The labels of {name!r} suggest the {likely}, but it is read as a population. {way_out}"
            if likely == "sex":
                request.notes.append(doubt)
            elif likely:
                request.notes += warn([doubt])
        elif likely:
            raise DataError(f"Without the column {name!r}, {sheet.name} has duplicate rows. {way_out}")
    return found
