"""The sampling error of an observed life expectancy."""

import numpy as np

from mortbridge.arrays import Floats
from mortbridge.demography.columns import at_next_age, expectancy, survival_terms
from mortbridge.demography.kannisto import FIRST_FITTED_AGE
from mortbridge.demography.rates import ending_ages
from mortbridge.demography.table_rates import TableRates

#: The relative change of a rate by which its effect on an extension is measured.
NUDGE = 1e-3


def expectancy_variance(rates: TableRates) -> Floats:
    """The variance of life expectancy at each age of the closed table, with age as the last axis.

    A closed group adds Chiang's (1984) binomial term. The open group, which he leaves out, adds that of
    1 / m (Silcocks, Jenner and Reza, 2001). The groups that an extension is made from act on all its ages,
    so their terms are found by changing each one's rate.
    """
    convention = rates.convention
    m, age, width, _ = rates.closed
    q, lived = survival_terms(m, age, width, convention.method, rates.male)
    e = expectancy(q, lived)
    lender = ending_ages(rates.unfilled.values, rates.exposure, np.isinf(convention.width[-1]))
    deaths = np.take_along_axis(rates.unfilled.values * rates.exposure, lender, -1)
    per_death = 1 / np.sqrt(np.where(deaths > 0, deaths, np.inf))
    plain = _groups_below_extension(rates)

    n = np.where(np.isinf(width), 1.0, width)
    with np.errstate(invalid="ignore"):
        # q times the years that a death in the group costs. If all die in it, they live 1 / m.
        cost = np.where(q < 1, (n - lived + q * at_next_age(e)) * np.sqrt(1 - q), lived)
        error = np.zeros_like(e)
        error[..., :plain] = cost[..., :plain] * per_death[..., :plain]
        variance = _accumulated(error, 1 - q, lender[..., 1:plain] == lender[..., :plain][..., :-1])
        for group in range(plain, convention.age.size):
            is_first = lender[..., group] != lender[..., group - 1] if group > plain else True
            moved = (lender == lender[..., group, None]) & (np.arange(convention.age.size) >= group)
            nudged = convention.closed(rates.total.values * (1 + NUDGE * moved), rates.growth, rates.kept)
            change = expectancy(*survival_terms(nudged.m, age, width, convention.method, rates.male)) - e
            variance += (change / NUDGE * np.where(is_first, per_death[..., group], 0.0)[..., None]) ** 2
    return variance


def _groups_below_extension(rates: TableRates) -> int:
    """How many age groups, from the youngest, have no bearing on the rates of an extension."""
    convention = rates.convention
    if convention.closure == "extend" and np.isinf(convention.width[-1]):
        return max(convention.age.size - 2, 0)
    if convention.closure in ("extend", "kannisto"):
        return int((convention.age < FIRST_FITTED_AGE).sum())
    return convention.age.size


def _accumulated(error: Floats, surviving: Floats, shares_next: np.ndarray) -> Floats:
    """The variance at each age from each group's own `error`, backwards from the top.

    Groups that borrow one rate share its error, so theirs add up before they are squared.
    """
    variance = error**2
    shared = error[..., -1]
    apart = np.zeros_like(shared)
    for x in range(error.shape[-1] - 2, -1, -1):
        is_shared = shares_next[..., x] if x < shares_next.shape[-1] else False
        apart = surviving[..., x] ** 2 * (apart + np.where(is_shared, 0.0, shared**2))
        shared = error[..., x] + surviving[..., x] * np.where(is_shared, shared, 0.0)
        variance[..., x] = apart + shared**2
    return variance
