"""A forecast in which each cause converges to its long-term rate."""

from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd

from mortbridge.projection.core.combined_paths import ChangedSource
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
        """Each path lies as far from the central one, in proportion, as the ensemble's does from its own."""
        spread = unnest(self, SPREAD)
        source, theirs, ours = spread.sources(), spread["rate"].values, self["rate"].values

        def scaled(at: tuple[int, ...]) -> Source:
            lends = theirs[at] > 0
            factor = np.divide(ours[at], theirs[at], out=np.zeros_like(ours[at]), where=lends)
            return ChangedSource(source(at), factor, np.where(lends, 0.0, ours[at]))

        return scaled
