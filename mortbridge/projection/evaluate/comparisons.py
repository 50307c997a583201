"""`compare_scenarios`: what each scenario adds to life expectancy."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mortbridge.demography.arguments import these_ages
from mortbridge.demography.period_tables import headline_ages, life_table
from mortbridge.errors import ArgumentError, require_type
from mortbridge.projection.adjust.scenarios import apply_changes
from mortbridge.projection.core.result import Forecast
from mortbridge.projection.core.safeguards.same_population import require_same_deaths
from mortbridge.results import Result
from mortbridge.results.labels import defined, population_dims
from mortbridge.results.tolerances import Tolerance, models


class ScenarioComparison(Result):
    """`months` of period life expectancy over the base forecast, by scenario, age and year."""

    kind = "scenario_comparison"

    def heading(self) -> str:
        return f"Months of life expectancy over the base forecast in {self['year'].values[-1]}"

    def key_figures(self) -> pd.DataFrame:
        return self["months"].isel(year=-1).to_series().unstack("age", sort=False)

    def tolerances(self, other: Result) -> Mapping[str, Tolerance | None]:
        return {"months": models.TIME_SERIES, "e": models.EXPECTANCY, "base_e": models.EXPECTANCY}


def compare_scenarios(
    base: Forecast,
    scenarios: Mapping[str, Any],
    *,
    ages: Iterable[int] | None = None,
    method: str = "uniform",
    closure: str | None = None,
) -> ScenarioComparison:
    """Set scenarios side by side, as months of life expectancy over the base's central path.

    Args:
        base: Any forecast.
        scenarios: By name: a change such as `mb.Cut(...)`, a list of changes, or another forecast, such as
            one with targets.
        ages: A list; by default the first age and 40, 60 and 80. A pair is two ages, and no range.
        method: As in `life_table`.
        closure: As in `life_table`.

    Returns:
        By population, scenario, age and year: `e`, the period life expectancy, and `months`, its lead over
            the base's, which is `base_e`.

    Examples:
        >>> data = mb.example().select(sex="male", ages=(60, 100), years=(2000, 2019))  # simulated
        >>> base = mb.forecast(mb.fit(data, "lc"), 4, paths=10, seed=1)
        >>> scenarios = {"Half": mb.Cut("Dementia", 0.5), "All": mb.Cut("Dementia")}
        >>> months = mb.compare_scenarios(base, scenarios, ages=[65])["months"].sel(age=65, year=2023)
        >>> bool(0 < months.sel(scenario="Half") < months.sel(scenario="All"))
        True
    """
    require_type("compare_scenarios", base, Forecast, "a forecast")
    if not isinstance(scenarios, Mapping) or not scenarios:
        raise ArgumentError('scenarios must be a mapping by name, such as {"No cancer": mb.Cut("Cancer")}.')
    if ages is None:
        ages = headline_ages(base["age"].values)
    chosen, on_ages = these_ages("ages", ages, base.dataset)
    table = life_table(base, method, closure=closure, intervals=False)
    tables = {}
    apart = []
    for name, scenario in scenarios.items():
        changed = (
            scenario if isinstance(scenario, Forecast) else apply_changes(base, [scenario], quantiles=False)
        )
        apart += [f"{name}: {note}" for note in require_same_deaths("compare_scenarios", base, changed)]
        tables[str(name)] = life_table(changed, method, closure=closure, intervals=False)
    before = table["e"].sel(age=chosen)
    e = xr.concat([one["e"].sel(age=chosen) for one in tables.values()], "scenario")
    e = e.assign_coords(scenario=np.array(list(tables), dtype=object)).transpose(
        *population_dims(before), ...
    )
    dataset = xr.Dataset(
        {
            "months": defined(
                12 * (e - before), "life expectancy under the scenario less the base's", "months"
            ),
            "e": defined(e, "life expectancy under the scenario", "years"),
            "base_e": defined(before, "life expectancy on the base's central path", "years"),
        }
    )
    notes = [
        f"{name}: {note}" for name, one in tables.items() for note in one.notes if note not in table.notes
    ]
    return ScenarioComparison.derive(
        table, dataset, on_ages + notes + apart, options={"method": method, "closure": closure}
    )
