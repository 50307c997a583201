"""The all-cause rate of paths in which each cause follows one index, without the rate of each cause.

An exponential for every cause, age and path would be most of a forecast's work. With m the middle of a
cause's loadings and d an age's distance from it,

    exp(loading x index) = sum over n of (d^n / n!) x (index^n exp(m x index)),

where the first factor does not depend on the path, nor the second on the age. So the sum over causes and
powers is one matrix product. The series is carried on until the rest is lost in rounding.
"""

import numpy as np
import scipy

from mortbridge.arrays import Bools, Floats

#: The largest |d x index| for which the series is used. Beyond it, terms of opposite sign cost digits.
FURTHEST = 3.0
#: Powers of the indices that are held at a time.
SLAB = 250_000
_POWERS = np.arange(1, 32)
#: For each power from 1: the |d x index| below which its term is under 1e-15.
_NEGLIGIBLE = (1e-15 * scipy.special.factorial(_POWERS)) ** (1 / _POWERS)


class IndexSums:
    """Sums over causes of rate x exp(loading x index), for these loadings by cause and age."""

    def __init__(self, loading: Floats) -> None:
        self.middle = (loading.max(1) + loading.min(1)) / 2
        distance = loading - self.middle[:, None]
        self.radius = np.abs(distance).max(1)
        # Distances are in units of the radius, so that no power overflows whatever the scale of the index.
        distance /= np.where(self.radius > 0, self.radius, 1.0)[:, None]
        self.factors = np.ones((_POWERS.size + 1, *loading.shape))  # power, cause, age
        np.cumprod(distance / _POWERS[:, None, None], axis=0, out=self.factors[1:])

    def within_reach(self, index: Floats, highest: float) -> Bools:
        """The causes that the series suits, and whose log rates stay within `highest` of the central ones."""
        largest = np.abs(index).max(1)
        return (self.radius * largest < FURTHEST) & ((np.abs(self.middle) + self.radius) * largest < highest)

    def total(self, rate: Floats, index: Floats, among: Bools) -> Floats:
        """By age and path: the sum over the causes `among`. `rate` is by cause and age, `index` by path."""
        terms = 1 + np.searchsorted(_NEGLIGIBLE, self.radius * np.abs(index).max(1))
        # With the longest series first, the causes that need a power are always the first few.
        causes = np.flatnonzero(among)[np.argsort(-terms[among], kind="stable")]
        needed = np.arange(terms[causes].max(initial=1))[:, None] < terms[causes]
        by_age = (self.factors[: len(needed), causes] * rate[causes])[needed].T
        counts = needed.sum(1).tolist()
        total = np.empty((rate.shape[1], index.shape[1]))
        width = max(1, SLAB // max(1, sum(counts)))
        for first in range(0, index.shape[1], width):
            some = index[causes, first : first + width]
            leading = np.exp(self.middle[causes, None] * some)
            by_path = _times_powers(leading, self.radius[causes, None] * some, counts)
            total[:, first : first + width] = by_age @ by_path
        return total


def _times_powers(leading: Floats, base: Floats, counts: list[int]) -> Floats:
    """`leading` x `base`^n for n = 0, 1, ..., one below the other, each with its first `counts[n]` rows."""
    rows = np.empty((sum(counts), base.shape[1]))
    last = rows[: counts[0]]
    last[...] = leading
    end = counts[0]
    for count in counts[1:]:
        last = np.multiply(last[:count], base[:count], out=rows[end : end + count])
        end += count
    return rows
