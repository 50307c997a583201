"""What log-linear trends by cause imply for all causes (Kleinow and van Berkum, 2023, section 3)."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import scipy
import xarray as xr

from mortbridge.backends import Backend, get_backend
from mortbridge.data.causes import sum_causes
from mortbridge.decomposition.core.base import Decomposition
from mortbridge.decomposition.core.contributors import Contributors
from mortbridge.decomposition.core.counts import banded
from mortbridge.decomposition.core.pairs import require_even_years
from mortbridge.errors import require_count
from mortbridge.released_names import one_of
from mortbridge.results import Result
from mortbridge.results.labels import defined, note_on
from mortbridge.results.tolerances import Tolerance
from mortbridge.results.tolerances.decomposition import TRENDS

RATE = "per person-year"


class LogLinearTrends(Decomposition):
    """Each cause's constant `slope`, and the drifting `total_slope` and the `change` that these imply."""

    kind = "log_linear_trends"
    title = "Log-linear trends by cause, and what they imply for all causes"

    def contributors(self, *, ages: Any = None, years: Any = None, period: Any = None) -> Contributors:
        """The mean of the contributions in the chosen years, with both ends of a `period` included."""
        during, _ = self._chosen_years(years, period)
        if period is not None:
            during = during | (self["year"].values == self._start_and_end(period)[0])
        pooled = self.over_ages(ages).isel(year=during)
        first, last = pooled["year"].values[[0, -1]]
        subject = f"the mean trend of improvement at ages {pooled.attrs['ages']} in {first}-{last}"
        return Contributors.of(self, pooled.mean("year", skipna=False), subject, "1")

    def over_ages(self, ages: Any = None) -> xr.Dataset:
        """`weight`, `contribution` and `total` by year, with the ages weighted by their fitted deaths."""
        at, named = self._chosen_ages(ages)
        chosen = self.dataset.isel(age=at)
        deaths = (chosen["rate"] * chosen["exposure"]).sum("cause", skipna=False)
        deaths = deaths.where(chosen["exposure"] != 0, 0.0)
        parts = chosen[["weight", "contribution"]].where(deaths != 0, 0.0) * deaths
        pooled = parts.sum("age", skipna=False) / deaths.sum("age", skipna=False).where(lambda size: size > 0)
        return pooled.assign(total=pooled["contribution"].sum("cause", skipna=False)).assign_attrs(ages=named)

    def tolerances(self, other: Result) -> Mapping[str, Tolerance | None]:
        return {str(name): TRENDS for name in self.dataset.data_vars if name != "exposure"}

    def _rolled_up(self, groups: Mapping[str, str]) -> xr.Dataset:
        fall = self["contribution"].where(self["total_slope"].notnull(), 0.0) * self["rate"].sum("cause")
        parts = (self["rate"], fall, self["mean_rate"], self["change"])
        rate, fall, mean, change = (sum_causes(part, groups) for part in parts)
        return _implied(rate, fall, mean, change, self["exposure"])


def log_linear_trends(
    data: Result | None = None,
    horizon: int = 0,
    *,
    bands: Iterable[int] | None = None,
    backend: str = "python",
    source: Result | None = None,
) -> LogLinearTrends:
    """Fit a straight line to each cause's log rate at each age, and add the causes up.

    The all-cause slope is the mean of the causes' slopes, weighted by their shares of the deaths, so it
    drifts towards that of the cause that improves least (Kleinow and van Berkum, 2023, section 3).

    Args:
        data: Deaths and exposures, a fit, or a forecast, which is followed from its jump-off year.
        horizon: Years to continue the lines for, past the last year.
        bands: Lower bounds of age bands to pool the ages into, as for `group_ages`.
        backend: `"python"` or `"r"`, for the Poisson estimates of the lines.
        source: Another name for the first argument.

    Returns:
        By population, cause and age: the `slope` of the log rate, and the `mean_rate` and `change` over all
            the years. By year as well: the `rate` on the line, the cause's `weight`, and its `contribution`
            to improvement. For all causes, `total_slope` and `total_change`.

    Examples:
        >>> data = mb.example().select(sex="male", ages=(60, 100), years=(2000, 2016))  # simulated
        >>> slope = mb.log_linear_trends(data, 30, bands=[60, 80])["total_slope"].sel(age=60)
        >>> bool(slope.sel(year=2000) < slope.sel(year=2046) < 0)
        True
    """
    source = one_of("log_linear_trends", data=data, source=source)
    horizon = require_count("horizon", horizon, least=0)
    engine = get_backend(backend)
    counts, notes = banded("log_linear_trends", source, bands)
    step = require_even_years("log_linear_trends", counts)
    first, last = counts["year"].values[[0, -1]]
    years = np.arange(first, last + horizon + step, step)
    start, slope, more = _lines(counts, engine)

    span = years[-1] - first
    rate = start * np.exp(slope * xr.DataArray(years - first, {"year": years}))
    mean = start * scipy.special.exprel(slope * span)
    exposure = counts["exposure"].reindex(year=years, method="ffill")
    dataset = _implied(rate, -slope * rate, mean, slope * mean * span, exposure).assign_attrs(year_step=step)
    if horizon:
        more.append(f"After {last} the lines are continued, and the exposures are those of {last}.")
    unexposed = (counts["exposure"] == 0).all("year")
    more += note_on(unexposed, "Ages with nobody exposed have no trend, and add nothing to sums", 3)
    lacking = dataset["total_slope"].isnull().any("year") & ~unexposed
    more += note_on(lacking, "No all-cause slope, for lack of deaths", 3)
    options = {"horizon": horizon, "bands": None if bands is None else counts["age"].values}
    return LogLinearTrends.derive(
        source, dataset, [*notes, *more], options=options, backend=backend, versions=engine.versions()
    )


def _lines(counts: xr.Dataset, engine: Backend) -> tuple[xr.DataArray, xr.DataArray, list[str]]:
    """The rate in the first year and the slope of its logarithm, and notes."""
    like = counts["deaths"].isel(year=0, drop=True)
    time = (counts["year"].values - counts["year"].values[0]).astype(float)
    deaths = counts["deaths"].values
    exposure = counts["exposure"].variable.set_dims(counts["deaths"].sizes).values
    known = ~np.isnan(deaths) & (exposure > 0)
    deaths = np.where(known, deaths, 0.0)
    exposure = np.where(known, exposure, 0.0)
    with_deaths = (deaths > 0).sum(-1)
    trending = with_deaths >= np.maximum(known.sum(-1) / 2, 2)
    start = deaths.sum(-1) / np.where(known.any(-1), exposure.sum(-1), np.nan)
    slope = np.where(known.any(-1), 0.0, np.nan)
    if trending.any():
        log_start, slope[trending] = engine.log_linear_trends(deaths[trending], exposure[trending], time).T
        start[trending] = np.exp(log_start)
    text = "No trend, for deaths in fewer than half of the years; held level at the mean rate"
    return (
        like.copy(data=start),
        like.copy(data=slope),
        note_on(like.copy(data=~trending & (with_deaths > 0)), text, 5),
    )


def _implied(
    rate: xr.DataArray, fall: xr.DataArray, mean: xr.DataArray, change: xr.DataArray, exposure: xr.DataArray
) -> xr.Dataset:
    """Every variable, from those that add up over causes: `fall` is the speed at which `rate` falls."""
    first, last = rate["year"].values[[0, -1]]
    total = rate.sum("cause", skipna=False)
    total = total.where(total > 0)
    slope = (change / (mean.where(mean > 0) * (last - first))).where(mean != 0, 0.0)
    over = f"from {first} to {last}"
    variables = {
        "slope": defined(slope, "yearly change in the log rate; of pooled causes, its mean weighted by rate"),
        "rate": defined(rate, "death rate on the trend", RATE),
        "weight": defined(rate / total, "the cause's share of the all-cause rate"),
        "contribution": defined(fall / total, "part of the all-cause improvement: minus weight times slope"),
        "total_slope": defined(-fall.sum("cause", skipna=False) / total, "slope of the all-cause log rate"),
        "mean_rate": defined(mean, f"mean of the rate {over}, in continuous time", RATE),
        "change": defined(change, f"change in the rate {over}: slope times mean_rate times years", RATE),
        "total_change": defined(
            change.sum("cause", skipna=False), f"change in the all-cause rate {over}", RATE
        ),
        "exposure": defined(exposure, "central exposure to risk", "person-years"),
    }
    return xr.Dataset(variables)
