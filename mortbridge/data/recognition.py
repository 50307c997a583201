"""What the causes of a data set are: their ICD-10 codes, and their numbers and names in HCD's lists."""

import re
from functools import reduce
from operator import or_

from mortbridge.data import icd
from mortbridge.data.cause_lists import HCD_SIZES, code_list, hcd_causes, hcd_numbers
from mortbridge.data.groupings import NAMED, REST, Grouping
from mortbridge.data.stated_codes import as_icd10, by_eurostat_names, stated_codes

ALL_CAUSES = "All causes"
#: What is left of a file's all-cause total after the causes that it lists.
OTHER_CAUSES = "All other causes"
#: The one cause of NCHS's list of 113 whose label has no codes. They are the first in `broad_causes`.
NCHS_RESIDUAL = "All other diseases (Residual)"


def earlier_labels(causes: list[str]) -> dict[str, str]:
    """Labels such as `ICD-9 list B02`, which also name WHO's causes, and the cause that each means."""
    return {earlier: label for earlier, label in _who_icd9().items() if label in causes}


def _who_icd9() -> dict[str, str]:
    listed = code_list("who_icd9").itertuples()
    return {f"ICD-9 list {code}": f"{name} (ICD-9 {codes})" for code, name, codes in listed}


def who_icd9_label(code: str) -> str:
    """The name and codes of a main cause in WHO's lists 09A and 09B, such as `B02`."""
    return _who_icd9().get(f"ICD-9 list {code}", f"ICD-9 list {code}")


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
    labelled = stated_codes([cause for cause in causes if cause not in hcd])
    for earlier, label in _who_icd9().items():
        if earlier in causes and (found := icd.in_label(label)):
            labelled[earlier] = found
    unnamed = [cause for cause in causes if cause not in (*labelled, OTHER_CAUSES, NCHS_RESIDUAL)]
    codes, notes = _by_list(unnamed)
    if by_eurostat_names([cause for cause in labelled if not icd.in_label(cause)]):
        notes.append("The causes are recognised as those of Eurostat's list.")
    if NCHS_RESIDUAL in causes:
        codes[NCHS_RESIDUAL] = icd.parse(code_list("broad_causes").index[0])
    codes |= {cause: found.codes for cause, found in labelled.items() if not found.remainder}
    remainders = {cause: found.codes for cause, found in labelled.items() if found.remainder}
    is_icd9 = any(icd.is_icd9(found.codes) for found in labelled.values())
    if OTHER_CAUSES in causes and len(codes) + len(remainders) == len(causes) - 1:
        remainders[OTHER_CAUSES] = icd.parse("ICD-9 001-799, E800-E999") if is_icd9 else icd.EVERY_CODE
    listed = reduce(or_, codes.values(), 0)
    for cause, whole in remainders.items():
        narrower = (other for other in remainders.values() if other != whole and not other & ~whole)
        codes[cause] = whole & ~reduce(or_, narrower, listed) or whole
    if is_icd9:
        notes.append(
            "The codes are taken as ICD-9, and matched to ICD-10 by model-labelled blocks. No deaths are "
            "moved for the change of coding rules."
        )
    return {cause: tenth for cause, own in codes.items() if (tenth := as_icd10(own))}, notes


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
