"""Age, period and cohort effects in improvement, by cause (Villegas, Bajekal and Haberman, 2023)."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np
import xarray as xr

from mortbridge.arrays import Bools
from mortbridge.backends import get_backend
from mortbridge.data import MortalityData
from mortbridge.data.dispersion import dispersion_of_total, note_on_total
from mortbridge.data.selection import within
from mortbridge.decomposition.core.base import NO_ERRORS, Decomposition
from mortbridge.decomposition.core.contributors import Contributors
from mortbridge.decomposition.core.counts import restored
from mortbridge.decomposition.core.pairs import require_even_years
from mortbridge.decomposition.improvement.designs import CENTRES, require_identified
from mortbridge.decomposition.improvement.fits import Problem
from mortbridge.decomposition.improvement.notes import on_lack_of_fit, on_the_open_group, on_what_is_left_out
from mortbridge.decomposition.improvement.responses import DEFINITIONS
from mortbridge.decomposition.improvement.terms import PARAMETERS, Term, has_cohorts, require_linear, terms_of
from mortbridge.demography.experience import experience_of
from mortbridge.errors import ArgumentError, DataError, require_choice, require_count, require_flag
from mortbridge.models import Model
from mortbridge.released_names import one_of
from mortbridge.results import Result
from mortbridge.results.labels import age_label, population_dims
from mortbridge.results.tolerances import Tolerance
from mortbridge.results.tolerances.decomposition import LEAST_SQUARES

CALL = "decompose_improvement"
MIX = "Changing mix"
_AVERAGES = {
    "contribution": "average_improvement",
    "contribution_se": "average_improvement_se",
    "total": "total_average_improvement",
    "total_se": "total_average_improvement_se",
}


class ImprovementDecomposition(Decomposition):
    """`alpha`, `kappa` and `gamma` by cause, which add up to `total_alpha` and so on; each has its `_se`."""

    kind = "improvement_decomposition"

    def heading(self) -> str:
        return f"Mortality improvement by {self.dataset.attrs['parts']}, in the {self.options['model']} model"

    def contributors(
        self, *, ages: Any = None, years: Any = None, period: Any = None, cohorts: Any = None, term: int = 1
    ) -> Contributors:
        """Each cause's mean `alpha` over `ages`, `kappa` over `years` or `period`, or `gamma` by `cohorts`.

        Ranges are `(low, high)`, both included. With none, this is `average_improvement`. `term` picks one
        of several period effects: in `plati`, 2 is the slope in age.
        """
        problem = self._problem()
        asked = {"age": ages, "year": years if period is None else period, "cohort": cohorts}
        axes = [axis for axis, bounds in asked.items() if bounds is not None]
        if len(axes) > 1:
            raise ArgumentError(
                "Age, period and cohort effects are apart. Give one of ages, years and cohorts."
            )
        axis = axes[0] if axes else "year"
        places = [place for place, own in enumerate(problem.terms) if own.axis == axis]
        if axes and not places:
            raise ArgumentError(
                f'{problem.model} has no effect by {axis}. Use model="apci", which has all three.'
            )
        term = require_choice("term", term, range(1, max(len(places), 1) + 1))
        if not axes and term == 1:
            stored = {name: self[own] for name, own in _AVERAGES.items() if own in self}
            return Contributors.of(self, xr.Dataset(stored), self._average_in_words(problem), "1")
        place = places[term - 1]
        chosen, span = self._meant(axis, ages=ages, years=years, period=period, cohorts=cohorts)
        subject = f"{self._in_words(problem.terms[place], term)} {span}"
        in_term = problem.grid.parameters()[0] == place
        factors = np.zeros(in_term.size)
        factors[in_term] = chosen
        means, _ = problem.means(factors[None], errors="average_improvement_se" in self)
        figures = problem.labelled("contribution", "total", means[..., 0], [], subject)
        return Contributors.of(self, xr.Dataset(figures, self["average_improvement"].coords), subject, "1")

    @property
    def period_terms(self) -> dict[int, str]:
        """A short title for each `term` of `kappa`, where it has several."""
        if "terms" not in self.options:
            return {1: "at the mean age", 2: "per year of age"} if "term" in self else {}
        numbers = self["term"].values.tolist() if "term" in self else []
        return {number: f"period effect {number}" for number in numbers}

    def tolerances(self, other: Result) -> Mapping[str, Tolerance | None]:
        names = [str(name) for name in self.dataset.data_vars]
        return {
            name: LEAST_SQUARES for name in names if any(part in name for part in (*PARAMETERS, "average"))
        }

    def _meant(self, axis: str, *, ages: Any, years: Any, period: Any, cohorts: Any) -> tuple[Bools, str]:
        """Which of a term's parameters are meant, and their span in words."""
        if axis == "year":
            chosen, _ = self._chosen_years(years, period)
            return chosen, f"in {_span(self['year'].values[chosen])}"
        if axis == "cohort":
            gamma = self["total_gamma"]
            estimated = gamma.notnull().any(population_dims(gamma)).values
            chosen = np.zeros(estimated.size, dtype=bool)
            chosen[estimated] = within(gamma["cohort"][estimated], cohorts, "cohorts")
            return chosen, f"of those born in {_span(gamma['cohort'].values[chosen])}"
        chosen, span = self._chosen_ages(ages)
        return chosen, f"at ages {span} {self._chosen_years(None, None)[1]}"

    def _in_words(self, term: Term, number: int) -> str:
        """What the parameters of a term stand for. `number` counts the period terms."""
        if term.axis == "age":
            return "the average improvement"
        if term.axis == "year" and self.period_terms:
            if "terms" in self.options:
                return self.period_terms[number]
            return (
                "the improvement at the mean age"
                if number == 1
                else "the rise in improvement per year of age"
            )
        if term.flat and term.by_age is None:
            return "the deviation from average improvement"
        return "the period effect" if term.axis == "year" else "the cohort effect"

    def _average_in_words(self, problem: Problem) -> str:
        if self.period_terms and not problem.is_own:
            return f"the improvement at the mean age in {_span(self['year'].values)}"
        age = self["age"].values
        ages = self._chosen_ages(None)[1]
        lacks_open_group = problem.open_apart.all() and problem.terms[0].axis != "age"
        if lacks_open_group or not problem.grid.fitted[-1]:
            ages = age_label(age[0], age[-1] - age[0])
        return f"the average improvement at ages {ages} {self._chosen_years(None, None)[1]}"

    def _problem(self, groups: Mapping[str, str] | None = None) -> Problem:
        if (among := self.options["among"]) is not None and among not in self.dataset.dims:
            raise ArgumentError(f"This decomposition is among the labels of {among}, so it cannot pick one.")
        return Problem.of(restored(self.dataset, groups), self.backend, self.options)

    def _rolled_up(self, groups: Mapping[str, str]) -> xr.Dataset:
        return self._problem(groups).dataset(errors="average_improvement_se" in self)


def decompose_improvement(
    data: Result | None = None,
    model: str | Model = "pci",
    clip: int = 5,
    centre: str = "cells",
    *,
    definition: str = "additive",
    among: str | None = None,
    overdispersion: bool = False,
    backend: str = "python",
    source: Result | None = None,
) -> ImprovementDecomposition:
    """Fit one improvement model to every cause's part of the all-cause improvement, so that they add up.

    The method is that of Villegas, Bajekal and Haberman (2023).

    Args:
        data: Deaths and exposures, a fit, or a forecast, which is followed from its jump-off year.
        model: `"pci"`, `"apci"`, `"aci"` or `"plati"`; `"api"`, which has no cohort term and takes grouped
            ages; or your own `Model` with `improvement=True` and no free function of age. An open age group
            that holds many ages is kept out of a cohort term, and any is kept out of a function of age.
        clip: How many of the oldest and the youngest cohorts get weight zero, given a cohort term.
        centre: Whether the `gamma` of `pci` averages zero over `"cells"` or over `"cohorts"`. The other
            models always centre it over cohorts.
        definition: The improvement rate: `"additive"`, or for all causes together `"log"` or `"central"`.
        among: A population dimension, such as `"region"`: split the improvement of the pooled population
            among its labels and their `"Changing mix"`, in place of causes.
        overdispersion: Widen the standard errors by how much more deaths vary than Poisson counts.
        backend: `"python"` or `"r"`.
        source: Another name for the first argument.

    Returns:
        By population and cause, as fractions a year: `alpha`, the average improvement (by age in `apci`,
            `aci` and `api`; absent in `plati`); `kappa` by year; `gamma` by cohort; `average_improvement`;
            and the observed `contribution` by age and year. They add up to `total_alpha` and so on, and to
            `total`. From counted deaths, each estimate has a standard error, such as `kappa_se`.

    Examples:
        >>> data = mb.example().select(sex="male", ages=(60, 100), years=(2000, 2016))  # simulated
        >>> split = mb.decompose_improvement(data, "pci")
        >>> np.allclose(split["kappa"].sum("cause"), split["total_kappa"])
        True
        >>> split.contributors().ranked(1)["cause"].item()
        'Cardiovascular'
    """
    source = one_of("decompose_improvement", data=data, source=source)
    is_own = isinstance(model, Model)
    model = require_linear(model)
    centre = require_choice("centre", centre, CENTRES)
    definition = require_choice("definition", definition, DEFINITIONS)
    overdispersion = require_flag("overdispersion", overdispersion)
    clip = require_count("clip", clip, least=0)
    engine = get_backend(backend)
    counts, notes = experience_of(CALL, source)
    step = require_even_years(CALL, counts)
    if among is not None:
        counts = _with_mix(counts, among)
    if definition != "additive" and (among is not None or counts.sizes["cause"] > 1):
        raise ArgumentError(
            f"definition={definition!r} is for all causes together, and is not split. Pass data.total(), or "
            'keep definition="additive".'
        )
    width = counts["width"].values
    terms = terms_of(model, counts["age"].values, width)
    if has_cohorts(terms) and (width[np.isfinite(width)] != step).any():
        raise DataError(
            f"{model.name} has a cohort term, so its age groups must be as wide as the step of {step} "
            'between years. Use model="api", or split the ages with data.ungroup().'
        )

    options: dict[str, Any] = {
        "model": model.name,
        "clip": clip if has_cohorts(terms) else 0,
        "centre": centre,
        "definition": definition,
        "among": among,
        "overdispersion": overdispersion,
        "may_set_apart": True,
    }
    if is_own:
        options["terms"] = [asdict(term) for term in terms]
    problem = Problem.of(counts, backend, options)
    if is_own:
        require_identified(model.name, problem.grid)
    counted = isinstance(source, MortalityData)
    dataset = problem.dataset(errors=counted).assign_attrs(year_step=step, parts=problem.parts)
    notes += [*on_what_is_left_out(dataset, problem), *on_the_open_group(problem)]
    if counted:
        noise = dispersion_of_total(counts, problem.parts)
        notes += note_on_total(noise, "standard errors", dataset.get("dispersion"), problem.parts)
        notes += on_lack_of_fit(dataset, problem, noise)
    else:
        notes.append(NO_ERRORS)
    return ImprovementDecomposition.derive(
        source, dataset, notes, options=options, backend=backend, versions=engine.versions()
    )


def _span(years: np.ndarray) -> str:
    return f"{years[0]}-{years[-1]}" if years.size > 1 else f"{years[0]}"


def _with_mix(counts: xr.Dataset, among: str) -> xr.Dataset:
    """All causes together, with one more label along `among` that has no deaths or exposure of its own."""
    dims = population_dims(counts)
    if not dims:
        raise ArgumentError("among= needs several populations, and there is one. Keep them when you select.")
    require_choice("among", among, dims)
    labels = [str(label) for label in counts[among].values]
    if MIX in labels:
        raise DataError(
            f"{among}={MIX!r} is the name of the term for changing shares. Rename it in the data."
        )
    counts = counts.assign(deaths=counts["deaths"].sum("cause", skipna=False)).drop_vars("cause")
    counts = counts.assign_coords({among: np.array(labels, dtype=object)})
    return counts.reindex({among: np.array([*labels, MIX], dtype=object)}, fill_value=0.0)
