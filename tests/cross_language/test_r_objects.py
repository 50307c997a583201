"""R itself writes what `read` reads, and reads what `to_rds` writes."""

import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mortbridge as mb
from tests.readers.files import tidy

pytestmark = pytest.mark.r

DEATHS = [[10, 40], [20, np.nan], [30, 60]]
EXPOSURE = np.array([[1000, 4000], [2000, 5000], [3000, 6000]])


def run(script, folder):
    done = subprocess.run(
        ["Rscript", Path(__file__).with_name(script), folder], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    folder = tmp_path_factory.mktemp("r")
    run("write_objects.R", folder)
    return folder


@pytest.mark.parametrize(
    "name", ["central.rds", "initial.rds", "demog.rda", "frame.rds", "workspace.rda", "mixed.rds"]
)
def test_objects_from_r_give_their_deaths_and_central_exposures(written, name):
    data = mb.read(written / name).select(sex="male")
    known = ~np.isnan(DEATHS)
    np.testing.assert_allclose(data["deaths"][0], DEATHS)
    np.testing.assert_allclose(data["exposure"].values[known], EXPOSURE[known])
    assert (data["age"].values.tolist(), data["year"].values.tolist()) == ([60, 61, 62], [2000, 2001])
    assert data.dataset.attrs["format"] == "r"


def test_a_file_of_several_objects_lists_them(written):
    with pytest.raises(mb.MortbridgeError, match="central; demog"):
        mb.read(written / "several.rda")
    assert mb.read(written / "several.rda", object="demog")["sex"].values.tolist() == ["female", "male"]


def test_r_reads_stmomo_objects_and_data_frames(tmp_path, example):
    frame = tidy(causes=("=1+1", "b"))
    frame.loc[12, "deaths"] = np.nan
    data, rates = mb.from_frame(frame), mb.asdr(example.select(years=(2018, 2019)))
    data.select(sex="male", causes="=1+1").to_rds(tmp_path / "one.rds")
    data.to_rds(tmp_path / "many.rds")
    rates.to_rds(tmp_path / "frames.rds")
    run("read_objects.R", tmp_path)

    columns = ["age", "year", "deaths", "exposure"]
    expected = frame.query("sex == 'male' and cause == '=1+1'")[columns]
    np.testing.assert_array_equal(pd.read_csv(tmp_path / "one.csv"), expected)
    sums = frame.groupby(["sex", "cause"])["deaths"].sum()
    many = pd.read_csv(tmp_path / "many.csv").set_index("name")["deaths"]
    assert many.to_dict() == {", ".join(labels): total for labels, total in sums.items()}
    found = pd.read_csv(tmp_path / "asdr.csv")
    assert found.pop("simulated").all()
    pd.testing.assert_frame_equal(found, rates.to_frame("asdr"), check_dtype=False)
