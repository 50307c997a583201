"""Improvement models by cause or by population, fitted to each population and labelled."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import xarray as xr

from mortbridge.arrays import Bools, Floats
from mortbridge.axes import year_step
from mortbridge.backends import get_backend
from mortbridge.data.dispersion import dispersion_variables, variance_factor
from mortbridge.decomposition.core.counts import kept
from mortbridge.decomposition.improvement import responses
from mortbridge.decomposition.improvement.designs import Grid
from mortbridge.decomposition.improvement.estimates import estimate
from mortbridge.decomposition.improvement.terms import Terms, has_age_function, has_cohorts, recorded_terms
from mortbridge.execution import one_blas_thread
from mortbridge.results.labels import population_dims, variable
from mortbridge.smoothing.open_group import holds_many_ages

_MEANINGS = {
    ("alpha", "pci"): "average improvement",
    ("alpha", None): "average improvement at each age",
    ("kappa", "plati"): "improvement in each year: term 1 at the mean age, term 2 per year of age above it",
    ("kappa", None): "each year's deviation from the average improvement",
    ("gamma", None): "each cohort's deviation from the average improvement",
}


@dataclass(frozen=True, kw_only=True)
class Problem:
    """The counts, and the options of `decompose_improvement`. With `among`, the last part is the mix.

    Attributes:
        is_own: Whether the model is a user's own, whatever its name.
        may_set_apart: Whether an open group that holds many ages is kept out of a cohort term. It was not in
            results of the first release, whose roll-ups must match their estimates.
    """

    counts: xr.Dataset
    backend: str
    model: str
    terms: Terms
    is_own: bool
    clip: int
    centre: str
    definition: str
    among: str | None
    overdispersion: bool
    may_set_apart: bool

    @classmethod
    def of(cls, counts: xr.Dataset, backend: str, options: Mapping[str, Any]) -> Self:
        """The problem of a result with these options."""
        return cls(
            counts=counts,
            backend=backend,
            model=options["model"],
            terms=recorded_terms(options, counts["age"].values, counts["width"].values),
            is_own="terms" in options,
            clip=options["clip"],
            centre=options["centre"],
            definition=options["definition"],
            among=options["among"],
            overdispersion=options.get("overdispersion", False),
            may_set_apart=options.get("may_set_apart", False),
        )

    @property
    def parts(self) -> str:
        """The dimension whose labels contribute."""
        return self.among or "cause"

    @cached_property
    def populations(self) -> dict[str, int]:
        """The dimensions whose labels are each fitted apart, with their sizes."""
        dims = population_dims(self.counts["deaths"])
        return {dim: self.counts.sizes[dim] for dim in dims if dim != self.among}

    @cached_property
    def grid(self) -> Grid:
        """The cells of improvement, before any open group is set apart."""
        closed = np.isfinite(self.counts["width"].values)
        return Grid(
            age=self.counts["age"].values,
            year=self.counts["year"].values[1:],
            terms=self.terms,
            clip=self.clip,
            centre=self.centre,
            fitted=closed if has_age_function(self.terms) else np.ones_like(closed),
        )

    @cached_property
    def open_apart(self) -> Bools:
        """By population: whether the open group is kept out of the cohort term, by the rule of `mb.fit`."""
        shape = tuple(self.populations.values())
        is_open = np.isinf(self.counts["width"].values[-1])
        if not (self.may_set_apart and is_open and self.grid.fitted[-1] and has_cohorts(self.terms)):
            return np.zeros(shape, dtype=bool)
        whole = self.counts.sum(self.parts, skipna=False).transpose(*self.populations, "age", "year")
        deaths = whole["deaths"].values
        exposure = whole["exposure"].values
        known = (exposure > 0) & ~np.isnan(deaths)
        deaths = np.where(known, deaths, 0.0).reshape(-1, *known.shape[-2:])
        exposure = np.where(known, exposure, 0.0).reshape(deaths.shape)
        return holds_many_ages(deaths, exposure, self.counts["age"].values).reshape(shape)

    def grid_of(self, position: tuple[int, ...]) -> Grid:
        """The cells of one population."""
        if not self.open_apart[position]:
            return self.grid
        closed = np.isfinite(self.counts["width"].values)
        return self.grid._replace(fitted=closed, has_open_alpha=self.terms[0].axis == "age")

    @cached_property
    def unclipped(self) -> Bools:
        """By population, age and year: the cells to which the model is fitted, if they have deaths."""
        cells = [self.grid_of(position).unclipped() for position in np.ndindex(self.open_apart.shape)]
        return np.reshape(cells, (*self.open_apart.shape, *cells[0].shape))

    @cached_property
    def dispersions(self) -> dict[str, xr.DataArray]:
        """The dispersion of each part and of the whole. The changing mix has that of the whole."""
        found = dispersion_variables(self.counts, self.parts)
        if self.among is not None:
            found["dispersion"][{self.among: -1}] = found["total_dispersion"]
        return found

    @property
    def step(self) -> int:
        """The years from one column to the next."""
        return year_step(self.counts["year"])

    def means(self, chosen: Floats, errors: bool) -> tuple[Floats, Floats]:
        """`Estimates.means` with population as the second axis, and the observed improvements; all a year."""
        deaths = self.counts["deaths"].transpose(*self.populations, self.parts, "age", "year").values
        exposure = self.counts["exposure"].transpose(*self.populations, ..., "age", "year").values
        engine = get_backend(self.backend)
        count = math.prod(self.populations.values())
        rows = self.counts.sizes[self.parts] + 1
        means_and_errors = 2 if errors else 1
        found = np.full((means_and_errors, count, rows, len(chosen)), np.nan)
        observed = np.empty((count, rows, self.grid.age.size, self.grid.year.size))
        with one_blas_thread():
            for place, position in enumerate(np.ndindex(*self.populations.values())):
                if self.among is None:
                    response = responses.by_cause(deaths[position], exposure[position], self.definition)
                else:
                    response = responses.by_population(deaths[position][:-1], exposure[position][:-1])
                np.divide(response.value, self.step, out=observed[place])
                if (fit := estimate(response, self.grid_of(position), engine)) is not None:
                    found[:, place] = fit.means(chosen, errors) / self.step
        if errors and self.overdispersion:
            found[1] *= np.sqrt(self._variance_factors())[..., None]
        return found, observed

    def _variance_factors(self) -> Floats:
        """By population and part, with the whole as the last part."""
        parts = variance_factor(self.dispersions["dispersion"]).transpose(*self.populations, self.parts)
        whole = variance_factor(self.dispersions["total_dispersion"]).transpose(*self.populations)
        return np.column_stack([parts.values.reshape(whole.size, -1), whole.values.ravel()])

    def labelled(
        self, name: str, total: str, values: Floats, dims: list[str], meaning: str
    ) -> dict[str, xr.Variable]:
        """The variables of the parts and of the whole, and of any standard errors, from `means`."""
        outer = list(self.populations)
        variables = {}
        for rows, suffix, text in zip(
            values, ("", "_se"), (meaning, f"standard error of {name}"), strict=False
        ):
            rows = rows.reshape(*self.populations.values(), *rows.shape[1:])
            parts, whole = np.split(rows, [-1], axis=len(outer))
            variables[name + suffix] = variable(
                [*outer, self.parts, *dims], parts, f"{text}, by {self.parts}"
            )
            variables[total + suffix] = variable(
                [*outer, *dims], whole.squeeze(len(outer)), f"{text}, in all"
            )
        return variables

    def _meaning(self, name: str) -> str:
        if self.is_own:
            return f"the {name} of the {self.model} model of improvement"
        return _MEANINGS.get((name, self.model)) or _MEANINGS[name, None]

    def dataset(self, errors: bool) -> xr.Dataset:
        """The parameters, any standard errors, the observed contributions, and the counts."""
        terms = self.terms
        sizes = [self.grid.levels(term.axis).size for term in terms]
        found, observed = self.means(np.vstack([np.eye(sum(sizes)), self.grid.average()]), errors)
        *blocks, average = np.split(found, np.cumsum(sizes), axis=-1)

        variables: dict[str, xr.Variable] = {}
        coords = {"cohort": self.grid.levels("cohort")} if has_cohorts(terms) else {}
        for name, axis in dict.fromkeys((term.name, term.axis) for term in terms):
            own = [block for term, block in zip(terms, blocks, strict=True) if term.name == name]
            values, dims = (own[0][..., 0], []) if axis is None else (own[0], [axis])
            if len(own) > 1:
                values = np.stack(own, axis=-2)
                dims = ["term", *dims]
                coords["term"] = np.arange(1, len(own) + 1)
            variables |= self.labelled(name, f"total_{name}", values, dims, self._meaning(name))
        meaning = "mean of kappa at the mean age" if "term" in coords else "mean of alpha"
        if self.is_own:
            meaning = "mean of the terms over their ages, years and cohorts"
        variables |= self.labelled(
            "average_improvement", "total_average_improvement", average[..., 0], [], meaning
        )
        meaning = f"observed improvement, {responses.DEFINITIONS[self.definition]}"
        variables |= self.labelled("contribution", "total", observed[None], ["age", "year"], meaning)
        if errors and self.overdispersion:
            variables |= {name: array.variable for name, array in self.dispersions.items()}
        counts = xr.Dataset(kept(self.counts))
        return xr.Dataset({**variables, **counts.data_vars.variables}, {**counts.coords.variables, **coords})
