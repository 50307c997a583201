"""The saved format: netCDF-4, with the result's kind and notes in its attributes."""

import json
from collections.abc import Sequence
from pathlib import Path

import xarray as xr

from mortbridge.errors import DataError
from mortbridge.results.files import PathLike, replacing

SCHEMA_VERSION = 1


def write_netcdf(dataset: xr.Dataset, notes: Sequence[str], path: PathLike) -> None:
    """Save a result's dataset and notes."""
    stored = dataset.drop_encoding().assign_attrs(
        schema_version=SCHEMA_VERSION, notes=json.dumps(list(notes))
    )
    with replacing(path) as scratch:
        try:
            stored.to_netcdf(scratch, engine="h5netcdf")
        except (ValueError, TypeError) as error:
            raise DataError(
                f"Cannot save {path}: {error} Rename that column or label in the data, or use to_csv()."
            ) from error


def saved_kind(path: PathLike) -> str | None:
    """The kind of result in a file, without loading it; None if `save` did not write the file."""
    import h5netcdf

    try:
        with h5netcdf.File(Path(path).expanduser(), "r") as file:
            return str(file.attrs["kind"]) if "schema_version" in file.attrs else None
    except (OSError, ValueError, KeyError, RuntimeError):
        return None


def read_netcdf(path: PathLike) -> tuple[xr.Dataset, list[str]]:
    """The dataset and notes of a saved result."""
    file = Path(path).expanduser()
    if file.is_dir():
        raise DataError(f"{path} is a folder. Give the name of a saved file in it.")
    if not file.is_file():
        raise DataError(f"There is no file {path}. Check the name and the folder.")
    advice = "mb.load opens what .save() wrote; for a download or a table, use mb.read."
    try:
        dataset = xr.load_dataset(file, engine="h5netcdf", decode_times=False, decode_timedelta=False)
        version = int(dataset.attrs["schema_version"])
        notes = json.loads(dataset.attrs.pop("notes"))
    except PermissionError as error:
        raise DataError(f"Cannot read {path}: {error.strerror}. Check that you may read it.") from error
    except (OSError, ValueError, KeyError, RuntimeError) as error:
        raise DataError(f"{path} is not a saved result, or is damaged. {advice}") from error
    if version > SCHEMA_VERSION:
        raise DataError(
            f"{path} has format version {version}, and this mortbridge reads up to {SCHEMA_VERSION}. "
            "Upgrade mortbridge."
        )
    text = [name for name in dataset.dims if name in dataset.coords and dataset[name].dtype.kind in "UO"]
    dataset = dataset.assign_coords({name: dataset[name].values.astype(object) for name in text})
    return dataset.drop_encoding(), notes
