"""The decomposition of an improvement model that the user defines."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from numpy.testing import assert_allclose

import mortbridge as mb
from mortbridge.models.definition.catalogue import MODELS
from tests.decomposition.sources import awkward, coverage, redrawn, seeds, smooth_truth
from tests.sources import grid


def model(*terms, constraints=()):
    return mb.Model("mine", [mb.Age(), *terms], constraints, improvement=True)


def slope(age):
    return age - 60


def young(age):
    return np.maximum(64 - age, 0)


THREE_PERIODS = model(
    mb.Period(slope), mb.Period(), mb.Period(young), mb.Cohort(), constraints=[mb.Orthogonal("gamma", 1)]
)


@pytest.mark.parametrize("name", ["pci", "apci", "plati", "api", "aci"])
def test_a_named_model_under_another_name_gives_the_same(name):
    named = mb.decompose_improvement(smooth_truth(), name, clip=1)
    own = mb.decompose_improvement(smooth_truth(), replace(MODELS[name], name="mine"), clip=1)
    for variable in named.dataset.data_vars:
        assert_allclose(own[variable], named[variable], atol=1e-12)
    assert_allclose(own.contributors()["contribution"], named.contributors()["contribution"])


def test_the_terms_that_made_the_rates_are_found(backend):
    rng = np.random.default_rng(1)
    age, year = np.arange(60, 70)[:, None], np.arange(2000, 2012)
    kappa = rng.normal(0.005, 0.005, (3, year.size - 1))
    cohorts = np.arange(1932, 1952)
    gamma = rng.normal(0, 0.01, cohorts.size)
    gamma -= np.polynomial.Polynomial.fit(cohorts, gamma, 1)(cohorts)
    improvement = slope(age) * kappa[0] + kappa[1] + young(age) * kappa[2] + gamma[year[1:] - age - 1932]
    rate = 0.01 * np.exp(0.1 * (age - 60) - np.cumsum(np.pad(improvement, [(0, 0), (1, 0)]), axis=1))
    exposure = rng.uniform(1e4, 1e5, rate.shape)
    data = grid(rate * exposure, exposure, age.ravel(), year, open_age=False)
    found = mb.decompose_improvement(data, THREE_PERIODS, 0, definition="log", backend=backend)
    assert_allclose(found["total_kappa"], kappa, atol=1e-10)
    assert_allclose(found["total_gamma"], gamma, atol=1e-10)
    periods = improvement - gamma[year[1:] - age - 1932]
    assert found["total_average_improvement"].item() == pytest.approx(periods.mean())
    assert found.contributors(years=(2001, 2003), term=3)["total"].item() == pytest.approx(
        kappa[2, :3].mean()
    )


def test_a_model_that_needs_no_constraint_has_the_weighted_means(backend):
    data = smooth_truth()
    found = mb.decompose_improvement(data, model(mb.AgeTrend()), backend=backend)
    deaths = data["deaths"].sum("cause")
    weight = (deaths + deaths.shift(year=1)).dropna("year")
    assert_allclose(found["alpha"], found["contribution"].weighted(weight).mean("year"), atol=1e-12)


@settings(max_examples=4)
@given(seeds)
def test_the_causes_add_up(seed):
    found = mb.decompose_improvement(awkward(seed, ages=range(60, 72)), THREE_PERIODS, clip=1)
    for name in ("kappa", "gamma", "average_improvement"):
        assert_allclose(found[name].sum("cause", skipna=False), found[f"total_{name}"], atol=1e-9)


def test_the_intervals_hold_the_truth_95_times_in_100():
    truth = mb.decompose_improvement(smooth_truth(), THREE_PERIODS, clip=1)
    found = mb.decompose_improvement(redrawn(smooth_truth(), 200), THREE_PERIODS, clip=1)
    for name in ("kappa", "gamma", "average_improvement"):
        assert 0.92 < coverage(found, truth, name) < 0.98


def test_a_saved_result_rolls_up_without_the_model(tmp_path):
    groups = {"A": "x", "B": "x", "C": "y"}
    mb.decompose_improvement(smooth_truth(), THREE_PERIODS, clip=1).save(tmp_path / "own.nc")
    rolled = mb.load(tmp_path / "own.nc").group_causes(groups)
    direct = mb.decompose_improvement(smooth_truth().group_causes(groups), THREE_PERIODS, clip=1)
    assert mb.compare(rolled, direct).ok


@pytest.mark.parametrize(
    ("own", "message"),
    [
        (mb.Model("levels", [mb.Age(), mb.Period()]), "improvement=True"),
        (model(mb.Period("free")), "would not add up"),
        (model(), "has no improvement"),
        (model(mb.AgeTrend(), mb.Period()), r"leave 1 direction\(s\) open"),
        (
            model(mb.Period(), mb.Cohort(), constraints=[mb.Orthogonal("gamma", 1)]),
            r"1 constraint\(s\) too many",
        ),
        (model(mb.Period(), constraints=[mb.Orthogonal("kappa")]), "too many"),
    ],
)
def test_a_model_whose_parts_would_mislead_is_refused(own, message):
    with pytest.raises(mb.ArgumentError, match=message):
        mb.decompose_improvement(smooth_truth(), own, clip=1)
