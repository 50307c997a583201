"""What a fit says about its likelihood, where that is not the Poisson."""

import numpy as np
import xarray as xr

from mortbridge.cautions import warn
from mortbridge.families import BINOMIAL, Family
from mortbridge.families.binomial import HIGHEST_Q
from mortbridge.results.labels import note_on


def family_notes(family: Family, fitted: xr.Dataset) -> list[str]:
    """The notes on a fit's dataset. Those on cells that the likelihood cannot hold are warnings too."""
    if family == BINOMIAL:
        return [_meaning_of_q(fitted), *warn(_above_two(fitted))]
    if family.has_size:
        text = "Deaths vary no more than Poisson counts, so `size` is infinite and the fit is the Poisson one"
        return note_on(fitted["size"] == np.inf, text)
    return []


def _meaning_of_q(fitted: xr.Dataset) -> str:
    sentences = [
        "The parameters are those of the logit of q, on the initial exposure E + D / 2, and `rate` is "
        "q / (1 - q / 2)."
    ]
    if (fitted["width"] != 1).any():
        sentences.append("In a wide or open age group too, q is the chance of dying within one year.")
    if fitted.sizes["cause"] > 1:
        sentences.append("Each cause's q is as if it acted alone: the rates add up, and the q do not.")
    return " ".join(sentences)


def _above_two(fitted: xr.Dataset) -> list[str]:
    deaths, exposure = fitted["deaths"], fitted["exposure"]
    above = (deaths > 2 * exposure) & (exposure > 0) & (fitted.get("weight", 1.0) > 0)
    if not above.any():
        return []
    youngest = int(above["age"].where(above).min())
    text = (
        f"In {int(above.sum()):,} cell(s), from age {youngest}, the rate is above 2, so that more died than "
        f"the E + D / 2 at risk. They count as if {HIGHEST_Q:.1%} died, and no fitted rate exceeds 2. Pool "
        'the oldest ages with data.group_ages(...), or use family="poisson", for'
    )
    return note_on(above.any(["age", "year"]), text)
