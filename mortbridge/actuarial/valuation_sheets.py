"""`valuation_table`: projected rates and improvement scales, as the sheets that valuation systems take."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr

from mortbridge.cautions import quietly, warn
from mortbridge.demography.diagonals import Surface
from mortbridge.demography.joining import surface
from mortbridge.demography.table_notes import on_missing_rates
from mortbridge.results import Result, tables
from mortbridge.results.files import PathLike
from mortbridge.results.labels import defined, note_on
from mortbridge.results.tolerances import Tolerance, models

#: The share of lives that a sheet may end at its last age and still give an annuity within about 0.1%.
MOST_SURVIVING = 0.005


class ValuationTable(Result):
    """`q`, `m`, `improvement` and `reduction` by single age and year. Its exports have years across.

    Examples:
        >>> data = mb.example().select(sex="male", ages=(90, 100), years=(2018, 2019))  # simulated
        >>> mb.valuation_table(data).sheet("q").columns.tolist()
        ['age', 2018, 2019, 'simulated']
    """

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
    `reduction`. The ages run to 120, where `q` is 1, and a cohort's diagonal gives `annuity`'s value. With
    `closure="temporary"` they stop where the data's do.

    Args:
        source: A forecast; or data or a fit.
        observed: Data for the years before the forecast. They replace the jump-off year's rates too. The
            step in `q` from the last observed rates to the source's is no improvement, and stays out of
            `improvement` and `reduction`.
        method: As in `life_table`.
        closure: As in `life_table`. By default every age of an open group has its rate.

    Returns:
        By population, single age and year: `q`, the chance of dying; `m`, the central rate; `improvement`,
            the fall in `q` since the year before; and `reduction`, `q` over that of the first year.

    Examples:
        >>> data = mb.example().select(sex="male", ages=(60, 100)).total()  # simulated
        >>> table = mb.valuation_table(mb.forecast(mb.fit(data, "lc"), 10, paths=20, seed=1))
        >>> float(table["q"].sel(age=120, year=2029))
        1.0
        >>> table.to_csv("scale.csv", "improvement")
    """
    rates = surface("valuation_table", source, observed, method, closure)
    m, q = _by_age_and_year(rates)
    ratio = _ratio(q, q.shift(year=1))
    reduction = _ratio(q, q.isel(year=0, drop=True))
    notes = rates.notes_on_years(int(rates.years[0])) + _notes_on_the_end(rates, q)
    if rates.last_observed is not None:
        with quietly():
            alone = _by_age_and_year(surface("valuation_table", source, None, method, closure))[1]
        joint = rates.last_observed + 1
        own = _ratio(alone, alone.shift(year=1))
        # Where the source lacks the last observed year, its next step stands in for the one between them.
        own = own.isel(year=slice(1, None)).reindex(year=q["year"], method="backfill")
        past = q["year"] < joint
        onward = own.where(~past, 1.0).cumprod("year", skipna=False)
        ratio = ratio.where(past, own)
        reduction = reduction.where(past, reduction.sel(year=joint - 1, drop=True) * onward)
        notes.append(
            f"The rates are observed up to {joint - 1}. The step from them to the {source.kind}'s level is "
            f"in q and m, and is left out of the scales, so from {joint} these do not rebuild q."
        )
    dataset = xr.Dataset(
        {
            "q": defined(q, "chance of dying within the year of age"),
            "m": defined(m, "all-cause rate", "per person-year"),
            "improvement": defined(
                1 - ratio, "fall in q since the year before (none for the first)", "per year"
            ),
            "reduction": defined(reduction, "q over that of the first year"),
        }
    ).transpose(..., "age", "year")
    for rate in rates.by_cause:
        notes += on_missing_rates(rate, "its cells are NaN")
    zero = (q == 0) & ratio.shift(year=-1, fill_value=1.0).isnull()
    notes += note_on(zero, "The rate is 0, so scales that start from it are NaN", 5)
    return ValuationTable.derive(source, dataset, notes, options={"method": method, "closure": closure})


def _by_age_and_year(rates: Surface) -> tuple[xr.DataArray, xr.DataArray]:
    """`m` and `q` on the central path."""
    width = np.ones(rates.ages.size)
    if rates.is_open:
        width[-1] = np.inf
    coords = {**rates.populations.coords, "year": rates.years, "age": rates.ages, "width": ("age", width)}
    m = xr.DataArray(rates.central, coords, rates.total.dims)
    return m, m.copy(data=rates.survival_terms(m.values, rates.ages, rates.male[..., None])[0])


def _ratio(q: xr.DataArray, base: xr.DataArray) -> xr.DataArray:
    """`q` over `base`. A rate that stays at 0 has not changed."""
    return (q / base.where(base > 0)).where((q != 0) | (base != 0), 1.0)


def _notes_on_the_end(rates: Surface, q: xr.DataArray) -> list[str]:
    """Say what a valuation system will make of the sheet's last age."""
    top = rates.ages[-1]
    if not rates.is_open:
        return [f"The sheet stops at age {top}, where q is below 1: it values only payments up to that age."]
    if rates.ends_lives:
        return []
    surviving = (1 - q.isel(age=slice(None, -1))).prod("age", skipna=False)
    if rates.last_bound >= top:
        # The rates rise up to the last age, so those who reach it have little time left to be paid for.
        text = f"Over {MOST_SURVIVING:.1%} of lives reach age {top}, where the sheet ends them"
        return note_on(surviving > MOST_SURVIVING, text, 5)
    text = (
        f"At the open group's one rate, over {MOST_SURVIVING:.1%} of lives reach age {top}, where the sheet "
        'ends them, so it gives less than mb.annuity does. Pass closure="extend" to both'
    )
    return warn(note_on(surviving > MOST_SURVIVING, text, 5))
