"""What goes beside a number from a forecast that is not plausible."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import xarray as xr

from mortbridge.report.blocks import Series
from mortbridge.report.wording import beside, capital, each_population, listing, within_sentence


def is_plausible(forecast: Any, population: xr.DataArray | xr.Dataset) -> bool:
    return bool(beside(forecast["plausible"], population))


def marked(series: Series, forecast: Any) -> list[Series]:
    """The series. For a population whose forecast is not plausible, it is dotted and its label says so."""
    plausible = forecast["plausible"]
    if plausible.all():
        return [series]
    label = f"{series.label}: not plausible"
    return [
        replace(series, values=series.values.where(plausible)),
        replace(series, label=label, values=series.values.where(~plausible), mark="dotted"),
    ]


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
