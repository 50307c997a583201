"""A forecast in which each cause converges to its long-term rate."""

from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd

from mortbridge.arrays import Floats
from mortbridge.projection.core.combined_paths import ChangedSource, ReconciledSource
from mortbridge.projection.core.paths import Source
from mortbridge.projection.core.result import Forecast
from mortbridge.results import Result
from mortbridge.results.nesting import unnest
from mortbridge.results.tolerances import Tolerance, models

#: The name under which the ensemble that lends its spread is kept.
SPREAD = "spread"


class Convergence(Forecast):
    """Also each cause's `improvement`, the all-cause `implied_improvement`, and each `contribution` to it."""

    kind = "convergence"

    def heading(self) -> str:
        return f"Forecast with each cause converging to its long-term rate, with {self.paths:,} paths"

    def key_figures(self) -> pd.DataFrame:
        last = self.dataset.isel(year=-1, drop=True)
        deaths = (last["rate"] * last["jump_off_exposure"]).sum("cause")
        part = (100 * last["contribution"] * deaths).sum("age") / deaths.sum("age")
        return (
            super().key_figures().assign(**{"part of the last year's improvement (points)": part.to_series()})
        )

    def tolerances(self, other: Result) -> Mapping[str, Tolerance | None]:
        slopes = ("starting_improvement", "improvement", "implied_improvement", "contribution")
        return {
            **super().tolerances(other),
            **dict.fromkeys(slopes, models.TREND),
            "direct_factor": models.PROJECTED,
        }

    def sources(self) -> Callable[[tuple[int, ...]], Source]:
        """The total and each cause's share stray from the central path as the ensemble's do from its own."""
        spread = unnest(self, SPREAD)
        source = spread.sources()
        theirs = spread["rate"].values
        ours = self["rate"].values

        def scaled(at: tuple[int, ...]) -> Source:
            paths = source(at)
            central = theirs[at]
            wanted = ours[at]
            by_cause = _ratio(wanted, central)
            in_all = np.broadcast_to(_ratio(wanted.sum(0), central.sum(0)), wanted.shape)
            return ReconciledSource(
                by_cause=ChangedSource(paths, by_cause, np.where(central > 0, 0.0, wanted)),
                all_cause=ChangedSource(paths, in_all, np.where(central.sum(0) > 0, 0.0, wanted)),
                allocation=None,
            )

        return scaled


def _ratio(wanted: Floats, central: Floats) -> Floats:
    return np.divide(wanted, central, out=np.zeros_like(wanted), where=central > 0)
