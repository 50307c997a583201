"""The series that several sections draw, and their colours."""

import numpy as np
import xarray as xr

from mortbridge.report.blocks import Series
from mortbridge.report.wording import counted

INK = "#1f2428"
GREY = "#767f86"
POOLED = "#c4c4c4"
#: The colours of the library's figures, which readers with any colour vision can tell apart.
PALETTE = (
    *("#0072b2", "#d55e00", "#009e73", "#e69f00", "#cc79a7", "#56b4e9"),
    *("#663300", "#ddbb77", "#223399", "#880066", "#9988ff", "#668844"),
    *("#005533", "#99cc99", "#00ddee", "#885566", "#66aa44", "#555588"),
    *("#994400", "#aa0044", "#661177", "#cccc44", "#7788dd", "#ccaacc"),
)
BLUE, RED = PALETTE[:2]
#: Causes with a colour of their own in a stack, and with a row of their own in a ranking.
MOST_STACKED = 8
MOST_RANKED = 12


def colour(rank: int) -> str:
    return PALETTE[rank % len(PALETTE)]


def largest(values: xr.DataArray, most: int) -> list[str]:
    """The `most` causes with the largest values of either sign. All of them, if only one more is left."""
    size = abs(values).sum([dim for dim in values.dims if dim != "cause"])
    causes = values["cause"].values[np.argsort(-size.values, kind="stable")].tolist()
    return causes if len(causes) <= most + 1 else causes[:most]


def stacked(values: xr.DataArray, order: list[str]) -> list[Series]:
    """Bars of the largest causes, and of all the others together.

    A cause has the colour of its place in `order`, and so the same in every chart, while the palette lasts.
    """
    causes = largest(values, MOST_STACKED)
    colours = {cause: shade for cause, shade in zip(order, PALETTE, strict=False) if cause in causes}
    free = (shade for shade in PALETTE[::-1] if shade not in colours.values())
    bars = [
        Series(cause, values.sel(cause=cause), "bars", colours.get(cause) or next(free)) for cause in causes
    ]
    if (others := values.drop_sel(cause=causes)).sizes["cause"]:
        bars.append(Series(_name_of_rest(others), others.sum("cause", skipna=False), "bars", POOLED))
    return bars


def stacked_with_sum(values: xr.DataArray, order: list[str]) -> list[Series]:
    total = values.sum("cause", skipna=False)
    if values.sizes["cause"] == 1:
        return [Series("In all", total, "bars")]
    return [*stacked(values, order), Series("In all", total, "dots", INK)]


def ranked(label: str, values: xr.DataArray, shade: str | None = None) -> list[Series]:
    """A bar for each of the largest causes, from the highest to the lowest, and one for the rest together."""
    causes = largest(values, MOST_RANKED)
    shown = values.sel(cause=causes)
    shown = shown.sortby(-shown.sum([dim for dim in shown.dims if dim != "cause"]))
    if (others := values.drop_sel(cause=causes)).sizes["cause"]:
        rest = others.sum("cause", skipna=False).expand_dims(cause=[_name_of_rest(others)])
        shown = xr.concat([shown, rest], "cause")
    return [Series(label, shown, "bars", shade)]


def interval(lower: xr.DataArray, upper: xr.DataArray, shade: str, label: str = "95% interval") -> Series:
    return Series(label, lower, "band", shade, upper)


def fan(quantiles: xr.DataArray, shade: str, label: str = "95% interval") -> Series:
    """The band from the 2.5% to the 97.5% quantile."""
    return interval(quantiles.sel(quantile=0.025), quantiles.sel(quantile=0.975), shade, label)


def _name_of_rest(others: xr.DataArray) -> str:
    return f"The remaining {counted(others.sizes['cause'], 'cause')}"
