"""Spreads, weights and tapers against values worked out by hand, on grids that are not tidy."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mortbridge as mb
from mortbridge.projection.ensembles.ages import Ages
from mortbridge.projection.ensembles.improvement import total_signals
from mortbridge.projection.ensembles.trends import Trends
from tests.sources import grid
from tests.surfaces import all_paths, nation


def walk(steps, step=1):
    """One age whose log rate takes these steps, `step` years apart."""
    log_rate = -4 + np.cumsum([0, *steps])
    return grid(1e6 * np.exp(log_rate)[None], 1e6, [60], 1900 + step * np.arange(log_rate.size))


@pytest.mark.parametrize("step", [1, 5])
def test_drift_sigma_and_the_drifts_error_are_per_year_whatever_the_step(step):
    steps = np.random.default_rng(1).normal(-0.05, 0.04, 16)
    fit = mb.fit(walk(steps, step), "lc")
    future = mb.forecast(fit, 6 * step, None, paths=20_000, seed=1, drift_uncertainty=True)
    deviation = steps.std(ddof=1)
    assert future["drift"].item() == pytest.approx(steps.mean() / step)
    assert future["sigma"].item() == pytest.approx(deviation / np.sqrt(step))
    assert future["drift_se"].item() == pytest.approx(deviation / np.sqrt(16) / step)
    ahead = np.arange(1, 7)
    expected = deviation * np.sqrt(ahead + ahead**2 / 16)
    assert_allclose(np.log(all_paths(future)[:, 0, 0]).std(0), expected, rtol=0.02)


def test_the_drifts_error_counts_only_the_steps_since_the_break():
    steps = np.random.default_rng(2).normal(-0.02, 0.01, 20)
    future = mb.forecast(mb.fit(walk(steps), "lc"), 1, {"A": 1911}, paths=1, drift_uncertainty=True)
    assert future["drift_se"].item() == pytest.approx(future["sigma"].item() / 3)


@pytest.mark.parametrize("step", [1, 5])
def test_a_target_weighs_the_ages_by_their_exposures(step):
    ages, years = np.array([60, 70, 80]), 2000 + step * np.arange(6)
    exposure = np.array([9e5, 2e5, 1e4])[:, None] * np.linspace([1, 1, 1], [0.5, 1, 3], 6).T
    rate = np.exp(-10 + 0.1 * ages[:, None] - np.array([0.04, 0.02, 0.005])[:, None] * (years - 2000))
    fit = mb.fit(grid(rate * exposure, exposure, ages, years), "lc")
    future = mb.forecast(fit, 20, targets=[mb.Target("A", 0.03)], paths=1)
    end, start = (
        rates.values @ exposure[:, -1] for rates in (future["rate"][0, :, -1], future["jump_off_rate"][0])
    )
    assert end / start == pytest.approx(0.97**20)


def test_the_long_term_improvement_tapers_to_nothing_between_85_and_110():
    data = nation([0.02], ages=range(75, 116, 5))
    rate = mb.ensemble(data, 150, long_term_improvement=0.02, paths=1)["rate"][0]
    last = 1 - rate.isel(year=-1) / rate.isel(year=-2)
    # A group has the improvement of its middle age: 85-89 that of 87.
    assert_allclose(last, [0.02, 0.02, 0.0184, 0.0144, 0.0104, 0.0064, 0.0024, 0, 0], atol=1e-6)


@pytest.mark.parametrize("growth", [0.0, 0.04])
def test_an_open_group_gives_the_life_expectancy_of_its_single_ages_after_fifty_years(growth):
    ages, years = np.arange(60, 111), np.arange(2000, 2020)
    improvement = 0.015 * np.clip((110 - ages) / 25, 0, 1)
    rate = (1 - improvement[:, None]) ** (years - 2019) / (1 + np.exp(0.125 * (104 - ages[:, None])))
    people = 1e6 * np.exp(growth * (years - 2019) - (rate + growth).cumsum(0) + rate / 2)
    data = grid(rate * people, people, ages, years, causes=["All causes"])
    single, grouped = (
        mb.life_table(mb.ensemble(each, 50, paths=1))["e"].sel(age=65, year=2069)
        for each in (data, data.group_ages(range(60, 86, 5)))
    )
    assert grouped == pytest.approx(single.item(), abs=0.4)


def test_a_horizon_between_two_steps_is_noted():
    data = nation([0.01], years=range(1990, 2020, 5))
    for future in (mb.ensemble(data, 12, paths=1), mb.forecast(mb.fit(data, "lc"), 12, paths=1)):
        assert future["year"][-1] == 2025 and any(
            "ends 10 years ahead, not 12" in note for note in future.notes
        )


@pytest.fixture(scope="module")
def data():
    return nation([0.01, 0.02])


@pytest.fixture(scope="module")
def fit(data):
    return mb.fit(data, "lc")


SERIES = pd.Series([0.1, 0.2])


@pytest.mark.parametrize(
    ("argument", "value"),
    [
        ("horizon", 2050),
        ("horizon", "15"),
        ("breaks", 2010),
        ("breaks", [2010]),
        ("breaks", np.array([2010, 2011])),
        ("jump_off", SERIES),
        ("jump_off", 2019),
        ("targets", {"A": 0.02}),
        ("targets", 0.02),
        ("paths", 0.5),
        ("seed", "one"),
        ("quantiles", 95),
        ("quantiles", {0.5: 1}),
        ("period_model", 1),
        ("period_model", SERIES),
        ("period_model", ""),
        ("drift_uncertainty", "no"),
        ("coding_years", 2010.5),
        ("shock_years", {2010: 0.5}),
        ("shock_years", True),
        ("backend", SERIES),
        ("workers", "2"),
    ],
)
def test_an_argument_of_the_wrong_kind_is_refused_by_name(fit, data, argument, value):
    with pytest.raises(mb.MortbridgeError, match=argument):
        mb.forecast(fit, **{argument: value})
    if argument in ("horizon", "paths", "seed", "quantiles", "coding_years", "backend", "workers"):
        with pytest.raises(mb.MortbridgeError, match=argument):
            mb.ensemble(data, **{argument: value})


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: mb.Cut("Other", 0.5, years=2024), "calendar year"),
        (lambda: mb.Fade("Other", 2030), "calendar year"),
        (lambda: mb.NewCause("New", 0.1, 2030), "calendar year"),
        (lambda: mb.Target(["A", "B"], 0.02), "one cause"),
        (lambda: mb.Target("A", "2%"), "fraction"),
        (lambda: mb.Cut("A", "50%"), "fraction"),
        (lambda: mb.Cut({"A": 0.5}), "cause"),
        (lambda: mb.Fade(0.5, 3), "cause"),
    ],
)
def test_a_change_with_a_value_of_the_wrong_kind_is_refused(make, message):
    with pytest.raises(mb.MortbridgeError, match=message):
        make()


def test_other_spellings_of_an_argument_mean_the_same(fit):
    def rate(**options):
        return mb.forecast(fit, paths=1, **options)["rate"]

    assert_allclose(rate(breaks=pd.Series({"a": 2010.0, "B": np.nan})), rate(breaks={"A": 2010, "B": None}))
    assert_allclose(
        rate(targets=mb.Target("a", 0.03, until=2025.0)), rate(targets=[mb.Target("A", 0.03, until=2025)])
    )
    assert_allclose(rate(horizon=np.int64(3), shock_years=2010.0), rate(horizon=3, shock_years=[2010]))
    base = mb.forecast(fit, paths=1)
    assert_allclose(
        base.scenario(mb.Cut("a", ages=np.array([60, 80])))["rate"],
        base.scenario(mb.Cut("A", ages=(60, 80)))["rate"],
    )


@pytest.mark.parametrize("step", [1, 5])
def test_a_population_closes_a_tenth_of_the_gap_to_its_groups_slope_each_year(step):
    slope = np.full((1, 2), -0.01)
    trends = Trends(recent=slope, steady=slope, precision=np.full((1, 2), 1e6), residual=np.zeros((1, 2, 0)))
    ages, elapsed = Ages(np.array([60.0, 61.0]), np.ones(2)), np.arange(step, 31.0, step)
    gap = np.array([-0.02, 0.005])
    change, _ = total_signals(ages, trends, None, elapsed, to_group=gap)
    yearly = -0.01 + np.outer(gap, 1 - 0.9 ** np.arange(1, 31))
    assert_allclose(change, yearly.cumsum(1)[:, step - 1 :: step])
