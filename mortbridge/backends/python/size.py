"""The size of a negative binomial, by maximum likelihood with the means held."""

import numpy as np
import scipy

from mortbridge.arrays import Floats
from mortbridge.families import NEGATIVE_BINOMIAL

#: The log sizes that are tried first lie this far apart.
SPACING = 1.5


def fit_size(deaths: Floats, fitted: Floats, weight: Floats, smallest: float, largest: float) -> float:
    """See `LikelihoodEstimators.fit_size`."""

    def slope(log_size: float) -> float:
        size = np.exp(log_size)
        of_ways = scipy.special.digamma(deaths + size) - scipy.special.digamma(size)
        return float(weight @ (of_ways - np.log1p(fitted / size) + (fitted - deaths) / (fitted + size)))

    def height(size: float) -> float:
        return float(weight @ NEGATIVE_BINOMIAL.with_size(size).log_likelihood(deaths, fitted, fitted))

    # A few large cells that are fitted closely can put a second maximum at infinity.
    grid = np.linspace(np.log(smallest), np.log(largest), 2 + int(np.log(largest / smallest) / SPACING))
    rising = np.array([slope(log_size) > 0 for log_size in grid])
    peaks = np.flatnonzero(rising[:-1] & ~rising[1:])
    sizes = [float(np.exp(scipy.optimize.brentq(slope, grid[i], grid[i + 1], xtol=1e-10))) for i in peaks]
    if rising[-1]:
        sizes.append(np.inf)
    if not rising[0]:
        sizes.append(smallest)
    return sizes[0] if len(sizes) == 1 else max(sizes, key=height)
