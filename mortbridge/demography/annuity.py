"""`annuity`: the present value of 1 a year for life, on a cohort's rates."""

from collections.abc import Iterable, Mapping
from numbers import Real

import numpy as np
import pandas as pd
import xarray as xr

from mortbridge.arrays import Floats
from mortbridge.data.selection import as_labels
from mortbridge.demography.columns import survival_terms
from mortbridge.demography.diagonals import first_year, surface
from mortbridge.errors import ArgumentError, require_choice, require_count
from mortbridge.results import Result
from mortbridge.results.labels import note_on, variable
from mortbridge.results.tolerances import Tolerance, models


class Annuity(Result):
    """`value` by age on the central path, and `value_quantile` over a forecast's paths."""

    kind = "annuity"

    def heading(self) -> str:
        return "Life annuity of 1 a year in {timing}, from {year}, at {interest:.2%}".format(**self.options)

    def key_figures(self) -> pd.DataFrame:
        table = {"value": self["value"]}
        if "value_quantile" in self:
            table |= {
                f"{level:.1%}": self["value_quantile"].sel(quantile=level)
                for level in self["quantile"].values[[0, -1]]
            }
        return pd.DataFrame({name: column.to_series() for name, column in table.items()})

    def tolerances(self, other: Result) -> Mapping[str, Tolerance | None]:
        return dict.fromkeys(("value", "value_quantile"), models.EXPECTANCY)


def annuity(
    source: Result,
    age: int | Iterable[int],
    interest: float,
    year: int | None = None,
    *,
    timing: str = "advance",
    deferral: int = 0,
    term: int | None = None,
    observed: Result | None = None,
    method: str = "uniform",
    closure: str | None = None,
) -> Annuity:
    """The value, at the start of `year`, of 1 paid each year while someone then aged `age` lives.

    The quantiles are those of the expected value under each path of rates: they measure the risk in the
    trend, not the chance of one life. In an open age group the hazard is constant.

    Args:
        source: A forecast; or data or a fit, for a cohort that has died out.
        age: One age or a list, in whole years.
        interest: The yearly effective rate, as a fraction.
        year: By default the source's first.
        timing: Payments in `"advance"`, at the start of each year, or in `"arrears"`, at its end.
        deferral: Years before the first year of payment.
        term: The most payments; by default for life.
        observed: Data for the years before the forecast.
        method: As in `life_table`.
        closure: As in `life_table`. With `"temporary"`, payments stop where the ages do.
    """
    if isinstance(interest, bool) or not isinstance(interest, Real) or not -0.5 < interest < 1:
        raise ArgumentError(f"interest is a fraction, such as 0.03 for 3% a year, not {interest!r}.")
    require_choice("timing", timing, ("advance", "arrears"))
    first = require_count("deferral", deferral, 0) + (timing == "arrears")
    last = None if term is None else first + require_count("term", term) - 1
    ages = [require_count("age", one, 0) for one in as_labels(age)]
    rates = surface("annuity", source, observed, method, closure)
    start, like, discount = (
        first_year(source, year),
        rates.total.isel(age=0, year=0, drop=True),
        1 / (1 + interest),
    )

    def value(surface_rates: Floats, male: Floats, one: int) -> Floats:
        m, lived, width = rates.follow(surface_rates, one, start, None if last is None else max(last, 1))
        carried = discount * (1 - survival_terms(m, lived, width, method, male)[0])
        # present[k] is the value of 1 paid after k years to someone who is still alive.
        present = np.concatenate([np.ones_like(m[..., :1]), carried.cumprod(-1)], -1)
        if np.isfinite(width[-1]):
            ran_out = lived[-1] + 1 == rates.convention.age[-1] + rates.convention.width[-1]
            stop = m.shape[-1] + 1 - (ran_out and timing == "advance")
            return present[..., first : stop if last is None else min(stop, last + 1)].sum(-1)
        top, ratio = m.shape[-1] - 1, discount * np.exp(-m[..., -1])
        if last is None and (ratio >= 1).any():
            raise ArgumentError(
                "At this interest the payments in the open age group have no finite value. Give a term."
            )
        since = max(first - top, 0)
        if last is None:
            return present[..., first:top].sum(-1) + present[..., top] * ratio**since / (1 - ratio)
        tail = (ratio[..., None] ** np.arange(since, last - top + 1)).sum(-1)
        return present[..., first : min(top, last + 1)].sum(-1) + present[..., top] * tail

    def values(surface_rates: Floats, male: Floats) -> Floats:
        return np.stack([value(surface_rates, male, one) for one in ages], -1)

    central = variable(
        (*like.dims, "age"), values(rates.total.values, rates.male), "present value of 1 a year"
    )
    dataset = xr.Dataset({"value": central}, {**like.coords, "age": ages})
    if (bands := rates.quantiles_of(values)) is not None:
        dataset["value_quantile"] = variable(
            (*like.dims, "quantile", "age"), bands, "quantile of the value over the paths"
        )
        dataset["quantile"] = source["quantile"].values
    notes = rates.notes + note_on(dataset["value"].isnull(), "A rate is missing, so the value is NaN", 5)
    options = {
        "interest": interest,
        "year": start,
        "timing": timing,
        "deferral": deferral,
        "term": term,
        "method": method,
        "closure": closure,
    }
    return Annuity.derive(source, dataset, notes, options=options, seed=source.dataset.attrs.get("seed"))
