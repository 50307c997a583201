"""Both backends against the published R packages, and against the papers' tables."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mortbridge as mb
from tests.sources import keyed, real, reference
from tests.surfaces import IMPROVEMENT_MODELS, LEVEL_MODELS


def assert_matches(array, values, atol):
    labels, expected = keyed(values)
    assert_allclose(array.sel({array.dims[-1]: labels}).squeeze(), expected, rtol=0, atol=atol)


def test_lee_carter_and_its_forecast_match_stmomo_and_strucchange(backend):
    data, values = reference("lee-carter")
    fit = mb.fit(data, "lc", backend=backend)
    plain, broken = mb.forecast(fit, breaks=None, paths=10), mb.forecast(fit, paths=10)
    for cause, expected in values.items():
        own, future = fit.dataset.sel(cause=cause), plain.dataset.sel(cause=cause)
        assert own["loglik"] == pytest.approx(expected["loglik"], abs=1e-3)
        assert own["npar"] == expected["npar"]
        for name in ("alpha", "beta", "kappa"):
            assert_matches(own[name], expected[name], 1e-4)
        assert_allclose([future["drift"], future["sigma"]], [expected["drift"], expected["sigma"]], atol=1e-6)
        assert_allclose(future["correlation"], list(expected["correlation"].values()), atol=1e-5)
        assert_allclose(future["rate"].sel(year=2033), keyed(expected["rate_2033"])[1], rtol=1e-5)
        found = broken.dataset.sel(cause=cause)
        assert_allclose(found["break_year"], expected["break_year"] or np.nan, rtol=0)
        assert_allclose(found["drift"], expected["drift_since_break"], atol=1e-6)


@pytest.mark.parametrize("model", LEVEL_MODELS)
def test_level_models_match_stmomo(model, backend):
    data, values = reference("level-models")
    fit, expected = mb.fit(data, model, clip=3, backend=backend), values[model]
    assert fit["loglik"].item() == pytest.approx(expected["loglik"], abs=1e-3)
    assert (fit["npar"].item(), fit["nobs"].item()) == (expected["npar"], expected["nobs"])
    assert_matches(fit["rate"].sel(age=70), expected["rate_age_70"], 1e-7)
    for name in {"alpha", "kappa", "gamma"} & set(expected):
        assert_matches(fit[name], expected[name], 1e-6)
    assert backend == "python" or mb.compare(fit, mb.fit(data, model, clip=3)).ok


@pytest.mark.parametrize("model", ["lc", "cbd", "m6", "m7", "m8"])
def test_binomial_models_and_their_forecasts_match_stmomo(model, backend):
    data, values = reference("families")
    fit, expected = mb.fit(data, model, clip=3, family="binomial", backend=backend), values["binomial"][model]
    assert fit["deviance"].item() == pytest.approx(expected["deviance"], abs=1e-2)
    assert fit["npar"].item() == expected["npar"]
    assert_matches(fit["q"].sel(age=70), expected["q_age_70"], 1e-7)
    future = mb.forecast(fit, 20, breaks=None, paths=2)
    assert_allclose(future["q"].sel(year=2039).squeeze(), keyed(expected["q_2039"])[1], rtol=1e-3)


@pytest.mark.r
@pytest.mark.parametrize("country", ["Japan", "Norway"])
def test_the_backends_agree_on_a_cohort_effect_that_is_close_to_a_unit_root(country):
    data = real("hmd-19-countries").select(country=country, sex="female", ages=(55, 89), years=(1980, 2019))
    fit = mb.fit(data, "m7", clip=3, family="binomial")
    for model in ((2, 0, 0), "auto"):
        ours, theirs = (
            mb.forecast(fit, paths=2, seed=1, cohort_model=model, backend=name) for name in ("python", "r")
        )
        assert mb.compare(ours, theirs).ok


def test_the_negative_binomial_matches_mass(backend):
    data, values = reference("families")
    fit = mb.fit(data, "apc", clip=3, family="negative-binomial", backend=backend)
    expected = values["negative_binomial_apc"]
    assert fit["loglik"].item() == pytest.approx(expected["loglik"], abs=1e-2)
    assert fit["size"].item() == pytest.approx(expected["size"], rel=1e-3)
    assert_matches(fit["rate"].sel(age=70), expected["rate_age_70"], 1e-7)


def test_restricted_rh_is_as_likely_as_that_of_stmomo(backend):
    data, values = reference("families")
    fit = mb.fit(data, "rh-restricted", clip=3, backend=backend)
    assert fit["converged"].item() and fit["loglik"].item() > values["restricted_rh"]["loglik"] - 0.01


@pytest.mark.parametrize("model", IMPROVEMENT_MODELS)
def test_improvement_models_match_imomo(model, backend):
    data, values = reference("improvement-models")
    fit, expected = mb.fit(data, model, backend=backend), values[model]
    assert fit["loglik"].item() == pytest.approx(expected["loglik"], abs=1e-3)
    assert fit["bic"].item() == pytest.approx(expected["bic"], abs=2e-3)
    assert fit["npar"].item() == expected["npar"]
    for name in {"alpha", "kappa", "gamma"} & set(expected):
        assert_matches(fit[name], expected[name], 1e-6)
    assert backend == "python" or mb.compare(fit, mb.fit(data, model)).ok


@pytest.mark.parametrize("effects", [1, 2, 3])
def test_common_cohorts_reach_the_reference_likelihood(effects, backend):
    data, values = reference("common-cohort")
    fit, expected = (
        mb.fit(data, "cce", clip=4, effects=effects, backend=backend),
        values["common"][str(effects)],
    )
    assert fit["loglik"].sum() > expected["loglik"] - 0.01
    assert (fit["npar"], fit["nobs"].sum()) == (expected["npar"], values["nobs"])
    assert backend == "python" or mb.compare(fit, mb.fit(data, "cce", clip=4, effects=effects)).ok


def test_common_cohorts_stand_beside_separate_fits():
    data, values = reference("common-cohort")
    ranking = mb.rank_common_cohorts(data, clip=4)
    separate, expected = ranking.dataset.sel(model="separate"), values["individual"]
    assert separate["npar"] == expected["npar"]
    assert separate["bic"] == pytest.approx(
        expected["npar"] * np.log(values["nobs"]) - 2 * expected["loglik"], abs=0.01
    )
    assert ranking["rank"].values.tolist() == [4, 3, 1, 2]


def test_improvement_models_give_the_figures_and_ranks_of_villegas_2021():
    data = real("us-hmd-allcause").select(sex="male", ages=(20, 89), years=(1959, 2016))
    ranking = mb.rank_models(data, ["apci", "pci", "api", "aci", "plati"])
    assert_allclose(ranking["bic"][0], [93886, 127756, 170320, 136156, 78064], rtol=0.025)
    assert ranking["rank"].values.tolist() == [[2, 3, 5, 4, 1]]
    kappa = ranking["kappa"].sel(term=1).isel(cause=0)
    assert_allclose(kappa.sel(model="apci", year=[1975, 2015]), [0.026, -0.021], atol=5e-4)
    assert kappa.sel(model="pci", year=1975) == pytest.approx(0.035, abs=5e-4)


def test_lee_carter_gives_the_parameters_of_boumezoued_2019():
    """Cardiovascular deaths of males: Table 12's alpha from age 40, and Table 14's kappa."""
    data = real("us-11-causes").select(sex="male", years=(1999, 2016)).group_ages([0, 1, *range(5, 96, 5)])
    fit = mb.fit(data, "lc").dataset.sel(cause="Cardiovascular")
    alpha = [-7.60, -7.00, -6.47, -6.02, -5.60, -5.22, -4.79, -4.30, -3.73, -3.13, -2.52, -1.95]
    kappa = [4.53, 4.01, 3.42, 3.07, 2.49, 1.50, 1.13, 0.30, -0.42, -0.81, -1.45]
    kappa += [-1.88, -2.28, -2.57, -2.64, -2.80, -2.87]
    assert_allclose(fit["alpha"].sel(age=slice(40, None)), alpha, atol=0.08)
    assert np.corrcoef(fit["kappa"][:-1], kappa)[0, 1] > 0.99
