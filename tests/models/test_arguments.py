"""An argument of another kind than was asked for is understood, or refused by name."""

import numpy as np
import pandas as pd
import pytest

import mortbridge as mb
from mortbridge.errors import ArgumentError
from tests.surfaces import noisy

DATA = noisy(causes=3, ages=6)


def test_a_table_of_weights_is_read_by_its_labels():
    weights = np.random.default_rng(1).choice([0.0, 1, 2, 3], (6, 16))
    table = pd.DataFrame(weights, DATA["age"].values, DATA["year"].values)
    expected = mb.fit(DATA, "lc", weights=weights)
    for given in (table.iloc[::-1], table.T, pd.DataFrame(weights)):
        assert mb.compare(mb.fit(DATA, "lc", weights=given), expected).ok


@pytest.mark.parametrize("penalty", [{"year": 1, "age": 20}, pd.Series({"year": 1, "age": 20})])
def test_penalties_are_read_by_their_labels(penalty):
    assert mb.smooth(DATA, penalty).options["penalty"] == [20, 1]


@pytest.mark.parametrize("years", [1999.0, np.array(1999), pd.Series([1999])])
def test_a_coding_year_is_read_however_it_is_written(years):
    assert mb.coding_breaks(DATA, years, penalty=1).options["coding_years"] == [1999]


@pytest.mark.parametrize(
    ("call", "name"),
    [
        (lambda: mb.fit(DATA, "lc", weights=[[1, 2], [1]]), "weights"),
        (lambda: mb.fit(DATA, "pci", smooth="False"), "smooth"),
        (lambda: mb.fit(DATA, "pci", coding_years={1999: 1.4}), "coding_years"),
        (lambda: mb.fit(DATA, "lc", overdispersion=True), "overdispersion"),
        (lambda: mb.fit(DATA, "cce", anchors=2), "anchors"),
        (lambda: mb.fit(DATA, mb.Model("own", [mb.Period(lambda x: max(x - 62, 0))])), "np.maximum"),
        (lambda: mb.Model([mb.Age()], [mb.Age()]), "name"),
        (lambda: mb.Model("own", mb.Age()), "terms"),
        (lambda: mb.Model("own", [mb.Period()], mb.Orthogonal("kappa")), "constraints"),
        (lambda: mb.Model("own", [mb.Age()], improvement="False"), "improvement"),
        (lambda: mb.rank_models(DATA, ["lc"], shock_year=1999), "Did you mean 'shock_years'"),
        (lambda: mb.rank_common_cohorts(DATA, []), "effects"),
        (lambda: mb.smooth(DATA, (True, True)), "penalty"),
        (lambda: mb.coding_breaks(DATA, 1999, penalty=True), "penalty"),
    ],
)
def test_an_argument_that_cannot_be_understood_is_named(call, name):
    with pytest.raises(ArgumentError, match=name):
        call()
