"""What the user asked of a reader, and the choices that a file leaves to them."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from mortbridge.data.selection import as_labels
from mortbridge.errors import ArgumentError, DataError, require_choice
from mortbridge.readers.cells.labels import clean

#: As a choice, keeps every label, side by side.
EVERY = "all"


class NotDeathsError(DataError):
    """A file or sheet is something else than deaths or exposures. Among others, it is passed over."""


class UnknownLayoutError(NotDeathsError):
    """A sheet has no column that is known to hold deaths, or none that places them."""


@dataclass
class Request:
    """The arguments of `read` that a format needs, and the notes that reading gathers."""

    format: str | None = None
    open_age: bool = True
    columns: Mapping[Any, Any] = field(default_factory=dict)
    populations: Sequence[str] | None = None
    encoding: str | None = None
    decimal: str | None = None
    choices: dict[str, Any] = field(default_factory=dict)
    #: The years to keep, as `select` takes them.
    years: Any = None
    #: Whether the file was given as `exposure=`.
    for_exposure: bool = False
    notes: list[str] = field(default_factory=list)
    #: What to add to the error if the files turn out to hold no deaths.
    advice: list[str] = field(default_factory=list)
    #: The keywords that meant something for these files.
    offered: set[str] = field(default_factory=set)
    #: Those of them that a format has already acted on.
    settled: set[str] = field(default_factory=set)
    #: The labels of `total=` that some table had, in lower case.
    found: set[str] = field(default_factory=set)

    def take(self, keyword: str) -> Any:
        """The user's choice under `keyword`, if any, for a format to act on."""
        self.offered.add(keyword)
        self.settled.add(keyword)
        return self.choices.get(keyword)

    def choose(
        self,
        keyword: str,
        labels: Sequence[str],
        source: str,
        *,
        aliases: Mapping[str, str] | None = None,
        several: bool = False,
    ) -> list[str]:
        """The labels that the user chose. Where there are several and no choice, the error lists them.

        `aliases` gives a second name for a label, such as its code. `several` allows more than one.
        """
        chosen = self.take(keyword)
        if len(labels) == 1 and (chosen is None or self.for_exposure):
            return list(labels)
        if chosen is None:
            ordered = sorted(labels)
            more = f", and {len(labels) - 300} more" if len(labels) > 300 else ""
            every = f" {keyword}={EVERY!r} keeps them side by side." if several else ""
            raise ArgumentError(
                f"{source} has {len(labels)} values of {keyword}. Choose one, "
                f"as in {keyword}={ordered[0]!r}, "
                f"from: {'; '.join(ordered[:300])}{more}.{every}"
            )
        picked = match(
            f"exposure_{keyword}" if self.for_exposure and several else keyword, chosen, labels, aliases
        )
        if len(picked) > 1 and not several:
            raise ArgumentError(f"{keyword} takes one of {'; '.join(labels)}: they count the same deaths.")
        return picked


def match(
    keyword: str, chosen: Any, labels: Iterable[str], aliases: Mapping[str, str] | None = None
) -> list[str]:
    """The labels that `chosen` names: in any letter case, by an alias, or without what is in brackets."""
    known = list(labels)
    if isinstance(chosen, str) and chosen == EVERY and EVERY not in known:
        return known
    names = {re.sub(r"\s*[(\[][^()\[\]]*[)\]]$", "", label).casefold(): label for label in known}
    names |= {alias.casefold(): label for label, alias in (aliases or {}).items() if label in known}
    names |= {label.casefold(): label for label in known}
    picked = []
    for name in map(clean, as_labels(chosen, keyword)):
        if name.strip().casefold() not in names:
            require_choice(keyword, name, known)
        picked.append(name if name in known else names[name.strip().casefold()])
    if not picked:
        raise ArgumentError(f"The list for {keyword} is empty. Name at least one.")
    return list(dict.fromkeys(picked))
