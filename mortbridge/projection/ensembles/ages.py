"""The ages of the data: how neighbours lend each other credibility, and how far each improves in the end."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mortbridge.arrays import Floats
from mortbridge.data.oldest_ages import open_group_age

#: The long-term improvement tapers to nothing between these ages.
TAPER = (85, 110)


def taper(age: Floats) -> Floats:
    """The share of the long-term improvement that each age gets."""
    return np.clip((TAPER[1] - age) / (TAPER[1] - TAPER[0]), 0, 1)


@dataclass(frozen=True)
class Ages:
    """Age groups, by their lower bounds and widths. The last may be open, with an infinite width."""

    lower: Floats
    width: Floats

    @cached_property
    def middle(self) -> Floats:
        """The single age that stands for each group; for an open one, the age with its typical rate."""
        middle = self.lower + (self.width - 1) / 2
        if np.isinf(self.width[-1]):
            middle[-1] = open_group_age(self.lower[-1])
        return middle

    def kernel(self, bandwidth: float, at: Floats | None = None) -> Floats:
        """Gaussian weights by age group, and by each age of `at`, which defaults to the groups themselves."""
        distance = self.middle[:, None] - (self.middle if at is None else at)
        return np.exp(-0.5 * (distance / bandwidth) ** 2)

    def smoothed(
        self,
        values: Floats,
        weight: Floats,
        bandwidth: float,
        prior: float = 1e-300,
        at: Floats | None = None,
    ) -> Floats:
        """The weighted mean of `values` over nearby ages, with a weight of `prior` on 0. Age is last."""
        kernel = self.kernel(bandwidth, at)
        return (values * weight) @ kernel / (weight @ kernel + prior)
