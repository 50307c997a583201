"""Paths that follow a random walk about a method's central path, and the forecast that keeps them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mortbridge.arrays import Floats
from mortbridge.projection.core.paths import ModelSource, Process, Source
from mortbridge.projection.core.projection import Projection, stored
from mortbridge.projection.core.result import Forecast


@dataclass(frozen=True, kw_only=True)
class WalkProjection(Projection):
    """A central path about which each cause's log rates take a random walk.

    Attributes:
        sigma: By cause: the standard deviation of a year's shock, whatever the step between years.
        correlation: Of the shocks, by cause and cause. By default they are independent.
        loading: By cause and age: how far the log rate follows the walk. By default 1.
        drift_se: By cause: the standard error of the yearly trend, which each path draws once.

    Examples:
        >>> start = np.full((1, 2), 0.01)
        >>> walk = mb.WalkProjection(rate=start[..., None] * [0.99, 0.98], jump_off_rate=start, sigma=[0.02])
    """

    sigma: Floats = stored(("cause",), "standard deviation of a year's shock to the log rate")
    correlation: Floats | None = stored(
        ("cause", "other_cause"), "correlation of the shocks", optional=True, if_failed=0.0
    )
    loading: Floats | None = stored(("cause", "age"), "response of the log rate to a shock", optional=True)
    drift_se: Floats | None = stored(
        ("cause",), "standard error of the trend, which the paths include", "per year", optional=True
    )


class MethodForecast(Forecast):
    """The forecast of a user's `ForecastMethod`, with the fields of its `Projection`.

    A saved one makes its paths again without the method's code.
    """

    kind = "method_forecast"

    def heading(self) -> str:
        return f"Forecast by cause with the method {self.options['method']}, with {self.paths:,} paths"

    def sources(self) -> Callable[[tuple[int, ...]], Source]:
        rate = self["rate"].values
        key = self.stream_key()
        step = self.step
        causes, ages, _ = rate.shape[-3:]

        def own(name: str, at: tuple[int, ...], otherwise: Floats) -> Floats:
            return self[name].values[at] if name in self else otherwise

        def source(at: tuple[int, ...]) -> Source:
            shocks = Process(
                sigma=np.nan_to_num(own("sigma", at, np.zeros(causes)))[:, None] * np.sqrt(step),
                correlation=own("correlation", at, np.eye(causes)),
                lead=np.zeros(causes, dtype=int),
                drift_se=own("drift_se", at, np.zeros(causes))[:, None] * step,
            )
            loading = own("loading", at, np.ones((causes, ages)))
            return ModelSource(key=key(at), rate=rate[at], loading=loading[:, None], period=shocks)

        return source
