"""Results as long pandas tables, CSV files and workbooks."""

import pandas as pd
import xarray as xr

from mortbridge.results.files import PathLike, replacing


def long_table(array: xr.DataArray) -> pd.DataFrame:
    """One row per cell: a column for each label, then the values under the variable's name."""
    if array.ndim == 0:
        return pd.DataFrame({**{k: [v.item()] for k, v in array.coords.items()}, array.name: [array.item()]})
    return array.to_dataframe().reset_index()


def write_csv(dataset: xr.Dataset, path: PathLike, name: str | None = None) -> None:
    """One variable as a long table, or all of them stacked under `variable` and `value`."""
    if name is not None:
        table = long_table(dataset[name])
    else:
        table = pd.concat(
            long_table(array.rename("value")).assign(variable=key) for key, array in dataset.data_vars.items()
        )
    with replacing(path) as scratch:
        table.to_csv(scratch, index=False)
