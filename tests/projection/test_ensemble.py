"""The ensemble, and the backtest that measures it."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mortbridge as mb
from benchmarks import accuracy
from tests.sources import grid, real, shared
from tests.surfaces import all_paths, from_steps, noisy


def test_on_the_test_bed_the_ensemble_beats_lee_carter_and_its_intervals_hold():
    shared("data")
    scores = accuracy.scores(accuracy.ORIGINS).mean(["country", "sex", "origin", "horizon"]).to_dataframe()
    plain, published, ours = (scores.loc[name] for name in list(accuracy.METHODS)[:3])
    assert_allclose(plain[["e_absolute_error", "log_rate_error"]].astype(float), [0.407, 0.081], atol=6e-4)
    assert_allclose(
        published[["e_absolute_error", "log_rate_error"]].astype(float), [0.481, 0.084], atol=6e-4
    )
    assert plain["coverage"] == pytest.approx(0.57, abs=0.01)
    assert ours["e_absolute_error"] <= 0.9 * plain["e_absolute_error"]
    assert ours["log_rate_error"] <= 0.85 * plain["log_rate_error"]
    assert 0.9 <= ours["coverage"] <= 0.98
    assert ours["cause_error"] <= published["cause_error"]


def test_a_steady_trend_continues_or_fades_to_the_long_term_one(backend):
    data = from_steps([-0.03] * 19, first_year=1990)
    own = mb.ensemble(data, 10, long_term_improvement=None, backend=backend)
    assert_allclose(own["rate"][0], data.rate.values[0, :, -1:] * np.exp(-0.03 * np.arange(1, 11)), rtol=1e-3)
    steps = np.diff(np.log(mb.ensemble(data, 80, paths=1, backend=backend)["rate"][0, 0]))
    assert steps[-1] == pytest.approx(np.log(0.985), abs=1e-5)


def test_the_ensembles_quantiles_are_those_of_its_paths(example):
    future = mb.ensemble(example.select(sex="male", ages=(70, 100), years=(2000, 2019)), 4, paths=60, seed=1)
    paths = all_paths(future, block=25)
    assert_allclose(future["total_quantile"], np.quantile(paths.sum(1), future["quantile"], axis=0))
    assert (paths[:, -1] == future["rate"].values[-1]).all() and future["held"][-1] == "new or rare"


def test_deaths_moved_by_a_coding_change_bend_no_causes_trend():
    deaths = np.full((2, 3, 15), 1e5)
    deaths[:, :, 11:] *= np.array([0.6, 1.4])[:, None, None]
    future = mb.ensemble(grid(deaths, 1e7, (60, 61, 62), range(1990, 2005)), coding_years=[2001])
    assert_allclose(future["rate"][0] / future["rate"].sum("cause"), 0.3, rtol=1e-3)


def test_a_shock_year_leaves_no_trace():
    data = noisy()
    deaths = data["deaths"].values * np.where(data["year"] == 2005, 1.5, 1)
    shocked = grid(deaths, 2e5, data["age"].values, data["year"].values)
    assert mb.compare(*(mb.ensemble(d, shock_years=[2005], seed=1) for d in (data, shocked))).ok


@pytest.mark.parametrize("name", ["nor-chapters-5y", "us-103-causes"])
def test_sparse_causes_have_finite_forecasts(name):
    future = mb.ensemble(real(name).select(years=(1990, 2009)), paths=50, seed=1)
    assert all(np.isfinite(future[key]).all() for key in ("rate", "rate_quantile", "total_quantile"))


def test_a_method_sees_only_its_window_and_is_scored_as_by_hand():
    seen = []

    def no_change(past, horizon):
        seen.append(past["year"].values[[0, -1]].tolist())
        return past.rate.isel(year=-1, drop=True).expand_dims(year=seen[-1][1] + np.arange(1, horizon + 1))

    data = from_steps([-0.1] * 9, ages=[60])
    test = mb.backtest(data, no_change, window=5, horizon=3)
    assert seen == [[2000, 2004], [2001, 2005], [2002, 2006]]
    assert_allclose(test["log_rate_error"][0], [[0.1, 0.2, 0.3]] * 3)
    assert_allclose(test["e_error"][0, 0], np.exp(4.4) * (1 - np.exp([0.1, 0.2, 0.3])))
    assert test["coverage"].isnull().all() and "No such interval" in test.notes[-1]


def test_coverage_and_interval_score_follow_their_definitions():
    data = noisy()
    future = mb.forecast(mb.fit(data.select(years=(1990, 2001)), "lc"), 4, seed=1)
    test = mb.backtest(data, lambda past: future, 12, 4, level=0.8)
    low, high = np.log(future["total_quantile"].sel(quantile=[0.1, 0.9]).values)
    truth = np.log(data.rate.sum("cause").values[:, 12:])
    assert_allclose(test["coverage"][0, 0], ((low <= truth) & (truth <= high)).mean(0))
    penalty = 10 * ((low - truth) * (truth < low) + (truth - high) * (truth > high))
    assert_allclose(test["interval_score"][0, 0], (high - low + penalty).mean(0))


def test_an_origin_at_which_a_method_fails_is_named_and_the_others_are_kept():
    def fragile(past, horizon):
        if past["year"][-1] == 2001:
            raise ValueError("no luck")
        return mb.fit(past, "lc")

    test = mb.backtest(noisy(), fragile, 10, 3, [2000, 2001])
    assert test["e_error"].notnull().all("horizon").values.tolist() == [[True, False]]
    assert any("2001" in note and "no luck" in note for note in test.notes)


def test_too_few_years_for_a_backtest_are_refused():
    with pytest.raises(mb.MortbridgeError, match="need 30 years"):
        mb.backtest(noisy(), "lc")
