"""The analyses behind a report. Each runs once, when a section first asks for it."""

import json
import math
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import cached_property, wraps
from typing import Any, TypeVar

import numpy as np
import xarray as xr

import mortbridge as mb
from mortbridge.axes import pandemic_labels, period_length, year_step
from mortbridge.data import MortalityData
from mortbridge.data.mortality_data import ALL_CAUSES
from mortbridge.demography.plausibility import WARNING
from mortbridge.errors import DataError, MortbridgeError, MortbridgeWarning
from mortbridge.report.settings import Settings
from mortbridge.results.labels import name_cell, name_span, population_dims

Value = TypeVar("Value")

#: The ages of Villegas et al. (2021), where smooth curves and cohort effects describe mortality well.
ADULTS = (20, 89)
#: The forecasts, as a sentence names them.
ENSEMBLE = "the ensemble"
ALL_CAUSE = "all-cause Lee-Carter"
TARGETED = "Lee-Carter with the targets"
ALL_CAUSE_WITH_BREAKS = f"{ALL_CAUSE} with breaks"


def analysis(compute: Callable[["Study"], Value]) -> Callable[["Study"], Value]:
    """Remember the outcome of a method, be it a result or the reason why there is none."""

    @wraps(compute)
    def remembered(study: "Study") -> Value:
        if compute not in study.outcomes:
            try:
                study.outcomes[compute] = compute(study)
            except MortbridgeError as error:
                study.outcomes[compute] = error
        if isinstance(outcome := study.outcomes[compute], MortbridgeError):
            raise outcome
        return outcome

    return remembered


class Study:
    """The data and settings of one report, and the analyses that several sections share."""

    def __init__(self, data: MortalityData, settings: Settings) -> None:
        self.data = data
        self.settings = settings
        self.outcomes: dict[Any, Any] = {}
        #: Each warning, and the analyses that gave it.
        self.warnings: dict[str, list[str]] = {}
        self.several_causes = len(data.causes) > 1
        self.published_name = "Lee-Carter by cause" if self.several_causes else "Lee-Carter with breaks"
        self.forecast_names = {ENSEMBLE, self.published_name, ALL_CAUSE, ALL_CAUSE_WITH_BREAKS, TARGETED}
        #: The warnings that say that a forecast is not plausible, and that forecast.
        self.verdicts: dict[str, Any] = {}
        years = data["year"].values.tolist() if "year" in data else []
        self.pandemic_years = pandemic_labels(data.dataset) if years else []
        self.counted_pandemic_years = [
            year for year in self.pandemic_years if year not in settings.years_left_out
        ]
        self.unusual_years = [*self.pandemic_years, *settings.years_left_out]
        #: Whether intervals allow for overdispersion, which one year cannot show.
        self.overdispersion = len(years) > 1
        self.closure: str | None
        if "width" in data and np.isfinite(data["width"].values[-1]):
            self.closure = settings.closure or "temporary"
        else:
            self.closure = "extend" if settings.closure == "extend" else None

    @contextmanager
    def heeding(self, subject: str | None) -> Iterator[None]:
        """Keep the library's warnings for the page, as those of `subject`; with `None`, drop them."""
        usual = warnings.showwarning

        def keep(message: Any, category: type[Warning], *place: Any) -> None:
            if not issubclass(category, MortbridgeWarning):
                usual(message, category, *place)
            elif subject is not None:
                self.warnings.setdefault(str(message), []).append(subject)

        with warnings.catch_warnings():
            warnings.simplefilter("always", MortbridgeWarning)
            warnings.showwarning = keep  # type: ignore[assignment]
            yield

    @property
    def first_age(self) -> int:
        return int(self.data["age"].values[0])

    @property
    def step(self) -> int:
        """The years between the data's columns."""
        return int(year_step(self.data["year"].values))

    @property
    def measure(self) -> str:
        """The life expectancy that the findings quote, in words."""
        return self.measure_at(self.first_age)

    def measure_at(self, age: int) -> str:
        measure = f"life expectancy at {age or 'birth'}"
        if self.closure == "temporary":
            end = self.data["age"].values[-1] + self.data["width"].values[-1]
            measure = f"temporary life expectancy from age {age} to {end:g}"
        return f"{measure} under the selected causes alone" if self.data.has_some_causes else measure

    def name_years(self, labels: Iterable[int]) -> str:
        """`2020-2022`. In data by periods, all the years of those that start at `labels`."""
        return name_span(labels, period_length(self.data.dataset))

    def name_year(self, label: Any) -> str:
        """`2020`. In data by periods, `2020-2024`."""
        return self.name_years([int(label)])

    def on_last_year(self, year: int) -> str:
        """A sentence for figures that end in `year`, if that is no ordinary year; otherwise nothing."""
        if year in self.pandemic_years:
            return f"These figures include the deaths of the COVID-19 pandemic in {self.name_year(year)}."
        return (
            f"{self.name_year(year)} is a shock year, and these figures include its deaths."
            if year in self.unusual_years
            else ""
        )

    def require_rates(self, changing: bool = True) -> None:
        """Raise unless the data have exposure, age and year; and two years, for rates that are `changing`."""
        self.data.require("This analysis")
        if changing and (years := self.data["year"].values).size < 2:
            raise DataError(f"This analysis needs two years or more, and these data have only {years[0]}.")

    def life_table(self, source: mb.Result) -> Any:
        if source not in self.outcomes:
            self.outcomes[source] = mb.life_table(source, closure=self.closure)
        return self.outcomes[source]

    def final_expectancy(self, forecast: mb.Result) -> xr.Dataset:
        """A forecast's life table at the first age, in its last year."""
        return self.life_table(forecast).dataset.sel(age=self.first_age).isel(year=-1)

    @cached_property
    def causes_by_size(self) -> list[str]:
        return largest_causes(self.data, len(self.data.causes))

    @property
    def name_of_total(self) -> str:
        name = "All selected causes" if self.data.has_some_causes else ALL_CAUSES
        return f"{name} together" if name in self.data.causes else name

    def with_total(self, by_cause: xr.DataArray, total: xr.DataArray) -> xr.DataArray:
        """The total and then each cause, from the largest. One cause is its own total."""
        if not self.several_causes:
            return by_cause
        total = total.drop_vars("cause", errors="ignore").expand_dims(cause=[self.name_of_total])
        return xr.concat([total, by_cause.sel(cause=self.causes_by_size)], "cause", coords="minimal")

    @analysis
    def standardised(self) -> Any:
        self.require_rates(changing=False)
        with self.heeding("standardised rates"):
            return mb.asdr(self.data, self.settings.standard.people, overdispersion=self.overdispersion)

    @analysis
    def joinpoints(self) -> Any:
        """Of the total and of every cause, on the standardised rates."""
        self.require_rates()
        chosen = self.settings
        data = self.data
        if self.several_causes:
            deaths = self.with_total(data["deaths"], data["deaths"].sum("cause", skipna=False))
            dataset = xr.Dataset(
                {"deaths": deaths.transpose(*data["deaths"].dims), "exposure": data["exposure"]}
            )
            data = MortalityData(dataset.assign_attrs(data.dataset.attrs), data.notes)
        # Its warnings are on rare causes, or on steps that the scan reports. They stay in its notes.
        with self.heeding(None):
            return mb.joinpoint(
                data,
                standard=chosen.standard.people,
                shock_years=chosen.years_left_out,
                coding_years=chosen.coding_years,
                backend=chosen.backend,
            )

    @analysis
    def change(self) -> Any:
        """Each year's change in life expectancy, by cause and age."""
        self.require_rates()
        return mb.decompose_life_expectancy(self.data, closure=self.closure, overdispersion=True)

    @analysis
    def observed(self) -> Any:
        """The life table of the data."""
        self.require_rates(changing=False)
        return mb.life_table(self.data, closure=self.closure, overdispersion=self.overdispersion)

    @analysis
    def fit(self) -> Any:
        with self.heeding(self.published_name):
            return self._fitted(self.data)

    @analysis
    def published(self) -> Any:
        """The forecast of Boumezoued et al. (2019), without targets."""
        with self.heeding(self.published_name):
            return self._projected(self.fit(), coding_years=self.settings.coding_years)

    @analysis
    def targeted(self) -> Any:
        with self.heeding(TARGETED):
            return self._projected(
                self.fit(), coding_years=self.settings.coding_years, targets=self.settings.targets
            )

    @analysis
    def total_fit(self) -> Any:
        with self.heeding(ALL_CAUSE):
            return self._fitted(self.data.total())

    @analysis
    def all_cause(self) -> Any:
        """The usual benchmark: Lee-Carter on all causes together, with no break."""
        with self.heeding(ALL_CAUSE):
            return self._projected(self.total_fit(), breaks=None)

    @analysis
    def all_cause_with_break(self) -> Any:
        with self.heeding(ALL_CAUSE_WITH_BREAKS):
            return self._projected(self.total_fit())

    @analysis
    def ensemble(self) -> Any:
        with self.heeding(ENSEMBLE):
            return self._ensemble(self.settings.shock_years, self.settings.paths)

    @analysis
    def ensemble_without_pandemic(self) -> Any:
        """For its central path alone."""
        with self.heeding(None):
            return self._ensemble(sorted(set(self.unusual_years)), paths=1)

    def _ensemble(self, shock_years: Any, paths: int) -> Any:
        self.require_rates()
        chosen = self.settings
        forecast = mb.ensemble(
            self.data,
            chosen.horizon,
            paths=paths,
            seed=chosen.seed,
            coding_years=chosen.coding_years,
            shock_years=shock_years,
            backend=chosen.backend,
        )
        return self._with_verdict_kept(forecast)

    def _fitted(self, data: MortalityData) -> Any:
        self.require_rates()
        return mb.fit(data, "lc", shock_years=self.settings.shock_years, backend=self.settings.backend)

    def _projected(self, fit: Any, **options: Any) -> Any:
        chosen = self.settings
        forecast = mb.forecast(
            fit, chosen.horizon, jump_off=chosen.jump_off, paths=chosen.paths, seed=chosen.seed, **options
        )
        return self._with_verdict_kept(forecast)

    def _with_verdict_kept(self, forecast: Any) -> Any:
        if WARNING in forecast.dataset.attrs:
            self.verdicts.setdefault(forecast.dataset.attrs[WARNING], forecast)
        return forecast


def adults(data: MortalityData) -> MortalityData:
    """Ages 20 to 89; or all the ages, if fewer than half are among those."""
    age = data["age"].values
    inside = (age >= ADULTS[0]) & (age <= ADULTS[1])
    return data.select(ages=ADULTS) if 2 * inside.sum() >= age.size else data


def longest_run(usable: xr.DataArray) -> tuple[int, int] | None:
    """The first and last of the most years in a row that are `usable` in every population, if any are."""
    good = usable.all(population_dims(usable)).values
    if not good.any():
        return None
    runs = np.cumsum(~good)[good]
    years = usable["year"].values[good][runs == np.bincount(runs).argmax()]
    return int(years[0]), int(years[-1])


def largest_causes(data: MortalityData, most: int) -> list[str]:
    """The `most` causes with most deaths, largest first."""
    return data.key_figures()["deaths"].sort_values(ascending=False, kind="stable").index[:most].tolist()


def total_and_largest(data: MortalityData, most: int) -> MortalityData:
    """All causes together, followed by the `most` largest: for figures that take each series alone."""
    total = data.total()
    if len(data.causes) == 1:
        return data
    causes = [cause for cause in largest_causes(data, most) if cause not in total.causes]
    deaths = xr.concat([total["deaths"], data["deaths"].sel(cause=causes)], "cause")
    attrs = data.dataset.attrs | {"cause_order": json.dumps(total.causes + causes)}
    return MortalityData(
        xr.Dataset({"deaths": deaths, "exposure": data["exposure"]}, attrs=attrs), data.notes
    )


def without_empty_ends(data: MortalityData) -> MortalityData:
    """The data from the first to the last year that has any count. A file of several countries has others."""
    if "year" not in data:
        return data
    known = data["deaths"].notnull().any([dim for dim in data["deaths"].dims if dim != "year"]).values
    if not known.any() or (known[0] and known[-1]):
        return data
    first, last = data["year"].values[known][[0, -1]].tolist()
    kept = data.select(years=(first, last))
    empty = name_span(np.setdiff1d(data["year"], kept["year"]), period_length(data.dataset))
    return MortalityData(kept.dataset, [*kept.notes, f"Years with no counts are left out: {empty}."])


def largest_populations(data: MortalityData, most: int) -> tuple[MortalityData, str]:
    """The data with their longest dimensions fixed at the label with most deaths, until `most` are left.

    Also the labels that were fixed, in words.
    """
    fixed: dict[Any, Any] = {}
    while math.prod(data[dim].size for dim in data.populations) > most:
        dim = max(data.populations, key=lambda name: data[name].size)
        deaths = data["deaths"].sum([other for other in data["deaths"].dims if other != dim])
        fixed[dim] = data[dim].values.tolist()[int(deaths.values.argmax())]
        data = data.select(**{dim: fixed[dim]})
    return data, name_cell(fixed)
