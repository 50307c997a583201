"""Age-standardised death rates (Villegas et al., 2021, section 4.1)."""

from typing import Any

import numpy as np
import pandas as pd
import scipy
import xarray as xr

from mortbridge.data import MortalityData
from mortbridge.data.ages import pool_ages
from mortbridge.data.mortality_data import ALL_CAUSES
from mortbridge.data.standards import standard_population
from mortbridge.demography.experience import experience_of, is_forecast
from mortbridge.errors import DataError, require_probability
from mortbridge.results import Result
from mortbridge.results.labels import age_label, defined, note_on, population_dims

PER = 100_000
UNITS = "per 100,000"


class StandardisedRates(Result):
    """`asdr` by cause and year, its `total` over causes, their intervals, and the `weight` of each age."""

    kind = "asdr"
    title = "Age-standardised death rates"

    def heading(self) -> str:
        standard = self.options.get("standard")
        return f"{self.title} {UNITS}, on {standard if isinstance(standard, str) else 'your own standard'}"

    def key_figures(self) -> pd.DataFrame:
        rates = self["asdr"]
        if rates.sizes["cause"] > 1:
            rates = xr.concat([self["total"].expand_dims(cause=[ALL_CAUSES]), rates], "cause")
        rows = [*population_dims(rates), "cause"]
        if "year" not in rates.dims:
            return rates.transpose(*rows).to_series().to_frame("asdr")
        ends = rates.isel(year=np.unique([0, rates.sizes["year"] - 1])).transpose(*rows, "year")
        return pd.DataFrame({year: ends.sel(year=year).to_series() for year in ends["year"].values})


def asdr(
    data: Result, standard: Any = "us-2010", *, level: float = 0.95, intervals: bool = True
) -> StandardisedRates:
    """The death rate per 100,000 that each cause would have in a standard population.

    Args:
        data: Deaths and exposures, a fit or a forecast.
        standard: `"us-2010"` (by sex), `"us-2000"`, `"european-2013"`, `"who-world"`, or your own as
            `{lower bound of age: people}` or a `DataArray` by age and perhaps sex.
        level: The coverage of the interval from `lower` to `upper`. For data, that is Fay and Feuer's
            gamma interval for Poisson deaths; for a forecast, it spans the simulated paths. A fit has none.
        intervals: Whether to compute that interval, which for a forecast takes a simulation.
    """
    require_probability("level", level, 0.95)
    experience, notes = experience_of("asdr", data)
    people, by_sex = _for_sexes(standard_population(standard), experience)
    experience, people, by_age = _on_common_ages(experience, people)
    weight = people / people.sum("age")
    per_death, unexposed = _per_death(weight, experience["exposure"])

    deaths = experience["deaths"]
    counts = {"asdr": deaths, "total": deaths.sum("cause", skipna=False)}
    rates = {name: xr.dot(count, per_death, dim="age") for name, count in counts.items()}
    ends = {}
    if intervals and isinstance(data, MortalityData):
        for name, count in counts.items():
            variance = xr.dot(count, per_death**2, dim="age")
            ends[name] = _gamma_interval(rates[name], variance, per_death.max("age"), level)
    elif intervals and is_forecast(data):
        ends = _simulated_intervals(data, rates, per_death, level)
    elif intervals:
        notes.append("These rates are a model's and no count of deaths, so they have no sampling interval.")

    variables = {}
    for name, prefix, whose in (("asdr", "", "by cause"), ("total", "total_", "of all causes")):
        variables[name] = defined(rates[name], f"age-standardised death rate {whose}", UNITS)
        for side, end in zip(("lower", "upper"), ends.get(name, ()), strict=False):
            meaning = f"{side} end of the {100 * level:g}% interval of {name}"
            variables[prefix + side] = defined(end, meaning, UNITS)
    variables["weight"] = defined(weight, "share of the standard population in each age group")
    missing = note_on(variables["asdr"].isnull(), "No rate, since deaths or exposure are missing", most=5)
    named = standard if isinstance(standard, str) else people.values
    return StandardisedRates.derive(
        data,
        xr.Dataset(variables),
        [*notes, *by_sex, *by_age, *unexposed, *missing],
        options={"standard": named, "level": level},
        seed=data.dataset.attrs.get("seed") if is_forecast(data) else None,
    )


def _for_sexes(people: xr.DataArray, experience: xr.Dataset) -> tuple[xr.DataArray, list[str]]:
    """Each sex's own standard, and their sum for whoever is of neither."""
    if "sex" not in people.dims:
        return people, []
    together = people.sum("sex")
    present = np.atleast_1d(experience["sex"].values).tolist() if "sex" in experience.coords else [None]
    known = people["sex"].values.tolist()
    chosen = [people.sel(sex=sex, drop=True) if sex in known else together for sex in present]
    notes = []
    if any(sex not in known for sex in present):
        notes.append("The standard is by sex. Deaths that are not of one sex use the sum of the two.")
    if "sex" not in experience.dims:
        return chosen[0], notes
    if len(present) > 1:
        notes.append(
            "Each sex has its own standard population, so their rates are not comparable. To compare "
            'them, use standard="us-2000", "european-2013" or "who-world".'
        )
    return xr.concat(chosen, "sex", coords="minimal").assign_coords(sex=experience["sex"].values), notes


def _on_common_ages(
    experience: xr.Dataset, people: xr.DataArray
) -> tuple[xr.Dataset, xr.DataArray, list[str]]:
    """Both pooled to the age bounds that they share, over the ages that both cover."""
    starts, widths = people["age"].values, people["width"].values
    ends = starts + widths
    age, width = experience["age"].values, experience["width"].values
    inside = (age >= starts[0]) & (age + width <= ends[-1])
    if not inside.any():
        raise DataError(
            f"No age group of the data lies within the standard's ages, {_span(starts[0], ends[-1])}. "
            "Use another standard."
        )
    low, high = age[inside][0], (age + width)[inside][-1]
    notes = []
    if not inside.all():
        notes.append(f"Only ages {_span(low, high)} of the data lie within the standard, and are used.")
    if low > starts[0] or high < ends[-1]:
        notes.append(f"The rates are for ages {_span(low, high)}, on that part of the standard.")

    covered = np.clip(np.minimum(ends, high) - np.maximum(starts, low), 0, None)
    share = np.divide(covered, widths, out=(covered > 0).astype(float), where=np.isfinite(widths))
    for x in np.flatnonzero((covered > 0) & ((starts < low) | (ends > high))):
        part = f"{share[x]:.0%} of its people" if np.isfinite(widths[x]) else "all its people"
        notes.append(
            f"The data cover part of the standard's group {_span(starts[x], ends[x])}, and get {part}."
        )

    bounds = [low, *(bound for bound in age[inside][1:] if bound in starts)]
    pooled, _ = pool_ages(experience.isel(age=inside), bounds)
    first = np.searchsorted(starts, bounds, side="right") - 1
    people = people.transpose(..., "age")
    sums = np.add.reduceat(people.values * share, first, axis=-1)
    if not sums.sum(-1).all():
        raise DataError(f"The standard has nobody at ages {_span(low, high)}. Use another standard.")
    coords = {dim: pooled[dim] for dim in people.dims} | {"width": pooled["width"]}
    return pooled, xr.DataArray(sums, coords, people.dims), notes


def _per_death(weight: xr.DataArray, exposure: xr.DataArray) -> tuple[xr.DataArray, list[str]]:
    """What one death adds to the rate. A group with nobody exposed hands its weight to the one below."""
    exposure = exposure.transpose(..., "age")
    shares = weight.broadcast_like(exposure).transpose(*exposure.dims).values.copy()
    empty = exposure.values == 0
    for x in range(shares.shape[-1] - 1, 0, -1):
        shares[..., x - 1] += np.where(empty[..., x], shares[..., x], 0.0)
    handed = empty & (np.arange(shares.shape[-1]) > 0)
    values = np.where(handed, 0.0, PER * shares / np.where(empty, np.nan, exposure.values))
    text = "Nobody was exposed in some age groups, which take the rate of the group below"
    return exposure.copy(data=values), note_on(exposure.copy(data=handed), text, most=5)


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
    groups, age = per_death.isel(year=0, drop=True), future["age"].values
    inside = (age >= groups["age"].values[0]) & (age < (groups["age"] + groups["width"]).values[-1])
    exposure = future["jump_off_exposure"].isel(age=inside)
    per_rate = groups.drop_vars("width").reindex(age=age[inside], method="ffill") * exposure
    blocks = (block.isel(age=inside).where(exposure != 0, 0.0) for block in future.simulate())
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


def _span(low: float, high: float) -> str:
    return age_label(low, high - low)
