"""A model's parameters as curves over age, year or cohort, and what to call them."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import xarray as xr
from matplotlib.axes import Axes

from mortbridge.plots import marks

PARAMETERS = ("alpha", "common_beta", "common_kappa", "beta", "kappa", "gamma")


class Curve(NamedTuple):
    """One parameter, or one term of it."""

    name: str
    term: int | None
    dim: str
    yearly: bool

    @property
    def symbol(self) -> str:
        """Such as `kappa 2`."""
        return self.name if self.term is None else f"{self.name} {self.term}"

    def of(self, part: xr.Dataset, prefix: str = "") -> xr.DataArray:
        """Its values as drawn: yearly improvements are in percent."""
        # Rounded, since a panel would magnify a zero's rounding error into a pattern.
        values = part[prefix + self.name].round(13)
        return (values if self.term is None else values.sel(term=self.term)) * (100 if self.yearly else 1)

    def label(self, ax: Axes, part: xr.Dataset, named: bool = True) -> None:
        """Name the vertical axis, and the horizontal one if it is to be `named`."""
        marks.along(ax, part[self.dim], named=named)
        ax.set_ylabel(f"{self.symbol} (% a year)" if self.yearly else self.symbol)
        if self.name != "alpha" or self.yearly:
            marks.zero_line(ax)


def curves(dataset: xr.Dataset, names: Iterable[str] = PARAMETERS) -> dict[str, Curve]:
    """The curves that a fit has, by a title that says what each means."""
    found = {}
    for name in names:
        if name in dataset:
            array = dataset[name]
            dim = next(dim for dim in ("age", "year", "cohort") if dim in array.dims)
            for term in array["term"].values.tolist() if "term" in array.dims else [None]:
                curve = Curve(name, term, dim, array.attrs.get("units") == "per year")
                found[f"{curve.symbol}: {_meaning(array)}"] = curve
    return found


def meanings(dataset: xr.Dataset, found: Mapping[str, Curve]) -> str:
    """What each of these parameters means, for a caption."""
    return "; ".join({f"{curve.name}: {_meaning(dataset[curve.name])}": 0 for curve in found.values()}) + "."


def _meaning(parameter: xr.DataArray) -> str:
    return parameter.attrs["definition"].split(" (")[0]
