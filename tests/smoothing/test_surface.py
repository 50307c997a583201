from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import mortbridge as mb
from mortbridge.backends import python
from mortbridge.smoothing.basis import b_splines
from tests.sources import grid, keyed, real, reference

AGES, YEARS = np.arange(50, 75), np.arange(2000, 2020)
PLANE = -6 + 0.09 * (AGES[:, None] - 50) - 0.02 * (YEARS - 2000)
WAVY = PLANE + 0.2 * np.sin(AGES[:, None] / 4) * np.cos(YEARS / 3)


def simulated(log_rate=WAVY, exposure=1e5, seed=0):
    return np.random.default_rng(seed).poisson(exposure * np.exp(log_rate)).astype(float)


def test_a_fixed_penalty_gives_mortalitysmooths_rates(backend):
    data, values = reference("surface")
    surface = mb.smooth(data.select(causes=list(values)), (10, 100), backend=backend)
    for cause, expected in values.items():
        log_rate = np.log(surface["rate"].sel(cause=cause))
        assert log_rate.sel(age=60).values == pytest.approx(
            keyed(expected["fixed"]["log_rate_age_60"])[1], abs=1e-6
        )
        assert log_rate.sel(year=2019).values == pytest.approx(
            keyed(expected["fixed"]["log_rate_2019"])[1], abs=1e-6
        )
        assert surface["edf"].sel(cause=cause) == pytest.approx(expected["fixed"]["edf"], abs=1e-5)


def test_the_chosen_bic_is_no_worse_than_mortalitysmooths(backend):
    data, values = reference("surface")
    surface = mb.smooth(data.select(causes=list(values)), backend=backend)
    for cause, expected in values.items():
        assert surface["bic"].sel(cause=cause) <= expected["chosen"]["bic"] + 0.1
        at_theirs = mb.smooth(data.select(causes=cause), expected["chosen"]["penalty"])
        assert at_theirs["bic"].item() == pytest.approx(expected["chosen"]["bic"], abs=0.01)


@given(st.integers(0, 99), st.floats(-2, 5), st.floats(-2, 5))
def test_array_arithmetic_gives_what_the_kronecker_matrix_does(seed, age_power, year_power):
    deaths, penalty = simulated(seed=seed), (10**age_power, 10**year_power)
    age, year = b_splines(AGES * 1.0), b_splines(YEARS * 1.0)
    x, y = np.kron(age, year), deaths.ravel()
    eyes = np.eye(age.shape[1]), np.eye(year.shape[1])
    second = [np.diff(eye, 2, axis=0) for eye in eyes]
    p = penalty[0] * np.kron(second[0].T @ second[0], eyes[1]) + penalty[1] * np.kron(
        eyes[0], second[1].T @ second[1]
    )
    eta = np.log(y / 1e5)
    for _ in range(12):
        mean = 1e5 * np.exp(eta)
        gram = x.T * mean @ x
        eta = x @ np.linalg.solve(gram + p, x.T @ (mean * eta + y - mean))
    surface = mb.smooth(grid(deaths, 1e5, AGES, YEARS), penalty)
    assert np.log(surface["rate"].values).ravel() == pytest.approx(eta, abs=1e-7)
    assert surface["edf"].item() == pytest.approx(np.trace(np.linalg.solve(gram + p, gram)), abs=1e-4)


@pytest.mark.parametrize("exposure", [500, 1e6])
def test_no_penalty_on_a_grid_beats_the_chosen_one(exposure):
    data = grid(simulated(exposure=exposure), exposure, AGES, YEARS)
    powers = np.arange(-2.0, 7, 1.5)
    lowest = min(mb.smooth(data, (10**a, 10**b))["bic"].item() for a in powers for b in powers)
    assert mb.smooth(data)["bic"].item() <= lowest + 1e-3


def test_a_plane_comes_back_on_grouped_ages_and_years_at_a_step():
    ages, years = np.array([0, 1, 5, 10, 20, 30, 40, 50]), np.arange(1970, 2020, 5)
    middle = np.array([0.5, 3, 7.5, 15, 25, 35, 45, 55])
    rate = np.exp(-8 + 0.05 * middle[:, None] - 0.02 * (years - 1970))
    surface = mb.smooth(grid(1e6 * rate, 1e6, ages, years))
    assert surface["rate"].values[0] == pytest.approx(rate, rel=1e-6)
    assert surface["improvement"].values[0, :, 1:] == pytest.approx(0.02, abs=1e-6)
    assert surface["improvement"].isel(year=0).isnull().all()


def test_allowing_for_overdispersion_finds_it_and_smooths_more():
    data = grid(9 * simulated(exposure=1e5 / 9), 1e5, AGES, YEARS)
    plain, corrected = mb.smooth(data), mb.smooth(data, overdispersion=True)
    assert corrected["dispersion"].item() == pytest.approx(9, rel=0.15)
    assert corrected["edf"].item() < plain["edf"].item() - 5


def test_a_missing_count_has_no_weight(backend):
    deaths = 1e5 * np.exp(PLANE)
    deaths[3, 4] = deaths[:, 9] = np.nan
    surface = mb.smooth(grid(deaths, 1e5, AGES, YEARS), (1, 1), backend=backend)
    assert np.log(surface["rate"].values[0]) == pytest.approx(PLANE, abs=1e-6)
    assert any("no weight" in note for note in surface.notes)


def test_sparse_causes_get_finite_rates_that_keep_their_deaths_and_notes(backend):
    deaths = np.zeros((6, *PLANE.shape))
    deaths[1, :, -3:] = simulated()[:, -3:]
    deaths[2, :, -1] = simulated()[:, -1]
    deaths[3, 0] = simulated()[0]
    deaths[4, [2, 20], [5, 9]] = 1
    deaths[5] = simulated(exposure=30)
    causes = ["none", "new", "one year", "one age", "two deaths", "rare"]
    surface = mb.smooth(grid(deaths, 1e5, AGES, YEARS, causes), backend=backend)
    assert surface["converged"].all()
    assert 1e5 * surface["rate"].values.sum((1, 2)) == pytest.approx(deaths.sum((1, 2)), rel=1e-6)
    assert (surface["rate"].sel(cause="new", year=YEARS[:-3]) == 0).all()
    assert (surface["rate"].sel(cause="rare") > 0).all()
    assert all(cause in " ".join(surface.notes) for cause in causes[:-1])


def test_norway_is_smoothed_throughout():
    data = real("nor-chapters-5y").select(sex="male", years=(1993, 2012))
    surface = mb.smooth(data)
    assert surface["converged"].all()
    fitted = (surface["rate"] * data["exposure"]).sum(["age", "year"], skipna=False)
    assert fitted.values == pytest.approx(data["deaths"].sum(["age", "year"]).values, rel=1e-6)


def test_a_series_that_fails_is_named_and_the_others_are_kept(monkeypatch):
    working = python.smooth_surface
    monkeypatch.setattr(
        python, "smooth_surface", lambda d, *rest: 1 / 0 if d.max() < 500 else working(d, *rest)
    )
    surface = mb.smooth(grid([simulated(), simulated(exposure=1e3)], 1e5, AGES, YEARS), (1, 1))
    assert surface["converged"].values.tolist() == [True, False]
    assert surface["rate"].isnull().any(["age", "year"]).values.tolist() == [False, True]
    assert any("ZeroDivisionError" in note and note.endswith(": B.") for note in surface.notes)


def test_the_result_is_the_same_however_the_work_is_split_and_after_saving(example, tmp_path):
    data = example.select(ages=(60, 79), years=(2005, 2019), causes=["Dementia", "New infection"])
    surface = mb.smooth(data)
    with ThreadPoolExecutor(3) as pool:
        xr.testing.assert_allclose(mb.smooth(data, executor=pool)["rate"], surface["rate"], 1e-6, 0)
    xr.testing.assert_identical(mb.smooth(data, workers=2).dataset, surface.dataset)
    xr.testing.assert_equal(mb.smooth(data.select(sex="male"))["rate"], surface["rate"].sel(sex="male"))
    surface.save(tmp_path / "surface.nc")
    assert repr(mb.load(tmp_path / "surface.nc")) == repr(surface)


@pytest.mark.parametrize("penalty", [10, (1, 2, 3), (-1, 1), (np.nan, 1), ("a", "b"), (1, np.inf), (1, None)])
def test_a_bad_penalty_is_refused(example, penalty):
    with pytest.raises(mb.MortbridgeError, match="penalty must be two numbers"):
        mb.smooth(example, penalty)
