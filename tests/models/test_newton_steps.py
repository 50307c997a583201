"""A Newton step of a linear model is weighted least squares, whichever parameters are eliminated."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mortbridge.backends.python import cohort_newton
from mortbridge.backends.python.newton import newton_step
from mortbridge.backends.structure import Structure


def design(structure):
    """A column for each parameter, and a row for each age and year."""
    age, year = (index.ravel() for index in np.indices((structure.ages, structure.years)))
    by_age, by_year = np.eye(structure.ages)[age], np.eye(structure.years)[year]
    by_cohort = np.eye(structure.cohorts)[year - age + structure.ages - 1]
    return np.hstack(
        [by_age * known[year, None] for known in structure.by_year]
        + [by_year * known[age, None] for known in structure.by_age]
        + [by_cohort * structure.cohort[age, None]]
    )


@pytest.mark.parametrize(("age_terms", "period_terms"), [(1, 0), (0, 1), (1, 1), (0, 2), (1, 3), (2, 1)])
@given(ages=st.integers(4, 9), years=st.integers(4, 9), seed=st.integers(0, 999), clipped=st.booleans())
def test_a_step_is_the_least_squares_fit(age_terms, period_terms, ages, years, seed, clipped):
    rng = np.random.default_rng(seed)
    structure = Structure(
        by_year=np.linspace(-1, 1, years) ** np.arange(age_terms)[:, None],
        by_age=np.linspace(-1, 1, ages) ** np.arange(period_terms)[:, None],
        free=np.zeros(period_terms, dtype=bool),
        cohort=np.ones(ages) if seed % 2 else np.linspace(2, 0.5, ages),
    )
    assert cohort_newton.suits(structure) == (age_terms < 2)
    weight = rng.uniform(1, 50, (3, ages, years))
    if clipped:
        weight[:, 0, -1] = weight[:, -1, 0] = 0.0
    target = rng.normal(size=weight.shape)
    start = structure.zeros(3)
    step = newton_step(structure, start, weight, weight * target)
    assert step.solved.all()
    found = structure.log_rate(step.change._replace(beta=start.beta))
    for series in range(3):
        root = np.sqrt(weight[series]).ravel()
        weighted = design(structure) * root[:, None]
        fitted = weighted @ np.linalg.lstsq(weighted, root * target[series].ravel(), rcond=1e-10)[0]
        np.testing.assert_allclose(root * found[series].ravel(), fitted, atol=1e-6)
        assert step.decrement[series] == pytest.approx(fitted @ fitted)
