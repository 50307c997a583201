"""Where a named grouping puts the causes of NCHS's and Eurostat's lists that straddle its groups."""

from mortbridge.data import icd
from mortbridge.data.cause_lists import code_list
from mortbridge.data.groupings import REST, Grouping
from mortbridge.data.recognition import OTHER_CAUSES, group_codes

#: Data with fewer causes are not one of these lists as it comes.
_FEWEST_CAUSES = 40
#: The lists add codes for special purposes from year to year.
_COMPARED = icd.ASSIGNED & ~icd.parse("U00-U99")


def usual_places(codes: dict[str, int], grouping: Grouping, rest: str | None) -> dict[str, str]:
    """The group of each broad cause, if the causes with these `codes` are one of the known lists.

    A cause goes where most of its deaths belong. A mixture goes to the grouping's own group for the rest.
    Where there is none it goes to `rest`, or stays a group by itself.
    """
    if len(codes) < _FEWEST_CAUSES:
        return {}
    groups = group_codes(grouping)
    leftover = next((name for name, listed in grouping.groups.items() if listed == REST), rest)
    cause_with = {own & _COMPARED: cause for cause, own in codes.items()}
    for _, listed in code_list("broad_causes").groupby("list"):
        main_codes = {
            cause: icd.parse(main)
            for text, main in listed["main"].items()
            if (cause := cause_with.get(icd.parse(text) & _COMPARED))
        }
        if 2 * len(main_codes) > len(listed):
            return {
                cause: next((name for name in groups if main & groups[name]), leftover or cause)
                for cause, main in (main_codes | {OTHER_CAUSES: 0}).items()
            }
    return {}
