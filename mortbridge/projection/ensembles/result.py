"""The ensemble's forecast, and what generates its paths."""

from collections.abc import Callable, Mapping

import numpy as np

from mortbridge.arrays import Floats
from mortbridge.projection.core.combined_paths import ChangedSource, ReconciledSource
from mortbridge.projection.core.paths import ModelSource, Process, Source
from mortbridge.projection.core.result import Forecast
from mortbridge.projection.ensembles.trends import SPAN
from mortbridge.results import Result
from mortbridge.results.tolerances import Tolerance, models


class Ensemble(Forecast):
    """A forecast of the all-cause rates from several trends, split among the causes by their own."""

    kind = "ensemble"

    def heading(self) -> str:
        return f"Ensemble forecast by cause, with {self.paths:,} paths"

    def sources(self) -> Callable[[tuple[int, ...]], Source]:
        values = {str(name): array.values for name, array in self.generator().data_vars.items()}
        key, step = self.stream_key(), self.step

        def process(loading: Floats) -> Process:
            # Over SPAN years the error has variance 1: half from a random walk, half from a wrong drift.
            ones = np.ones(loading.shape[:2])
            sigma, drift_se = ones * np.sqrt(step / (2 * SPAN)), ones * step / (np.sqrt(2) * SPAN)
            return Process(
                sigma=sigma,
                correlation=np.eye(ones.size),
                lead=np.zeros(len(ones), dtype=int),
                drift_se=drift_se,
            )

        def source(at: tuple[int, ...]) -> Source:
            own = {name: array[at] for name, array in values.items()}
            held = np.broadcast_to(own["held_rate"][..., None], own["rate"].shape)
            rate, loading = own["rate"] - held, own["total_loading"][None]
            total = rate.sum(0, keepdims=True)
            whole = ModelSource(
                (*key(at), "total"),
                total,
                loading,
                process(loading),
                scatter=own["total_scatter"][None],
                level_error=float(np.nan_to_num(own.get("total_level_error", 0.0))),
            )
            parts = ModelSource(key(at), rate, own["split_loading"], process(own["split_loading"]))
            joined = ReconciledSource(parts, whole, None)
            return ChangedSource(joined, np.ones(held.shape), held) if held.any() else joined

        return source

    def tolerances(self, other: Result) -> Mapping[str, Tolerance | None]:
        return {
            **super().tolerances(other),
            **dict.fromkeys(("total_loading", "total_level_error", "split_loading"), models.TREND),
        }
