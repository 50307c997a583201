"""Both ways to hold a symmetric matrix, against NumPy on the whole one."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mortbridge.backends.python.symmetric import Band, Whole


def banded(rng, size, reach):
    upper = np.tril(np.triu(rng.normal(size=(size, size))), reach)
    return upper.T @ upper + np.eye(size)


@pytest.mark.parametrize("as_band", [False, True])
@given(reach=st.integers(1, 7), more=st.integers(1, 20), seed=st.integers(0, 999))
def test_every_operation_is_that_of_the_whole_matrix(as_band, reach, more, seed):
    rng, size = np.random.default_rng(seed), reach + more
    a, b, vector = banded(rng, size, reach), banded(rng, size, reach), rng.normal(size=size)
    storage = Band(size, reach) if as_band else Whole()
    inverse = np.linalg.inv(a)
    np.testing.assert_allclose(storage.times(storage.store(a), vector), a @ vector, atol=1e-12)
    assert storage.trace(storage.store(a), storage.store(b)) == pytest.approx(np.trace(a @ b))
    factor = storage.factor(storage.store(a.copy()))
    np.testing.assert_allclose(storage.solve(factor, vector), inverse @ vector, atol=1e-12)
    np.testing.assert_allclose(storage.inverse(factor), storage.store(inverse), atol=1e-12)
    again, sandwich = storage.inverse_and_sandwich(factor, storage.store(b))
    np.testing.assert_allclose(again, storage.store(inverse), atol=1e-12)
    np.testing.assert_allclose(sandwich, storage.store(inverse @ b @ inverse), atol=1e-11)


@pytest.mark.parametrize("storage", [Whole(), Band(4, 1)])
def test_a_matrix_that_is_not_positive_definite_is_refused(storage):
    with pytest.raises(np.linalg.LinAlgError):
        storage.factor(storage.store(np.diag([1.0, 1.0, -1.0, 1.0])))
