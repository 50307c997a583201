"""The dispersion of simulated deaths, whose true value is known."""

import numpy as np
import pytest
import xarray as xr

from mortbridge.data.dispersion import dispersion_note, estimate_dispersion


def simulated(dispersion, *, width=1, ages=30, years=20, size=3e5, shock=0.0, series=60):
    """Rates with trends that differ by age, rough years and, for single ages, rough cohorts."""
    random = np.random.default_rng(1)
    age, year = 50 + width * np.arange(ages)[:, None], np.arange(years)
    log_rate = -10 + 0.09 * age - (0.06 - 0.0005 * age) * year
    if ages > 1:
        log_rate += random.normal(0, 0.03, years)
    if width == 1 and min(ages, years) > 2:
        log_rate += random.normal(0, 0.03, 200)[year - age]
    log_rate[:, years // 2] += random.normal(0, shock, ages)
    exposure = size * np.exp(-0.05 * (age - 50)) * random.uniform(0.8, 1.2, log_rate.shape)
    mean = np.broadcast_to(exposure * np.exp(log_rate), (series, ages, years))
    if dispersion > 1:
        mean = random.gamma(mean / (dispersion - 1), dispersion - 1)
    coords = {"age": age[:, 0], "year": 2000 + year}
    deaths = xr.DataArray(random.poisson(mean).astype(float), {"cause": np.arange(series), **coords})
    return deaths, xr.DataArray(exposure, coords)


@pytest.mark.parametrize("dispersion", [1, 4])
@pytest.mark.parametrize(
    "shape",
    [{}, {"width": 5, "ages": 9}, {"size": 500}, {"years": 2}, {"ages": 1, "years": 40}, {"shock": 0.3}],
    ids=str,
)
def test_the_estimate_is_the_true_dispersion(dispersion, shape):
    assert estimate_dispersion(*simulated(dispersion, **shape)).mean() == pytest.approx(dispersion, rel=0.12)


def test_missing_and_empty_cells_are_passed_over():
    deaths, exposure = simulated(4)
    deaths[:, 3, 5:9], deaths[:, -1], exposure[-1], deaths[0] = np.nan, 0, 0, 0
    found = estimate_dispersion(deaths, exposure)
    assert np.isnan(found[0])
    assert found[1:].mean(skipna=False) == pytest.approx(4, rel=0.1)


def test_one_year_has_no_estimate():
    assert estimate_dispersion(*simulated(4, years=1)).isnull().all()


def test_the_note_gives_the_dispersion_unless_deaths_are_poisson():
    assert dispersion_note([1.0, 1.1, np.nan], "intervals", overdispersion=False) == []
    (note,) = dispersion_note(3.94, "intervals", overdispersion=False)
    assert "3.9 times" in note and "overdispersion=True" in note
    (note,) = dispersion_note([2, 3, 8], "intervals", overdispersion=True)
    assert "3.0 times" in note and "up to 8.0" in note and "overdispersion=True" not in note
