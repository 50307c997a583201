"""`cohort_life_table`: the life table of one generation, along a diagonal of ages and years."""

import numpy as np
import xarray as xr

from mortbridge.arrays import Floats
from mortbridge.demography.arguments import whole_number
from mortbridge.demography.columns import columns_from, expectancy
from mortbridge.demography.from_tables import on_default_year
from mortbridge.demography.joining import first_year, surface
from mortbridge.demography.period_tables import DEFINITIONS, LifeTable
from mortbridge.results import Result
from mortbridge.results.labels import variable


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

    In an open age group they meet its rate of each year, and after the last year that year's. Its row has
    the `m` of the year in which they enter it. The formulas are those of `life_table` (Villegas et al.,
    2021, appendix A).

    Args:
        source: A forecast; or data or a fit, for a cohort that has died out.
        age: The cohort's age, in whole years, in `year`. It may lie inside an age group.
        year: By default the source's first.
        observed: Data for the years before the forecast.
        method: As in `life_table`.
        closure: As in `life_table`.

    Returns:
        The columns of `life_table` by population and single age, with the calendar `year` of each age. From a
            forecast also `e_quantile`.

    Examples:
        >>> data = mb.example().select(sex="male", ages=(60, 100), years=(2000, 2016))  # simulated
        >>> future = mb.forecast(mb.fit(data.total(), "lc"), 40, paths=10, seed=1)
        >>> table = mb.cohort_life_table(future, 65, 2010, observed=data)
        >>> int(table["year"].sel(age=80))
        2025
    """
    age = whole_number("age", age)
    rates = surface("cohort_life_table", source, observed, method, closure)
    start = first_year(source, year)
    cohort = rates.cohort(age, start)
    # The ages inside an open group are followed one by one, and shown as its one row.
    shown = max(1, int((cohort.age <= rates.last_bound).sum())) if rates.is_open else cohort.age.size
    ages = cohort.age[:shown]
    width = np.ones(shown)
    if rates.is_open:
        width[-1] = np.inf

    def terms(single: Floats, male: Floats) -> tuple[Floats, Floats]:
        q, lived = rates.survival_terms(cohort.rates(single), cohort.age, male)
        if rates.is_open:
            left = expectancy(q[..., shown - 1 :], lived[..., shown - 1 :])[..., 0]
            q[..., shown - 1] = np.where(np.isnan(left), np.nan, 1.0)
            lived[..., shown - 1] = left
        return q[..., :shown], lived[..., :shown]

    like = rates.populations
    table = columns_from(*terms(rates.central, rates.male))._asdict()
    table["m"] = cohort.rates(rates.central)[..., :shown]
    dataset = xr.Dataset(
        {name: variable((*like.dims, "age"), table[name], *text) for name, text in DEFINITIONS.items()},
        {**like.coords, "age": ages, "width": ("age", width), "year": ("age", start + ages - age)},
    )
    if (bands := rates.quantiles_of(lambda single, male: expectancy(*terms(single, male)))) is not None:
        text = "quantile of life expectancy over the paths"
        dataset["e_quantile"] = variable((*like.dims, "quantile", "age"), bands, text, "years")
        dataset["quantile"] = source["quantile"].values
    notes = on_default_year(source, year) + rates.notes_on_cohorts(
        [cohort], "life expectancy is NaN at and below its age"
    )
    options = {"age": age, "year": start, "method": method, "closure": closure}
    return CohortLifeTable.derive(
        source, dataset, notes, options=options, seed=source.dataset.attrs.get("seed")
    )
