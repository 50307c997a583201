"""What every result offers: definitions, saving and loading, and comparison."""

import os
import subprocess
import sys
import tarfile

import numpy as np
import pytest
import xarray as xr

import mortbridge as mb
from mortbridge.results.storage import SCHEMA_VERSION
from tests.results.every_kind import SAVED, every_kind
from tests.surfaces import all_paths, noisy


def test_every_kind_of_result_is_among_those_tested():
    assert mb.load  # imports them all
    bases = {parent.kind for result in every_kind().values() for parent in type(result).__mro__[:-1]}
    assert set(mb.Result._kinds) <= bases


def test_a_loaded_result_is_the_one_that_was_saved(tmp_path):
    for name, result in every_kind().items():
        result.save(tmp_path / "result.nc")
        loaded = mb.load(tmp_path / "result.nc")
        assert type(loaded) is type(result) and loaded.notes == result.notes, name
        xr.testing.assert_equal(loaded.dataset, result.dataset)
        assert repr(loaded) == repr(result) and mb.compare(loaded, result).ok, name


def test_every_variable_is_defined_and_users_text_is_escaped():
    for name, result in every_kind().items():
        assert all(array.attrs.get("definition") for array in result.dataset.data_vars.values()), name
        assert "<b>" not in result._repr_html_(), name
        assert "simulated" in repr(result).splitlines()[0], name


@pytest.mark.parametrize("version", range(1, SCHEMA_VERSION + 1))
def test_files_of_every_format_version_open_whole_and_still_work(version, tmp_path):
    with tarfile.open(SAVED / f"format-{version}.tar.xz") as archive:
        for member in archive:
            (tmp_path / member.name).write_bytes(archive.extractfile(member).read())
    for path in sorted(tmp_path.iterdir()):
        result = mb.load(path)
        xr.testing.assert_equal(
            result.dataset, xr.load_dataset(path, engine="h5netcdf", decode_timedelta=False)
        )
        assert len(result.to_frame()) and result.summary()
        if isinstance(result, mb.Forecast):
            bands = np.quantile(all_paths(result).sum(-3), result["quantile"], axis=0)
            np.testing.assert_allclose(np.moveaxis(bands, 0, -3), result["total_quantile"], rtol=1e-7)
    again = mb.forecast(mb.load(tmp_path / "fit.nc"), 12, paths=20, seed=1)
    assert mb.compare(again, mb.load(tmp_path / "forecast.nc")).ok


def test_a_new_process_opens_any_kind(tmp_path):
    every_kind()["contributions"].save(tmp_path / "result.nc")
    script = "import sys, mortbridge as mb; print(mb.load(sys.argv[1]).kind)"
    done = subprocess.run(
        [sys.executable, "-c", script, tmp_path / "result.nc"], capture_output=True, text=True
    )
    assert done.stdout.strip() == every_kind()["contributions"].kind


def test_a_failed_save_leaves_the_old_file_whole(tmp_path, monkeypatch):
    def full_disk(self, path, **options):
        path.write_bytes(b"half")
        raise OSError(28, "No space left on device")

    path = tmp_path / "data.nc"
    noisy().save(path)
    monkeypatch.setattr(xr.Dataset, "to_netcdf", full_disk)
    with pytest.raises(mb.MortbridgeError, match="No space left"):
        noisy(1).save(path)
    assert mb.compare(mb.load(path), noisy()).ok and os.listdir(tmp_path) == ["data.nc"]


def test_a_foreign_damaged_or_newer_file_is_refused(tmp_path):
    path = tmp_path / "file.nc"
    noisy().dataset.assign_attrs(schema_version=99, notes="[]").to_netcdf(path, engine="h5netcdf")
    with pytest.raises(mb.MortbridgeError, match="format version 99"):
        mb.load(path)
    for content in (path.read_bytes()[:2000], b"year,deaths\n"):
        path.write_bytes(content)
        with pytest.raises(mb.MortbridgeError, match="not a saved result"):
            mb.load(path)


@pytest.mark.parametrize(
    ("name", "nudge"), [("kappa", 5e-4), ("loglik", 2e-3), ("rate", 1e-5), ("npar", 1), ("beta", np.nan)]
)
def test_compare_catches_one_value_that_is_slightly_off(name, nudge):
    fit = mb.fit(noisy(), "lc")
    off = type(fit)(fit.dataset.copy(deep=True))
    off[name].values.reshape(2, -1)[1, 0] += nudge
    found = mb.compare(fit, off)
    assert [check.variable for check in found.checks if not check.ok] == [name]
    assert not found.ok and found[name].where.startswith("B") and found[name].gap > found[name].tolerance


def test_compare_ignores_order_but_not_missing_labels_or_variables():
    fit = mb.fit(noisy(), "lc")
    assert mb.compare(fit, mb.fit(noisy().select(causes=["B", "A"]), "lc")).ok
    assert not mb.compare(fit, mb.fit(noisy().select(causes=["A"]), "lc")).ok
    assert mb.compare(fit, mb.fit(noisy(), "apc"))["beta"].where == "one result only"


def test_the_example_is_seeded_and_its_deaths_are_poisson_around_its_truth(example):
    truth = mb.example_truth()
    assert mb.compare(example, mb.example()).ok and not mb.compare(example, mb.example(1)).ok
    expected = truth["rate"] * truth["exposure"]
    assert ((example["deaths"] - expected) ** 2 / expected.where(expected > 5)).mean() == pytest.approx(
        1, abs=0.02
    )
    assert example["deaths"].sel(cause="New infection", year=slice(None, 2016)).sum() == 0
