"""The mark of a selection that is right as it stands, but that most analyses would misread."""

import xarray as xr

from mortbridge.errors import ArgumentError

#: The attribute that holds the reason, with the way out.
LIMITED_USE = "limited_use"
#: The kinds of result that take each population and year of their source on its own.
_STILL_RIGHT = ("data", "life_table", "asdr", "projected_deaths", "years_lost", "lifespan_variation")


def require_usable(dataset: xr.Dataset, kind: str = "") -> None:
    """Raise if a result of this `kind` cannot be made from `dataset`."""
    if LIMITED_USE in dataset.attrs and kind not in _STILL_RIGHT:
        raise ArgumentError(dataset.attrs[LIMITED_USE])
