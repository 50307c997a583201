"""A forecast's rates in their context: after the observed rates, and beside other forecasts'."""

from collections.abc import Mapping, Sequence
from typing import Any

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from mortbridge.data.mortality_data import ALL_CAUSES, require_data
from mortbridge.errors import ArgumentError, require_type
from mortbridge.plots import marks
from mortbridge.plots.picking import same_population, whole_name
from mortbridge.plots.style import INK
from mortbridge.projection.core.result import Forecast
from mortbridge.results import Result

_OBSERVED = "Observed"


class Context:
    """What a figure draws at these `ages` for each of `causes`, where None is the sum of the causes."""

    def __init__(
        self,
        forecast: Forecast,
        ages: list[int],
        causes: Sequence[str | None],
        *,
        data: Any,
        beside: Any,
        label: str,
    ) -> None:
        names = [name for name in ("rate", "rate_quantile", "total_quantile") if name in forecast]
        self.rates = marks.PER * forecast.dataset[names].sel(age=ages)
        self._label = str(label)
        self._observed = {} if data is None else _observed(forecast, data, ages, causes)
        beside = {} if beside is None else beside
        require_type("The option beside", beside, Mapping, "a dict of forecasts by name")
        if len(beside) >= len(marks.LINES):
            raise ArgumentError(f"beside holds {len(beside)} forecasts, and a figure {len(marks.LINES) - 1}.")
        if {self._label, _OBSERVED} & set(beside):
            raise ArgumentError(f"The names in beside must differ from {label!r} and {_OBSERVED!r}.")
        self._others = {str(name): _other(forecast, other, ages, causes) for name, other in beside.items()}

    @property
    def years(self) -> xr.DataArray:
        """Every year that is drawn."""
        others = [rate for rates in (self._observed, *self._others.values()) for rate in rates.values()]
        return xr.concat(
            [one["year"] for one in (self.rates, *others)], "year", coords="minimal", compat="override"
        )

    def draw(
        self, ax: Axes, part: xr.Dataset, cause: str | None, shade: str, dots: str = INK
    ) -> dict[str, Any]:
        """Draw one population's and one age's `part` of `rates`, and return the legend's entries."""
        entries: dict[str, Any] = {self._label: Line2D([], [], color=INK)}
        marks.line(ax, _of(part["rate"], cause), shade)
        if "rate_quantile" in part:
            bands = part["total_quantile"] if cause is None else part["rate_quantile"].sel(cause=cause)
            entries |= marks.fan(ax, bands, shade)
        age = part["age"].item()
        for (name, rates), style in zip(self._others.items(), marks.LINES[1:], strict=False):
            if cause in rates:
                marks.line(ax, same_population("beside", rates[cause], part).sel(age=age), shade, ls=style)
                entries[name] = Line2D([], [], color=INK, ls=style)
        if cause in self._observed:
            observed = same_population("data", self._observed[cause], part).sel(age=age)
            marks.line(ax, observed, dots, **(marks.OBSERVED | {"color": dots}))
            entries[_OBSERVED] = Line2D([], [], **marks.OBSERVED)
        return entries


def _of(rate: xr.DataArray, cause: str | None) -> xr.DataArray:
    return rate.sum("cause", skipna=False) if cause is None else rate.sel(cause=cause)


def _observed(
    forecast: Forecast, data: Any, ages: list[int], wanted: Sequence[str | None]
) -> dict[str | None, xr.DataArray]:
    """The observed rates of the forecast's causes. Only a new cause may be absent from the data."""
    data = require_data("The option data", data)
    causes = forecast["cause"].values.tolist()
    data = data.total() if causes == [ALL_CAUSES] else data
    shared = [cause for cause in causes if cause in data.causes]
    if len(shared) < min(len(causes), len(data.causes)) or (
        len(shared) < len(causes) and forecast.kind != "scenario"
    ):
        raise ArgumentError("data lacks some of the forecast's causes. Group its causes in the same way.")
    _require_groups("data", data, forecast, ages)
    rate = marks.PER * data.rate.sel(cause=shared, age=ages)
    return {cause: _of(rate, cause) for cause in wanted if cause is None or cause in shared}


def _other(
    forecast: Forecast, other: Any, ages: list[int], wanted: Sequence[str | None]
) -> dict[str | None, xr.DataArray]:
    """Another forecast's central rates, of each wanted cause that it has, and of a sum that is the same."""
    require_type("Each value in beside", other, Forecast, "a forecast")
    _require_groups("beside", other, forecast, ages)
    rate = marks.PER * other["rate"].sel(age=ages)
    causes = set(rate["cause"].values.tolist())
    rates = {cause: _of(rate, cause) for cause in wanted if cause in causes}
    complete = whole_name(other) == whole_name(forecast) == ALL_CAUSES
    if complete or causes == set(forecast["cause"].values.tolist()):
        rates |= {whole: _of(rate, None) for whole in (None, ALL_CAUSES) if whole in wanted}
    if not rates:
        raise ArgumentError(
            "A forecast in beside has none of the causes that are drawn. An all-cause forecast goes beside "
            "the sum of all causes, so name no cause, and select none beforehand."
        )
    return rates


def _require_groups(option: str, other: Result, forecast: Forecast, ages: list[int]) -> None:
    for age in ages:
        if age not in other["age"] or other["width"].sel(age=age) != forecast["width"].sel(age=age):
            raise ArgumentError(
                f"{option} lacks the forecast's age group at {age}. Group its ages in the same way."
            )
