"""Sets of ICD-10 codes. A set is an integer with one bit for each four-character code, A00.0 to Z99.9."""

import re
from functools import lru_cache
from typing import NamedTuple

EVERY_CODE = (1 << 26_000) - 1

_CODE = r"\*?([A-Z])(\d\d)(?:\.?(\d))?"
_RANGE = re.compile(rf"{_CODE}(?: ?(?:[-\u2013\u2014]|to) ?{_CODE})?")


class Coded(NamedTuple):
    """The codes in a label, as a set and as they were written."""

    codes: int
    text: str
    #: Whether the label means only those of the codes that no other cause has.
    remainder: bool


@lru_cache(maxsize=4096)
def parse(text: str) -> int:
    """The set in text such as `C00-C14, C32, I25.1`; empty, so 0, if it is anything else."""
    codes = 0
    for part in re.split(r"[,;]| and ", text):
        found = _RANGE.fullmatch(part.strip())
        if found is None:
            return 0
        first, last = found.groups()[:3], found.groups()[3:] if found[4] else found.groups()[:3]
        low, high = _position(first, "0"), _position(last, "9")
        if high < low:
            return 0
        codes |= (1 << high + 1) - (1 << low)
    return codes


def _position(code: tuple[str, ...], default: str) -> int:
    letter, number, digit = code
    return (ord(letter) - ord("A")) * 1000 + int(number + (digit or default))


def is_code(text: str) -> bool:
    """Whether `text` is one code and nothing else."""
    return bool(re.fullmatch(_CODE, text))


def in_label(label: str) -> Coded | None:
    """The codes that are a label, end it in brackets, or start it: `Neoplasms (C00-D48)`, `C50 Breast`."""
    if codes := parse(label):
        return Coded(codes, label, False)
    if re.search(r"\b(excl|except)[^()]*(\([^()]*)?[A-Z]\d\d|without \(?[A-Z]\d\d", label):
        return None
    ending = re.search(r"[(\[](?:ICD-?10:? )?(remainder of )?([^()\[\]]+)[)\]]$", label)
    if ending and (codes := parse(ending[2])):
        return Coded(codes, ending[2], bool(ending[1]))
    start = re.match(rf"((?:{_RANGE.pattern}(?:, ?)?)+):? +\w", label)
    if start and (codes := parse(start[1])):
        return Coded(codes, start[1], False)
    return None


def first_code(codes: int) -> str:
    """The lowest code of a set, to three characters if they are all in it."""
    position = (codes & -codes).bit_length() - 1
    name = f"{chr(ord('A') + position // 1000)}{position % 1000 // 10:02}"
    return name if not parse(name) & ~codes else f"{name}.{position % 10}"


#: The blocks that ICD-10 uses. A range may run over the gaps between them, in which there are no deaths.
ASSIGNED = parse(
    "A00-B99, C00-C26, C30-C34, C37-D48, D50-D89, E00-E90, F00-F99, G00-G99, H00-H95, I00-I15, I20-I52, "
    "I60-I99, J00-J06, J09-J18, J20-J22, J30-J99, K00-K93, L00-N99, O00-O99, P00-P96, Q00-R99, U00-U99, "
    "V01-Y98"
)
