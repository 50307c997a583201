"""Every way of writing `shock_years` is understood, or refused by name."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import mortbridge as mb
from mortbridge.errors import ArgumentError
from mortbridge.models.shock_years import left_out, shock_weights
from tests.surfaces import noisy

YEARS = np.arange(2010, 2024)


@pytest.mark.parametrize(
    ("given", "weights"),
    [
        (None, {}),
        ([], {}),
        (2020, {2020: 0}),
        (2020.0, {2020: 0}),
        ("2020", {2020: 0}),
        (np.int32(2020), {2020: 0}),
        (np.array(2020), {2020: 0}),
        (range(2020, 2022), {2020: 0, 2021: 0}),
        ({2021, 2020}, {2020: 0, 2021: 0}),
        (pd.Series([2020, 2021]), {2020: 0, 2021: 0}),
        (xr.DataArray([2020], {"year": [2020]}), {2020: 0}),
        ({2020: 1.0, "2022": 0.5}, {2020: 1, 2022: 0.5}),
        (pd.Series({2020: 0, 2022: 0.5}), {2020: 0, 2022: 0.5}),
        (xr.DataArray([0.25], {"year": [2020]}), {2020: 0.25}),
    ],
)
def test_years_and_weights_are_read_from_any_container(given, weights):
    assert shock_weights(given, YEARS) == weights


@pytest.mark.parametrize(
    "given",
    [True, 2020.5, "2020-2022", [(2020, 2022)], 2030, {2020: 2}, {2020: np.nan}, {2020: True}, {2020: "0"}],
)
def test_anything_else_is_refused_by_name(given):
    with pytest.raises(ArgumentError, match="shock_years"):
        shock_weights(given, YEARS)


def test_a_method_that_takes_a_year_whole_refuses_a_part():
    assert left_out({2020: 0, 2021: 1}, YEARS) == [2020]
    with pytest.raises(ArgumentError, match=r"2022 the weight 0\.5"):
        left_out({2022: 0.5}, YEARS)


def test_a_pair_that_looks_like_a_span_is_warned_of():
    with pytest.warns(mb.MortbridgeWarning, match=r"range\(1995, 1998\)"):
        fit = mb.fit(noisy(), "lc", shock_years=(1995, 1997))
    assert fit.options["shock_years"] == [1995, 1997]
    assert any("not the ones between" in note for note in fit.notes)


def test_a_fit_takes_the_weights_into_its_likelihood():
    data = noisy()
    fit = mb.fit(data, "lc", shock_years={1995: 0.5, 1996: 1, 1997: 0})
    by_hand = xr.where(data["year"] == 1995, 0.5, 1.0) * (data["year"] != 1997)
    np.testing.assert_allclose(fit["loglik"], mb.fit(data, "lc", weights=by_hand)["loglik"])
    assert fit.options["shock_years"] == [1995, 1997]
    assert shock_weights(fit.options["shock_weights"], data["year"]) == {1995: 0.5, 1996: 1, 1997: 0}
