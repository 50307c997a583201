"""`valuation_table`: projected rates and improvement scales, as the sheets that valuation systems take."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr

from mortbridge.demography.columns import survival_terms
from mortbridge.demography.diagonals import surface
from mortbridge.results import Result, tables
from mortbridge.results.files import PathLike
from mortbridge.results.labels import defined, note_on
from mortbridge.results.tolerances import Tolerance, models


class ValuationTable(Result):
    """`q`, `m`, `improvement` and `reduction` by single age and year. Its exports have years across."""

    kind = "valuation_table"
    title = "Rates and improvement scale by age and year"

    def sheet(self, name: str = "q") -> pd.DataFrame:
        """One variable with a row for each population and age, and a column for each year."""
        wide = self[name].to_series().unstack("year", sort=False).rename_axis(columns=None)
        return tables.marked(wide.reset_index(), self.dataset)

    def to_csv(self, path: PathLike, name: str | None = None) -> None:
        """Write the sheet of one variable; by default `q`."""
        tables.write_csv(self.sheet(name or "q"), path)

    def _sheet(self, name: str) -> pd.DataFrame:
        return self.sheet(name)

    def key_figures(self) -> pd.DataFrame:
        ends = self["q"].isel(age=slice(None, None, 20), year=sorted({0, self.dataset.sizes["year"] - 1}))
        return ends.to_series().unstack("year", sort=False)

    def tolerances(self, other: Result) -> Mapping[str, Tolerance | None]:
        return {**dict.fromkeys(("q", "m", "reduction"), models.PROJECTED), "improvement": models.TREND}


def valuation_table(
    source: Result, *, observed: Result | None = None, method: str = "uniform", closure: str | None = None
) -> ValuationTable:
    """All-cause rates on the central path, from the jump-off year on, with their improvement scale.

    Each year's `q` is that of the year before times 1 - `improvement`, and that of the first year times
    `reduction`. In an open last group `q` is 1, and the scale is that of `m`.

    Args:
        source: A forecast; or data or a fit.
        observed: Data for the years before the forecast. They replace the jump-off year's rates too.
        method: As in `life_table`.
        closure: As in `life_table`.
    """
    rates = surface("valuation_table", source, observed, method, closure)
    m, ages, width = rates.single_ages(rates.total.values)
    coords = {**rates.total.isel(age=0, drop=True).coords, "age": ages, "width": ("age", width)}
    q = survival_terms(m, ages, width, method, rates.male[..., None])[0]
    rate, chance, scaled = (
        xr.DataArray(values, coords, rates.total.dims) for values in (m, q, np.where(np.isinf(width), m, q))
    )
    base = scaled.where(scaled > 0)
    dataset = xr.Dataset(
        {
            "q": defined(chance, "chance of dying within the year of age"),
            "m": defined(rate, "all-cause rate", "per person-year"),
            "improvement": defined(
                1 - scaled / base.shift(year=1),
                "fall in q since the year before (none for the first)",
                "per year",
            ),
            "reduction": defined(scaled / base.isel(year=0, drop=True), "q over that of the first year"),
        }
    ).transpose(..., "age", "year")
    notes = rates.notes + note_on(
        base.isnull(), "The rate is 0 or missing, so scales that start from it are NaN", 5
    )
    return ValuationTable.derive(source, dataset, notes, options={"method": method, "closure": closure})
