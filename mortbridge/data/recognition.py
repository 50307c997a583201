"""What the causes of a data set are: their ICD-10 codes, and their numbers and names in HCD's lists."""

import re
from functools import reduce
from operator import or_

from mortbridge.data import icd
from mortbridge.data.cause_lists import HCD_SIZES, code_list, hcd_causes, hcd_numbers
from mortbridge.data.groupings import NAMED, REST, Grouping

ALL_CAUSES = "All causes"
#: What is left of a file's all-cause total after the causes that it lists.
OTHER_CAUSES = "All other causes"


def number_of(cause: object) -> int | None:
    """The number in a label such as `7`, `S007` or `HCD 7`."""
    found = re.fullmatch(r"(?:HCD [A-Z]?|S(?=0\d\d$))?([0-9]{1,4})", str(cause))
    return int(found[1]) if found else None


def hcd_identities(causes: list[str]) -> dict[str, tuple[int | None, str]]:
    """Each cause's number and name, if the causes are named from one of HCD's lists or number a whole one.

    The number is None where it depends on which form of the intermediate list the data came from.
    """
    numbers = {cause: number_of(cause) for cause in causes}
    for size in HCD_SIZES:
        if set(numbers.values()) == set(range(1, size + 1)) and len(causes) == size:
            return {cause: (number, hcd_numbers(size)[number or 0]) for cause, number in numbers.items()}
    matches = [
        {
            cause: (number, name)
            for cause in causes
            for number, name in _by_name(size).get(cause.casefold(), ())
        }
        for size in HCD_SIZES
    ]
    most = max(map(len, matches))
    best = [found for found in matches if len(found) == most and 2 * most > len(causes)]
    return {
        cause: (number if all(other.get(cause) == (number, name) for other in best) else None, name)
        for cause, (number, name) in (best[0].items() if best else ())
    }


def _by_name(size: int) -> dict[str, list[tuple[int, str]]]:
    return {name.casefold(): [(number, name)] for number, name in hcd_numbers(size).items()}


def group_codes(grouping: Grouping) -> dict[str, int]:
    """The set of codes of each group."""
    sets = {name: icd.parse(codes) for name, codes in grouping.groups.items()}
    rest = icd.EVERY_CODE & ~reduce(or_, sets.values(), 0)
    return {name: rest if grouping.groups[name] == REST else codes for name, codes in sets.items()}


def cause_codes(causes: list[str]) -> tuple[dict[str, int], list[str]]:
    """The ICD-10 codes of the causes that can be recognised, and notes on how they were."""
    hcd = hcd_identities(causes)
    labelled = {cause: found for cause in causes if cause not in hcd and (found := icd.in_label(cause))}
    unnamed = [cause for cause in causes if cause not in labelled and cause != OTHER_CAUSES]
    codes, notes = _by_list(unnamed)
    codes |= {cause: found.codes for cause, found in labelled.items() if not found.remainder}
    remainders = {cause: found.codes for cause, found in labelled.items() if found.remainder}
    if OTHER_CAUSES in causes and len(codes) + len(remainders) == len(causes) - 1:
        remainders[OTHER_CAUSES] = icd.EVERY_CODE
    for cause, whole in sorted(remainders.items(), key=lambda item: item[1].bit_count()):
        codes[cause] = whole & ~reduce(or_, codes.values(), 0) or whole
    return codes, notes


def _by_list(causes: list[str]) -> tuple[dict[str, int], list[str]]:
    """The codes by the one known list that names most of the causes, since names differ in meaning."""
    names = {cause: name for cause, (_, name) in hcd_identities(causes).items()}
    lists = {f"HCD's list of {size}": hcd_causes(size) for size in HCD_SIZES}
    lists["HMD's 20 chapters"] = dict(code_list("hmd_chapters").to_numpy().tolist())
    known = {
        title: {name: icd.parse(codes) for name, codes in listed.items()} for title, listed in lists.items()
    }
    known |= {f"the grouping {name}": group_codes(grouping) for name, grouping in NAMED.items()}
    found = {}
    for title, listed in known.items():
        folded = {name.casefold(): codes for name, codes in listed.items()}
        found[title] = {c: folded[name] for c in causes if (name := names.get(c, c).casefold()) in folded}
    title = max(found, key=lambda title: len(found[title]))
    if 2 * len(found[title]) <= len(causes):
        return {}, []
    return found[title], [f"The causes are recognised as those of {title}."]
