"""`excess_deaths`: deaths beyond those that the trend of earlier years would have brought."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mortbridge.arrays import Bools
from mortbridge.axes import period_length
from mortbridge.cautions import warn
from mortbridge.data.mortality_data import MortalityData, require_data
from mortbridge.errors import require_probability
from mortbridge.models.shock_years import ShockYears
from mortbridge.projection.core.safeguards.last_year import short_last_year
from mortbridge.projection.deaths.baseline import expected_rates
from mortbridge.projection.deaths.excess_sums import excess_variables
from mortbridge.projection.deaths.excess_years import choose_years
from mortbridge.projection.deaths.quiet_range import Years
from mortbridge.results import Result
from mortbridge.results.labels import name_span, note_on, population_dims

#: An open group that starts lower holds enough deaths and ages for their mix to move the total.
FINE_OPEN_AGE = 95
#: Gaps get a warning where ages with over this share of the expected deaths lack over that of the baseline.
MANY_DEATHS = 0.01
MANY_YEARS = 0.25


class ExcessDeaths(Result):
    """Observed less expected deaths, as `mb.excess_deaths` gives them.

    Examples:
        >>> data = mb.example().select(sex="male", ages=(60, 100))  # simulated
        >>> mb.excess_deaths(data, (2017, 2019)).key_figures().index.tolist()
        ['2017', '2018', '2019', '2017-2019']
    """

    kind = "excess_deaths"

    def heading(self) -> str:
        baseline = name_span(self.options["baseline"], period_length(self.dataset))
        return f"Excess deaths over the trend of {baseline}"

    def key_figures(self) -> pd.DataFrame:
        names = {"total_observed": "observed", "total_expected": "expected", "total": "excess"}
        names |= {"total_lower": "lower", "total_upper": "upper"}
        length = period_length(self.dataset)
        spans = [name_span([year], length) for year in self["year"].values]
        table = self.dataset[list(names)].assign_coords(year=spans)
        if len(spans) > 1:
            whole = self.dataset[[f"period_{name}" for name in names]]
            whole = whole.rename({f"period_{name}": name for name in names})
            table = xr.concat(
                [table, whole.expand_dims(year=[name_span(self["year"].values, length)])], "year"
            )
        order = [*population_dims(table), "year"]
        frame = table.to_dataframe(order)[list(names)].rename(columns=names)
        share = 100 * frame["excess"] / frame["expected"].where(frame["expected"] > 0)
        return frame.round().assign(**{"excess (%)": share.round(1)})


def excess_deaths(
    data: MortalityData,
    years: Any = (2020, 2022),
    *,
    baseline: Any = None,
    shock_years: ShockYears | None = None,
    level: float = 0.95,
) -> ExcessDeaths:
    """Observed deaths, less the observed exposure times the rates projected from the years before.

    Each age's all-cause rate continues its log-linear Poisson trend, and the causes share it by their own
    trends. So they add up to the total, and a new cause is all excess. An interval holds chance and the
    projection's error, which a local linear trend (Harvey, 1989) measures in up to 30 earlier years.

    Args:
        data: Deaths and exposures. Bounds cannot be added: for those of both sexes, start from
            `data.sum("sex")`; for those of some ages, causes or years, `select` them from the result.
        years: The period of the excess, as `(first, last)` or one year.
        baseline: The years of the trend, as `(first, last)`. By default the last ten before `years` that
            are no shock years.
        shock_years: Years to leave out of the trend and the intervals. By default 2020-2022.
        level: The coverage of the intervals.

    Returns:
        By population, `observed`, `expected` and `excess` by cause, age and year. The excess is summed in
            `total` by year, `cause_total` by cause and year, and `age_total` by age and year; and over all
            the years in `period_total`, `period_cause_total` and `period_age_total`. Each of the six has
            `_lower` and `_upper` bounds. `total` and `period_total` also have `_observed` and `_expected`,
            and `past_observed` and `past_expected` are the cells of the earlier years.

    Examples:
        >>> data = mb.example().select(sex="male", ages=(60, 100))  # simulated
        >>> result = mb.excess_deaths(data, (2017, 2019))
        >>> float(result["expected"].sel(cause="New infection").sum())
        0.0
        >>> np.allclose(result["excess"].sum(["cause", "age"]), result["total"])
        True
    """
    require_data("excess_deaths", data)
    level = require_probability("level", level, 0.95)
    years, baseline = (list(given) if isinstance(given, Iterator) else given for given in (years, baseline))
    chosen = choose_years(data.dataset, years, baseline, shock_years)
    span = slice(np.flatnonzero(chosen.past)[0], np.flatnonzero(chosen.period)[-1] + 1)
    deaths = data["deaths"].isel(year=span)
    exposure = data["exposure"].isel(year=span)
    calendar = Years(deaths["year"].values.astype(float), chosen.baseline[span], chosen.period[span])

    expected = xr.full_like(deaths, np.nan, dtype=float)
    held = xr.zeros_like(deaths.isel(age=0, year=0, drop=True), dtype=bool)
    for at in np.ndindex(deaths.shape[:-3]):
        exposed = exposure.values[at]
        trends = expected_rates(deaths.values[at], exposed, calendar.labels, calendar.baseline)
        expected.values[at] = np.where(exposed == 0, 0.0, trends.rate * exposed)
        held.values[at] = trends.held

    options = {
        "years": data["year"].values[chosen.period][[0, -1]].tolist(),
        "baseline": data["year"].values[chosen.baseline].tolist(),
        "past": data["year"].values[chosen.past].tolist(),
        "shock_years": shock_years,
        "level": level,
    }
    dataset = excess_variables(deaths, expected, options, period_length(data.dataset))
    notes = [*chosen.notes, *_on_causes(dataset, held), *warn(_cautions(data, dataset, chosen.period))]
    notes += _on_gaps(dataset, (deaths + exposure).isel(year=calendar.baseline))
    before, during = (exposure.isel(year=mask).sum("year") for mask in (calendar.baseline, calendar.period))
    borrows = (before == 0) & (during > 0) & dataset["expected"].notnull().any(["cause", "year"])
    notes += note_on(borrows, "Ages with nobody in the baseline take the rates of the next younger age", 3)
    if np.isinf(data["width"].values[-1]) and (oldest := data["age"].values[-1]) < FINE_OPEN_AGE:
        notes.insert(
            0,
            f"The trend at {oldest}+ also follows the mix of ages in that group, so a change in the mix "
            "counts as excess or deficit.",
        )
    return ExcessDeaths.derive(data, dataset, notes, options=options)


def _on_causes(dataset: xr.Dataset, held: xr.DataArray) -> list[str]:
    observed, expected = (dataset[name].sum(["age", "year"]) for name in ("observed", "expected"))
    is_new = (expected == 0) & (observed > 0) & dataset["expected"].notnull().any(["age", "year"])
    return [
        *note_on(is_new, "No deaths were expected of these causes, so all of theirs are excess", 10),
        *note_on(
            held, "These causes began or ended in the baseline, and keep the rates of its last year", 10
        ),
    ]


def _on_gaps(dataset: xr.Dataset, baseline: xr.DataArray) -> list[str]:
    """Name the ages whose trend rests on part of the baseline. One missing cause costs an age its year."""
    lacking = baseline.isnull().any("cause").mean("year")
    expected = dataset["expected"].sum(["cause", "year"])
    thin = (lacking > MANY_YEARS) & (expected > 0)
    thin &= expected.where(thin).sum("age") > MANY_DEATHS * expected.sum("age")
    text = (
        "Deaths of some cause, or exposure, are missing in much of the baseline. The trend rests on the "
        "years that are left, and the excess may be far out, even beyond its interval. Choose a baseline "
        "that is whole, or fill in the counts, for"
    )
    others = (lacking > 0) & (expected > 0) & ~thin
    notes = note_on(others, "These trends pass over the years of the baseline that have a missing cell", 3)
    return notes + warn(note_on(thin, text, 5))


def _cautions(data: MortalityData, dataset: xr.Dataset, period: Bools) -> list[str]:
    missing = dataset["total"].isnull()
    cautions = note_on(
        missing,
        "Deaths or exposure are missing, in the year or at some age in nearly all the baseline, so the total "
        "excess is NaN. Select ages, years or causes that are whole, or enter a cause's true zeros, for",
        5,
    )
    cautions += note_on(
        (dataset["total_lower"].isnull() & ~missing).any("year"),
        "Fewer than three earlier years have data, so there is no interval for",
        5,
    )
    if not data.has_some_causes:
        until_the_end = np.arange(period.size) <= np.flatnonzero(period)[-1]
        too_few, _ = short_last_year(data["deaths"], data["exposure"], until_the_end)
        cautions += note_on(
            too_few,
            f"Death rates in {dataset['year'].values[-1]} are far below those of each year before. If the "
            "year is not yet fully counted, its excess is too low, for",
            5,
        )
    return cautions
