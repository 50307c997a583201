"""What the headings over the columns of values say: a sex, an age, a year, a cause or a unit, or several."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

from mortbridge.data.words import mentions
from mortbridge.errors import DataError
from mortbridge.readers.cells.labels import is_total
from mortbridge.readers.cells.vocabulary import POPULATIONS, UNKNOWNS, key, role_of, stem
from mortbridge.readers.crosstab import contents
from mortbridge.readers.crosstab.units import COUNT, UNUSABLE, Unit, is_relative, read_unit
from mortbridge.readers.formats.measures import named_measure
from mortbridge.readers.sheet import Heading

#: In `columns=`, the place of a dimension that runs across the columns.
ACROSS = "across"
_DIMS = ("year", "age", "sex", "cause")


@dataclass
class Column:
    """What one column of values holds."""

    labels: dict[str, str] = field(default_factory=dict)
    measure: str = COUNT
    factor: float = 1
    #: Whether one of its headings is a word for a total.
    is_total: bool = False

    def measure_in(self, unit: Unit) -> None:
        """Take a unit from one of the headings."""
        if self.measure == COUNT or unit.measure == UNUSABLE:
            self.measure = unit.measure
        self.factor = max(self.factor, unit.factor)


def read_headings(
    source: str, headings: Mapping[str, list[Heading]], places: Mapping[str, str], taken: Collection[str]
) -> dict[str, Column]:
    """The labels and the unit of each column.

    `places` gives the dimension that the user put `across` or in a row, and `taken` those in columns.
    """
    columns = {name: Column() for name in headings}
    caption = None
    for level in zip(*headings.values(), strict=True):
        row = level[0].row
        dim = places.get(f"row {row}") or _named_dimension(level[0].caption) or caption
        texts = {}
        caption = None
        for (name, column), heading in zip(columns.items(), level, strict=True):
            if named := _named_dimension(heading.text):
                caption = named
            elif is_total(heading.text) and not (heading.text == "ALL" or role_of(heading.text)):
                column.is_total = True
                column.measure_in(read_unit(heading.text) or Unit(COUNT))
            elif unit := _unit_alone(heading.text):
                column.measure_in(unit)
            elif heading.text:
                texts[name] = heading.text
        for name, labels in _read_level(source, row, texts, dim, places.get(ACROSS), taken).items():
            columns[name].measure_in(read_unit(labels.pop("unit", "")) or Unit(COUNT))
            columns[name].labels |= labels
    _complete(source, columns, taken)
    return columns


def _named_dimension(text: str) -> str | None:
    if len(text) > 1 and role_of(text) in _DIMS:
        return role_of(text)
    return stem(text) if stem(text) in POPULATIONS else None


def _unit_alone(text: str) -> Unit | None:
    """The unit in a heading that says nothing else. `Deaths from cancer` and `Male deaths` say more."""
    if is_relative(text) or (
        mentions(text, "not deaths") and not named_measure(text) and not contents.is_cause(text)
    ):
        return Unit(UNUSABLE)
    unit = None if contents.is_year(text) or text.isdigit() else read_unit(text)
    if unit is None or unit.measure == COUNT:
        return unit
    words = [word for word in re.split(r"[\s_(),]+", text) if word and not read_unit(word)]
    return (
        unit if role_of(text) or set(map(key, words)) <= {"of", "in", "de", "di", "total", "x", "1"} else None
    )


def _read_level(
    source: str, row: int, texts: dict[str, str], dim: str | None, across: str | None, taken: Collection[str]
) -> dict[str, dict[str, str]]:
    """The labels in one row of headings."""
    if not texts:
        return {}
    labels = list(dict.fromkeys(texts.values()))
    dim = dim or contents.dimension_of(labels)
    if dim in (None, "cause") and not contents.are_bare_ages(labels):
        parts = _split_level(texts, across, taken)
        if parts:
            return parts
        dim = dim if parts is None else None
    if dim is None and across is not None and len(labels) > 1:
        dim = across
    # From 1 up, numbers may as well be months, quarters or codes.
    if dim is None and contents.are_bare_ages(labels) and "age" not in taken and "1" not in labels[:1]:
        dim = "age"
    if dim is None and all(key(text) in UNKNOWNS for text in labels):
        raise DataError(
            f"The heading {labels[0]!r} of {source} does not say what is unknown. Remove its column."
        )
    if dim is None and len(labels) == 1 < len(texts):
        return {name: {"unit": text} for name, text in texts.items()}
    if dim is None:
        likely = "cause" if "cause" not in taken and not contents.are_bare_ages(labels) else "age"
        raise DataError(
            f"The headings {', '.join(map(repr, labels[:5]))} in row {row} of {source} could be of several "
            f"kinds. Say which, as in columns={{{likely!r}: 'row {row}'}}; a population such as 'region' may "
            f"stand in place of {likely!r}."
        )
    return {name: {dim: text} for name, text in texts.items()}


def _split_level(
    texts: dict[str, str], across: str | None, taken: Collection[str]
) -> dict[str, dict[str, str]] | None:
    """The labels in headings such as `Males 2019` or `deaths_f_65-69`; None if they are not of that kind.

    The mapping is empty if a part is of no known dimension.
    A dimension is split off only if it varies, since `Female breast` beside `Lung` is one cause.
    """
    parts = {name: split_heading(text) for name, text in texts.items()}
    if "age" not in taken:
        _split_ages(parts)
    dims = [
        dim
        for dim in ("sex", "year", "age", "unit")
        if 2 * sum(dim in labels for labels in parts.values()) >= len(parts)
    ]
    rests = [labels["rest"] for labels in parts.values() if not is_total(labels.get("rest", "total"))]
    varies = any(len({labels[dim] for labels in parts.values() if dim in labels}) > 1 for dim in dims)
    if not dims or (rests and not varies):
        return None
    for labels in parts.values():
        words = labels.pop("rest", "").split()
        lacks = any(dim not in labels for dim in dims if dim != "unit")
        kept = [word for word in words if not (lacks and is_total(word))]
        if is_total(" ".join(kept)) or kept != words:
            labels["total"] = "Total"
        if kept and not is_total(" ".join(kept)):
            labels["rest"] = " ".join(kept)
    rests = list(dict.fromkeys(labels["rest"] for labels in parts.values() if "rest" in labels))
    dim = across or ("cause" if contents.are_causes(rests) else None)
    if rests and dim is None:
        return {}
    return {
        name: {str(dim) if part == "rest" else part: text for part, text in labels.items()}
        for name, labels in parts.items()
    }


def _split_ages(parts: dict[str, dict[str, str]]) -> None:
    """Take an age off either end of the rest of each heading, if what then remains comes again and again."""
    split = {}
    for name, labels in parts.items():
        words = labels.get("rest", "").split()
        ends = [(words[:k], words[k:]) for k in range(len(words), 0, -1)]
        ends += [(words[k:], words[:k]) for k in range(1, len(words))]
        ages = [(age, rest) for age, rest in ends if contents.is_age(" ".join(age))]
        if ages:
            split[name] = max(ages, key=lambda pair: len(pair[0]))
    remaining = {" ".join(rest) for _, rest in split.values()}
    if 2 * len(remaining) > len(split):
        return
    for name, (age, rest) in split.items():
        del parts[name]["rest"]
        parts[name] |= {"age": " ".join(age)} | ({"rest": " ".join(rest)} if rest else {})


def split_heading(text: str) -> dict[str, str]:
    """The `sex`, `year` and `unit` among the words of a heading, and the `rest` of it."""
    labels: dict[str, str] = {}
    rest = []
    for word in re.split(r"[\s_|/:;,]+|(?<=[^\W\d])[.(-](?=\w)|(?<=\d{4})[.(-](?=[^\W\d])", text):
        plain = word.strip("()")
        if contents.is_sex(plain) and "sex" not in labels:
            labels["sex"] = plain
        elif plain[:1].isdigit() and contents.is_year(plain) and "year" not in labels:
            labels["year"] = plain
        elif role_of(plain) in ("deaths", "exposure") and len(plain) > 1 and "unit" not in labels:
            labels["unit"] = role_of(plain) or ""
        elif key(word) or word in ("<", "+"):
            rest.append(word)
    return labels | ({"rest": " ".join(rest)} if rest else {})


def _complete(source: str, columns: dict[str, Column], taken: Collection[str]) -> None:
    """Give each column of a total that label in the dimensions that it lacks. No other may lack one."""
    for column in columns.values():
        if column.labels.pop("total", None):
            column.is_total = True
    for name, column in columns.items():
        if column.measure == UNUSABLE:
            continue
        alike = (other for other in columns.values() if other.measure == column.measure)
        for dim in dict.fromkeys(dim for other in alike for dim in other.labels):
            if dim in taken:
                raise DataError(
                    f"{source} has {dim} both in a column and in the heading {name!r}. Say what one of them "
                    "is, in columns=."
                )
            if dim not in column.labels and not column.is_total:
                raise DataError(
                    f"The column {name!r} of {source} has no {dim} above it, as the others have. Write a "
                    f"merged heading over its first column, or leave it out: columns={{{name!r}: None}}."
                )
            column.labels.setdefault(dim, "Total")
