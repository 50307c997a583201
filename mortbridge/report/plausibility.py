"""What goes beside a number from a forecast that is not plausible."""

from collections.abc import Mapping
from typing import Any

import xarray as xr

from mortbridge.report.wording import beside, capital, each_population, listing, within_sentence


def is_plausible(forecast: Any, population: xr.DataArray | xr.Dataset) -> bool:
    return bool(beside(forecast["plausible"], population))


def doubts(forecasts: Mapping[str, Any], population: xr.DataArray | xr.Dataset | None = None) -> str:
    """To go before numbers from these `forecasts`: a sentence on each that is not plausible, or nothing.

    It speaks of one `population`, or of all.
    """
    text = ""
    for name, forecast in forecasts.items():
        plausible = forecast["plausible"] if population is None else beside(forecast["plausible"], population)
        if plausible.all():
            continue
        whose = ""
        if plausible.any():
            failed = [within_sentence(who) for who, one in each_population(plausible) if not one]
            whose = f" for {listing(failed)}"
        text += f"{capital(name)} is not plausible{whose} (see the warning). "
    return text
