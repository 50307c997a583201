"""The warnings of a report: each of them once, in order of how far it moves the answer."""

import math
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import numpy as np

from mortbridge.demography.table_notes import on_some_causes
from mortbridge.errors import MortbridgeError
from mortbridge.projection.core.safeguards.cautions import runaway_shares, unhandled_shocks
from mortbridge.report.blocks import Caution
from mortbridge.report.study import ENSEMBLE, TARGETED, Study
from mortbridge.report.wording import capital, listing

#: A warning that more parts give is one about the data, and names none of them.
MOST_SUBJECTS = 3
#: Years of life expectancy that show in a headline number. An effect that was not measured ranks as this.
NOTICEABLE = 0.1
#: The part whose life table gives the headline numbers of the past.
OBSERVED = "life expectancy so far"


def ranked(cautions: Iterable[Caution]) -> list[Caution]:
    """Those on the headline numbers first, and within each kind the largest."""
    return sorted(cautions, key=lambda caution: (not caution.on_headline, -size_of(caution)))


def size_of(caution: Caution) -> float:
    if caution.years is None:
        return NOTICEABLE if caution.on_headline else 0.0
    return caution.years


def of_library(study: Study) -> tuple[list[Caution], set[str]]:
    """The library's warnings, and the texts that they hold.

    What is made from a forecast repeats its warnings, so those are put down to the forecast alone. Warnings
    of other parts that differ only in their places are shown once, and stay in their sections' notes.
    """
    cautions = []
    shown = set()
    openings = set()
    for text, subjects in study.warnings.items():
        forecasts = [subject for subject in subjects if subject in study.forecast_names]
        opening = text.partition(": ")[0]
        if not forecasts and opening in openings:
            continue
        openings.add(opening)
        shown.add(text)
        named = list(dict.fromkeys(forecasts or subjects))
        warning = text
        if forecasts or len(named) <= MOST_SUBJECTS:
            warning = f"{capital(listing(named))}: {text}"
        if text in study.verdicts and named == [TARGETED] and not _targets_are_to_blame(study):
            warning = f"{TARGETED} is not plausible either: the targets do not mend {study.published_name}."
            cautions.append(Caution(warning, on_headline=False))
        else:
            with study.heeding(None):
                cautions.append(_weighed(study, warning, text, subjects))
    return cautions, shown


def _weighed(study: Study, warning: str, text: str, subjects: list[str]) -> Caution:
    """`warning`, with the effect of the library's `text` on life expectancy where that can be measured."""
    if text in on_some_causes(study.data):
        return Caution(warning, math.inf)
    if text in study.verdicts:
        if ENSEMBLE in subjects:
            return Caution(warning, math.inf)
        return Caution(warning, _from_ensemble(study, study.verdicts[text]), on_headline=False)
    if ENSEMBLE in subjects:
        with suppress(MortbridgeError):
            if text in runaway_shares(study.ensemble().dataset, study.ensemble().options):
                return Caution(warning, on_headline=False)
            years = study.data["year"].values
            if text in unhandled_shocks(years, study.settings.shock_years, study.pandemic_years):
                return Caution(warning, _from_ensemble(study, study.ensemble_without_pandemic()))
    return Caution(warning, on_headline=ENSEMBLE in subjects or OBSERVED in subjects)


def _from_ensemble(study: Study, forecast: Any) -> float | None:
    """The largest gap from the ensemble's life expectancy in the last year."""
    try:
        own, ensemble = (study.final_expectancy(one)["e"] for one in (forecast, study.ensemble()))
    except MortbridgeError:
        return None
    gap = abs(own - ensemble).values
    return float(gap[np.isfinite(gap)].max()) if np.isfinite(gap).any() else None


def _targets_are_to_blame(study: Study) -> bool:
    """Whether some population's forecast is plausible without the targets, and not with them."""
    return bool((study.published()["plausible"] & ~study.targeted()["plausible"]).any())
