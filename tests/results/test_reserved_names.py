"""A name that the library reserves after a file was saved stays a population in that file."""

import numpy as np
import pytest
import xarray as xr

import mortbridge as mb
from mortbridge.results import labels

ANALYSES = {
    "data": lambda data: data,
    "selection": lambda data: data.select(zone="north"),
    "life table": mb.life_table,
    "standardised rates": lambda data: mb.asdr(data, "european-2013"),
    "contributions": mb.contributions,
    "gap": lambda data: mb.decompose_life_expectancy(data, between=("north", "south")),
    "improvement": lambda data: mb.decompose_improvement(data, clip=2),
    "fit": lambda data: mb.fit(data, "lc"),
    "scenario": lambda data: mb.forecast(mb.fit(data, "lc"), 3, paths=5, seed=1).scenario(
        mb.Cut("Other", 0.5)
    ),
}


@pytest.fixture(scope="module")
def zones(example):
    part = example.select(ages=(80, 100), years=(2005, 2019), causes=["Dementia", "Other"]).dataset
    part = part.rename(sex="zone").assign_coords(zone=np.array(["north", "south"], dtype=object))
    return mb.MortalityData(part)


@pytest.fixture
def reserve(monkeypatch):
    return lambda name: monkeypatch.setattr(labels, "SCHEMA_DIMS", labels.SCHEMA_DIMS | {name})


@pytest.mark.parametrize("name", ANALYSES)
def test_saved_data_give_the_same_results_after_a_population_s_name_is_reserved(
    name, zones, reserve, tmp_path
):
    expected = ANALYSES[name](zones)
    summary = expected.summary()
    zones.save(tmp_path / "data.nc")
    reserve("zone")
    assert zones.populations == []
    found = ANALYSES[name](mb.load(tmp_path / "data.nc"))
    xr.testing.assert_equal(found.dataset, expected.dataset)
    assert found.summary() == summary


def test_a_saved_forecast_replays_its_paths_after_the_name_is_reserved(zones, reserve, tmp_path):
    scenarios = [ANALYSES["scenario"](data) for data in (zones, zones.select(zone="south"))]
    expected = [next(scenario.simulate()) for scenario in scenarios]
    for number, scenario in enumerate(scenarios):
        scenario.save(tmp_path / f"{number}.nc")
    reserve("zone")
    for number, paths in enumerate(expected):
        mb.load(tmp_path / f"{number}.nc").save(tmp_path / "again.nc")
        xr.testing.assert_equal(next(mb.load(tmp_path / "again.nc").simulate()), paths)


def test_a_file_that_lists_no_populations_is_read_by_the_names_of_format_1(zones, reserve, tmp_path):
    attrs = {"kind": "data", "schema_version": 1, "notes": "[]"}
    zones.dataset.assign_attrs(attrs).to_netcdf(tmp_path / "old.nc", engine="h5netcdf")
    reserve("zone")
    assert mb.load(tmp_path / "old.nc").populations == ["zone"]
