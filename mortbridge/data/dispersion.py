"""How much more deaths vary than Poisson counts would, and the note that says so.

The dispersion is the variance of a count of deaths over its mean: 1 for Poisson counts, and often 2 to 5 in
a large nation. Standard errors grow with its square root.
"""

from typing import Any

import numpy as np
import scipy
import xarray as xr

from mortbridge.arrays import Bools, Floats
from mortbridge.cautions import warn
from mortbridge.results.labels import defined

#: A note is due when the median series, or any one series, reaches this dispersion.
NOTED_MEDIAN = 1.3
NOTED_LARGEST = 2.0
#: The chance that a year of ordinary noise is taken for a shock, and left out of the estimate.
FALSE_SHOCK = 1e-4

#: A contrast of ages (rows) and years (columns) in which effects of age, year and cohort all cancel.
_FREE_OF_COHORTS = np.array([[1, -1, 0], [-1, 0, 1], [0, 1, -1]])


def dispersion_note(
    dispersion: Any, subject: str, overdispersion: bool, family: str = "Poisson"
) -> list[str]:
    """A list with the note on the dispersion, or an empty one where Poisson noise was rightly assumed.

    Args:
        dispersion: The estimate of one series, or an array of them with NaN where there is none.
        subject: What rests on the noise, in the plural, such as `"standard errors"` or `"intervals"`.
        overdispersion: Whether the call allowed for the dispersion.
        family: The distribution whose variance the dispersion is a multiple of.
    """
    values = np.asarray(dispersion, dtype=float).ravel()
    values = values[np.isfinite(values)]
    if not values.size:
        return []
    median = float(np.median(values))
    largest = float(values.max())
    size = f"{median:.1f} times as much as {family} counts"
    if f"{median:.1f}" != f"{largest:.1f}":
        size += f" in the median series, and up to {largest:.1f} times"
    if overdispersion:
        return [f"The {subject} allow for the dispersion: deaths vary {size}."]
    if median < NOTED_MEDIAN and largest < NOTED_LARGEST:
        return []
    return [
        f"The {subject} assume {family} deaths and understate the noise, by the square root of the "
        f"dispersion: deaths vary {size}. Pass overdispersion=True to allow for it."
    ]


def note_on_total(
    whole: xr.DataArray, subject: str, allowed: xr.DataArray | None, parts: str = "cause"
) -> list[str]:
    """The note on `whole`, the dispersion of the deaths of all `parts` together.

    `allowed` is the dispersion of each part that the call allowed for; `None` if it assumed Poisson deaths.
    """
    if allowed is None:
        return dispersion_note(whole, subject, overdispersion=False)
    if allowed.isnull().all():
        text = (
            f"The dispersion cannot be estimated, so the {subject} assume Poisson deaths and may understate "
            "the noise. Keep three years of deaths or more."
        )
        return warn([text])
    if whole.isnull().all() or allowed.sizes[parts] == 1:
        return dispersion_note(allowed, subject, overdispersion=True)
    (note,) = dispersion_note(whole, subject, overdispersion=True)
    return [f"{note} That is in all; each {parts} has its own estimate, up to {allowed.max().item():.1f}."]


def dispersion_variables(counts: xr.Dataset, parts: str = "cause") -> dict[str, xr.DataArray]:
    """A result's `dispersion` of each of the `parts`, and the `total_dispersion` of their sum."""
    meaning = "variance of deaths over their mean, taken as 1 where it is lower or NaN"
    each = estimate_dispersion(counts["deaths"], counts["exposure"])
    return {
        "dispersion": defined(each, f"{meaning}, by {parts}"),
        "total_dispersion": defined(dispersion_of_total(counts, parts), f"{meaning}, in all"),
    }


def dispersion_of_total(counts: xr.Dataset, parts: str = "cause") -> xr.DataArray:
    """The dispersion of the sum over `parts`. It needs its own estimate, since they may share noise."""
    exposure = counts["exposure"]
    pooled = exposure.sum(parts, skipna=False) if parts in exposure.dims else exposure
    return estimate_dispersion(counts["deaths"].sum(parts, skipna=False), pooled)


def variance_factor(dispersion: xr.DataArray) -> xr.DataArray:
    """What multiplies a Poisson variance: the dispersion, or 1 where that is lower or unknown."""
    return dispersion.copy(data=np.fmax(dispersion.values, 1.0))


def estimate_dispersion(deaths: xr.DataArray, exposure: xr.DataArray) -> xr.DataArray:
    """The dispersion of each series by age and year, with no model of its trend; NaN where there is none.

    Rates are differenced across neighbouring ages and years. That cancels the age pattern, each age's
    trend, whatever a year does to all ages and, if age groups are as wide as the step between years,
    cohort effects. The squares of what is left are set against their Poisson variance. Cells count in
    proportion to their deaths, and years far rougher than the rest, as in a pandemic, are left out.
    It takes two ages and two years, or one age and three years.
    """
    series = deaths.isel(age=0, year=0, drop=True, missing_dims="ignore").drop_attrs(deep=False)
    found = np.full(series.shape, np.nan)
    contrast = _contrast(deaths)
    if contrast is not None:
        sizes = {**series.sizes, "age": deaths.sizes["age"], "year": deaths.sizes["year"]}
        counts, exposed = (array.variable.set_dims(sizes).values for array in (deaths, exposure))
        # One series of ages and years, or one row of them, at a time keeps the memory small.
        for position in np.ndindex(series.shape[:-1]):
            found[position] = _of_series(counts[position], exposed[position], contrast)
    return series.copy(data=found).rename("dispersion")


def _contrast(deaths: xr.DataArray) -> Floats | None:
    """The weights of a block of neighbouring ages and years; `None` if the data have too few."""
    ages = deaths.sizes.get("age", 0)
    years = deaths.sizes.get("year", 0)
    if ages < 1 or years < 2 or (ages == 1 and years == 2):
        return None
    step = deaths["year"].values[1] - deaths["year"].values[0]
    if min(ages, years) >= 3 and (np.diff(deaths["age"].values) == step).all():
        return _FREE_OF_COHORTS.astype(float)
    by_age = [1.0, -1.0] if ages > 1 else [1.0]
    by_year = [1.0, -2.0, 1.0] if years > 2 else [1.0, -1.0]
    return np.outer(by_age, by_year)


def _of_series(deaths: Floats, exposure: Floats, contrast: Floats) -> Floats:
    """The dispersion, from arrays whose last axes are age and year."""
    known = ~np.isnan(deaths) & (exposure > 0)
    deaths = np.where(known, deaths, 0.0)
    exposure = np.where(known, exposure, 0.0)
    expected = _expected(deaths, exposure)
    usable = expected > 0
    per_death = _ratio(np.ones_like(expected), expected)
    relative = deaths * per_death

    whole = _block_sums((~usable).astype(float), np.abs(contrast)) == 0
    precision = _ratio(whole.astype(float), _block_sums(per_death, contrast**2))
    squares = ((precision * _block_sums(relative, contrast)) ** 2).sum(-2)
    poisson = (precision**2 * _block_sums(relative * per_death, contrast**2)).sum(-2)
    ordinary = _ordinary_years(_ratio(squares, poisson), precision)
    squares = (squares * ordinary).sum(-1)
    poisson = (poisson * ordinary).sum(-1)
    return np.where(poisson > 0, _ratio(squares, poisson), np.nan)


def _expected(deaths: Floats, exposure: Floats) -> Floats:
    """Deaths under a level for each age and each year. They only set the scale, so two rounds do."""
    expected = exposure
    for axis in (-1, -2, -1, -2) if deaths.shape[-2] > 1 else (-1,):
        expected = expected * _ratio(deaths.sum(axis, keepdims=True), expected.sum(axis, keepdims=True))
    return expected


def _ordinary_years(by_year: Floats, precision: Floats) -> Bools:
    """The years whose dispersion chance can explain, given that of the median year."""
    informed = precision.sum(-2) > 0
    typical = np.ma.median(np.ma.masked_array(by_year, ~informed), axis=-1, keepdims=True)
    # Neighbouring blocks share cells, which halves their degrees of freedom.
    freedom = np.maximum(
        _ratio(precision.sum(-2) ** 2, (precision**2).sum(-2)).mean(-1, keepdims=True) / 2, 1
    )
    highest = scipy.special.chdtri(freedom, FALSE_SHOCK) / scipy.special.chdtri(freedom, 0.5)
    return by_year <= highest * np.maximum(np.ma.filled(typical, 1.0), 1.0)


def _block_sums(values: Floats, weights: Floats) -> Floats:
    """The weighted sum of every block of ages and years that has the shape of `weights`."""
    ages = values.shape[-2] - weights.shape[0] + 1
    years = values.shape[-1] - weights.shape[1] + 1
    sums = np.zeros((*values.shape[:-2], ages, years))
    for x, t in zip(*np.nonzero(weights), strict=True):
        sums += weights[x, t] * values[..., x : x + ages, t : t + years]
    return sums


def _ratio(top: Floats, bottom: Floats) -> Floats:
    """`top / bottom`, and 0 where `bottom` is."""
    return np.divide(top, bottom, out=np.zeros(np.shape(top)), where=bottom > 0)
