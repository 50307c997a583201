from itertools import combinations, pairwise

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import gammaln

import mortbridge as mb
from tests.surfaces import from_steps

# Males in Boumezoued et al. (2019), Table 14, for 1999-2015.
CARDIOVASCULAR = (
    "4.53 4.01 3.42 3.07 2.49 1.50 1.13 0.30 -0.42 -0.81 -1.45 -1.88 -2.28 -2.57 -2.64 -2.80 -2.87"
)
CEREBROVASCULAR = (
    "3.67 3.48 3.02 2.69 2.22 1.48 0.79 0.04 -0.35 -0.70 -1.35 -1.58 -1.90 -2.17 -2.30 -2.36 -2.37"
)


def segments(steps, split):
    return [steps[start:end] for start, end in pairwise([0, *split, len(steps)])]


def bic(steps, split):
    squares = sum(len(part) * part.var() for part in segments(steps, split))
    return len(steps) * np.log(squares / len(steps)) + 2 * (len(split) + 1) * np.log(len(steps))


def minus_modified_bic(steps, split):
    parts, n, m = segments(steps / steps.std(ddof=1), split), len(steps), len(split)
    within = sum(len(part) * part.var() for part in parts)
    fit = (n - m + 1) / 2 * np.log((n - 1) / within) + gammaln((n - m + 1) / 2) - gammaln((n + 1) / 2)
    return -(
        fit + m / 2 * np.log(n - 1) - sum(np.log(len(part)) for part in parts) / 2 + (0.5 - m) * np.log(n)
    )


def exhaustive(steps, criterion, min_length, most):
    splits = [split for count in range(most + 1) for split in combinations(range(1, len(steps)), count)]
    allowed = [split for split in splits if min(map(len, segments(steps, split))) >= min_length]
    return list(min(allowed, key=lambda split: criterion(steps, split)))


def random_steps(seed, size):
    rng = np.random.default_rng(seed)
    return rng.normal(size=size) + rng.normal(0, 2, 3)[np.sort(rng.integers(3, size=size))]


@settings(max_examples=20)
@given(st.integers(0, 10**6), st.integers(8, 20), st.integers(2, 4), st.integers(1, 3))
def test_the_search_finds_the_optimum_of_all_splits(backend, seed, size, min_length, most):
    steps = random_steps(seed, size)
    found = mb.breakpoints(np.append(0, steps.cumsum()), min_length, most, backend=backend)
    assert np.flatnonzero(found["is_break"]).tolist() == exhaustive(steps, bic, min_length, most)


@pytest.mark.r
@settings(max_examples=10)
@given(st.integers(0, 10**6), st.integers(10, 24), st.integers(1, 3), st.sampled_from([1e-3, 1, 1e3]))
def test_the_cross_entropy_search_reaches_its_own_optimum_at_any_scale(seed, size, most, scale):
    steps = random_steps(seed, size)
    found = mb.breakpoints(
        scale * np.append(0, steps.cumsum()), 3, most, search="cross-entropy", seed=seed, backend="r"
    )
    assert np.flatnonzero(found["is_break"]).tolist() == exhaustive(steps, minus_modified_bic, 3, most)


@pytest.mark.parametrize("min_length", [2, 3])
def test_the_kink_is_after_the_third_step(min_length, backend):
    found = mb.breakpoints([0, 0, 0, 0, 5, 10, 15], min_length, backend=backend)
    assert (found["break_year"], found["drift"]) == (3, 5)


def test_a_short_series_says_how_many_steps_are_needed():
    with pytest.raises(mb.MortbridgeError, match="needs 8 steps"):
        mb.breakpoints([0, 0, 0, 0, 5, 10, 15], min_length=4)


def test_python_does_not_stand_in_for_the_cross_entropy_search():
    with pytest.raises(mb.MortbridgeError, match='backend="r"'):
        mb.breakpoints(random_steps(1, 15), search="cross-entropy")


@pytest.mark.parametrize(
    ("levels", "year", "drift", "sigma"),
    [(CARDIOVASCULAR, 2010, -0.143, 0.193), (CEREBROVASCULAR, 2009, -0.137, 0.171)],
)
def test_the_published_kappas_break_in_the_published_years(levels, year, drift, sigma, backend):
    kappa = pd.Series(map(float, levels.split()), range(1999, 2016))
    assert mb.breakpoints(kappa, backend=backend)["break_year"] == year
    # The table omits 2016, whose kappa makes the sum zero. Drift and sigma are those of Table 5.
    steps = np.diff([*kappa, -kappa.sum()])
    future = mb.forecast(mb.fit(from_steps(steps / 10, first_year=1999, ages=[60]), "lc"), breaks={"A": year})
    assert 10 * future["drift"].item() == pytest.approx(drift, abs=5e-3)
    assert 10 * future["sigma"].item() == pytest.approx(sigma, abs=5e-3)


def test_a_straight_line_has_no_break():
    assert mb.breakpoints(mb.fit(from_steps([-0.02] * 20), "lc"))["break_year"].isnull().all()


def test_the_examples_planted_break_is_found(example):
    found = mb.breakpoints(mb.fit(example.select(causes="Cardiovascular"), "lc"))["break_year"]
    assert (abs(found - mb.example_truth()["break_year"].sel(cause="Cardiovascular")) <= 1).all()


def walks_of_both_sexes(seed, count, years, correlation):
    covariance = np.array([[1, 5 * correlation], [5 * correlation, 25]])
    steps = np.random.default_rng(seed).multivariate_normal([-1, -2], covariance, (count, years))
    return xr.DataArray(steps.cumsum(1), {"year": np.arange(years)}, ("region", "year", "sex"))


@pytest.mark.parametrize("correlation", [0, 0.9])
def test_false_alarms_of_a_common_break_hold_their_rate_at_any_correlation(correlation):
    walks = walks_of_both_sexes(1, 3000, 21, correlation)
    found = mb.breakpoints(walks, across="sex", false_alarm=0.05)["break_year"].fillna(0)
    assert (found.isel(sex=0) == found.isel(sex=1)).all()
    assert float((found > 0).mean()) == pytest.approx(0.05, abs=0.01)


def test_a_common_break_is_the_best_split_of_the_standardised_steps_whatever_their_sign(backend):
    walks = walks_of_both_sexes(2, 8, 21, 0.5)
    walks = walks + np.maximum(walks["year"] - 12, 0) * xr.DataArray([1, 5], dims="sex")
    found = mb.breakpoints(walks, across="sex", backend=backend)
    assert found["break_year"].notnull().any()
    flipped = mb.breakpoints(walks * xr.DataArray([1, -1], dims="sex"), across="sex", backend=backend)
    assert flipped["is_break"].equals(found["is_break"])
    for region in range(8):
        steps = np.diff(walks[region].values, axis=0)
        # For two series, the first principal component is their sum or their difference.
        signs = [1, np.sign(np.corrcoef(steps.T)[0, 1])]
        split = exhaustive(steps / steps.std(0) @ signs, bic, 5, 1)
        for sex in range(2):
            assert np.flatnonzero(found["is_break"][region, sex]).tolist() == split
            assert found["drift"][region, sex] == pytest.approx(segments(steps[:, sex], split)[-1].mean())


def test_a_common_search_passes_over_an_empty_series_and_notes_the_years_that_one_lacks(backend):
    bent = np.append(0, (np.repeat([-3, 0], 10) + np.tile([0.1, -0.1], 10)).cumsum())
    index = np.stack([bent, np.where(np.arange(21) < 3, np.nan, 2 * bent), np.full(21, np.nan)])
    series = xr.DataArray(index, {"region": ["A", "B", "C"], "year": np.arange(21)})
    found = mb.breakpoints(series, across="region", backend=backend)
    np.testing.assert_array_equal(found["break_year"], [10, 10, np.nan])
    assert any("another population lacks" in note and "A" in note for note in found.notes)


def test_a_forecast_takes_the_common_breaks_by_name_or_from_breakpoints(example, backend):
    causes = ["Cardiovascular", "Dementia"]
    fit = mb.fit(example.select(ages=(70, 84), years=(1995, 2019), causes=causes), "lc")
    common = mb.breakpoints(fit, across="sex", backend=backend)
    options = {"across": "sex", "paths": 5, "seed": 1, "backend": backend}
    future = mb.forecast(fit, breaks="common", **options)
    assert mb.compare(future, mb.forecast(fit, breaks=common, **options)).ok
    assert (abs(future["break_year"].sel(cause="Cardiovascular") - 2008) <= 1).all()
    with pytest.raises(mb.MortbridgeError, match='across="sex"'):
        mb.forecast(fit, breaks="common")
    with pytest.raises(mb.MortbridgeError, match="across"):
        mb.breakpoints(fit, across="cause")
