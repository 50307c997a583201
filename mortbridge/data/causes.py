"""Adding causes up into groups."""

from collections.abc import Iterable, Mapping
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mortbridge.cautions import warn
from mortbridge.data import icd
from mortbridge.data.broad_causes import usual_places
from mortbridge.data.groupings import NAMED, Grouping
from mortbridge.data.recognition import cause_codes, earlier_labels, group_codes, hcd_identities, number_of
from mortbridge.data.selection import as_labels
from mortbridge.data.stated_codes import stated_codes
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
    if not isinstance(grouping, str):
        grouping = _as_mapping("group_causes", grouping, "the name of a grouping or a mapping of causes")
    place = _as_mapping("place=", {} if place is None else place, "a mapping of causes to groups")
    for cause, group in place.items():
        _require_name(f"The group of {cause!r} in place=", group)
    if rest is not None:
        _require_name("rest=", rest)
    notes: list[str] = []
    names = _names(causes)
    placed = {_one_cause(cause, names, causes): str(group) for cause, group in place.items()}
    if isinstance(grouping, str):
        require_choice("The grouping", grouping, NAMED)
        order = list(NAMED[grouping].groups)
        placed = {cause: _as_spelled(group, order, notes) for cause, group in placed.items()}
        groups = _by_name(causes, NAMED[grouping], placed, rest, notes)
    else:
        groups, order = _by_mapping(causes, grouping, names, placed, notes)
    if placed:
        notes.append(
            f"Placed by hand: {'; '.join(f'{cause} in {group}' for cause, group in placed.items())}."
        )
    groups |= placed
    left = [cause for cause in causes if cause not in groups]
    if left and rest is None:
        shown = f"{left[:20]} and {len(left) - 20} more" if len(left) > 20 else f"{left}"
        if isinstance(grouping, str):
            raise ArgumentError(
                f"{grouping!r} does not know {shown}. Put their ICD-10 codes in their labels, as in "
                '"Neoplasms (C00-D48)", give their groups in place={cause: group}, '
                'or pool them with rest="Other".'
            )
        raise ArgumentError(f'The grouping leaves out {shown}. Add them, or pool them with rest="Other".')
    if left and isinstance(grouping, str):
        notes += warn([f"Not recognised, and pooled as {rest}: {'; '.join(left)}."])
    rank = {group: j for j, group in enumerate(order)}
    ordered = sorted(groups.items(), key=lambda pair: rank.get(pair[1], len(rank)))
    return dict(ordered) | dict.fromkeys(left, str(rest)), notes


def _as_mapping(call: str, given: Any, wanted: str) -> Mapping[Any, Any]:
    """A mapping, or a pandas Series as one."""
    if isinstance(given, pd.Series):
        if given.index.has_duplicates:
            twice = given.index[given.index.duplicated()][0]
            raise ArgumentError(f"The Series given to {call} has {twice!r} twice. Keep one.")
        given = given.to_dict()
    require_type(call, given, Mapping, wanted)
    return given


def _require_name(argument: str, name: Any) -> None:
    if isinstance(name, bool) or not isinstance(name, str | Integral) or not str(name).strip():
        raise ArgumentError(f'{argument} must be the name of a group, such as "Other", not {name!r}.')


def _as_spelled(group: str, known: list[str], notes: list[str]) -> str:
    """A group of a named grouping, in any letter case and with or without its codes; or a new group."""
    for name in known:
        if group.casefold() in (name.casefold(), name.partition(" (")[0].casefold()):
            return name
    notes.append(f"{group!r} is not one of the grouping's own groups, and is added.")
    return group


def _names(causes: list[str]) -> dict[Any, str]:
    """Every way to name a cause: its label, its number and its name in HCD's list."""
    names: dict[Any, str] = {number: c for c in causes if (number := number_of(c)) is not None}
    for cause, (number, name) in hcd_identities(causes).items():
        names |= {name: cause} | ({} if number is None else {number: cause})
    return names | earlier_labels(causes) | {cause: cause for cause in causes}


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
    for name, members in mapping.items():
        if not isinstance(name, str | Integral):
            raise ArgumentError(
                f"The grouping has the key {name!r}. A key is one cause, or one group with a list."
            )
        if (
            isinstance(members, Mapping | bool)
            or not isinstance(members, Iterable | Integral)
            or (isinstance(members, str) and not members.strip())
        ):
            raise ArgumentError(
                f"The grouping gives {members!r} for {name!r}. Give a cause the name of its group, or a "
                "group a list of its causes."
            )
    stated = stated_codes(causes)
    ninth = {cause: found.codes for cause, found in stated.items() if icd.is_icd9(found.codes)}

    def in_icd9(name: Any) -> int:
        return icd.parse(f"ICD-9 {str(name).removeprefix('ICD-9 ')}") if ninth else 0

    def is_cause(name: Any) -> bool:
        return _find(name, names) is not None or bool(icd.parse(str(name)) or in_icd9(name))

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
        group, members = (value, [key]) if forward else (str(key), as_labels(value, f"The group {key!r}"))
        order.append(group)
        if ninth:
            members = [cause for member in members for cause in _within(member, in_icd9(member), ninth)]
        for member in members:
            codes = icd.parse(str(member)) & icd.EVERY_CODE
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
        known = cause_codes(causes)[0]
        if uncoded := [cause for cause in causes if cause not in (*known, *groups, *placed)]:
            notes += warn([f"No codes are known for {'; '.join(uncoded)}, so no range takes their deaths."])
    return groups, list(dict.fromkeys(order))


def _within(member: Any, codes: int, ninth: dict[str, int]) -> list[Any]:
    """The causes inside a range of ICD-9. Any other member of a group stays as it is."""
    if not codes:
        return [member]
    for cause, own in ninth.items():
        if own & codes and own & ~codes:
            raise ArgumentError(f"{cause!r} has codes in and outside {member}. Name it by its label.")
    return [cause for cause, own in ninth.items() if own & codes]


def _has_subcodes(code: str, causes: list[str]) -> bool:
    """Whether a code such as C34 means more than the cause of that name, since C34.9 is there too."""
    return any(cause != code and cause.startswith(code) and icd.is_code(cause) for cause in causes)


def _by_name(
    causes: list[str], grouping: Grouping, placed: dict[str, str], rest: str | None, notes: list[str]
) -> dict[str, str]:
    numbers = [int(cause) for cause in causes if cause.isdecimal()]
    if grouping.hmd_numbers and len(numbers) == len(causes) > 80 and max(numbers) == _HMD_CAUSES:
        group_of = {number: group for group, listed in grouping.hmd_numbers.items() for number in listed}
        notes.append(
            f"The causes are taken as the numbers of HMD's list of {_HMD_CAUSES}, and grouped as printed."
        )
        return {cause: group_of[int(cause)] for cause in causes if int(cause) in group_of}
    usual = usual_places(cause_codes(causes)[0], grouping, rest)
    groups = _by_codes(causes, group_codes(grouping), icd.parse(grouping.loose), placed, notes, usual)
    notes.append(f"The groups are those of {grouping.source}.")
    return groups


def _by_codes(
    causes: list[str],
    groups: dict[str, int],
    loose: int,
    settled: dict[str, str],
    notes: list[str],
    usual: Mapping[str, str] | None = None,
) -> dict[str, str]:
    """The group that holds each cause's codes.

    Codes in two groups, or in and out of one, are an error unless the cause has a `usual` place.
    """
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
    found, straddling, eased, whole = {}, [], [], []
    for cause in causes:
        if cause in settled or cause not in codes:
            continue
        own = codes[cause] & icd.ASSIGNED or codes[cause]
        firm = own & ~loose or own
        met = {repr(group): firm & members for group, members in groups.items() if firm & members}
        if met and firm & outside:
            met["no group"] = firm & outside
        if len(met) > 1 and usual and cause in usual:
            found[cause] = usual[cause]
            short = [group for group in met if group not in (repr(usual[cause]), "no group")]
            whole.append(f"{cause[:90]!r} is in {usual[cause]!r}, with deaths of {', '.join(short)}")
        elif len(met) > 1:
            where = [f"{group} ({icd.first_code(shared)})" for group, shared in met.items()]
            straddling.append(
                f"{cause!r} has codes in {' and '.join(where[:3])}{' and more' * (len(met) > 3)}"
            )
        elif met:
            found[cause] = next(group for group, members in groups.items() if firm & members)
            if own & ~groups[found[cause]]:
                eased.append(f"{cause} ({icd.first_code(own & ~groups[found[cause]])})")
    if straddling:
        more = f"; and {len(straddling) - 12} more" if len(straddling) > 12 else ""
        raise ArgumentError(
            f"A cause cannot be split between groups, but {'; '.join(straddling[:12])}{more}. "
            "Use data with finer "
            "causes or broader groups, or say where each goes whole, with place={cause: group}."
        )
    if whole:
        notes += warn(
            [
                "Some causes of this list cannot be split between groups, so the groups that lose their "
                f"deaths are too small: {'; '.join(whole)}. place={{cause: group}} moves one."
            ]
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
