"""A forecast of the Li-Lee model, and its paths."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from mortbridge.arrays import Floats
from mortbridge.projection.core.paths import ModelSource, Process, Source
from mortbridge.projection.core.result import Forecast
from mortbridge.results import Result
from mortbridge.results.tolerances import Tolerance, models

_EXACT = ("break_year", "lead", "held", "stationary", "jump_off_exposure", "plausible")


@dataclass(frozen=True)
class _BothIndices(Process):
    """Each cause's common and own index in turn, as single terms, since each has its own `lead`.

    Attributes:
        group_lead: The longest lead in the group, so that all members draw alike for each year.
    """

    group_lead: int = 0

    def draw(self, rng: np.random.Generator, paths: int, years: int, least_lead: int = 0) -> Floats:
        noise = super().draw(rng, paths, years, self.group_lead)
        return noise.reshape(len(noise), -1, 2, paths)


class LiLeeForecast(Forecast):
    """Also the projected `common_kappa` and `kappa`, their `drift` and AR(1) terms, and `stationary`."""

    kind = "li_lee_forecast"

    def heading(self) -> str:
        across = " and ".join(self.across)
        return f"Forecast by cause from the Li-Lee model across {across}, with {self.paths:,} paths"

    def tolerances(self, other: Result) -> Mapping[str, Tolerance | None]:
        indices = {str(name): models.TIME_SERIES for name in self.dataset.data_vars if name not in _EXACT}
        return {**indices, **super().tolerances(other)}

    def sources(self) -> Callable[[tuple[int, ...]], Source]:
        values = {str(name): array.values for name, array in self.dataset.data_vars.items()}
        key, step = self.stream_key(of_group=True), self.step

        def source(at: tuple[int, ...]) -> Source:
            def by_index(common: Floats | float, own: Floats | float) -> Floats:
                return np.nan_to_num(np.stack(np.broadcast_arrays(common, own), 1).reshape(-1, 1))

            lead = max(int(values["lead"][member].max()) for member in self.group_of(at))
            rate, shocks = values["rate"][at], values["shocks"][at]
            root = shocks.reshape(-1, shocks.shape[-1])
            response = by_index(1.0, values["own_coefficient"][at]) ** np.arange(lead + rate.shape[-1])
            indices = _BothIndices(
                sigma=by_index(values["sigma"][at] * np.sqrt(step), values["own_sigma"][at]),
                correlation=root @ root.T,
                lead=values["lead"][at].ravel(),
                response=response[:, None, None],
                drift_se=by_index(values["drift_se"][at] * step, 0.0),
                root=root,
                group_lead=lead,
            )
            loading = np.nan_to_num(values["loading"][at] * values["damping"][at][:, None])
            return ModelSource(key=key(at), rate=rate, loading=loading, period=indices)

        return source
