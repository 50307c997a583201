"""The checked arguments of a model's forecast, as its tasks get them."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from mortbridge.arrays import Bools
from mortbridge.backends.structure import Structure
from mortbridge.projection.dynamics import Rule
from mortbridge.projection.targets import Target


class Aim(NamedTuple):
    """A target, with the positions of its cause and ages, and its number of steps."""

    target: Target
    cause: int
    ages: Bools
    steps: int


@dataclass(frozen=True)
class Plan:
    """What is the same for every population."""

    structure: Structure
    years: np.ndarray
    ahead: int  # steps
    rule: Rule
    searched: Bools  # by cause: whether to look for a break
    recoded: Bools  # by year
    observed: bool  # whether to jump off from the observed rates
    aims: tuple[Aim, ...]
    backend: str

    @property
    def step(self) -> int:
        return int(self.years[1] - self.years[0])

    def extended(self, ahead: int) -> Structure:
        """The structure with its level, and any age trend, continued for `ahead` more steps."""
        elapsed = self.step * np.arange(self.years.size + ahead, dtype=float)
        by_year = np.stack([np.ones(elapsed.size), -elapsed])
        return replace(self.structure, by_year=by_year[: len(self.structure.by_year)])
