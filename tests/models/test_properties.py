"""Identities that hold for every model, and the tuned solver against a dense textbook one."""

import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.optimize import minimize
from scipy.special import gammaln

import mortbridge as mb
from mortbridge.backends import get_backend
from mortbridge.families import POISSON
from tests.sources import grid
from tests.surfaces import MODELS, noisy

seeds = st.integers(0, 10**6)
LINEAR = [model for model in MODELS if model not in ("lc", "rh")]


def design(model, ages, years):
    """The textbook design matrix, written from each model's formula."""
    x, t = (axis.ravel() for axis in np.indices((ages, years)))
    age, year, cohort = np.eye(ages)[x], np.eye(years)[t], np.eye(ages + years - 1)[t - x + ages - 1]
    u = (x - x.mean())[:, None]
    v, trend = u**2 - np.mean(u**2), age * t[:, None]
    return np.hstack(
        {
            "apc": [age, year, cohort],
            "cbd": [year, u * year],
            "m6": [year, u * year, cohort],
            "m7": [year, u * year, v * year, cohort],
            "plat": [age, year, -u * year, np.maximum(-u, 0) * year, cohort],
            "cbdx": [age, year, u * year, v * year, cohort],
            "apci": [age, trend, year, cohort],
            "pci": [age, year, cohort],
            "aci": [age, trend, cohort],
            "api": [age, trend, year],
            "plati": [age, year, u * year, cohort],
        }[model]
    )


@pytest.mark.parametrize("model", LINEAR)
@settings(max_examples=4)
@given(seeds, st.integers(6, 10), st.integers(5, 9))
def test_the_tuned_solver_equals_a_dense_glm(model, seed, ages, years):
    data = noisy(seed, 1, ages, years)
    weights = np.random.default_rng(seed).choice([0.5, 1, 2], (ages, years))
    fit, matrix = mb.fit(data, model, weights=weights), design(model, ages, years)
    left, sizes, _ = np.linalg.svd(matrix, full_matrices=False)
    basis, deaths = left[:, sizes > 1e-8], data["deaths"].values.ravel()
    dense = sm.GLM(
        deaths,
        basis,
        sm.families.Poisson(),
        offset=np.full(deaths.size, np.log(2e5)),
        freq_weights=weights.ravel(),
    ).fit(tol=1e-12)
    assert_allclose(fit["rate"].values.ravel() * 2e5, dense.fittedvalues, rtol=1e-7)
    assert_allclose([fit["loglik"].item(), fit["deviance"].item()], [dense.llf, dense.deviance], atol=1e-6)
    assert fit["npar"].item() == basis.shape[1]


@settings(max_examples=8)
@given(seeds)
def test_lee_carter_equals_a_general_optimiser(seed):
    data = noisy(seed, 1, 5, 7, exposure=2e4)
    deaths = data["deaths"].values[0]

    def loss(theta):
        alpha, beta, kappa = np.split(theta, [5, 10])
        fitted = 2e4 * np.exp(alpha[:, None] + np.outer(beta, kappa))
        excess = fitted - deaths
        value = np.sum(fitted - deaths * np.log(fitted) + gammaln(deaths + 1))
        return value, np.concatenate([excess.sum(1), excess @ kappa, beta @ excess])

    start = np.concatenate([np.log(deaths.mean(1) / 2e4), np.full(5, 0.3), np.linspace(0.3, -0.3, 7)])
    plain = minimize(loss, start, jac=True, method="BFGS", options={"gtol": 1e-7})
    assert mb.fit(data, "lc")["loglik"].item() == pytest.approx(-plain.fun, abs=1e-6)


@pytest.mark.parametrize("model", MODELS)
@settings(max_examples=4)
@given(seeds, st.integers(0, 2))
def test_constraints_never_move_a_fitted_rate(model, seed, clip):
    data = noisy(seed)
    fit = mb.fit(data, model, clip)
    structure, used = fit.specification.structure, fit.weight.values > 0
    free = get_backend("python").fit_each(
        structure, POISSON.cells(data["deaths"].values, np.full(used.shape, 2e5), used)
    )
    both = used & fit["converged"].values[:, None, None]
    assert_allclose(fit["rate"].values[both], np.exp(structure.log_rate(free.parameters))[both], rtol=1e-8)


@pytest.mark.parametrize(
    ("model", "degree"),
    [
        ("rh", 0),
        ("apc", 1),
        ("m6", 1),
        ("m7", 2),
        ("plat", 2),
        ("cbdx", 3),
        ("apci", 1),
        ("pci", 0),
        ("aci", 0),
        ("plati", 1),
    ],
)
def test_gamma_is_orthogonal_to_its_polynomials(model, degree):
    gamma = mb.fit(noisy(), model, clip=2)["gamma"].dropna("cohort")
    centred = gamma["cohort"].values - gamma["cohort"].values.mean()
    assert_allclose(gamma.values @ np.vander(centred, degree + 1), 0, atol=1e-7)


@pytest.mark.parametrize("model", MODELS)
@settings(max_examples=3)
@given(seeds)
def test_data_made_by_a_model_give_its_parameters_back(model, seed):
    truth = mb.fit(noisy(seed), model)
    again = mb.fit(grid(truth["rate"].values * 1e6, 1e6, truth["age"].values, truth["year"].values), model)
    kept = truth["converged"].values
    for name in {"alpha", "beta", "kappa", "gamma"} & set(truth.dataset):
        assert_allclose(again[name][kept], truth[name][kept], atol=1e-6)
    assert (again["deviance"][kept] < 1e-6).all()


def test_the_examples_true_parameters_are_recovered(example):
    chosen = {"sex": "male", "cause": "Other cancer"}
    truth, fit = mb.example_truth().dataset.sel(chosen), mb.fit(example, "lc").dataset.sel(chosen)
    assert_allclose(fit["kappa"], truth["kappa"] - truth["kappa"].mean(), atol=1.5)
    assert_allclose(fit["beta"].sel(age=slice(50, 85)), truth["beta"].sel(age=slice(50, 85)), atol=0.002)


@pytest.mark.parametrize("model", ["apci", "pci", "plati"])
def test_both_identifications_give_the_same_improvement(model):
    period, cohort = (mb.fit(noisy(), model, dominant=side) for side in ("period", "cohort"))
    assert_allclose(cohort["improvement"], period["improvement"], atol=1e-10)
    assert_allclose(period["alternative_gamma"], cohort["gamma"], atol=1e-10)
    kappa = cohort["kappa"].values.reshape(2, -1, 16)[:, 0, 1:]
    assert_allclose(kappa @ np.vander(np.arange(15), 1 if model == "pci" else 2), 0, atol=1e-10)


def test_pci_is_its_average_plus_its_deviations():
    fit = mb.fit(noisy(), "pci")
    parts = (
        fit["average_improvement"]
        + fit["period_deviation"]
        + fit["cohort_deviation"].sel(cohort=fit["year"] - fit["age"])
    )
    assert_allclose(
        parts.transpose("cause", "age", "year")[..., 1:], -np.diff(np.log(fit["rate"])), atol=1e-12
    )
    assert_allclose(fit["average_improvement"], fit["improvement"].mean(["age", "year"]))


@settings(max_examples=4)
@given(seeds)
def test_common_cohorts_are_one_fit_under_both_identifications(seed):
    data = noisy(seed, causes=4)
    plain, anchored = mb.fit(data, "cce", 1, effects=2), mb.fit(data, "cce", 1, anchors=["D", "B"])
    chi = plain["chi"].dropna("cohort").values
    assert_allclose(chi @ chi.T, np.eye(2), atol=1e-10)
    assert_allclose(chi @ np.vander(np.linspace(-1, 1, chi.shape[1]), 4), 0, atol=1e-9)
    assert plain["delta"][0, 1] == 0 and (np.diag(plain["delta"]) > 0).all()
    assert_allclose(anchored["chi"], anchored["gamma"].sel(cause=["D", "B"]), atol=1e-12)
    for fit in (plain, anchored):
        assert_allclose(fit["delta"].values @ fit["chi"].values, plain["gamma"], atol=1e-9)


def test_as_many_common_effects_as_causes_are_separate_fits():
    joint, separate = mb.fit(noisy(), "cce", effects=2), mb.fit(noisy(), "cbdx")
    for name in ("alpha", "kappa", "gamma", "loglik"):
        assert_allclose(joint[name], separate[name], atol=1e-6)
    assert joint["npar"] == separate["npar"].sum()


@given(st.floats(-6, 6), st.floats(0.01, 1e6))
def test_deaths_from_a_residual_have_that_residual(residual, fitted):
    deaths = POISSON.deaths_with_residual(np.array([residual]), np.array([fitted]), 1e9)
    back = POISSON.deviance_residual(deaths, np.array([fitted]), 1e9)
    assert back == pytest.approx(max(residual, -np.sqrt(2 * fitted)), abs=1e-4)
