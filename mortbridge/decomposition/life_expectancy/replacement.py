"""The gap between two tables' lifespan variation, by age and cause. Age is the last axis of the arrays."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mortbridge.arrays import Floats
from mortbridge.decomposition.life_expectancy.sensitivity import Gap, Rates, apart, own_terms, survivors
from mortbridge.demography.columns import survival_terms
from mortbridge.demography.spread import Spread, spread


class Table(NamedTuple):
    """A life table from the age at which the variation is taken."""

    q: Floats
    alive: Floats
    spread: Spread
    years_to: Floats  # from the first age to the start of each group


#: The variation, for each age group, in a table with the first's rates below the group and the second's in
#: it and above.
Hybrids = Callable[[Table, Table], Floats]


def hybrid_e_dagger(young: Table, old: Table) -> Floats:
    """Those who die below the join lose the older table's life expectancy, as far as they could reach it."""
    surviving = 1 - young.q
    part = young.spread.part_lived
    added = young.alive * young.q * ((1 - part) * surviving + part)
    reach = np.zeros_like(added)
    for x in range(1, reach.shape[-1]):
        reach[..., x] = surviving[..., x - 1] * reach[..., x - 1] + added[..., x - 1]
    above = young.alive * (old.spread.e_dagger - young.spread.e_dagger)
    return young.spread.e_dagger[..., :1] + above + reach * (old.spread.e - young.spread.e)


def hybrid_sd(young: Table, old: Table) -> Floats:
    """The survivors to the join swap their mean square about the younger table's mean age at death."""
    mean = young.spread.e[..., :1]
    own, other = (side.spread.variance + (side.years_to + side.spread.e - mean) ** 2 for side in (young, old))
    shift = young.alive * (old.spread.e - young.spread.e)
    return np.sqrt(np.maximum(young.spread.variance[..., :1] + young.alive * (other - own) - shift**2, 0.0))


def split_variation(
    hybrids: Hybrids, one: Rates, two: Rates, *, age: np.ndarray, width: Floats, method: str, start: int
) -> Gap:
    """Stepwise replacement from the youngest age, averaged over both directions (Andreev et al., 2002).

    As in `split_gap`, an age group's part is shared in proportion to the causes' changes in rate.
    """

    def replaced(first: Floats, second: Floats) -> tuple[Floats, Floats, Floats]:
        tables = [_table(terms[..., start:], age[start:], width[start:]) for terms in (first, second)]
        forth = hybrids(tables[1], tables[0])
        back = hybrids(tables[0], tables[1])
        gap = forth - back
        whole = -gap[..., :1]
        # Once every group is replaced, the two directions have changed places.
        return forth[..., 0], back[..., 0], np.diff(gap, append=whole) / 2

    m1 = one.by_cause.sum(0)
    m2 = two.by_cause.sum(0)
    terms = (np.array(survival_terms(m, age, width, method, side.male)) for m, side in ((m1, one), (m2, two)))
    before, after, by_age = replaced(*terms)

    low, high = apart(m1, m2)
    rises = m2 >= m1
    near1 = np.where(rises, low, high)
    near2 = np.where(rises, high, low)
    male = (one.male + two.male) / 2
    terms = (
        own_terms(m, (m1 + m2) / 2, age=age, width=width, method=method, male=male) for m in (near1, near2)
    )
    sensitivity = replaced(*terms)[2] / (near2 - near1)[..., start:]
    size = (m1 + m2)[..., start:]
    rest = (by_age - sensitivity * (m2 - m1)[..., start:]) / np.where(size > 0, size, 1.0)
    first = one.by_cause[..., start:]
    second = two.by_cause[..., start:]
    return Gap(before, after, sensitivity * (second - first) + rest * (first + second))


def _table(terms: Floats, age: np.ndarray, width: Floats) -> Table:
    q, lived = terms
    return Table(q, survivors(q), spread(q, lived, width), (age - age[0]).astype(float))
