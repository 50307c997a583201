"""`cohort_life_table`: the life table of one generation, along a diagonal of ages and years."""

import xarray as xr

from mortbridge.arrays import Floats
from mortbridge.demography.columns import columns
from mortbridge.demography.diagonals import first_year, surface
from mortbridge.demography.life_table import DEFINITIONS, LifeTable
from mortbridge.results import Result
from mortbridge.results.labels import note_on, variable


class CohortLifeTable(LifeTable):
    """`m`, `q`, `l`, `d`, `L` and `e` by single age, with the calendar `year` of each as a coordinate."""

    kind = "cohort_life_table"

    def heading(self) -> str:
        return f"Cohort life table of those aged {self.options['age']} in {self.options['year']}"


def cohort_life_table(
    source: Result,
    age: int,
    year: int | None = None,
    *,
    observed: Result | None = None,
    method: str = "uniform",
    closure: str | None = None,
) -> CohortLifeTable:
    """The life table of those aged `age` in `year`, who meet each later age's rate in its own year.

    Args:
        source: A forecast; or data or a fit, for a cohort that has died out.
        age: The cohort's age, in whole years, in `year`.
        year: By default the source's first.
        observed: Data for the years before the forecast.
        method: As in `life_table`.
        closure: As in `life_table`.
    """
    rates = surface("cohort_life_table", source, observed, method, closure)
    start, like = first_year(source, year), rates.total.isel(age=0, year=0, drop=True)
    m, ages, width = rates.follow(rates.total.values, age, start)
    table = {"m": m, **columns(m, ages, width, method, rates.male)._asdict()}
    dataset = xr.Dataset(
        {name: variable((*like.dims, "age"), table[name], *text) for name, text in DEFINITIONS.items()},
        {**like.coords, "age": ages, "width": ("age", width), "year": ("age", start + ages - age)},
    )

    def expectancy(paths: Floats, male: Floats) -> Floats:
        return columns(*rates.follow(paths, age, start), method, male).e

    if (bands := rates.quantiles_of(expectancy)) is not None:
        text = "quantile of life expectancy over the paths"
        dataset["e_quantile"] = variable((*like.dims, "quantile", "age"), bands, text, "years")
        dataset["quantile"] = source["quantile"].values
    notes = rates.notes + note_on(
        dataset["m"].isnull(), "A rate is missing, so life expectancy is NaN up to", 5
    )
    options = {"age": age, "year": start, "method": method, "closure": closure}
    return CohortLifeTable.derive(
        source, dataset, notes, options=options, seed=source.dataset.attrs.get("seed")
    )
