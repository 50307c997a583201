"""What a table holds when its columns do not say: deaths, exposure or rates."""

from pathlib import Path

from mortbridge.data.words import mentions
from mortbridge.errors import require_choice
from mortbridge.readers.request import Request
from mortbridge.readers.sheet import Sheet

_MEASURES = ("rate", "deaths", "exposure", "population")


def named_measure(text: str) -> str | None:
    """The measure that a title or name speaks of."""
    found = [measure for measure in _MEASURES if mentions(text, measure)]
    return None if not found or found[:2] == ["deaths", "exposure"] else found[0]


def counted_on(sheet: Sheet, request: Request) -> str:
    """The day on which a sheet's titles say that its people were counted; by default mid-year."""
    if (chosen := request.take("counted_on")) is not None:
        return str(require_choice("counted_on", chosen, ("start of year", "mid-year", "end of year")))
    titles = [title for title in (sheet.tab, *sheet.above) if named_measure(title) == "population"]
    days = (day for day in ("start of year", "end of year") if any(mentions(t, day) for t in titles))
    return next(days, "mid-year")


def measure_of(sheet: Sheet, request: Request) -> str | None:
    """The user's `measure=`, or what the sheet's tab, title or file name says."""
    if (chosen := request.take("measure")) is not None:
        require_choice("measure", chosen, ("deaths", "exposure", "rate"))
        return str(chosen)
    file = Path(sheet.name.split(", sheet ")[0]).name
    named = next(
        filter(None, map(named_measure, (sheet.tab, *sheet.above[:2], file, *sheet.above[2:6]))), None
    )
    return named or ("exposure" if request.for_exposure else None)
