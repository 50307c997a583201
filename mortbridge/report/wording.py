"""Numbers and names as they stand in a sentence."""

from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

import numpy as np
import xarray as xr

from mortbridge.results.labels import age_label, population_dims

Labelled = TypeVar("Labelled", xr.DataArray, xr.Dataset)

_PEOPLE = {"female": "Females", "male": "Males"}


def people(label: object) -> str:
    """A population's label as a heading."""
    return _PEOPLE.get(str(label), str(label))


def each_population(labelled: Labelled) -> Iterator[tuple[str, Labelled]]:
    """Each population's heading, which is empty if there is only one, and its part."""
    dims = population_dims(labelled)
    for position in np.ndindex(*(labelled.sizes[dim] for dim in dims)):
        part = labelled.isel(dict(zip(dims, position, strict=True)))
        yield ", ".join(people(part[dim].item()) for dim in dims), part


def beside(array: Labelled, part: xr.DataArray | xr.Dataset) -> Labelled:
    """What `array` holds for the population of `part`."""
    return array.sel({dim: part[dim].item() for dim in population_dims(array)})


def listing(items: Iterable[str], most: int | None = None) -> str:
    """`a, b and c`; or the first `most`, and a count of the rest. Items with commas get semicolons."""
    words = list(items)
    if most is not None and len(words) > most + 1:
        words[most:] = [f"{len(words) - most:,} more"]
    if len(words) > 2 and any(", " in word for word in words):
        return f"{'; '.join(words[:-1])}; and {words[-1]}"
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def by_population(values: xr.DataArray, word: Callable[[float], str]) -> str:
    """`83.5 years (females) and 78.9 years (males)`, without the populations whose value is unknown."""
    phrases = []
    for who, value in each_population(values):
        if np.isfinite(value.item()):
            phrases.append(f"{word(value.item())} ({within_sentence(who)})" if who else word(value.item()))
    return listing(phrases)


def for_each(values: xr.DataArray, word: Callable[[float], str]) -> str:
    """`1.1 years for females and 1.4 years for males`, without the populations whose value is unknown."""
    known = [(who, value.item()) for who, value in each_population(values) if np.isfinite(value.item())]
    return listing(word(value) + for_whom(who) for who, value in known)


def for_whom(heading: str) -> str:
    """` for females`, or nothing where there is one population."""
    return f" for {within_sentence(heading)}" if heading else ""


def roughly(count: float) -> str:
    """A count that is an estimate, to three significant digits."""
    return f"{float(f'{count:.3g}'):z,.0f}"


def within_sentence(heading: str) -> str:
    """A population's heading, with no capital that the report gave it."""
    return ", ".join(word.lower() if word in _PEOPLE.values() else word for word in heading.split(", "))


def counted(count: int, noun: str) -> str:
    """`1 cause` or `11 causes`."""
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def age_span(labelled: xr.DataArray | xr.Dataset) -> str:
    """All the ages as one group: `20-89`, `0+`."""
    age = labelled["age"].values
    width = labelled["width"].values
    return age_label(age[0], age[-1] + width[-1] - age[0])


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]
