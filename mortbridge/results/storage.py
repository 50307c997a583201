"""The saved format: netCDF-4, with the result's kind, notes and population dimensions in its attributes."""

import json
from collections.abc import Sequence
from pathlib import Path

import xarray as xr

from mortbridge.errors import DataError
from mortbridge.results.files import PathLike, replacing
from mortbridge.results.labels import NESTED, mark_populations, population_dims, selected_populations

SCHEMA_VERSION = 2

#: The names that were no populations in format 1, whose files do not list theirs. This list never changes.
_RESERVED_IN_FORMAT_1 = frozenset(
    {
        *("cause", "other_cause", "age", "year", "cohort", "term", "other_term", "quantile"),
        *("sample", "path", "model", "effect", "lag", "axis", "period", "origin", "horizon", "scenario"),
        *("past_year", "cohort_lag", "living_cohort", "total_term", "width"),
    }
)


def write_netcdf(dataset: xr.Dataset, notes: Sequence[str], path: PathLike) -> None:
    """Save a result's dataset and notes."""
    stored = dataset.drop_encoding().assign_attrs(
        schema_version=SCHEMA_VERSION,
        notes=json.dumps(list(notes)),
        populations=json.dumps([*population_dims(dataset), *selected_populations(dataset)]),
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
        populations = _pop_populations(dataset)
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
    return mark_populations(dataset.drop_encoding(), populations), notes


def _pop_populations(dataset: xr.Dataset) -> list[str]:
    """The names that were populations when the file was saved, taken out of its attributes."""
    if "populations" in dataset.attrs:
        return json.loads(dataset.attrs.pop("populations"))
    names = [str(name) for name, coord in dataset.coords.items() if name in dataset.dims or coord.ndim == 0]
    return [name for name in names if name not in _RESERVED_IN_FORMAT_1 and NESTED not in name]
