"""The deaths that a fit or a forecast implies."""

from numpy.testing import assert_allclose

import mortbridge as mb
from mortbridge.demography.experience import experience_of
from tests.surfaces import exact, exact_deaths


def test_an_exact_fit_and_its_forecasts_jump_off_imply_the_observed_deaths():
    fit = mb.fit(exact(), "lc")
    assert_allclose(experience_of("test", fit)[0]["deaths"][0], exact_deaths(), rtol=1e-6)
    implied, notes = experience_of("test", mb.forecast(fit, 2, paths=2, seed=1))
    assert_allclose(implied["deaths"].sel(year=2003)[0], exact_deaths()[:, -1], rtol=1e-6)
    assert "exposures of 2003" in notes[0]
