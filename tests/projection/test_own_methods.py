"""A user's own forecasting method and scenario. The method is the file that the manual walks through."""

import runpy
import subprocess
import sys
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mortbridge as mb
from mortbridge.projection.core import registry
from mortbridge.projection.core.request import Request
from mortbridge.projection.core.runner import run
from mortbridge.validation import forecast_trials
from tests.manual.processes import ROOT
from tests.surfaces import all_paths, nation, noisy, warnings_of


@pytest.fixture
def recent_trend(monkeypatch):
    monkeypatch.setattr(registry, "_METHODS", dict(registry._METHODS))
    monkeypatch.setattr(registry, "_COMPARED", set(registry._COMPARED))
    return runpy.run_path(str(ROOT / "docs" / "examples" / "recent_trend.py"))["RecentTrend"]


def test_the_manuals_method_forecasts_a_steady_trend_past_a_shock_year(recent_trend):
    data = nation([0.01, 0.03])
    future = mb.forecast(data, 10, method="recent trend", shock_years=[2019])
    expected = data.rate.values[..., -1] * np.array([[0.99], [0.97]]) ** 10
    assert_allclose(future["rate"].sel(year=2029), expected, rtol=1e-4)
    assert_allclose(future["slope"], np.log([0.99, 0.97]), rtol=1e-3)
    assert future["plausible"] and future.options["years"] == 10 and "recent trend" in repr(future)
    assert mb.forecast(source=data, method=recent_trend(years=5)).options["years"] == 5


def test_its_paths_spread_by_its_sigma_and_its_result_is_checked(recent_trend):
    future = mb.forecast(noisy(), 9, method="recent trend", paths=5000, seed=1)
    assert_allclose(np.log(all_paths(future)[:, :, 0, -1]).std(0), 3 * future["sigma"], rtol=0.04)
    _, said = warnings_of(lambda: mb.forecast(nation([-0.03]), 30, method="recent trend"))
    assert "not plausible" in said[-1]


def test_the_backtest_and_validate_know_it_by_name(recent_trend):
    test = mb.backtest(nation([0.01, 0.03]), ["recent trend", "lc"], 12, 3, [2015], seed=1)
    assert (test.mean_scores()["log_rate_error"] < 1e-4).all()
    assert any("recent trend" in trial.name for trial in forecast_trials(noisy(), []))


def test_its_saved_forecast_makes_the_same_paths_without_its_code(recent_trend, tmp_path):
    future = mb.forecast(noisy(), 5, method="recent trend", paths=20, seed=1)
    future.save(tmp_path / "own.nc")
    script = "import sys, mortbridge as mb; print(float(next(mb.load(sys.argv[1]).simulate()).sum()))"
    printed = subprocess.check_output(
        [sys.executable, "-c", script, tmp_path / "own.nc"], cwd=ROOT, text=True
    )
    assert float(printed) == pytest.approx(all_paths(future).sum(), rel=1e-12)


def test_a_built_in_method_by_name_is_the_call_that_it_stands_for():
    data, options = noisy(), {"horizon": 4, "paths": 10, "seed": 1}
    calls = {
        "ensemble": mb.ensemble(data, **options),
        "apc": mb.forecast(mb.fit(data, "apc"), **options),
        "all-cause": mb.forecast(mb.fit(data.total(), "lc"), breaks=None, **options),
    }
    for name, expected in calls.items():
        assert mb.compare(mb.forecast(data, method=name, **options), expected).ok


class Returning(mb.ForecastMethod):
    """Whatever a function makes of each population's last rates and of its group."""

    def __init__(self, make):
        object.__setattr__(self, "make", make)

    def project(self, group):
        return [self.make(one.deaths[..., -1] / one.exposure[:, -1], group) for one in group]


def level(start):
    return mb.Projection(rate=np.repeat(start[..., None], 2, -1), jump_off_rate=start)


@pytest.fixture(scope="module")
def regions():
    one = nation([0.01]).dataset.to_dataframe().reset_index().drop(columns="width")
    scales = {
        ("female", "N"): 1,
        ("female", "S"): 2,
        ("female", "W"): 3,
        ("male", "N"): 4,
        ("male", "S"): 6,
        ("male", "W"): 9,
    }
    parts = [
        one.assign(sex=sex, region=region, deaths=one["deaths"] * scale / 9)
        for (sex, region), scale in scales.items()
    ]
    return mb.from_frame(pd.concat(parts))


@pytest.mark.parametrize("across", [["sex"], ["region"], ["region", "sex"]])
def test_a_group_holds_the_populations_that_are_projected_together(regions, across):
    def over_the_groups_mean(start, group):
        return level(start / np.mean([one.deaths[0, 0, -1] / one.exposure[0, -1] for one in group]))

    future = run(Returning(over_the_groups_mean), regions, Request.checked(horizon=2, paths=1, across=across))
    last = regions.rate.isel(year=-1, drop=True)
    assert_allclose(future["jump_off_rate"], last / last.isel(age=0, drop=True).mean(across))


def test_a_population_on_which_a_method_fails_is_named_and_the_others_are_kept(regions):
    lowest = float(regions.rate.isel(age=0, year=-1).min())

    def fragile(start, group):
        if start[0, 0] == lowest:
            raise ZeroDivisionError("no luck")
        return level(start)

    future = mb.forecast(regions, 2, method=Returning(fragile))
    assert int(future["rate"].isnull().any(["cause", "age", "year"]).sum()) == 1
    assert any("no luck" in note and "sex=female" in note and "region=N" in note for note in future.notes)
    assert int(future["plausible"].sum()) == 5


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda start, _: mb.Projection(rate=start, jump_off_rate=start), r"rate has the shape \(1, 10\)"),
        (lambda start, _: level(np.log(start)), "not their logs"),
        (lambda start, _: start, "mb.Projection"),
    ],
)
def test_a_projection_that_cannot_be_right_is_refused(make, message):
    with pytest.raises(mb.MortbridgeError, match=message):
        mb.forecast(nation([0.01]), 2, method=Returning(make))


def test_options_that_a_method_would_ignore_are_refused(recent_trend):
    data = nation([0.01])
    for options, message in (({"coding_years": [2010]}, "coding_years"), ({"breaks": None}, "breaks=")):
        with pytest.raises(mb.MortbridgeError, match=message):
            mb.forecast(data, method="recent trend", **options)
    with pytest.raises(mb.MortbridgeError, match="method of the library"):
        mb.register_method(recent_trend, "ensemble")
    with pytest.raises(mb.MortbridgeError, match="not both"):
        mb.forecast(data, source=data, method="lc")


@dataclass
class HardWinters(mb.Change):
    size: float
    ages: tuple = (80, None)

    def factor(self, since):
        return np.where(since % 2 == 1, 1 + self.size, 1.0)


def test_a_change_of_ones_own_acts_on_every_path_and_is_saved(tmp_path):
    base = mb.forecast(mb.fit(nation([0.01, 0.02]), "lc"), 4, paths=5, seed=1)
    base.scenario(HardWinters(0.1)).save(tmp_path / "winters.nc")
    expected = np.where((base["age"].values >= 80)[:, None], [1, 1.1, 1, 1.1], 1.0)
    assert_allclose(all_paths(mb.load(tmp_path / "winters.nc")), all_paths(base) * expected)
    with pytest.raises(mb.MortbridgeError, match="0 or more"):
        base.scenario(HardWinters(-2))


def test_paths_that_stay_independent_across_populations_are_warned_of(regions, recent_trend):
    said = warnings_of(lambda: mb.forecast(regions, 2, method="recent trend", across="sex"))[1]
    assert any("paths are independent" in text for text in said)
