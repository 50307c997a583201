"""The ensemble's paths: their spread, and populations that move together."""

import tarfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import mortbridge as mb
from tests.sources import grid
from tests.surfaces import all_paths, nation

AGES = range(30, 86, 5)


def scaled(data, size):
    deaths, exposure = size * data["deaths"].values, size * data["exposure"].values
    return grid(deaths, exposure, data["age"].values, data["year"].values, open_age=False)


def joined(parts, *dims):
    """Data from one part for each tuple of labels."""
    frames = [
        part.dataset.to_dataframe()
        .reset_index()
        .drop(columns="width")
        .assign(**dict(zip(dims, key, strict=True)))
        for key, part in parts.items()
    ]
    return mb.from_frame(pd.concat(frames), open_age=False)


def log_paths(future, **labels):
    paths = xr.concat(list(future.simulate(underlying=True)), "path")
    return np.log(paths.sel(labels))


@pytest.fixture(scope="module")
def sexes():
    return joined({("female",): nation([0.02], ages=AGES), ("male",): nation([0.01], ages=AGES)}, "sex")


@pytest.mark.parametrize("step", [1, 5])
def test_the_spread_follows_the_manuals_formula_for_the_total_and_among_causes(step):
    """Without noise, past steps have only the typical variance, for the part that a window cannot show."""
    data = scaled(nation([0.0, 0.0], ages=AGES, years=range(1959, 2020, step)), 1e5)
    future = mb.ensemble(data, 50, paths=6000, seed=1)
    paths, h = np.exp(log_paths(future).values), future["year"].values - 2019
    age = np.array(AGES)[:, None] + 2
    lag, columns = max(1, 5 // step), data["year"].size
    steps = (1 - (1 - lag / (columns - 1)) * 0.94) * 0.015**2
    walked, drifted = (1 - 0.98 ** (2 * h)) / (1 - 0.98**2), h**2 + (0.5 * (1 - 0.98**h) / 0.02) ** 2
    volatility = np.interp(age, (30, 70), (0.05, 0)) ** 2 + 0.6 * steps
    total = volatility * walked + np.interp(age, (70, 85), (0.006, 0.003)) ** 2 * drifted + 2 * 0.01**2
    assert_allclose(np.log(paths.sum(1)).std(0), np.sqrt(total), rtol=0.06)
    share = 1.7 * steps * walked + (0.02**2 + 0.04 * steps) * drifted + 2 * 0.01**2
    odds = np.log(paths[:, 0] / paths[:, 1]).std(0)
    assert_allclose(odds, np.broadcast_to(np.sqrt(2 * share), odds.shape), rtol=0.06)


def test_a_population_that_has_been_erratic_gets_a_wider_interval_by_its_own_steps():
    data = scaled(nation([0.015], ages=AGES, years=range(1620, 2020)), 1e3)
    rng, found = np.random.default_rng(1), []
    for _ in range(8):
        deaths = data["deaths"].values * np.exp(rng.normal(0, 0.05, 400).cumsum() + rng.normal(0, 0.04, 400))
        future = mb.ensemble(grid(deaths, data["exposure"].values, AGES, data["year"].values), 1, paths=1)
        found.append([future[name].sel(age=75).item() for name in ("total_volatility", "total_yearly")])
    # Second differences take a third of a step's variance for noise.
    expected = np.sqrt([0.6 * (5 - 2 / 3) / 5 * 0.05**2, 0.04**2 + 0.05**2 / 3])
    assert_allclose(np.mean(found, axis=0), expected, rtol=0.1)


def test_a_trend_of_ones_own_is_twice_as_uncertain_as_the_assumption(sexes):
    usual, own = (mb.ensemble(sexes, 1, long_term_improvement=rate, paths=1) for rate in (0.015, None))
    assert_allclose(own["total_drift_error"], 2 * usual["total_drift_error"])


def test_a_rare_cause_has_no_deaths_as_often_as_chance_has_it():
    data = nation([0.015, 0.015], shares=[0.999, 0.001], ages=[60, 65])
    data = scaled(data, 1 / float(data["deaths"][1, 0, -1]))
    future = mb.ensemble(data, 2, paths=4000, seed=1)
    rare = all_paths(future)[:, 1, 0]
    assert (rare == 0).mean() == pytest.approx(np.exp(-1), abs=0.03)
    assert abs(np.corrcoef(rare.T == 0)[0, 1]) < 0.05
    assert np.isfinite(log_paths(future)).all()


def test_the_sexes_move_together_by_default_and_their_gap_is_bounded(sexes):
    together, apart = (
        log_paths(mb.ensemble(sexes, 200, paths=600, seed=1, **options), age=75, cause="A")
        for options in ({}, {"across": None})
    )
    early = {"year": [2020, 2029, 2069]}
    correlation = xr.corr(together[:, 0], together[:, 1], "path").sel(early)
    assert ((correlation > 0.6) & (correlation < 0.95)).all()
    assert (abs(xr.corr(apart[:, 0], apart[:, 1], "path").sel(early)) < 0.15).all()
    assert_allclose(together.std("path").sel(early), apart.std("path").sel(early), rtol=0.12)
    gap, gap_apart = ((paths[:, 0] - paths[:, 1]).std("path") for paths in (together, apart))
    assert gap[-1] < 1.2 * gap.sel(year=2119) and gap_apart[-1] > 1.8 * gap_apart.sel(year=2119)


def test_with_no_long_term_improvement_the_sexes_settle_on_one_trend(sexes):
    for across, expected in (("sex", [0.015, 0.015]), (None, [0.02, 0.01])):
        rate = mb.ensemble(sexes, 80, long_term_improvement=None, across=across, paths=1)["rate"].sel(age=60)
        improvement = 1 - (rate / rate.shift(year=1)).squeeze("cause")
        assert_allclose(improvement[:, -1], expected, atol=3e-4)
        assert_allclose(improvement[:, 1], [0.02, 0.01], atol=1.1e-3)


def test_groups_are_independent_of_each_other_and_a_list_joins_them():
    parts = {(c, s): nation([0.01], ages=AGES) for c in "XY" for s in ("female", "male")}
    data = joined(parts, "country", "sex")
    for across, between in (("sex", 0.0), (["sex", "country"], 0.8)):
        future = mb.ensemble(data, 10, across=across, paths=500, seed=1)
        paths = log_paths(future, age=75, cause="A", year=2029, sex="male")
        assert xr.corr(paths[:, 0], paths[:, 1]) == pytest.approx(between, abs=0.15)
        assert any("across country" in note for note in future.notes) == (between > 0)
    alone = mb.ensemble(data.select(country="Y"), 10, paths=7, seed=1)
    assert_allclose(all_paths(alone), all_paths(mb.ensemble(data, 10, paths=7, seed=1))[:, 1])


def test_paths_are_the_same_in_blocks_of_any_size(example):
    future = mb.ensemble(example.select(ages=(90, 100), years=(2005, 2019)), 3, paths=260, seed=1)
    assert_allclose(all_paths(future, block=37), all_paths(future, block=260), rtol=1e-12)


def test_data_with_one_sex_need_no_flag_and_an_unknown_dimension_is_refused(sexes):
    assert mb.ensemble(sexes.select(sex="male"), 2, paths=1).across == []
    with pytest.raises(mb.MortbridgeError, match=r"across.*'sex'"):
        mb.ensemble(sexes, across="country")


def test_a_sex_with_no_data_does_not_take_the_other_with_it(sexes):
    frame = sexes.dataset.to_dataframe().reset_index().drop(columns="width")
    frame.loc[frame["sex"] == "female", "deaths"] = np.nan
    future = mb.ensemble(mb.from_frame(frame, open_age=False), 5, paths=5, seed=1)
    assert future["rate"].sel(sex="female").isnull().all()
    assert_allclose(future["total_quantile"][1], mb.ensemble(sexes, 5, paths=5, seed=1)["total_quantile"][1])


def test_a_saved_ensemble_replays_its_own_paths(example, tmp_path):
    with tarfile.open(Path(__file__).parents[1] / "saved" / "format-1.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    first = next(tmp_path.rglob("ensemble.nc"))
    mb.ensemble(example.select(ages=(90, 100)), 3, paths=20, seed=1).save(tmp_path / "today.nc")
    for path in (first, tmp_path / "today.nc"):
        saved = mb.load(path)
        assert ("total_loading" in saved) == (path == first)
        bands = np.quantile(all_paths(saved), saved["quantile"], axis=0)
        assert_allclose(bands, saved["rate_quantile"].transpose("quantile", ...), rtol=1e-7)
