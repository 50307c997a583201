"""Age-standardised death rates (Villegas et al., 2021, section 4.1)."""

from typing import Any

import numpy as np
import pandas as pd
import scipy
import xarray as xr

from mortbridge.data import MortalityData
from mortbridge.data.dispersion import (
    dispersion_of_total,
    dispersion_variables,
    note_on_total,
    variance_factor,
)
from mortbridge.data.mortality_data import ALL_CAUSES
from mortbridge.data.oldest_ages import lending_ages
from mortbridge.data.standards import standard_population
from mortbridge.demography.experience import experience_of, is_forecast
from mortbridge.demography.standard_weights import for_sexes, on_common_ages, within_standard
from mortbridge.errors import require_flag, require_probability
from mortbridge.released_names import one_of
from mortbridge.results import Result
from mortbridge.results.labels import defined, note_on, population_dims

PER = 100_000
UNITS = "per 100,000"


class StandardisedRates(Result):
    """`asdr` by cause and year, its `total` over causes, their intervals, and the `weight` of each age.

    Examples:
        >>> rates = mb.asdr(mb.example().select(sex="male", years=(2015, 2019)))  # simulated
        >>> rates["asdr"].dims
        ('cause', 'year')
    """

    kind = "asdr"
    title = "Age-standardised death rates"

    def heading(self) -> str:
        standard = self.options.get("standard")
        return f"{self.title} {UNITS}, on {standard if isinstance(standard, str) else 'your own standard'}"

    @property
    def name_of_total(self) -> str:
        """What to call the sum of the causes, which is not all causes if some were left out."""
        return f"These {self['cause'].size} causes" if self.has_some_causes else ALL_CAUSES

    def key_figures(self) -> pd.DataFrame:
        rates = self["asdr"]
        if rates.sizes["cause"] > 1:
            rates = xr.concat([self["total"].expand_dims(cause=[self.name_of_total]), rates], "cause")
        rows = [*population_dims(rates), "cause"]
        if "year" not in rates.dims:
            return rates.transpose(*rows).to_series().to_frame("asdr")
        ends = rates.isel(year=np.unique([0, rates.sizes["year"] - 1])).transpose(*rows, "year")
        return pd.DataFrame({year: ends.sel(year=year).to_series() for year in ends["year"].values})


def asdr(
    data: Result | None = None,
    standard: Any = "us-2010",
    *,
    level: float = 0.95,
    intervals: bool = True,
    overdispersion: bool = False,
    source: Result | None = None,
) -> StandardisedRates:
    """The death rate per 100,000 that each cause would have in a standard population.

    This is direct standardisation, as in Villegas et al. (2021, section 4.1).

    Args:
        data: Deaths and exposures, a fit or a forecast.
        standard: `"us-2010"` (by sex), `"us-2000"`, `"european-2013"`, `"who-world"`, or your own as
            `{lower bound of age: people}`, `{sex: {lower bound of age: people}}` or a `DataArray` by age and
            perhaps sex. The sexes cannot be compared on a standard by sex.
        level: The coverage of the interval from `lower` to `upper`. For data, that is the gamma interval
            of Fay and Feuer (1997); for a forecast, it spans the simulated paths. A fit has none.
        intervals: Whether to compute that interval, which for a forecast takes a simulation.
        overdispersion: Widen the intervals of data by how much more their deaths vary than Poisson counts.
        source: Another name for the first argument.

    Returns:
        Per 100,000: `asdr` by population, cause and year, with `lower` and `upper`; and `total` over the
            causes, with `total_lower` and `total_upper`. Data also give the standard errors `se` and
            `total_se`. `weight` is each age's share of the standard.

    Examples:
        >>> data = mb.example().select(sex="male", years=(2015, 2019))  # simulated
        >>> rates = mb.asdr(data, "european-2013")
        >>> np.allclose(rates["asdr"].sum("cause"), rates["total"])
        True
    """
    source = one_of("asdr", data=data, source=source)
    level = require_probability("level", level, 0.95)
    intervals = require_flag("intervals", intervals)
    overdispersion = require_flag("overdispersion", overdispersion)
    experience, notes = experience_of("asdr", source)
    people, by_sex = for_sexes(standard_population(standard), experience)
    experience, left_out = within_standard(experience, people)
    pooled, people, by_age = on_common_ages(experience, people)
    weight = people / people.sum("age")
    per_death, unexposed = _per_death(weight, pooled["exposure"])

    counts = {"asdr": pooled["deaths"], "total": pooled["deaths"].sum("cause", skipna=False)}
    rates = {name: xr.dot(count, per_death, dim="age") for name, count in counts.items()}
    ends = {}
    errors = {}
    dispersions = {}
    if isinstance(source, MortalityData):
        if overdispersion:
            dispersions = dispersion_variables(experience)
        if intervals:
            whole = dispersion_of_total(experience)
            notes += note_on_total(whole, "intervals", dispersions.get("dispersion"))
        for name, own in (("asdr", "dispersion"), ("total", "total_dispersion")):
            # Deaths that vary more count as fewer, larger ones.
            factor = variance_factor(dispersions[own]) if overdispersion else 1.0
            variance = xr.dot(counts[name], per_death**2, dim="age") * factor
            errors[name] = variance**0.5
            if intervals:
                ends[name] = _gamma_interval(rates[name], variance, per_death.max("age") * factor, level)
    elif intervals and is_forecast(source):
        ends = _simulated_intervals(source, rates, per_death, level)
    elif intervals:
        notes.append("These rates are a model's and no count of deaths, so they have no sampling interval.")

    variables = {}
    together = "of the selected causes together" if source.has_some_causes else "of all causes"
    for name, prefix, whose in (("asdr", "", "by cause"), ("total", "total_", together)):
        variables[name] = defined(rates[name], f"age-standardised death rate {whose}", UNITS)
        for side, end in zip(("lower", "upper"), ends.get(name, ()), strict=False):
            meaning = f"{side} end of the {100 * level:g}% interval of {name}"
            variables[prefix + side] = defined(end, meaning, UNITS)
        if name in errors:
            variables[f"{prefix}se"] = defined(errors[name], f"standard error of {name}", UNITS)
    variables["weight"] = defined(weight, "share of the standard population in each age group")
    missing = note_on(variables["asdr"].isnull(), "No rate, since deaths or exposure are missing", most=5)
    named = standard if isinstance(standard, str) else people.values
    return StandardisedRates.derive(
        source,
        xr.Dataset(variables | dispersions),
        [*notes, *by_sex, *left_out, *by_age, *unexposed, *missing],
        options={"standard": named, "level": level, "overdispersion": overdispersion},
        seed=source.dataset.attrs.get("seed") if is_forecast(source) else None,
    )


def _per_death(weight: xr.DataArray, exposure: xr.DataArray) -> tuple[xr.DataArray, list[str]]:
    """What one death adds to the rate. A group where nobody is left hands its weight to a younger one."""
    exposure = exposure.transpose(..., "age")
    shares = weight.variable.set_dims(exposure.sizes).values
    lender = lending_ages(np.zeros(exposure.shape), exposure.values)
    borrowing = lender != np.arange(exposure.sizes["age"])
    held = np.zeros(exposure.shape)
    np.add.at(held, (*np.indices(exposure.shape)[:-1], lender), shares)
    values = np.where(borrowing, 0.0, PER * held / exposure.where(exposure != 0).values)
    text = (
        "Nobody was exposed in some age groups, which take the rates of the nearest younger one with people"
    )
    return exposure.copy(data=values), note_on(exposure.copy(data=borrowing), text, most=5)


def _gamma_interval(
    rate: xr.DataArray, variance: xr.DataArray, largest: xr.DataArray, level: float
) -> tuple[xr.DataArray, xr.DataArray]:
    """Fay and Feuer (1997): exact for one age group, and sound for a handful of deaths."""

    def quantile(mean: xr.DataArray, spread: xr.DataArray, probability: float) -> xr.DataArray:
        scale = spread / mean.where(mean > 0)
        return (scale * scipy.special.gammaincinv(mean / scale, probability)).where(mean != 0, 0.0)

    tail = (1 - level) / 2
    return quantile(rate, variance, tail), quantile(rate + largest, variance + largest**2, 1 - tail)


def _simulated_intervals(
    future: Any, rates: dict[str, xr.DataArray], per_death: xr.DataArray, level: float
) -> dict[str, tuple[xr.DataArray, xr.DataArray]]:
    """Quantiles of the rates over a forecast's paths. In the jump-off year both ends are the rate itself."""
    groups = per_death.isel(year=0, drop=True)
    age = future["age"].values
    inside = (age >= groups["age"].values[0]) & (age < (groups["age"] + groups["width"]).values[-1])
    exposure = future["jump_off_exposure"].isel(age=inside)
    per_rate = groups.drop_vars("width").reindex(age=age[inside], method="ffill") * exposure
    blocks = future.simulate(underlying=True)
    if not inside.all() or (exposure == 0).any():
        blocks = (block.isel(age=inside).where(exposure != 0, 0.0) for block in blocks)
    paths = xr.concat([xr.dot(block, per_rate, dim="age") for block in blocks], "path")
    ends = {}
    for name, values in (("asdr", paths), ("total", paths.sum("cause", skipna=False))):
        quantiles = np.quantile(
            values.transpose("path", *rates[name].dims), [(1 - level) / 2, (1 + level) / 2], axis=0
        )
        start = rates[name].values[..., :1]
        lower, upper = (rates[name].copy(data=np.concatenate([start, end], axis=-1)) for end in quantiles)
        ends[name] = lower, upper
    return ends
