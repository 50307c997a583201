"""The ICD codes that a list of causes states, where one label can be read only beside the others."""

import re
from functools import cache

from mortbridge.data import icd
from mortbridge.data.cause_lists import code_list
from mortbridge.data.words import key, mentions

#: So many of Eurostat's names, and two thirds of the labels without codes, are Eurostat's list.
_FEWEST_LISTED = 5
#: E81, E82 and all after E90 are not in ICD-10, and E90 has no fourth character.
_ONLY_ICD9 = re.compile(r"\bE(8[12]\d|9\d\d|\d{3}\.\d)")
_EITHER_REVISION = re.compile(r"\bE8\d\d")
#: A bare 410 may be anybody's number. A range, a fourth digit or a leading zero marks ICD-9.
_LIKE_ICD9 = re.compile(r"\d ?(\W|to) ?E?\d|\b0\d\d")


def stated_codes(causes: list[str]) -> dict[str, icd.Coded]:
    """The codes of each cause that has them in its label, or has its name in Eurostat's list."""
    stated = {cause: found for cause in causes if (found := icd.in_label(cause))}
    stated = _with_icd9(causes, stated)
    plain = {found.codes for cause, found in stated.items() if not mentions(cause, "except")}
    # Beside "Alcoholic (K70)", the codes of "Liver except alcoholic (K70)" are those that it leaves out.
    stated = {
        cause: found
        for cause, found in stated.items()
        if found.codes not in plain or not mentions(cause, "except")
    }
    return stated | by_eurostat_names([cause for cause in causes if cause not in stated])


def _with_icd9(causes: list[str], stated: dict[str, icd.Coded]) -> dict[str, icd.Coded]:
    """`stated` with the labels that are in ICD-9, whose external causes look like ICD-10's E80.0 to E99.9."""
    ninth = {
        cause: found for cause in causes if (found := icd.in_label(cause, 9)) and icd.is_icd9(found.codes)
    }
    if not ninth:
        return stated
    tenth = {cause: found for cause, found in stated.items() if cause not in ninth}
    sure = {cause for cause, found in ninth.items() if "ICD" in cause or _ONLY_ICD9.search(found.text)}
    numeric = [found.text for cause, found in ninth.items() if cause not in stated]
    # WHO's and other lists number their causes from 001, and stop before ICD-9's first chapter ends.
    past_infections = any(re.search(r"\b(1[4-9]|[2-9]\d)\d", text) for text in numeric)
    if sure or (not tenth and past_infections and any(_LIKE_ICD9.search(text[6:]) for text in numeric)):
        if not tenth:
            return ninth
        return tenth | {cause: ninth[cause] for cause in sure}
    undotted = any(re.search(r"[A-Z]\d{3}", found.text) for found in tenth.values())
    return {
        cause: found
        for cause, found in stated.items()
        if undotted or not _EITHER_REVISION.search(found.text) or (tenth and icd.is_code(cause))
    }


def by_eurostat_names(causes: list[str]) -> dict[str, icd.Coded]:
    """The codes of causes that bear Eurostat's names, if enough do. The names alone do not show nesting."""
    named = {cause: _eurostat()[key(cause)] for cause in causes if key(cause) in _eurostat()}
    return named if len(named) >= _FEWEST_LISTED and 3 * len(named) >= 2 * len(causes) else {}


@cache
def _eurostat() -> dict[str, icd.Coded]:
    """Where two of Eurostat's causes share a name, the first is that of its current list."""
    named: dict[str, icd.Coded] = {}
    for name, codes in code_list("eurostat_causes").to_numpy().tolist():
        text = codes.removeprefix("remainder of ")
        named.setdefault(key(name), icd.Coded(icd.parse(text), text, text != codes))
    return named


def as_icd10(codes: int) -> int:
    """The ICD-10 codes of every block of ICD-9 that a set touches. A set of ICD-10 stays as it is."""
    if not icd.is_icd9(codes):
        return codes
    tenth = 0
    for block, equivalent in code_list("icd9_blocks")["icd10"].items():
        if codes & icd.parse(f"ICD-9 {block}"):
            tenth |= icd.parse(equivalent)
    return tenth
