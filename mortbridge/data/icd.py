"""Sets of ICD codes, and the codes that a label states.

A set is an integer with one bit for each four-character code of ICD-10, A00.0 to Z99.9. Above those lie the
codes of ICD-9: 000.0 to 999.9, and then E000.0 to E999.9.
"""

import re
from functools import lru_cache
from typing import NamedTuple

from mortbridge.data.words import key, pattern, unaccented

_ICD9_START = 26_000
#: Every code of ICD-10.
EVERY_CODE = (1 << _ICD9_START) - 1

_DASH = r" ?(?:[-\u2010-\u2015\u2212]|to|bis) ?"
_CODE = r"\*?([A-Z])(\d\d)(?:\.?(\d))?[*\u2020]?"
#: The end of a range may leave out its letter, as in C33-34.
_RANGE = re.compile(rf"{_CODE}(?:\.-|{_DASH}{_CODE.replace('([A-Z])', '([A-Z])?')})?")
_CODE_9 = r"(E?)(\d{3})(?:\.(\d)\d?)?"
_RANGE_9 = re.compile(rf"{_CODE_9}(?:{_DASH}{_CODE_9})?")
_BETWEEN = re.compile(rf"[,;+/&]| {pattern('and')} |(?<=\d)[ _](?=[A-Z]\d)")
_EXCEPT = re.compile(rf"\b{pattern('except', ' ')}\b\.?:?", re.IGNORECASE)
_REVISION = re.compile(r"(?:ICD|CI[EM])[- ]?(9|10)(?: codes?)?:? ")
_REMAINDER = re.compile(r"(?:remainder|rest) of ", re.IGNORECASE)
#: A label that excepts something, and has this many three-character codes, states its own.
_MANY_CODES = 30


class Coded(NamedTuple):
    """The codes in a label, as a set and as they were written."""

    codes: int
    text: str
    #: Whether the label means only those of the codes that no other cause has.
    remainder: bool


@lru_cache(maxsize=4096)
def parse(text: str) -> int:
    """The set in `C00-C14, I25.1`, `C00-C97 excl. C44` or `ICD-9 410-414`; empty, so 0, in anything else."""
    revision = _REVISION.match(text)
    listed = _listed_9 if revision and revision[1] == "9" else _listed_10
    text = text[revision.end() :] if revision else text
    # In "A40 (excl. A40.3), A41" the brackets end the exception; otherwise it runs to the end.
    bracketed = rf"\( ?{_EXCEPT.pattern}([^()]*)\)"
    excepted = re.findall(bracketed, text, re.IGNORECASE)
    held, *more = _EXCEPT.split(re.sub(bracketed, "", text, flags=re.IGNORECASE))
    codes = listed(held.strip(" ,;"))
    for part in [*excepted, *more]:
        if not (left_out := listed(part.strip(" ,;"))):
            return 0
        codes &= ~left_out
    return codes


def _listed_10(text: str) -> int:
    codes = 0
    for part in _BETWEEN.split(text):
        found = _RANGE.fullmatch(part.strip())
        if found is None:
            return 0
        first = found.groups()[:3]
        last = (found[4] or found[1], found[5], found[6]) if found[5] else first
        low, high = _position(first, "0"), _position(last, "9")
        if high < low:
            return 0
        codes |= (1 << high + 1) - (1 << low)
    return codes


def _position(code: tuple[str, ...], default: str) -> int:
    letter, number, digit = code
    return (ord(letter) - ord("A")) * 1000 + int(number + (digit or default))


def _listed_9(text: str) -> int:
    codes = 0
    for part in _BETWEEN.split(text):
        found = _RANGE_9.fullmatch(part.strip())
        if found is None:
            return 0
        start = _ICD9_START + (10_000 if found[1] else 0)
        last = (found[5], found[6]) if found[5] else (found[2], found[3])
        low, high = int(found[2] + (found[3] or "0")), int(last[0] + (last[1] or "9"))
        if high < low or (found[4] and not found[1]):
            return 0
        codes |= (1 << start + high + 1) - (1 << start + low)
    return codes


def is_code(text: str) -> bool:
    """Whether `text` is one code and nothing else."""
    return bool(re.fullmatch(_CODE, text) or re.fullmatch(_CODE_9, text))


def is_icd9(codes: int) -> bool:
    """Whether a set is of ICD-9."""
    return codes > EVERY_CODE


@lru_cache(maxsize=16384)
def in_label(label: str, revision: int = 10) -> Coded | None:
    """The codes that are a label, end it in brackets, or start it: `Neoplasms (C00-D48)`, `C50 Breast`.

    They are read in `revision`, 9 or 10, unless the label names its own.
    """

    def coded(text: str, remainder: bool = False) -> Coded | None:
        text = text.strip()
        if revision == 9 and not _REVISION.match(text):
            text = f"ICD-9 {text}"
        return Coded(parse(text), text, remainder) if parse(text) else None

    label = label.strip()
    if whole := coded(label):
        return whole
    # The first codes after an exception are what is left out of the codes before it.
    for word in _EXCEPT.finditer(label):
        before = label[: word.start()].rstrip(" ,;([")
        after = label[word.end() :].strip(" .")
        if held := in_label(before, revision):
            left_out = coded(after.strip("()[]")) or in_label(after, revision)
            if left_out and not left_out.codes & held.codes:
                return held
            return coded(f"{held.text} excl. {_REVISION.sub('', left_out.text)}") if left_out else None
    if ending := re.search(r"[(\[]((?:[^()\[\]]|\([^()]*\))+)[)\]][ *.]*$", label):
        inside = _REMAINDER.sub("", ending[1])
        if found := coded(inside, inside != ending[1]):
            name = label[: ending.start()]
            # In "Cancer except C44 (C00-C97)" the name itself gives the codes that are left out.
            _, *excepted = _EXCEPT.split(name)
            if excepted and (left_out := coded(excepted[-1].strip(" ()"))) and left_out.codes & found.codes:
                return coded(f"{found.text} excl. {_REVISION.sub('', left_out.text)}")
            return None if _are_excepted(name, found.codes) else found
    code = _RANGE_9 if revision == 9 else _RANGE
    start = re.match(rf"((?:{code.pattern}(?:, ?)?)+)(?::| [-\u2013])? +[^\W\d]", label)
    return coded(start[1]) if start else None


def _are_excepted(name: str, codes: int) -> bool:
    """Whether codes are those of what a name leaves out.

    They are in `Cancer except lung (C33-C34)`, and not in `Kidney, except renal pelvis (C64)`: a broad cause
    has many codes.
    """
    head, *excepted = _EXCEPT.split(re.sub(r"\([^()]*\)", "", unaccented(name)))
    if not excepted:
        return False
    is_broad = all(re.fullmatch(pattern("broad cause"), word) for word in key(head).split("_"))
    return not key(excepted[0]) or (is_broad and codes.bit_count() < 10 * _MANY_CODES)


def first_code(codes: int) -> str:
    """The lowest code of a set of ICD-10, to three characters if they are all in it."""
    position = (codes & -codes).bit_length() - 1
    name = f"{chr(ord('A') + position // 1000)}{position % 1000 // 10:02}"
    return name if not parse(name) & ~codes else f"{name}.{position % 10}"


#: The blocks that ICD-10 uses. A range may run over the gaps between them, in which there are no deaths.
ASSIGNED = parse(
    "A00-B99, C00-C26, C30-C34, C37-D48, D50-D89, E00-E90, F00-F99, G00-G99, H00-H95, I00-I15, I20-I52, "
    "I60-I99, J00-J06, J09-J18, J20-J22, J30-J99, K00-K93, L00-N99, O00-O99, P00-P96, Q00-R99, U00-U99, "
    "V01-Y98"
)
