"""Adding causes up into groups."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from mortbridge.data import icd
from mortbridge.data.groupings import NAMED, Grouping
from mortbridge.data.recognition import cause_codes, group_codes, hcd_identities, number_of
from mortbridge.data.selection import as_labels
from mortbridge.errors import ArgumentError, require_choice, require_type

_HMD_CAUSES = 92


def assign_groups(
    causes: list[str], grouping: Any, rest: str | None = None, *, place: Mapping[Any, str] | None = None
) -> tuple[dict[str, str], list[str]]:
    """Each cause's group, in the order of the groups, and notes.

    Args:
        causes: The causes of the data.
        grouping: A name such as `"soa-11"`, `{cause: group}` or `{group: [causes]}`. In a mapping, a cause
            is its label, its HCD number or name, or ICD-10 ranges such as `"C00-C14, C32"`.
        rest: The group of the causes that the grouping leaves out.
        place: `{cause: group}` for causes that straddle two groups or that are not recognised.
    """
    require_type("group_causes", grouping, (str, Mapping), "the name of a grouping or a mapping of causes")
    require_type("place=", place or {}, Mapping, "a mapping of causes to groups")
    notes: list[str] = []
    names = _names(causes)
    placed = {_one_cause(cause, names, causes): str(group) for cause, group in (place or {}).items()}
    if isinstance(grouping, str):
        require_choice("The grouping", grouping, NAMED)
        groups, order = _by_name(causes, NAMED[grouping], placed, notes), list(NAMED[grouping].groups)
    else:
        groups, order = _by_mapping(causes, grouping, names, placed, notes)
    if placed:
        notes.append(
            f"Placed by hand: {'; '.join(f'{cause} in {group}' for cause, group in placed.items())}."
        )
    groups |= placed
    left = [cause for cause in causes if cause not in groups]
    if left and rest is None:
        shown = f"{left[:20]}" + f" and {len(left) - 20} more" * (len(left) > 20)
        if isinstance(grouping, str):
            raise ArgumentError(
                f"{grouping!r} does not know {shown}. Put their ICD-10 codes in their labels, as in "
                '"Neoplasms (C00-D48)", give their groups in place={cause: group}, '
                'or pool them with rest="Other".'
            )
        raise ArgumentError(f'The grouping leaves out {shown}. Add them, or pool them with rest="Other".')
    if left and isinstance(grouping, str):
        notes.append(f"Not recognised, and pooled as {rest}: {'; '.join(left)}.")
    rank = {group: j for j, group in enumerate(order)}
    ordered = sorted(groups.items(), key=lambda pair: rank.get(pair[1], len(rank)))
    return dict(ordered) | dict.fromkeys(left, str(rest)), notes


def _names(causes: list[str]) -> dict[Any, str]:
    """Every way to name a cause: its label, its number and its name in HCD's list."""
    names: dict[Any, str] = {number: c for c in causes if (number := number_of(c)) is not None}
    for cause, (number, name) in hcd_identities(causes).items():
        names |= {name: cause} | ({} if number is None else {number: cause})
    return names | {cause: cause for cause in causes}


def _find(name: Any, names: dict[Any, str]) -> str | None:
    return names.get(str(name), names.get(number_of(name)))


def _one_cause(name: Any, names: dict[Any, str], causes: list[str]) -> str:
    if (cause := _find(name, names)) is None:
        require_choice("A cause in the grouping", str(name), causes)
    return str(cause)


def _by_mapping(
    causes: list[str],
    mapping: Mapping[Any, Any],
    names: dict[Any, str],
    placed: dict[str, str],
    notes: list[str],
) -> tuple[dict[str, str], list[str]]:
    def is_cause(name: Any) -> bool:
        return _find(name, names) is not None or bool(icd.parse(str(name)))

    # {"Lung": "C33-C34"} and {"C33-C34": "Lung"} mean the same; labels are read as {cause: group}.
    texts = {key: value for key, value in mapping.items() if isinstance(value, str)}
    turned = all(map(is_cause, texts.values())) and (
        not all(map(is_cause, texts))
        or any(icd.parse(value) and value not in causes for value in texts.values())
    )
    turned = turned and not all(icd.parse(str(key)) for key in texts)
    groups: dict[str, str] = {}
    ranges: dict[str, int] = {}
    order = []
    for key, value in mapping.items():
        forward = isinstance(value, str) and not turned
        group, members = (value, [key]) if forward else (str(key), as_labels(value))
        order.append(group)
        for member in members:
            codes = icd.parse(str(member))
            if codes and (
                _find(member, names) is None or (icd.is_code(str(member)) and _has_subcodes(member, causes))
            ):
                if other := next((g for g, known in ranges.items() if g != group and known & codes), None):
                    code = icd.first_code(ranges[other] & codes)
                    raise ArgumentError(f"{code} is in both {other!r} and {group!r}. Keep it in one.")
                ranges[group] = ranges.get(group, 0) | codes
            elif groups.setdefault(cause := _one_cause(member, names, causes), group) != group:
                raise ArgumentError(f"{cause!r} is in both {groups[cause]!r} and {group!r}. Keep it in one.")
    if ranges:
        by_codes = _by_codes(causes, ranges, 0, groups | placed, notes)
        if empty := [group for group in ranges if group not in (*by_codes.values(), *groups.values())]:
            notes.append(f"No cause of the data lies in: {'; '.join(empty)}.")
        groups = by_codes | groups
    return groups, list(dict.fromkeys(order))


def _has_subcodes(code: str, causes: list[str]) -> bool:
    """Whether a code such as C34 means more than the cause of that name, since C34.9 is there too."""
    return any(cause != code and cause.startswith(code) and icd.is_code(cause) for cause in causes)


def _by_name(
    causes: list[str], grouping: Grouping, placed: dict[str, str], notes: list[str]
) -> dict[str, str]:
    numbers = [int(cause) for cause in causes if cause.isdecimal()]
    if grouping.hmd_numbers and len(numbers) == len(causes) > 80 and max(numbers) == _HMD_CAUSES:
        group_of = {number: group for group, listed in grouping.hmd_numbers.items() for number in listed}
        notes.append(
            f"The causes are taken as the numbers of HMD's list of {_HMD_CAUSES}, and grouped as printed."
        )
        return {cause: group_of[int(cause)] for cause in causes if int(cause) in group_of}
    groups = _by_codes(causes, group_codes(grouping), icd.parse(grouping.loose), placed, notes)
    notes.append(f"The groups are those of {grouping.source}.")
    return groups


def _by_codes(
    causes: list[str], groups: dict[str, int], loose: int, settled: dict[str, str], notes: list[str]
) -> dict[str, str]:
    """The group that holds each cause's codes. Codes in two, or in and out of one, are an error."""
    codes, recognised = cause_codes(causes)
    if not codes:
        raise ArgumentError(
            f"This grouping goes by ICD-10 codes, and causes such as {causes[0]!r} have none that are known. "
            'Put the codes in the labels, as in "Neoplasms (C00-D48)", or group by a mapping of the labels.'
        )
    notes += recognised
    outside = icd.EVERY_CODE
    for members in groups.values():
        outside &= ~members
    found, straddling, eased = {}, [], []
    for cause in causes:
        if cause in settled or cause not in codes:
            continue
        own = codes[cause] & icd.ASSIGNED or codes[cause]
        firm = own & ~loose or own
        met = {repr(group): firm & members for group, members in groups.items() if firm & members}
        if met and firm & outside:
            met["no group"] = firm & outside
        if len(met) > 1:
            where = [f"{group} ({icd.first_code(shared)})" for group, shared in met.items()]
            straddling.append(
                f"{cause!r} has codes in {' and '.join(where[:3])}{' and more' * (len(met) > 3)}"
            )
        elif met:
            found[cause] = next(group for group, members in groups.items() if firm & members)
            if own & ~groups[found[cause]]:
                eased.append(f"{cause} ({icd.first_code(own & ~groups[found[cause]])})")
    if straddling:
        more = f"; and {len(straddling) - 12} more" * (len(straddling) > 12)
        raise ArgumentError(
            f"A cause cannot be split between groups, but {'; '.join(straddling[:12])}{more}. "
            "Use data with finer "
            "causes or broader groups, or say where each goes whole, with place={cause: group}."
        )
    if eased:
        notes.append(f"Kept whole, though a minor code belongs to another group: {'; '.join(eased)}.")
    return found


def sum_causes(array: xr.DataArray, groups: Mapping[str, str]) -> xr.DataArray:
    """Add up `array` over the causes of each group. A sum over NaN is NaN."""
    names = list(dict.fromkeys(groups.values()))
    member = np.array([groups[cause] for cause in array["cause"].values], dtype=object)
    axis = array.dims.index("cause")
    sums = np.stack([array.values.compress(member == name, axis).sum(axis) for name in names], axis)
    coords = {name: coord for name, coord in array.coords.items() if "cause" not in coord.dims}
    return xr.DataArray(
        sums, {**coords, "cause": np.array(names, dtype=object)}, array.dims, attrs=array.attrs
    )
