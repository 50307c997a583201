"""The result of every forecast: central rates, quantiles, and what generates its paths."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from copy import copy
from functools import partial
from itertools import product
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
import xarray as xr

from mortbridge.arrays import Floats
from mortbridge.demography.plausibility import warn_if_not_plausible
from mortbridge.errors import require_count, require_flag
from mortbridge.execution import Chunks, Failure, one_blas_thread, progress, run_tasks
from mortbridge.families.binomial import MEANING_OF_Q, probability
from mortbridge.projection.core import parts, paths
from mortbridge.projection.core.paths import Source
from mortbridge.results import Result
from mortbridge.results.labels import defined, population_dims, selected_populations, variable
from mortbridge.results.tolerances import Tolerance, models

if TYPE_CHECKING:
    from mortbridge.projection.adjust.changes import Change

#: Rates in one block of `simulate`, by default: 64 MB.
BLOCK = 8_000_000
#: Rates that one task of quantiles makes: a few tenths of a second.
TASK = 100_000_000
#: The most populations in one task. Their quantiles are held twice until they are copied into the result.
MOST_PER_TASK = 8


class Forecast(Result):
    """Projected rates with their uncertainty, as `mb.forecast`, `mb.ensemble` and `mb.reconcile` give.

    Every forecast has these variables, by population. A method may add its own.

    - `rate`: the central path, by cause, age and year, per person-year.
    - `rate_quantile`, `total_quantile`: quantiles over the paths, of each cause and of all together.
    - `jump_off_rate`, `jump_off_exposure`: where it starts from, in the year `jump_off_year`.
    - `plausible`: whether the total stays within what countries have shown.

    It stores no paths: `simulate` makes them again from the seed.

    Examples:
        >>> data = mb.example().select(sex="male", ages=(60, 100), years=(2000, 2019))  # simulated
        >>> base = mb.forecast(mb.fit(data, "lc"), 4, paths=10, seed=1)
        >>> base.jump_off_year, base["year"].values.tolist()
        (2019, [2020, 2021, 2022, 2023])
        >>> next(base.simulate()).dims
        ('path', 'cause', 'age', 'year')
    """

    kind = "forecast"
    title = "Forecast"

    #: Whether life tables and values take the paths of the rates that will be observed, chance and all.
    _values_include_chance = False

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        # No kind of forecast needs to know of `select`: a part takes its paths from the whole.
        if "sources" in vars(cls):
            cls.sources = parts.or_of_the_whole(cls.sources)  # type: ignore[assignment, method-assign]

    def sources(self) -> Callable[[tuple[int, ...]], Source]:
        """From a population's position to what generates its paths."""
        raise NotImplementedError

    @property
    def paths(self) -> int:
        """The number of simulated paths."""
        return int(self.options["paths"])

    @property
    def jump_off_year(self) -> int:
        """The last year of the data."""
        return int(self.dataset.attrs["jump_off_year"])

    @property
    def step(self) -> int:
        """The years between projected columns."""
        return parts.first_year(self) - self.jump_off_year

    def simulate(self, block: int | None = None, *, underlying: bool = False) -> Iterator[xr.DataArray]:
        """Yield the rates of all paths, `block` paths at a time. They are the paths behind the quantiles.

        An ensemble's paths hold the chance in each year's number of deaths. `underlying=True` leaves that
        out, as life tables and annuities do.
        """
        underlying = require_flag("underlying", underlying)
        rate = self["rate"]
        size = max(1, BLOCK // rate.size) if block is None else require_count("block", block)
        sizes = paths.blocks(self.paths, size)
        source = self._underlying_sources() if underlying else self.sources()
        draws = {at: source(at).draws(sizes) for at in np.ndindex(rate.shape[:-3])}
        for number, count in enumerate(sizes):
            # In memory the paths are last and the years first, as they are drawn.
            drawn = np.empty((*rate.shape[:-3], rate.shape[-1], *rate.shape[-3:-1], count))
            with one_blas_thread():
                for at, following in draws.items():
                    draw = next(following)
                    for year in range(rate.shape[-1]):
                        drawn[(*at, year)] = draw.rates(year, slice(None))
            values = np.moveaxis(drawn, (-1, -4), (0, -1))
            coords = {**rate.coords, "path": number * size + np.arange(count)}
            attrs = {**rate.attrs, "definition": "simulated rate"}
            yield xr.DataArray(values, coords, ("path", *rate.dims), "rate", attrs)

    def quantiles_of(
        self, measure: Callable[[Floats, tuple[int, ...]], Floats], without: Sequence[str] = ()
    ) -> Floats:
        """Quantiles over the paths of `measure(all-cause rates by path, year and age; population)`.

        The rates are the underlying ones: one year's chance in a small population is no risk to its trend.
        """
        rate = self["rate"]
        found = []
        source = self.sources() if self._values_include_chance else self._underlying_sources()
        kept = ~np.isin(rate["cause"].values, without)
        sizes = paths.blocks(self.paths, max(100, paths.SLAB // (rate.shape[-3] * rate.shape[-2])))
        places = list(np.ndindex(rate.shape[:-3]))
        with one_blas_thread(), progress("Simulating", len(places) * len(sizes)) as advance:
            for at in places:
                values = []
                for total_in in paths.totals(source(at), sizes, kept):
                    total = [total_in(year) for year in range(rate.shape[-1])]
                    values.append(measure(np.moveaxis(np.array(total), -1, 0), at))
                    advance()
                with np.errstate(invalid="ignore"):
                    found.append(
                        np.quantile(
                            np.concatenate(values), self["quantile"].values, axis=0, overwrite_input=True
                        )
                    )
        return np.reshape(found, (*rate.shape[:-3], *found[0].shape))

    def pass_on(self, to: type[Result]) -> list[str]:
        # Another forecast has other rates, and gets a verdict of its own.
        return [] if issubclass(to, Forecast) else warn_if_not_plausible(self)

    def as_observed(self) -> Self:
        """This forecast, with life tables whose quantiles are for the rates that will be observed."""
        observed = copy(self)
        observed._values_include_chance = True
        return observed

    def _underlying_sources(self) -> Callable[[tuple[int, ...]], Source]:
        source = self.sources()
        return lambda at: source(at).underlying()

    def jump_off_state(self) -> dict[str, xr.DataArray]:
        """The population at the jump-off, which a forecast that is made from this one keeps."""
        names = ("jump_off_exposure", "open_group_growth", "projected_growth")
        return {name: self[name] for name in names if name in self}

    def scenario(self, *changes: "Change") -> "Forecast":
        """This forecast with every path changed, in order, by each `Cut`, `Shock`, `NewCause` or `Fade`."""
        from mortbridge.projection.adjust.scenarios import apply_changes

        return apply_changes(self, changes)

    def key_figures(self) -> pd.DataFrame:
        exposure = self["jump_off_exposure"]
        start, end = (
            (rate * exposure).sum("age", skipna=False)
            for rate in (self["jump_off_rate"], self["rate"].isel(year=-1))
        )
        years = int(self["year"].values[-1]) - self.jump_off_year
        table = {name: self[name] for name in ("break_year", "drift", "sigma") if name in self}
        table = {
            name: column.isel(term=0) if "term" in column.dims else column for name, column in table.items()
        }
        table["improvement (% a year)"] = 100 * (1 - (end / start.where(start > 0)) ** (1 / years))
        table["share at start (%)"] = 100 * start / start.sum("cause")
        table["share at end (%)"] = 100 * end / end.sum("cause")
        return pd.DataFrame({name: column.to_series() for name, column in table.items()})

    def tolerances(self, other: Result) -> Mapping[str, Tolerance | None]:
        # Quantiles of different paths differ by chance, which says nothing about either forecast.
        same_paths = (self.dataset.attrs["seed"], self.paths) == (
            other.dataset.attrs["seed"],
            other.options["paths"],
        )
        bands = dict.fromkeys(("rate_quantile", "total_quantile"), models.PROJECTED if same_paths else None)
        return bands | dict.fromkeys(("rate", "q", "jump_off_rate"), models.PROJECTED)

    @property
    def across(self) -> list[str]:
        """The dimensions whose populations move together."""
        return list(self.options.get("across") or [])

    def group_of(self, at: tuple[int, ...]) -> list[tuple[int, ...]]:
        """The positions of the populations that move together with the one at `at`, itself among them."""
        sizes = self["rate"].sizes
        across = self.across
        dims = population_dims(self["rate"])
        return list(
            product(*(range(sizes[dim]) if dim in across else [i] for dim, i in zip(dims, at, strict=True)))
        )

    def stream_key(self, of_group: bool = False) -> Callable[[tuple[int, ...]], tuple[Any, ...]]:
        """From a population's position to the seed and labels that fix its random numbers.

        Labels, not positions, so that a population has the same paths alone as among others. The key
        `of_group` is the same for all the populations that move together.
        """
        fixed = selected_populations(self["rate"])
        axes = {dim: self[dim].values.tolist() for dim in population_dims(self["rate"])}
        seed = int(self.dataset.attrs["seed"])
        causes = self.dataset.sizes["cause"]

        shared = self.across if of_group else []

        def key(at: tuple[int, ...]) -> tuple[Any, ...]:
            labels = fixed | {dim: axis[i] for (dim, axis), i in zip(axes.items(), at, strict=True)}
            labels = {dim: label for dim, label in labels.items() if dim not in shared}
            return (seed, self.kind, causes, *sorted(labels.items()))

        return key

    def with_quantiles(
        self, levels: Iterable[float], workers: int | None = None, executor: Executor | None = None
    ) -> Self:
        """Simulate, and add `rate_quantile` and `total_quantile` in place."""
        rate = self["rate"]
        source = self.sources()
        chosen = np.array(list(levels), dtype=float)
        outer = rate.shape[:-3]
        shape = rate.shape[-3:]
        places = list(np.ndindex(outer))
        by_cause = np.empty((len(places), shape[0], chosen.size, *shape[1:]))
        total = np.empty((len(places), chosen.size, *shape[1:]))
        size = max(1, TASK // (self.paths * rate.size // len(places)))
        tasks = Chunks(
            len(places), min(size, MOST_PER_TASK), lambda span: [source(at) for at in places[span]]
        )
        work = partial(_quantiles, shape, self.paths, chosen)
        for position, found in run_tasks(work, tasks, label="Simulating", workers=workers, executor=executor):
            if isinstance(found, Failure):
                # Simulation cannot fail on one population's numbers, so what a worker lost is redone here.
                found = work(tasks[position])
            by_cause[tasks.span(position)], total[tasks.span(position)] = found
        dims = (*rate.dims[:-3], "quantile", "age", "year")
        units = "per person-year"
        self.dataset = self.dataset.assign_coords(quantile=chosen).assign(
            rate_quantile=variable(
                (*rate.dims[:-2], *dims[-3:]),
                by_cause.reshape(*outer, *by_cause.shape[1:]),
                "quantile of the cause's rate over the paths",
                units,
            ),
            total_quantile=variable(
                dims,
                total.reshape(*outer, *total.shape[1:]),
                "quantile of the all-cause rate over the paths",
                units,
            ),
        )
        return self

    def with_total_quantiles(self, levels: Iterable[float]) -> Self:
        """Simulate, and add `total_quantile` alone in place: all that a backtest scores."""
        self.dataset = self.dataset.assign_coords(quantile=np.array(list(levels), dtype=float))
        self.dataset["total_quantile"] = variable(
            (*self["rate"].dims[:-3], "quantile", "age", "year"),
            self.as_observed().quantiles_of(lambda rates, _: rates.mT),
            "quantile of the all-cause rate over the paths",
            "per person-year",
        )
        return self

    def generator(self) -> xr.Dataset:
        """All but the quantiles: what another forecast keeps of this one."""
        return self.dataset.drop_vars(["rate_quantile", "total_quantile", "quantile"], errors="ignore")


def q_of(rate: xr.DataArray) -> xr.DataArray:
    """The `q` of a forecast that rests on a binomial fit, from its central `rate`."""
    return defined(probability(rate), f"{MEANING_OF_Q}, on the central path")


def _quantiles(
    shape: tuple[int, ...], count: int, levels: Floats, sources: list[Source]
) -> tuple[Floats, Floats]:
    by_cause, total = zip(*(paths.quantiles(source, shape, count, levels) for source in sources), strict=True)
    return np.array(by_cause), np.array(total)
