"""Forecasts of fitted models in which populations move together."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mortbridge as mb
from tests.sources import real
from tests.surfaces import MODELS, all_paths, from_steps, nation, noisy


def joined(dim="sex", **populations):
    frames = [
        data.dataset.to_dataframe().reset_index().drop(columns="width").assign(**{dim: name})
        for name, data in populations.items()
    ]
    return mb.from_frame(pd.concat(frames))


@pytest.mark.parametrize("step", [1, 5])
def test_the_mean_trend_is_kept_and_the_gap_levels_off(step):
    years = range(1980, 2020, step)
    data = joined(female=nation([0.01], years=years), male=nation([0.03], shares=[3.0], years=years))
    future = mb.forecast(mb.fit(data, "lc"), 100, across="sex", paths=1)
    change = np.log(future["rate"] / future["jump_off_rate"]).isel(cause=0, age=2)
    ahead = future["year"].values - future.jump_off_year
    assert_allclose([0.25, 0.75] @ change.values, ahead * (0.25 * np.log(0.99) + 0.75 * np.log(0.97)))
    assert_allclose(change[0] - change[1], np.log(0.99 / 0.97) * (1 - 0.9**ahead) / 0.1)


def test_the_paths_have_the_past_correlation_and_their_gap_is_stationary():
    steps = np.random.default_rng(1).multivariate_normal([-0.02, -0.02], [[4e-4, 3e-4], [3e-4, 9e-4]], 30).T
    data = joined(female=from_steps(steps[0], ages=[60]), male=from_steps(steps[1], ages=[60]))
    future = mb.forecast(mb.fit(data, "lc"), 60, None, across="sex", paths=8000, seed=1)
    paths, past = np.log(all_paths(future))[:, :, 0, 0], np.cov(steps)
    assert_allclose(np.cov(paths[..., 0].T), past, rtol=0.06)
    gap, weight = np.array([1, -1]), future["group_weight"].values.ravel()
    assert (paths[..., -1] @ gap).var() == pytest.approx(gap @ past @ gap / (1 - 0.81), rel=0.06)
    assert (paths[..., -1] @ weight).var() == pytest.approx(60 * weight @ past @ weight, rel=0.06)


@pytest.mark.parametrize("model", MODELS)
def test_every_model_can_be_tied_and_replays_its_paths(model, tmp_path):
    fit = mb.fit(joined(female=noisy(1), male=noisy(2)), model, clip=2)
    mb.forecast(fit, 4, across=["sex"], paths=31, seed=1, drift_uncertainty=True).save(tmp_path / "tied.nc")
    future = mb.load(tmp_path / "tied.nc")
    paths = all_paths(future, block=7)
    bands = np.quantile(paths.sum(2), future["quantile"], axis=0).swapaxes(0, 1)
    assert np.isfinite(paths).all()
    assert_allclose(future["total_quantile"], bands, rtol=1e-10)


@pytest.mark.parametrize("model", ["lc", "apc", "api"])
def test_twins_have_the_same_paths_and_the_spread_that_one_has_alone(model):
    fit = mb.fit(joined(female=noisy(1), male=noisy(1)), model, clip=2)
    tied, alone = (mb.forecast(fit, 8, across=across, paths=3000, seed=1) for across in ("sex", None))
    paths = all_paths(tied)
    assert_allclose(tied["rate"], alone["rate"])
    assert_allclose(paths[:, 0], paths[:, 1])
    assert_allclose(np.log(paths).std(0), np.log(all_paths(alone)).std(0), rtol=0.08)


def test_a_cause_of_one_sex_and_a_target_keep_their_own_paths():
    data = joined(female=nation([0.01, 0.01, 0.0], shares=[0.5, 0.5, 0.0]), male=nation([0.03, 0.03, 0.02]))
    options = {"horizon": 10, "targets": [mb.Target("B", 0.05)], "paths": 5}
    tied, alone = (mb.forecast(mb.fit(data, "lc"), across=across, **options) for across in ("sex", None))
    assert_allclose(tied["rate"].sel(cause=["B", "C"]), alone["rate"].sel(cause=["B", "C"]))
    assert not all_paths(tied)[:, 0, 2].any()


def test_a_nations_sexes_move_together_and_other_nations_do_not():
    data = real("hmd-19-countries").select(
        country=["United States", "France"], ages=(55, 100), years=(1970, 2019)
    )
    fit = mb.fit(data.group_ages(range(55, 96, 5)), "lc")
    future = mb.forecast(fit, 50, across="sex", paths=400, seed=1)
    rates = np.log(np.concatenate([block.sel(age=75, year=2069).sum("cause") for block in future.simulate()]))
    dims = future["rate"].dims[:2]
    rates = rates if dims == ("country", "sex") else rates.swapaxes(1, 2)
    assert (rates[:, :, 0] > rates[:, :, 1]).mean() < 0.05
    correlation = np.corrcoef(rates.reshape(400, 4).T)
    assert correlation[0, 1] > 0.8 and correlation[2, 3] > 0.8 and abs(correlation[0, 2]) < 0.2


@pytest.mark.parametrize(
    ("across", "message"), [("gender", "Choose from 'sex'"), ("cause", "across"), (True, "across")]
)
def test_a_dimension_that_is_not_a_population_is_refused(across, message):
    with pytest.raises(mb.MortbridgeError, match=message):
        mb.forecast(mb.fit(joined(female=noisy(1), male=noisy(2)), "lc"), across=across)


def test_the_ensemble_couples_the_sexes_however_it_is_called_and_lends_that_to_converge():
    data, options = joined(female=noisy(1), male=noisy(2)), {"horizon": 10, "paths": 200, "seed": 1}
    assert mb.compare(mb.forecast(data, method="ensemble", **options), mb.ensemble(data, **options)).ok
    assert mb.forecast(data, method="ensemble", across=[], **options).across == []
    totals = np.log(all_paths(mb.converge(data, 0.01, **options))[..., -1].sum((2, 3)))
    assert np.corrcoef(totals.T)[0, 1] > 0.5
