"""Age-aggregation bias: a group's rate moves when the ages inside it do (Boumezoued et al., 2019)."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
import xarray as xr

from mortbridge.data.ages import pool_ages
from mortbridge.data.oldest_ages import fill_empty_ages, open_group_age
from mortbridge.data.selection import require_label
from mortbridge.decomposition.core.counts import as_bands
from mortbridge.decomposition.core.pairs import require_even_years
from mortbridge.demography.experience import experience_of
from mortbridge.errors import DataError
from mortbridge.released_names import one_of
from mortbridge.results import Result
from mortbridge.results.labels import age_label, defined, note_on, population_dims

CALL = "aggregation_bias"


class AggregationBias(Result):
    """The `mean_age` in each band, and its crude rates and improvements beside the corrected ones."""

    kind = "aggregation_bias"
    title = "Age-aggregation bias"

    def key_figures(self) -> pd.DataFrame:
        bias = 100 * self["total_bias"]
        columns = {
            "lowest mean age": self["mean_age"].min("year"),
            "highest mean age": self["mean_age"].max("year"),
            "mean bias (% a year)": bias.mean("year"),
            "largest bias (% a year)": abs(bias).max("year"),
        }
        rows = [*population_dims(bias), "age"]
        return pd.DataFrame({name: array.transpose(*rows).to_series() for name, array in columns.items()})


def aggregation_bias(
    data: Result | None = None,
    *,
    bands: Iterable[int] | None = None,
    mix_year: int | None = None,
    source: Result | None = None,
) -> AggregationBias:
    """Improvement in age bands, as it appears and with the mix of ages inside each band held fixed.

    A band's crude rate moves when a large cohort passes through it, even if no age's rate does (Boumezoued
    et al., 2019).

    Args:
        data: Deaths and exposures by single ages, or by groups narrower than `bands`; or a fit to them.
        bands: Lower bounds of the age bands; by default every fifth age.
        mix_year: The year whose exposures give the fixed mix; by default all years together.
        source: Another name for the first argument.

    Returns:
        By population, band and year, the `mean_age` of those exposed. By cause as well: `crude_rate` and
            `corrected_rate`, their `crude_improvement` and `corrected_improvement`, and `bias`, the first
            less the second. The last three are given for all causes too, with `total_` before their names.

    Examples:
        >>> data = mb.example().select(sex="male", ages=(60, 100), years=(2000, 2016))  # simulated
        >>> bias = mb.aggregation_bias(data, bands=[60, 70, 80])
        >>> bias["mean_age"].sel(year=2016).round().values.tolist()
        [65.0, 75.0, 86.0]
    """
    source = one_of("aggregation_bias", data=data, source=source)
    counts, notes = experience_of(CALL, source)
    step = require_even_years(CALL, counts)
    age = counts["age"].values
    width = counts["width"].values
    if bands is None and (width[:-1] == 1).all():
        bands = sorted({age[0], *age[age % 5 == 0]})
    pooled, left_out = pool_ages(counts, age if bands is None else as_bands(bands))
    bounds = pooled["age"].values
    if bounds.size == (age >= bounds[0]).sum():
        raise DataError(
            f"{CALL} needs several ages inside a band, and these bands are the data's own age groups. "
            "Use data by single ages, or give wider bands=."
        )
    if mix_year is not None:
        mix_year = require_label(counts, "year", mix_year, "mix_year")

    exposure = counts["exposure"]
    mix = exposure.mean("year") if mix_year is None else exposure.sel(year=mix_year, drop=True)
    middle = counts["age"] + counts["width"] / 2
    if np.isinf(width[-1]):
        middle[-1] = open_group_age(age[-1]) + 0.5
    by_age, filled = fill_empty_ages(counts["deaths"] / exposure.where(exposure > 0), exposure)
    expected = (by_age * mix).where(mix != 0, 0.0)
    sums, _ = pool_ages(xr.Dataset({"deaths": expected, "mix": mix, "ages": exposure * middle}), bounds)
    exposed = pooled["exposure"].where(pooled["exposure"] > 0)
    rates = {
        "crude": pooled["deaths"] / exposed,
        "corrected": sums["deaths"] / sums["mix"].where(sums["mix"] > 0),
    }

    variables = {
        "mean_age": defined(sums["ages"] / exposed, "mean age of those exposed in the band", "years")
    }
    ways = {"crude": "from the band's deaths and exposure", "corrected": "at a fixed mix of ages"}
    for name, rate in rates.items():
        variables[f"{name}_rate"] = defined(rate, f"death rate {ways[name]}", "per person-year")
    for prefix, over, whose in (("", [], "by cause"), ("total_", ["cause"], "of all causes")):
        improvement = {name: _improvement(rate.sum(over, skipna=False), step) for name, rate in rates.items()}
        for name, values in improvement.items():
            variables[f"{prefix}{name}_improvement"] = defined(
                values, f"1 - m(t) / m(t-1) {whose}, {ways[name]}"
            )
        bias = improvement["crude"] - improvement["corrected"]
        variables[f"{prefix}bias"] = defined(bias, f"crude less corrected improvement {whose}")

    notes += [
        *left_out,
        *filled,
        "There is no improvement in the first year, nor after a year without deaths.",
    ]
    if np.isinf(width[-1]):
        notes.append(
            f"In the mean age, everyone aged {age_label(age[-1], np.inf)} counts as {middle.values[-1]:.1f}."
        )
    text = "No corrected rate, since an age in the band has missing data"
    notes += note_on(rates["corrected"].isnull().any("cause"), text, most=3)
    options = {"bands": bounds, "mix_year": mix_year}
    return AggregationBias.derive(source, xr.Dataset(variables), notes, options=options)


def _improvement(rate: xr.DataArray, step: int) -> xr.DataArray:
    before = rate.shift(year=1)
    return (1 - rate / before.where(before > 0)) / step
