"""Ages as people and publishers write them, and the one spelling that the readers pass on."""

import contextlib
import math
import re
from collections.abc import Iterable
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from mortbridge.data.words import pattern, unaccented
from mortbridge.readers.cells.labels import TOTAL, UNKNOWN, read_code, read_label
from mortbridge.readers.cells.vocabulary import UNKNOWNS, key
from mortbridge.results.labels import age_label

OLDEST = 150


class Span(NamedTuple):
    """Exact ages from `low` up to but not including `high`, which is infinite for an open group."""

    low: float
    high: float

    @property
    def label(self) -> str:
        if self.low % 1 or (self.high % 1 and self.high < math.inf):
            return f"{round(self.low * 365)}-{round(self.high * 365) - 1} days"
        return age_label(self.low, self.high - self.low)

    @property
    def whole(self) -> bool:
        """Whether it is made of whole years."""
        return not self.label.endswith("days")


_MONTH = "jan|feb|mar|m[aä]r?z?|apr|avr|ma[iy]|jun|jul|aug|sep|o[ck]t|nov|de[cz]"
_DATE = re.compile(
    rf"\d+[-. /]+({_MONTH})[a-z]*\.?([-. /]+\d+)?|({_MONTH})[a-z]*[-. /]+\d+"
    r"|\d+[-./]\d+[-./]\d+( .*)?|\d+/\d+"
)
_NAMED = {
    "early_neonatal": "0-6 days",
    "late_neonatal": "7-27 days",
    "post_neonatal": "28-364 days",
    "neonatal": "0-27 days",
    "infant": "0-0",
    "infants": "0-0",
}
_FILLER = re.compile(rf"(?<![a-z]){pattern('age filler', ' ')}(?![a-z]),?|_")
_UNDER = rf"(?:<|{pattern('age below', ' ')})"
_BELOW = re.compile(rf"{_UNDER} ?(\d+)")
_UP_TO = re.compile(rf"(?:<=|\N{{LESS-THAN OR EQUAL TO}}|{pattern('age up to', ' ')}) ?(\d+)")
_BELOW_ONE = re.compile(rf"{_UNDER} {pattern('age one')}")
_AND_BELOW = re.compile(rf"(\d+) {pattern('age and below', ' ')}")
_FOOTNOTE = re.compile(r" ?(\[(note )?\w{1,2}\]|\((note )?\w\)|\*+)$")
_ABOVE = re.compile(
    rf"(?:>=|\N{{GREATER-THAN OR EQUAL TO}}|{pattern('age from')}) ?(\d+)"
    rf"|(\d+) ?(?:\+|{pattern('age and above', '[ .]+')})"
)
_TO = rf"(?:-|{pattern('age to', '[ /]')}| )"
_RANGE = re.compile(rf"(\d+) ?{_TO} ?(\d+)")
_RANGE_TO_UNDER = re.compile(rf"(\d+) ?(?:{_TO} ?{_UNDER}|{pattern('age to under')}) ?(\d+)")
_INTERVAL = re.compile(r"\[(\d+), ?(\d+|inf)[)\]]")


def is_date(text: str) -> bool:
    """Whether a label is what a spreadsheet makes of an age group such as `1-4`."""
    return bool(_DATE.fullmatch(text.casefold()))


def bare_age(text: str) -> int | None:
    """The age, if the label is only a whole number and so says nothing of the group's width."""
    found = re.fullmatch(r"(\d{1,9})([.,]0*)?", _words(read_code(text) if "e" in text.lower() else text))
    return int(found[1]) if found else None


def read_age(text: str) -> str:
    """An age group as `0`, `1-4` or `85+`, or `TOTAL` or `UNKNOWN`. A bare number is a single age."""
    if key(text) in UNKNOWNS:
        return UNKNOWN
    return TOTAL if read_label(text) == TOTAL else span_of(text).label


@lru_cache(maxsize=4096)
def span_of(text: str) -> Span:
    """The ages that a label covers."""
    if is_date(text):
        raise ValueError(
            "a date, which a spreadsheet made of an age group such as 1-4 or 5-9. Format the column as text "
            "and type the ages again, or give each group's lowest age."
        )
    words = _words(_NAMED.get(key(text), text))
    unit = re.search(r" ?(day|month)s?$", words)
    words = words[: unit.start()] if unit else words
    if (age := bare_age(words)) is not None:
        low, high = float(age), age + 1.0
    elif found := _BELOW.fullmatch(words):
        low, high = 0, float(found[1])
    elif _BELOW_ONE.fullmatch(words):
        low, high = 0, 1
    elif found := _UP_TO.fullmatch(words) or _AND_BELOW.fullmatch(words):
        low, high = 0, float(found[1]) + 1
    elif found := _RANGE_TO_UNDER.fullmatch(words):
        low, high = float(found[1]), float(found[2])
    elif found := _ABOVE.fullmatch(words):
        low, high = float(found[1] or found[2]), math.inf
    elif found := _RANGE.fullmatch(words):
        low, high = float(found[1]), float(found[2]) + 1
    elif (found := _INTERVAL.fullmatch(words)) and (words.endswith(")") or found[2] == "inf"):
        low, high = float(found[1]), float(found[2])
    else:
        raise ValueError("which is not an age. Write ages as 0, <1, 1-4 or 85+, in whole years.")
    if unit and max(low, high) < 1000:
        # The first month of life is the 28 days of the neonatal period.
        days = [n if unit[1] == "day" else 28 if n == 1 else round(n * 365 / 12) for n in (low, high)]
        low, high = days[0] / 365, days[1] / 365
    if not low < high or low > OLDEST or OLDEST + 1 < high < math.inf:
        raise ValueError(
            f"which is not an age from 0 to {OLDEST}. A spreadsheet may have turned an age group into a "
            'date and then a number. Correct it, or write "unknown".'
        )
    return Span(low, high)


def spell_ages(texts: Iterable[str], open_age: bool, notes: list[str]) -> dict[str, str]:
    """The groups meant by the bare numbers among `texts`: each runs to the next, and the last may be open."""
    bare, ranges = {}, {}
    for text in texts:
        if (age := bare_age(text)) is not None and age <= OLDEST:
            bare[text] = age
        elif age is None:
            with contextlib.suppress(ValueError):
                ranges[text] = span_of(text)
    spelled = _shared_ends(ranges, {*bare.values(), *(span.low for span in ranges.values())}, notes)
    spans = [span_of(spelled.get(text, text)) for text in ranges]
    starts = sorted({*bare.values(), *(span.low for span in spans if span.whole)})
    if not bare:
        return spelled
    widths = [after - age for age, after in pairwise(starts)]
    if any(1 < span.high - span.low < math.inf for span in spans):
        widths = [1] * len(widths)
    for j in range(1, len(widths) - 1):
        # One long step among equal ones is a missing age, not a wide group.
        usual = widths[j - 1]
        if widths[j] > usual and widths[j] % usual == 0 and usual in widths[j + 1 :]:
            widths[j] = usual
    is_top = starts[-1] in bare.values() and all(span.high <= starts[-1] for span in spans)
    widths.append(math.inf if open_age and is_top else widths[-1] if widths else 1)
    if open_age and is_top:
        notes.append(f"The last age is taken as open, {starts[-1]:g}+; open_age=False closes it.")
    return spelled | {text: age_label(age, widths[starts.index(age)]) for text, age in bare.items()}


def _shared_ends(ranges: dict[str, Span], starts: set[float], notes: list[str]) -> dict[str, str]:
    """Ranges such as `0-1, 1-5, 5-10`, which end at the exact age at which the next starts."""
    closed = {text: s for text, s in ranges.items() if s.high - s.low > 1}
    closed = {
        text: s for text, s in closed.items() if any(p.fullmatch(_words(text)) for p in (_RANGE, _UP_TO))
    }
    shared = []
    for text, (low, high) in closed.items():
        # Beside single ages, the last range ends on an age that is there too, and is only their sum.
        sums_singles = high - low > 2 and high - 2 in starts
        if high - 1 in starts and high not in starts and not sums_singles:
            shared.append(text)
    rest = [span for text, span in closed.items() if text not in shared]
    if len(shared) > 1 and len(rest) == 1 and rest[0].low == max(starts) and rest[0].high % 5 == 1:
        shared = list(closed)
    if shared:
        notes.append(f"These ranges are taken to end where the next starts: {', '.join(shared)}.")
    return {text: Span(closed[text].low, closed[text].high - 1).label for text in shared}


def _words(text: str) -> str:
    """A label's numbers and the words that bound them. A soft hyphen between numbers stands for a hyphen."""
    plain = re.sub(r"[\u2010-\u2015\u2212]|(?<=\d)\u00ad(?=\d)", "-", unaccented(text))
    plain = re.sub(r"^\[([^,]*)\]$", r"\1", plain.replace("\u00ad", "").replace("&", " and "))
    return " ".join(_FILLER.sub(" ", _FOOTNOTE.sub("", plain)).split())
