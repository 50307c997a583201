"""pygam fits the additive models itself."""

import numpy as np
import pygam
import pytest

from mortbridge.backends.python import additive
from mortbridge.backends.python.penalised import PenalisedPoisson

PENALTY = np.array([10.0, 1e3])


def problem(mean_deaths):
    """Deaths by age and year, with uneven exposures, and a step from the tenth year."""
    rng = np.random.default_rng(5)
    age, year = (axis.ravel() for axis in np.meshgrid(np.arange(30.0), np.arange(20.0)))
    rate = np.exp(-8 + 0.1 * age + 0.3 * np.sin(year / 3) + 0.2 * (year >= 10))
    exposure = rng.uniform(0.5, 2, age.size) * mean_deaths / rate.mean()
    deaths = rng.poisson(exposure * rate).astype(float)
    return deaths, exposure, np.column_stack([age, year]), (8, 8), 1.0 * (year[:, None] >= [10])


@pytest.mark.parametrize("mean_deaths", [0.2, 5, 5000])
def test_from_its_own_start_pygam_reaches_the_maximum_that_newtons_method_finds(mean_deaths):
    deaths, exposure, covariates, sizes, indicators = problem(mean_deaths)
    matrix, roughness, _ = additive._model_matrix(covariates, sizes, indicators)
    roots = [np.diag(np.sqrt(row)) for row in roughness]
    newton = PenalisedPoisson(additive.MatrixDesign(matrix), deaths, exposure, roots)
    expected = matrix @ newton.fit(PENALTY)

    found = additive.additive_model(deaths, exposure, covariates, sizes, indicators, PENALTY)
    assert found.converged
    assert found.intercept + found.terms.sum(1) + indicators @ found.step == pytest.approx(expected, abs=1e-6)
    assert found.edf == pytest.approx(newton.edf(), abs=1e-5)


def test_pygam_is_handed_no_coefficients_and_its_failure_to_converge_is_reported(monkeypatch):
    fit = pygam.PoissonGAM.fit

    def one_step(gam, *arguments, **options):
        assert not hasattr(gam, "coef_")
        return fit(gam.set_params(max_iter=1), *arguments, **options)

    monkeypatch.setattr(pygam.PoissonGAM, "fit", one_step)
    assert not additive.additive_model(*problem(5), None).converged
