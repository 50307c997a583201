"""`LiLeeMethod`: the forecast of a Li-Lee fit (Li and Lee, 2005)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from mortbridge.data import MortalityData
from mortbridge.errors import ArgumentError, require_type
from mortbridge.models.definition.catalogue import LI_LEE
from mortbridge.models.joint.li_lee import LiLeeFit
from mortbridge.models.maximum_likelihood import fit as fit_model
from mortbridge.projection.core.method import Description, ForecastMethod, Job, Outcome
from mortbridge.projection.core.registry import register_built_in
from mortbridge.projection.core.request import Request
from mortbridge.projection.core.safeguards.cautions import runaway_note
from mortbridge.projection.core.safeguards.holding import LARGEST_RISE, Held
from mortbridge.projection.from_fit.method import FromFit
from mortbridge.projection.from_fit.plan import FittedPopulation
from mortbridge.projection.li_lee.central import LiLeeProjection, project
from mortbridge.projection.li_lee.own_index import FEWEST_PAIRS, MOST_PERSISTENT
from mortbridge.projection.li_lee.result import LiLeeForecast
from mortbridge.results.labels import note_on


@dataclass(frozen=True, kw_only=True)
class LiLeeMethod(ForecastMethod[FittedPopulation, LiLeeProjection]):
    """The common kappa is a random walk with drift, each own kappa an AR(1), and all shocks are correlated.

    The source is a Li-Lee fit, or data to fit it to. The options are those of `forecast`, except that no
    break is looked for.
    """

    name: ClassVar[str] = LI_LEE
    takes_coding_years: ClassVar[bool] = True
    takes_backend: ClassVar[bool] = True
    result: ClassVar[type[LiLeeForecast]] = LiLeeForecast

    breaks: Any = None
    jump_off: str = "fitted"
    drift_uncertainty: bool | None = None

    def prepare(self, source: Any, request: Request) -> Job[FittedPopulation]:
        if not (self.breaks is None or isinstance(self.breaks, Mapping | pd.Series)):
            raise ArgumentError(
                "li-lee looks for no breaks. To set one in the common trend, give breaks={cause: year}."
            )
        fit = self._fit_of(source, request)
        # Shock years, coding years and suppressed counts are dealt with as for any other fit.
        as_any_fit = FromFit(
            breaks=self.breaks, jump_off=self.jump_off, drift_uncertainty=self.drift_uncertainty
        )
        job = as_any_fit.prepare(fit, replace(request, across=None))
        unused = ("targets", "period_model", "cohort_model", "samples")
        options = {name: value for name, value in job.options.items() if name not in unused}
        return replace(job, options=options | {"across": fit.across})

    def project(self, group: Sequence[FittedPopulation]) -> list[LiLeeProjection]:
        return [project(population) for population in group]

    def describe(self, outcome: Outcome[LiLeeProjection]) -> Description:
        projections = outcome.projections
        was_projected = projections.held != Held.UNKNOWN.value
        noted = {
            f"The own kappa is not clearly stationary (a yearly AR(1) coefficient of {MOST_PERSISTENT} or "
            f"more, or under {FEWEST_PAIRS} steps), so it stays at its last value, and shocks to it fade by "
            f"{1 - MOST_PERSISTENT:.0%} a year (see `stationary`)": ~projections.stationary & was_projected,
            f"Some ages are so erratic that their 95% interval would span over {LARGEST_RISE:g}-fold in ten "
            "years, and their noise is scaled down to that (see `damping`)": np.any(
                projections.damping < 1, -1
            ),
            "Ages with no data have a NaN forecast, and so has their total": np.any(
                np.isnan(projections.jump_off_rate), -1
            ),
        }
        notes = runaway_note(outcome.by_cause(projections.runs_away))
        for text, causes in noted.items():
            notes += note_on(outcome.by_cause(causes), text)
        warnings = note_on(
            outcome.dataset["held"] == Held.NOT_ESTIMATED.value,
            "The fit failed, so held at the mean observed rates of the last five years, with no trend",
        )
        warnings += note_on(
            outcome.by_cause(projections.is_straight),
            "The pooled deaths are so few that the common trend is a straight line, and the intervals leave "
            "out any change of trend. Pool causes, or add populations, for",
        )
        return Description(notes=notes, warnings=warnings)

    def _fit_of(self, source: Any, request: Request) -> LiLeeFit:
        if isinstance(source, MortalityData):
            source = fit_model(
                source,
                LI_LEE,
                across=request.across,
                backend=request.backend or "python",
                workers=request.workers,
                executor=request.executor,
            )
        require_type("The method 'li-lee'", source, LiLeeFit, "a li-lee fit, or data to fit it to")
        if request.across is not None and request.dimensions_across(source) != source.across:
            raise ArgumentError(
                f"This li-lee fit shares its trend across {' and '.join(source.across)}, so across= cannot "
                "name anything else. Drop it, or pass it to mb.fit."
            )
        return source


register_built_in(LiLeeMethod(), compared=False)
