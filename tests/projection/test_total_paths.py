"""The short cuts to all-cause paths give the sums of the paths by cause."""

import numpy as np
import pytest

import mortbridge as mb
from mortbridge.decomposition.forecast_gap import yearly_gain
from tests.sources import real


@pytest.fixture(scope="module")
def data():
    """With a cause that is new and falling, which the ensemble keeps apart from its total."""
    data = mb.example().select(years=(2000, 2019)).group_ages([0, 40, 60, 80])
    dataset = data.dataset.copy(deep=True)
    dataset["deaths"][:, 0] *= np.append(np.zeros(17), [1.0, 0.6, 0.3])
    return mb.MortalityData(dataset)


@pytest.mark.parametrize("underlying", [True, False])
def test_the_ensembles_total_is_the_sum_of_its_simulated_causes(data, underlying):
    forecast = mb.ensemble(data, 4, paths=60, seed=3)
    assert (forecast["held_rate"] > 0).any()
    (paths,) = forecast.simulate(underlying=underlying)
    summed = np.quantile(paths.sum("cause").values, forecast["quantile"].values, axis=0)
    source = forecast if underlying else forecast.as_observed()
    np.testing.assert_allclose(source.quantiles_of(lambda rates, _: rates.mT), summed.swapaxes(0, 1), 1e-12)


@pytest.mark.parametrize("method", ["ensemble", "lc"])
def test_a_backtest_scores_a_named_method_as_it_scores_its_whole_forecast(data, method):
    def whole(past, horizon, seed, quantiles):
        return mb.forecast(past, horizon, method=method, seed=seed, quantiles=quantiles)

    scores = mb.backtest(data, {"named": method, "whole": whole}, 12, 3, [2013], seed=1).dataset
    np.testing.assert_allclose(*scores.to_dataarray().transpose("model", ...), rtol=1e-10)


@pytest.mark.parametrize("closure", [None, "extend"])
def test_one_forecasts_yearly_gain_is_that_of_pessimism(data, closure):
    by_cause, total = (mb.forecast(mb.fit(one, "lc"), 5, paths=2, seed=1) for one in (data, data.total()))
    gain = mb.pessimism(by_cause, total, closure=closure)["gain"].sel(model="by cause")
    np.testing.assert_allclose(yearly_gain(by_cause, closure).sel(age=gain["age"].values), gain)


def test_the_yearly_gain_is_known_where_nobody_is_left_at_the_oldest_ages():
    iceland = real("hmd-19-countries").select(country="Iceland", years=(1990, 2023))
    future = mb.ensemble(iceland, 15, paths=2, seed=1)
    e = mb.life_table(future, intervals=False)["e"].sel(age=0)
    after_the_first_year = 12 * (e.isel(year=-1) - e.isel(year=0)) / 14
    np.testing.assert_allclose(yearly_gain(future).sel(age=0), after_the_first_year, atol=0.3)
