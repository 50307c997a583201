"""`ForecastMethod`: the contract of a forecasting method, and the records that pass through it.

A forecast has three stages. `prepare` turns the source into a `Job`. `project` gets the job's populations,
one group at a time and perhaps in another process. `describe` says what is to be noted of the `Outcome`.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any, ClassVar, Generic, TypeVar, cast

import numpy as np
import xarray as xr

from mortbridge.arrays import Bools, Floats
from mortbridge.axes import pandemic_labels, year_step
from mortbridge.backends import get_backend
from mortbridge.cautions import quietly, warn
from mortbridge.data.missing import Suppression, find_suppression
from mortbridge.data.mortality_data import require_data
from mortbridge.data.recognition import ALL_CAUSES
from mortbridge.errors import ArgumentError, DataError
from mortbridge.models.shock_years import caution_on_pair, left_out, shock_weights
from mortbridge.projection.core.projection import Projection
from mortbridge.projection.core.request import Request, future_years
from mortbridge.projection.core.result import Forecast
from mortbridge.projection.core.safeguards.cautions import unhandled_shocks
from mortbridge.projection.core.safeguards.coding_steps import recoded_years
from mortbridge.projection.core.walks import MethodForecast
from mortbridge.results import Result
from mortbridge.results.labels import name_span


@dataclass(frozen=True, kw_only=True)
class Grid:
    """What is the same for every population.

    Attributes:
        causes: The names of the causes.
        ages: The lower bounds of the age groups.
        widths: Their widths; infinite for an open group.
        years: The years of the data.
        future: The years to project.
        recoded: By year of the data: whether it is the first under new coding rules.
        all_causes: False if the data are known to hold only some causes.
        suppression: The counts that missing cells seem to hide, if any.
        backend: The name of the backend that is to estimate.
    """

    causes: list[str]
    ages: np.ndarray
    widths: Floats
    years: np.ndarray
    future: np.ndarray
    recoded: Bools
    all_causes: bool
    suppression: Suppression | None
    backend: str

    @classmethod
    def of(cls, source: Result, future: np.ndarray, recoded: Bools, backend: str) -> "Grid":
        """The grid of data or of a fit."""
        causes = source["cause"].values.tolist()
        is_one_cause = len(causes) == 1 and causes != [ALL_CAUSES]
        return cls(
            causes=causes,
            ages=source["age"].values,
            widths=source["width"].values,
            years=source["year"].values,
            future=future,
            recoded=recoded,
            all_causes=not (source.has_some_causes or is_one_cause),
            suppression=find_suppression(source["deaths"].values),
            backend=backend,
        )

    @property
    def step(self) -> int:
        """The years between two columns."""
        return year_step(self.years)


@dataclass(frozen=True, kw_only=True)
class Population:
    """One population's data, as a method gets them.

    Attributes:
        grid: Its causes, ages and years.
        deaths: By cause, age and year; NaN where they are missing.
        exposure: By age and year.
        counted: By year: false for a shock year, which must not inform the forecast.
    """

    grid: Grid
    deaths: Floats
    exposure: Floats
    counted: Bools

    @property
    def used(self) -> Bools:
        """By cause, age and year: the cells that have deaths and exposure, outside the shock years."""
        return self.counted & (self.exposure > 0) & ~np.isnan(self.deaths)


Input = TypeVar("Input", bound=Population)
Output = TypeVar("Output", bound=Projection)


@dataclass(frozen=True, kw_only=True)
class Job(Generic[Input]):
    """A method's work on one source.

    Attributes:
        source: What the forecast is derived from: it has the `deaths` and `exposure`, and hands on its notes.
        population: From a population's position, counted through all its dimensions, to its data.
        per_task: The populations that make a fraction of a second's work.
        options: What the result records, beside the request.
        coords: Labels for the dimensions that the projection adds.
        nested: Other forecasts that the result keeps, to make its paths from.
    """

    source: Result
    grid: Grid
    population: Callable[[int], Input]
    per_task: int = 1
    options: dict[str, Any] = field(default_factory=dict)
    coords: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    nested: dict[str, Forecast] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Outcome(Generic[Output]):
    """All populations' projections.

    Attributes:
        projections: One record, each of whose fields has a row for each population.
        dataset: The stored fields, labelled.
    """

    source: Result
    grid: Grid
    projections: Output
    dataset: xr.Dataset

    def by_cause(self, values: np.ndarray) -> xr.DataArray:
        """Label a field with one value for each population and cause, as `note_on` takes it."""
        like = self.dataset["jump_off_rate"].isel(age=0, drop=True)
        return like.copy(data=values.reshape(like.shape))

    def by_population(self, values: np.ndarray) -> xr.DataArray:
        """Label a field with one value for each population."""
        like = self.dataset["jump_off_exposure"].isel(age=0, drop=True)
        return like.copy(data=values.reshape(like.shape))


@dataclass(frozen=True, kw_only=True)
class Description:
    """What a method adds to its forecast once all populations are projected. Warnings become notes too."""

    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    variables: dict[str, xr.DataArray] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class ForecastMethod(ABC, Generic[Input, Output]):
    """A way to project rates. Subclass it as a frozen dataclass whose fields are its options.

    Give it a `name` and a `project`, and pass it to `register_method`. The library then checks the arguments,
    spreads the populations over workers, simulates the paths, checks the result and saves it.

    Attributes:
        name: What `forecast(method=)` and `backtest` call it.
        takes_coding_years: Whether `project` keeps the steps of `grid.recoded` out of its trends.
        takes_backend: Whether `project` estimates with `grid.backend`. If not, its forecasts are labelled
            as Python's whichever backend is asked for, and `validate` has nothing to compare them with.
        least_years: The fewest years of data, outside the shock years.
        default_across: A dimension that is projected together unless the user says otherwise.

    Examples:
        >>> class NoChange(mb.ForecastMethod):
        ...     name = "no change"
        ...     def project(self, group):
        ...         for population in group:
        ...             last = np.flatnonzero(population.counted)[-1]
        ...             start = population.deaths[..., last] / population.exposure[:, last]
        ...             rate = np.repeat(start[..., None], population.grid.future.size, axis=-1)
        ...             yield mb.Projection(rate=rate, jump_off_rate=start)
        >>> data = mb.example().select(sex="male", ages=(60, 100), years=(2010, 2019))  # simulated
        >>> mb.forecast(data, 5, method=NoChange())["year"].values.tolist()
        [2020, 2021, 2022, 2023, 2024]
    """

    name: ClassVar[str]
    takes_coding_years: ClassVar[bool] = False
    takes_backend: ClassVar[bool] = False
    least_years: ClassVar[int] = 2
    default_across: ClassVar[str | None] = None
    #: The class of the result, which must be able to make the paths from the stored fields alone.
    result: ClassVar[type[Forecast]] = MethodForecast

    @property
    def label(self) -> str:
        """The name of the method with these options, in a registry or a backtest."""
        return getattr(self, "name", type(self).__name__)

    def usual_across(self, source: Any) -> str | None:
        """`default_across`, if `source` has that dimension."""
        has_it = isinstance(source, Result) and self.default_across in source.dataset.dims
        return self.default_across if has_it else None

    def prepare(self, source: Any, request: Request) -> Job[Input]:
        """The work on deaths and exposures, with the shock years marked."""
        data = require_data(self.label, source)
        years = data["year"].values
        backend = request.backend or "python"
        shocks = None
        named = None
        if request.shock_years is not None:
            shocks = left_out(request.shock_years, years)
            with quietly():
                named = shock_weights(request.shock_years, years)
        counted = ~np.isin(years, shocks or [])
        if counted.sum() < self.least_years:
            raise DataError(
                f"{self.label} needs {self.least_years} years of data, and has {counted.sum()}. Keep more "
                "years, or use another method."
            )
        recoded, notes = recoded_years(request.coding_years, years)
        if recoded.any() and not self.takes_coding_years:
            raise ArgumentError(
                f"The method {self.label!r} cannot allow for coding_years. Select the years since the last "
                "change, or use mb.bridge first."
            )
        notes += caution_on_pair(request.shock_years, years)
        if backend != "python" and not self.takes_backend:
            backend = "python"
            notes += warn([f"The method {self.label!r} has no routines in R, so Python estimated it."])
        if shocks:
            notes.append(f"Shock years are left out: {name_span(shocks)}.")
        grid = Grid.of(data, future_years(years, request.horizon), recoded, backend)
        deaths = data["deaths"].values.reshape(-1, *data["deaths"].shape[-3:])
        exposure = data["exposure"].values.reshape(-1, *deaths.shape[-2:])

        def population(position: int) -> Input:
            own = Population(grid=grid, deaths=deaths[position], exposure=exposure[position], counted=counted)
            return cast(Input, own)

        return Job(
            source=data,
            grid=grid,
            population=population,
            per_task=max(1, get_backend(backend).CELLS_PER_TASK // deaths[0].size),
            options={**asdict(self), "shock_years": shocks},
            notes=notes,
            warnings=unhandled_shocks(years, named, pandemic_labels(data.dataset)),
        )

    @abstractmethod
    def project(self, group: Sequence[Input]) -> Iterable[Output]:
        """A projection for each population of a group. Without `across=`, a group is one population."""

    def describe(self, outcome: Outcome[Output]) -> Description:
        """The method's own notes, warnings and further variables."""
        return Description()
