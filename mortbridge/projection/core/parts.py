"""The paths of a part of a forecast.

Random numbers are drawn for all causes, ages, years and coupled populations together. So a part keeps the
generator of the whole inside it, and reads its own cells from the paths of that.
"""

import json
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import wraps
from typing import Any

import numpy as np
import xarray as xr

from mortbridge.arrays import Floats, Ints
from mortbridge.projection.core.paths import Draw, Source
from mortbridge.results import Result
from mortbridge.results.labels import NESTED, population_dims
from mortbridge.results.limited_use import LIMITED_USE
from mortbridge.results.nesting import nest_apart, unnest_apart, without_nested

WHOLE = "whole"

Sources = Callable[[tuple[int, ...]], Source]


@dataclass(frozen=True)
class PartSource:
    """The causes, ages and years at these positions in the paths of `whole`."""

    whole: Source
    causes: Ints
    ages: range
    years: Ints

    def draws(self, sizes: Iterable[int]) -> Iterator[Draw]:
        return map(self._draw, self.whole.draws(sizes))

    def underlying(self) -> "PartSource":
        return replace(self, whole=self.whole.underlying())

    def _draw(self, draw: Draw) -> Draw:
        def rates(year: int, ages: slice) -> Floats:
            chosen = self.ages[ages]
            return draw.rates(int(self.years[year]), slice(chosen.start, chosen.stop))[self.causes]

        return Draw(rates)


def is_part(forecast: Result) -> bool:
    """Whether `forecast` takes its paths from a larger one."""
    return f"{WHOLE}{NESTED}attrs" in forecast.dataset.attrs


def whole_of(forecast: Result) -> Any:
    """The forecast whose paths this one takes, without its quantiles; `None` if it makes its own."""
    return unnest_apart(forecast, WHOLE) if is_part(forecast) else None


def first_year(forecast: Result) -> int:
    """The first projected year, before any selection."""
    return int(forecast[f"{WHOLE}{NESTED}year" if is_part(forecast) else "year"].values[0])


def or_of_the_whole(sources: Callable[[Any], Sources]) -> Callable[[Any], Sources]:
    """A forecast's method `sources`, made to serve its parts too."""

    @wraps(sources)
    def either(forecast: Any) -> Sources:
        return _sources_of_part(forecast) if is_part(forecast) else sources(forecast)

    return either


def _sources_of_part(part: Result) -> Sources:
    whole = whole_of(part)
    source = whole.sources()
    rate = whole["rate"]
    causes, ages, years = (rate.indexes[dim].get_indexer(part[dim].values) for dim in rate.dims[-3:])
    positions = {dim: rate.indexes[dim].get_indexer(part[dim].values.ravel()) for dim in rate.dims[:-3]}
    dims = part["rate"].dims[:-3]

    def of_population(at: tuple[int, ...]) -> Source:
        own = dict(zip(dims, at, strict=True))
        place = tuple(int(position[own.get(dim, 0)]) for dim, position in positions.items())
        return PartSource(source(place), causes, range(ages[0], ages[-1] + 1), years)

    return of_population


def with_generator(cut: xr.Dataset, forecast: Any) -> xr.Dataset:
    """`cut`, which is a part of the dataset of `forecast`, with all that it needs to make the same paths."""
    whole = whole_of(forecast) or forecast
    generator = whole.generator()
    coupled = coupled_dims(generator.attrs)
    # Other populations have random numbers of their own, which go by their labels.
    apart = {dim: cut[dim].values for dim in population_dims(generator["rate"]) if dim not in coupled}
    keeps_every_draw = all(
        np.array_equal(cut[dim], generator[dim]) for dim in generator["rate"].dims if dim not in apart
    )
    if keeps_every_draw and whole is forecast:
        return cut
    return nest_apart(without_nested(cut), WHOLE, generator.sel(apart))


def cut_like(forecast: Any, part: Result) -> Any:
    """`forecast` for those of its populations, causes, ages and years that `part` has."""
    rate = forecast["rate"]
    labels = {dim: part[dim].values for dim in rate.dims}
    labels["cause"] = labels["cause"][np.isin(labels["cause"], rate["cause"])]
    cut = forecast.dataset.sel(labels).assign_attrs(
        {
            name: part.dataset.attrs[name]
            for name in ("some_causes", LIMITED_USE)
            if name in part.dataset.attrs
        }
    )
    return type(forecast)(with_generator(cut, forecast), part.notes)


def coupled_dims(attrs: Mapping[str, Any]) -> set[str]:
    """The dimensions whose populations move together, in a forecast or in any that is kept inside it."""
    coupled = set(json.loads(attrs.get("options", "{}")).get("across") or [])
    for name, value in attrs.items():
        if name.endswith(f"{NESTED}attrs"):
            record = json.loads(value)
            coupled |= coupled_dims(record.get("attrs", record))
    return coupled
