"""What a table holds when its columns do not say: deaths, exposure or rates."""

import re
from pathlib import Path

from mortbridge.errors import require_choice
from mortbridge.readers.request import Request
from mortbridge.readers.sheet import Sheet
from mortbridge.readers.vocabulary import key

_WORDS = {
    "rate": r"rates?|c?mx|qx|per_\d+",
    "deaths": r"deaths?|dxt?",
    "exposure": r"c?exposures?|expo|ext|person_years",
    "population": r"population\d?|pop",
}


def named_measure(text: str) -> str | None:
    """The measure that a title or name speaks of."""
    found = [name for name, words in _WORDS.items() if re.search(rf"(^|_)({words})(_|$)", key(text))]
    return None if not found or found[:2] == ["deaths", "exposure"] else found[0]


def measure_of(sheet: Sheet, request: Request) -> str | None:
    """The user's `measure=`, or what the sheet's tab, title or file name says."""
    if (chosen := request.take("measure")) is not None:
        require_choice("measure", chosen, ("deaths", "exposure", "rate"))
        return str(chosen)
    file = Path(sheet.name.split(", sheet ")[0]).name
    named = next(filter(None, map(named_measure, (sheet.tab, *sheet.above[:2], file))), None)
    return named or ("exposure" if request.for_exposure else None)
