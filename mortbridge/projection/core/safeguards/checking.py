"""The one check that every forecast passes through, however it was made."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np

from mortbridge.cautions import warn
from mortbridge.demography.plausibility import WARNING, Departure, departures_of, not_plausible
from mortbridge.projection.core.safeguards.diagnosis import diagnose
from mortbridge.results import Result
from mortbridge.results.labels import variable


def check(forecast: Result, replaces: Sequence[Result] = ()) -> None:
    """Add `plausible` to `forecast`, in place, and warn where it is false.

    The verdicts on the forecasts that it `replaces` leave its notes, since their rates are not its own.
    """
    outdated = {earlier.dataset.attrs.get(WARNING) for earlier in replaces}
    forecast.notes = [note for note in forecast.notes if note not in outdated]
    rate = forecast["rate"]
    found = departures_of(forecast)
    plausible = ~np.isin(np.arange(np.prod(rate.shape[:-3], dtype=int)), list(found))
    forecast.dataset["plausible"] = variable(
        rate.dims[:-3],
        plausible.reshape(rate.shape[:-3]),
        "whether the all-cause rates stay within what countries have shown",
    )
    if forecast.has_some_causes:
        forecast.notes.append("The forecast holds only some causes, so `plausible` applies no limits to it.")
        forecast.notes = list(dict.fromkeys(forecast.notes))
    if found:
        forecast.dataset.attrs[WARNING] = _warning(forecast, found)
        forecast.notes += warn([forecast.dataset.attrs[WARNING]])


def verdict_on(forecast: Result, positions: Collection[int]) -> str:
    """The warning on the populations at `positions`, for what is made from those alone; or nothing."""
    found = departures_of(forecast)
    return _warning(forecast, {position: found[position] for position in found if position in positions})


def _warning(forecast: Result, found: Mapping[int, Departure]) -> str:
    def advice(position: int) -> str:
        at = tuple(int(index) for index in np.unravel_index(position, forecast["rate"].shape[:-3]))
        reason, way_out = diagnose(forecast, at, found[position].too_high)
        return f"The likely reason is {reason}. Use {way_out}."

    return not_plausible(forecast, found, advice)
