"""How rates on an age grid become a life table: the method within an age group, and the closure."""

from dataclasses import dataclass

import numpy as np

from mortbridge.arrays import Floats
from mortbridge.demography import extension, kannisto
from mortbridge.demography.columns import expectancy, survival_terms
from mortbridge.demography.rates import TYPICAL_GROWTH, ending_ages


@dataclass(frozen=True)
class Convention:
    """An age grid, a method and a closure. Arrays have age as their last axis."""

    age: np.ndarray
    width: Floats
    method: str
    closure: str | None

    def filled(self, m: Floats, exposure: Floats | float = np.nan) -> Floats:
        """All-cause rates with the empty ages filled, as `carry_to_top` fills labelled ones."""
        if (m > 0).all():
            return m
        return np.take_along_axis(m, ending_ages(m, np.asarray(exposure), np.isinf(self.width[-1])), -1)

    def closed(
        self, m: Floats, growth: Floats | float = TYPICAL_GROWTH, kept: Floats | None = None
    ) -> kannisto.Extended:
        """The rates and the grid that the table is computed on.

        `growth` is that of the open group. Where causes were removed from `m` or a scenario changed it,
        `kept` is the factor by which each age's rate moved. The people in the open group were thinned by the
        rates before that, so those are extended, and then multiplied by the open group's factor.
        """
        if self.closure == "kannisto":
            return kannisto.extend(m, self.age, self.width)
        if self.closure != "extend":
            return kannisto.Extended(m, self.age, self.width, np.zeros(m.shape[:-1], dtype=bool))
        if kept is None or np.isfinite(self.width[-1]):
            return extension.extend(m, self.age, self.width, growth)
        share = np.where(kept > 0, kept, 1.0)
        whole = extension.extend(m / share, self.age, self.width, growth)
        tail = whole.m[..., self.age.size - 1 :] * share[..., -1:]
        return whole._replace(m=np.concatenate([m[..., :-1], tail], -1))

    def expectancy(
        self,
        m: Floats,
        male: Floats | float,
        growth: Floats | float = TYPICAL_GROWTH,
        kept: Floats | None = None,
    ) -> Floats:
        """Life expectancy alone. An open group with no deaths takes the rate of the last group with some."""
        m, age, width, _ = self.closed(self.filled(m), growth, kept)
        return expectancy(*survival_terms(m, age, width, self.method, male))
