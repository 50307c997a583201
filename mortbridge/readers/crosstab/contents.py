"""What some labels are, judged by the labels themselves."""

import re
from collections.abc import Iterable

from mortbridge.data import icd
from mortbridge.data.words import mentions
from mortbridge.readers.cells.age_labels import bare_age, read_age
from mortbridge.readers.cells.labels import TOTAL, is_total, read_sex, read_year
from mortbridge.readers.cells.vocabulary import UNKNOWNS, key


def is_sex(text: str) -> bool:
    """Whether a label is a word for one sex."""
    try:
        return not text[:1].isdigit() and read_sex(text) in ("female", "male")
    except ValueError:
        return False


def is_year(text: str) -> bool:
    """Whether a label is a calendar year, or a period of them."""
    try:
        return bool(re.fullmatch(r"(1[7-9]|2[01])\d\d(-\d+)?", read_year(text)))
    except ValueError:
        return False


def is_age(text: str) -> bool:
    """Whether a label could be an age or an age group."""
    try:
        return read_age(text) != TOTAL
    except ValueError:
        return False


def is_cause(text: str) -> bool:
    """Whether a label has ICD codes, or a word that names of causes have."""
    return bool(icd.in_label(text)) or mentions(text, "cause")


def dimension_of(labels: Iterable[str]) -> str | None:
    """`sex`, `year`, `age` or `cause`, if the labels are plainly of one. Bare numbers are of none."""
    details = [text for text in labels if text and not is_total(text) and key(text) not in UNKNOWNS]
    if not details:
        return None
    for dim, fits in (("sex", is_sex), ("year", is_year), ("age", is_age)):
        # One label among many may be a total under an unknown name.
        misfits = sum(not fits(text) for text in details)
        if misfits <= (1 if len(details) > 2 else 0):
            is_bare = dim == "age" and all(text.replace(".0", "").isdigit() for text in details if fits(text))
            return None if is_bare else dim
    return "cause" if are_causes(details) else None


def are_causes(labels: list[str]) -> bool:
    """Whether half of the labels are like names of causes. Codes such as Q1 or R01 alone may be others."""
    if all(re.fullmatch(r"[A-Z]\d+", text) for text in labels) and len({text[0] for text in labels}) == 1:
        return False
    return 2 * sum(map(is_cause, labels)) >= len(labels) > 0


def are_bare_ages(labels: Iterable[str]) -> bool:
    """Whether the labels are whole numbers that could be ages."""
    details = [text for text in labels if text and not is_total(text) and key(text) not in UNKNOWNS]
    return bool(details) and all(bare_age(text) is not None and is_age(text) for text in details)
