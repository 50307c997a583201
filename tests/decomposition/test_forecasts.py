"""Every decomposition of a forecast, and of the fit behind it, against its rates and its life table."""

import numpy as np
import pytest
import xarray as xr

import mortbridge as mb


@pytest.fixture(scope="module")
def fit(example):
    return mb.fit(example.select(ages=(70, 100), years=(2000, 2019), causes=example.causes[:5]), "lc")


@pytest.fixture(scope="module")
def future(fit):
    return mb.forecast(fit, horizon=12, paths=100, seed=1)


def test_projected_gains_run_from_the_jump_off(fit, future):
    found = mb.decompose_life_expectancy(future, 75)
    first, last = (mb.life_table(source)["e"].sel(age=75).isel(year=-1) for source in (fit, future))
    np.testing.assert_allclose(
        found.contributors()["contribution"].sum("cause"), last - first, rtol=0, atol=1e-10
    )
    assert found["year"][0] == 2020 and "contribution_se" not in found
    assert any("no standard errors" in note for note in found.notes)


@pytest.mark.parametrize("method", ["uniform", "constant-hazard"])
@pytest.mark.parametrize("closure", ["kannisto", "temporary"])
def test_a_closed_table_ends_as_the_life_table_does(example, closure, method):
    data = example.select(ages=(0, 94), years=(2010, 2019))
    options = {"method": method, "closure": closure}
    found = mb.decompose_life_expectancy(data, **options)
    rise = mb.life_table(data, **options)["e"].sel(age=0).diff("year")
    np.testing.assert_allclose(
        found["contribution"].sum(["cause", "age"], skipna=False), rise, rtol=0, atol=1e-10
    )
    whole = mb.decompose_life_expectancy(data.total(), **options)["contribution"]
    rolled = found.group_causes(dict.fromkeys(data.causes, "All causes"))["contribution"]
    np.testing.assert_allclose(rolled, whole, rtol=0, atol=1e-10)


def test_projected_contributions_are_those_of_the_central_rates(future):
    found = mb.contributions(future)
    first = 1 - future["rate"].isel(year=0).sum("cause") / future["jump_off_rate"].sum("cause")
    np.testing.assert_allclose(found["contribution"].sel(year=2020).sum("cause"), first, rtol=0, atol=1e-10)


def test_a_lee_carter_forecast_has_the_slope_beta_times_drift(fit, future):
    slope = mb.log_linear_trends(future)["slope"]
    np.testing.assert_allclose(slope, (fit["beta"] * future["drift"]).transpose(*slope.dims), atol=1e-9)


@pytest.mark.parametrize("model", ["pci", "apci", "plati", "api"])
def test_projected_effects_add_up_and_roll_up(future, model):
    found = mb.decompose_improvement(future, model).group_causes({"Dementia": "Dementia"}, rest="Rest")
    np.testing.assert_allclose(found["kappa"].sum("cause"), found["total_kappa"], rtol=0, atol=1e-10)
    assert found["year"][0] == 2020 and "contribution_se" not in found.contributors(years=2025)
    assert found.plot().axes


def test_a_population_held_fixed_has_no_mix_or_aggregation_bias(future):
    mix = mb.decompose_improvement(future, among="sex")["contribution"].sel(sex="Changing mix")
    np.testing.assert_allclose(mix, 0, atol=1e-14)
    np.testing.assert_allclose(mb.aggregation_bias(future)["total_bias"][..., 1:], 0, atol=1e-14)


def test_projected_standardised_rates_continue_the_fit_and_span_the_paths(fit, future):
    rates = mb.asdr(future, "us-2000", level=0.8)
    np.testing.assert_allclose(rates["asdr"].sel(year=2019), mb.asdr(fit, "us-2000")["asdr"].sel(year=2019))
    oldest = mb.asdr(future, {100: 1}, level=0.8)
    paths = xr.concat(list(future.simulate()), "path").sel(age=100)
    np.testing.assert_allclose(oldest["upper"][..., 1:], 1e5 * paths.quantile(0.9, "path"))
    np.testing.assert_allclose(oldest["total_lower"][..., 1:], 1e5 * paths.sum("cause").quantile(0.1, "path"))
    assert (rates["total_lower"] <= rates["total"]).all() and (rates["total"] <= rates["total_upper"]).all()
    assert "lower" not in mb.asdr(future, intervals=False)
