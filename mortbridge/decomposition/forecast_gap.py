"""`pessimism`: a forecast by cause beside an all-cause one, and the causes behind the gap."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd
import xarray as xr

from mortbridge.decomposition.life_expectancy.splitting import decompose_life_expectancy
from mortbridge.demography.arguments import these_ages
from mortbridge.demography.experience import rates_from_jump_off
from mortbridge.demography.period_tables import headline_ages, life_table
from mortbridge.projection.core.result import Forecast
from mortbridge.projection.core.safeguards.same_population import require_same_deaths
from mortbridge.results import Result
from mortbridge.results.labels import defined, population_dims
from mortbridge.results.tolerances import Tolerance, models


class Pessimism(Result):
    """`gain`, `gap` and `contribution` in months a year at chosen ages (NaN at others), and `ratio`."""

    kind = "pessimism"
    title = "Months of life expectancy gained each year, by cause and for all causes together"

    def key_figures(self) -> pd.DataFrame:
        return self["gain"].sel(age=self.options["ages"]).to_series().unstack("age", sort=False)

    def tolerances(self, other: Result) -> Mapping[str, Tolerance | None]:
        return dict.fromkeys(map(str, self.dataset.data_vars), models.TIME_SERIES)


def pessimism(
    by_cause: Forecast,
    all_cause: Forecast,
    *,
    ages: Iterable[int] | None = None,
    method: str = "uniform",
    closure: str | None = None,
) -> Pessimism:
    """Why a forecast by cause is gloomier than an all-cause one (Boumezoued et al., 2019, appendix 5).

    The causes that fall slowest gain weight, so their sum falls ever more slowly. A cause's `contribution`
    is the life expectancy that it gives or costs by not following the all-cause forecast's improvement.

    Args:
        by_cause: The forecast by cause.
        all_cause: A forecast of `data.total()`, with or without its own break.
        ages: A list of the ages at which to give life expectancy; by default the first and 40, 60 and 80.
            A pair is two ages, and no range.
        method: As in `life_table`.
        closure: As in `life_table`.

    Returns:
        In months of life expectancy a year, at the chosen ages: each forecast's `gain`, their `gap`, and each
            cause's `contribution` to the gap. By year: `ratio`, the sum of the causes over the all-cause rate
            at each age, and `overall_ratio` for all ages.

    Examples:
        >>> data = mb.example().select(sex="male", ages=(60, 100), years=(2000, 2016))  # simulated
        >>> by_cause = mb.forecast(mb.fit(data, "lc"), 20, paths=10, seed=1)
        >>> all_cause = mb.forecast(mb.fit(data.total(), "lc"), 20, paths=10, seed=1)
        >>> why = mb.pessimism(by_cause, all_cause, ages=[65]).dataset.sel(age=65)
        >>> np.allclose(why["contribution"].sum("cause"), why["gap"])
        True
    """
    apart = require_same_deaths("pessimism", by_cause, all_cause)
    if ages is None:
        ages = headline_ages(by_cause["age"].values)
    chosen, on_ages = these_ages("ages", ages, by_cause.dataset)
    parts, whole = (rates_from_jump_off("pessimism", side) for side in (by_cause, all_cause))
    total = parts.sum("cause", skipna=False)
    whole = whole.sum("cause", skipna=False)
    ends = {"year": [0, -1]}
    years = int(by_cause["year"].values[-1]) - by_cause.jump_off_year
    start = parts.isel(year=0, drop=True)
    # The all-cause forecast, split among the causes in their shares at the jump-off.
    shares = (start / start.sum("cause", skipna=False)).fillna(1 / parts.sizes["cause"])
    sides = [
        _with_open_group(rate.isel(ends).transpose(*parts.dims), forecast)
        for rate, forecast in ((parts, by_cause), (shares * whole, all_cause))
    ]

    def yearly(values: xr.DataArray) -> xr.DataArray:
        return 12 * values.diff("year").isel(year=0, drop=True) / years

    tables = [life_table(side, method, closure=closure) for side in sides]
    gain = xr.concat([yearly(table["e"].sel(age=chosen)) for table in tables], "model")
    gain = gain.assign_coords(model=np.array(["by cause", "all causes"], dtype=object))
    splits = [
        decompose_life_expectancy(sides[0], age, against=sides[1], method=method, closure=closure)
        for age in chosen
    ]
    contribution = xr.concat(
        [yearly(split["contribution"].sum("age", skipna=False)) for split in splits],
        gain["age"].reset_coords(drop=True),
    )
    exposure = by_cause["jump_off_exposure"]
    variables = {
        "gain": defined(gain, "mean yearly gain in life expectancy", "months per year"),
        "gap": defined(
            gain[0].drop_vars("model") - gain[1].drop_vars("model"),
            "gain by cause less the all-cause gain",
            "months per year",
        ),
        "contribution": defined(contribution, "the cause's part of the gap", "months per year"),
    }
    dataset = xr.Dataset(
        {
            name: v.drop_vars("width", errors="ignore").reindex(age=total["age"].values)
            for name, v in variables.items()
        }
    )
    overall = [(rate * exposure).sum("age", skipna=False) for rate in (total, whole)]
    dataset["ratio"] = defined(
        _ratio(total, whole), "sum of the causes' rates over the all-cause rate, from 1 at the jump-off"
    )
    dataset["overall_ratio"] = defined(_ratio(*overall), "the same for all ages, on the last exposures")
    options = {"ages": chosen, "method": method, "closure": closure}
    ordered = dataset.transpose(*population_dims(parts), "model", "cause", "age", "year")
    notes = [*all_cause.notes, *on_ages, *apart, *tables[0].notes]
    return Pessimism.derive(by_cause, ordered, notes, options=options)


def yearly_gain(forecast: Forecast, closure: str | None = None) -> xr.DataArray:
    """The `gain` of `pessimism` at every age, for one forecast: months a year from its own starting rates."""
    ends = rates_from_jump_off("yearly_gain", forecast).isel(year=[0, -1])
    e = life_table(_with_open_group(ends, forecast), closure=closure)["e"]
    return 12 * e.diff("year").isel(year=0, drop=True) / np.ptp(e["year"].values)


def _with_open_group(rate: xr.DataArray, forecast: Forecast) -> Result:
    """These rates, with what a life table needs to extend their open group as it would the forecast's."""
    names = ("open_group_growth", "projected_growth", "direct_factor", "jump_off_exposure")
    return Result(
        rate.to_dataset(name="rate").assign({name: forecast[name] for name in names if name in forecast})
    )


def _ratio(total: xr.DataArray, whole: xr.DataArray) -> xr.DataArray:
    """Two fits seldom start from the same rate, and that gap is no part of the pessimism."""
    ratio = total.where(total > 0) / whole.where(whole > 0)
    return ratio.isel(year=slice(1, None)) / ratio.isel(year=0, drop=True)
