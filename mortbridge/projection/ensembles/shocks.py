"""What the ensemble makes of `shock_years`. With none given, those are the years of the pandemic."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import xarray as xr

from mortbridge.arrays import Bools, Floats, Ints
from mortbridge.axes import pandemic_labels
from mortbridge.cautions import quietly
from mortbridge.models.shock_years import ShockYears, shock_weights
from mortbridge.projection.core.safeguards.cautions import unhandled_shocks
from mortbridge.results.labels import name_span

#: The fewest years of data, and the fewest of them outside the pandemic.
LEAST_YEARS, LEAST_COUNTED = 5, 2


@dataclass(frozen=True)
class Shocks:
    """The weight of each year in trends, spreads and levels.

    A pandemic leaves an excess that fades. Any other year with no weight leaves no trace.
    """

    years: Ints
    pandemic_years: list[int]  # or the periods that hold them
    named: dict[int, float]  # by the user, or else by default
    lets_causes_fade: bool
    excess_left: float  # the share of the excess that is left after each year

    @classmethod
    def read(cls, shock_years: ShockYears | None, dataset: xr.Dataset, excess_left: float) -> Self:
        """From the user's argument. An empty list counts every year, and lets nothing fade."""
        years = dataset["year"].values
        pandemic = pandemic_labels(dataset)
        if shock_years is None:
            named = dict.fromkeys(pandemic, 0.0)
            return cls(years, pandemic, named, lets_causes_fade=True, excess_left=excess_left)
        with quietly():
            named = shock_weights(shock_years, years)
        return cls(years, pandemic, named, lets_causes_fade=bool(named), excess_left=excess_left)

    @property
    def weight(self) -> Floats:
        """By year: from 0 to 1."""
        return np.array([self.named.get(year, 1.0) for year in self.years.tolist()])

    @property
    def pandemic(self) -> Bools:
        """By year: the pandemic's years that do not count in full."""
        return np.isin(self.years, self.pandemic_years) & (self.weight < 1)

    @property
    def seen(self) -> Bools:
        """By year: whether it informs the forecast at all."""
        return self.pandemic | (self.weight > 0)

    def too_few(self, known: Bools) -> str:
        """What is lacking if only the `known` years have data; empty if they are enough."""
        seen, counted = (known & self.seen).sum(), (known & (self.weight > 0)).sum()
        if seen < LEAST_YEARS:
            return f"needs {LEAST_YEARS} years of data, and has {seen}"
        if counted < LEAST_COUNTED:
            return f"needs {LEAST_COUNTED} years of data outside the pandemic, and has {counted}"
        return ""

    def notes(self) -> list[str]:
        """What was done with each shock year."""
        notes, weight = [], self.weight
        if (left_out := (weight == 0) & ~self.pandemic).any():
            notes.append(f"Shock years are left out: {name_span(self.years[left_out].tolist())}.")
        if (pandemic := (weight == 0) & self.pandemic).any():
            notes.append(
                f"COVID-19 pandemic years ({name_span(self.years[pandemic].tolist())}) are left out of "
                "trends and spreads. Pass shock_years=[] to count them like any other."
            )
        if lower := [f"{year} by {share:g}" for year, share in self.named.items() if 0 < share < 1]:
            notes.append(f"Shock years count less in trends, spreads and levels: {', '.join(lower)}.")
        if self.pandemic.any():
            notes.append(f"What is left of the pandemic's excess fades by {1 - self.excess_left:.0%} a year.")
        return notes

    def warnings(self) -> list[str]:
        """On pandemic years that the user's list leaves in."""
        return unhandled_shocks(self.years, self.named, self.pandemic_years)
