"""Fewer anchors than common cohort effects, as in section 5.2 of Cairns (2023)."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mortbridge as mb
from tests.surfaces import noisy

DATA = noisy(3, causes=4)


@pytest.mark.parametrize("anchors", [["D", "B"], ["C"]])
def test_effects_beyond_the_anchors_are_orthonormal_and_change_no_rate(anchors):
    plain = mb.fit(DATA, "cce", 1, effects=3)
    fit = mb.fit(DATA, "cce", 1, effects=3, anchors=anchors)
    count = len(anchors)
    chi = fit["chi"].dropna("cohort").values
    assert_allclose(fit["chi"][:count], fit["gamma"].sel(cause=anchors), atol=1e-12)
    assert_allclose(chi[count:] @ chi.T, np.eye(3)[count:], atol=1e-10)
    assert_allclose(fit["delta"].sel(cause=anchors), np.eye(count, 3))
    assert fit["delta"].sel(cause="A", effect=count + 1) > 0
    assert_allclose(fit["delta"].values @ fit["chi"].values, plain["gamma"], atol=1e-9)
    assert_allclose(fit["rate"], plain["rate"], rtol=1e-9)
    assert fit["npar"] == plain["npar"]


def test_the_free_effect_is_that_of_the_paper_s_orthonormal_option():
    anchored = mb.fit(DATA, "cce", 1, effects=3, anchors=["A", "B"])
    assert_allclose(anchored["chi"][2], mb.fit(DATA, "cce", 1, effects=3)["chi"][2], atol=1e-9)


def test_both_backends_find_the_same_effects(backend):
    found = mb.fit(DATA, "cce", 1, effects=2, anchors=["C"], backend=backend)
    assert_allclose(found["chi"][0], found["gamma"].sel(cause="C"), atol=1e-12)
    assert mb.compare(found, mb.fit(DATA, "cce", 1, effects=2, anchors=["C"])).ok
