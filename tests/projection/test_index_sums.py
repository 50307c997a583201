"""The series that sums causes on each path, against one exponential for each cause, age and path."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from mortbridge.projection.core.index_sums import IndexSums


@given(
    causes=st.integers(1, 6),
    ages=st.integers(1, 8),
    spread=st.floats(0, 2),
    unit=st.sampled_from([1e-6, 1.0, 1e6]),
    seed=st.integers(0, 999),
)
def test_the_series_gives_the_plain_sum(causes, ages, spread, unit, seed):
    rng = np.random.default_rng(seed)
    loading, index = rng.normal(0.5, 0.5, (causes, ages)) / unit, rng.normal(0, spread, (causes, 40)) * unit
    rate = rng.uniform(0, 0.1, (causes, ages))
    sums = IndexSums(loading)
    among = sums.within_reach(index, highest=50)
    each = rate[..., None] * np.exp(loading[..., None] * index[:, None])
    np.testing.assert_allclose(sums.total(rate, index, among), each[among].sum(0), rtol=1e-12)


def test_a_cause_that_moves_far_is_left_to_the_plain_sum():
    sums = IndexSums(np.array([[0.0, 1.0], [0.0, 1.0], [1.0, 1.0]]))
    assert sums.within_reach(np.array([[5.0], [7.0], [60.0]]), highest=50).tolist() == [True, False, False]
