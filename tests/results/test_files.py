"""Files are written whole or not at all, and can be read by whoever may read their folder."""

import os
import stat
import zipfile

import pandas as pd
import pytest

import mortbridge as mb
from mortbridge.results.files import replacing, replacing_by_name
from mortbridge.results.tables import write_csv

WRITERS = pytest.mark.parametrize("writer", [replacing, replacing_by_name])


def mode(path):
    return stat.S_IMODE(path.stat().st_mode)


@WRITERS
def test_a_file_is_born_in_its_own_folder_as_any_other_is(tmp_path, monkeypatch, writer):
    # On Windows a file keeps the permissions of the folder in which it was made.
    moved = []
    replace = type(tmp_path).replace
    monkeypatch.setattr(type(tmp_path), "replace", lambda old, new: moved.append(old) or replace(old, new))
    (tmp_path / "plain").touch()
    with writer(tmp_path / "new.csv") as scratch:
        scratch.write_text("new")
    assert [path.parent for path in moved] == [tmp_path]
    assert mode(tmp_path / "new.csv") == mode(tmp_path / "plain")
    assert sorted(os.listdir(tmp_path)) == ["new.csv", "plain"]


@pytest.mark.parametrize("permissions", [0o600, 0o400, 0o664])
def test_a_replaced_file_keeps_its_permissions_and_is_never_more_open(tmp_path, permissions):
    path = tmp_path / "old.csv"
    path.write_text("old")
    path.chmod(permissions)
    with replacing(path) as scratch:
        assert not mode(scratch) & 0o077 & ~permissions
        scratch.write_text("new")
    assert (path.read_text(), mode(path)) == ("new", permissions)


@WRITERS
@pytest.mark.parametrize(
    ("failure", "raised"), [(OSError, mb.MortbridgeError), (KeyboardInterrupt, KeyboardInterrupt)]
)
def test_a_failure_leaves_the_old_file_and_nothing_else(tmp_path, writer, failure, raised):
    path = tmp_path / "old.csv"
    path.write_text("old")
    with pytest.raises(raised), writer(path) as scratch:
        scratch.write_text("half")
        raise failure
    assert (path.read_text(), os.listdir(tmp_path)) == ("old", ["old.csv"])


def test_a_packed_table_holds_its_own_name(tmp_path):
    for name in ("rates.csv.zip", "rates.csv.gz"):
        write_csv(pd.DataFrame({"rate": [0.1]}), tmp_path / name)
    with zipfile.ZipFile(tmp_path / "rates.csv.zip") as archive:
        assert archive.namelist() == ["rates.csv"]
    # The name follows the ten bytes of gzip's header.
    assert (tmp_path / "rates.csv.gz").read_bytes()[10:20] == b"rates.csv\0"
