"""Between a solver's arrays of parameters and the labelled variables of a result."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from mortbridge.arrays import Floats
from mortbridge.axes import year_step
from mortbridge.backends.structure import Parameters
from mortbridge.models.definition.specification import Specification
from mortbridge.results.labels import variable

Variables = dict[str, xr.Variable]

_OPEN_TERMS = {
    "open_level": ("the open group's {} above the model's at its lower bound, in the first year", "1"),
    "open_improvement": ("the open group's improvement above the model's at its lower bound", "per year"),
}


def by_series(
    sizes: Mapping[str, int], dims: tuple[str, ...], values: np.ndarray, *described: str
) -> xr.Variable:
    """Label an array whose first axis runs over the dimensions in `sizes`. A lone term gets no dimension."""
    if "term" in dims and values.shape[1] == 1:
        dims, values = dims[1:], values[:, 0]
    return variable((*sizes, *dims), values.reshape((*sizes.values(), *values.shape[1:])), *described)


def parameter_coords(spec: Specification, years: np.ndarray) -> dict[str, np.ndarray]:
    """The labels of the dimensions that the parameters add to the data's."""
    structure, coords = spec.structure, {}
    if len(structure.free) > 1:
        coords["term"] = np.arange(1, len(structure.free) + 1)
    if structure.cohorts:
        coords["cohort"] = years[0] - spec.ages[-1] + year_step(years) * np.arange(structure.cohorts)
    return coords


def label_parameters(spec: Specification, p: Parameters, sizes: Mapping[str, int], step: int) -> Variables:
    """The parameters that the model has. `step` is the years between columns."""
    level, scale = _level_prefix(spec), spec.family.predictor
    open_group = _label_open_group(spec, p, sizes)
    p = p._replace(alpha=p.alpha[:, : spec.own_age_terms])
    found = label_improvements(p, sizes, step) if spec.improvement else {}
    if p.alpha.size:
        found[level + "alpha"] = by_series(
            sizes, ("age",), p.alpha[:, 0], f"{scale} where the other terms are 0"
        )
    if spec.structure.free.any():
        found["beta"] = by_series(sizes, ("term", "age"), p.beta, f"response of the age's {scale} to kappa")
    if p.kappa.size:
        found[level + "kappa"] = by_series(sizes, ("term", "year"), p.kappa, f"period index of the {scale}")
    if p.gamma.size:
        found[level + "gamma"] = by_series(sizes, ("cohort",), p.gamma, f"cohort effect on the {scale}")
    return found | open_group


def _level_prefix(spec: Specification) -> str:
    """An improvement model keeps the plain names for the yearly falls."""
    return "level_" if spec.improvement else ""


def _label_open_group(spec: Specification, p: Parameters, sizes: Mapping[str, int]) -> Variables:
    """The open group's own level and trend, where the model has no alpha to hold them."""
    found = {}
    for name, term in _open_terms(spec).items():
        meaning, units = _OPEN_TERMS[name]
        found[name] = by_series(sizes, (), p.alpha[:, term, -1], meaning.format(spec.family.predictor), units)
    return found


def _open_terms(spec: Specification) -> dict[str, int]:
    """The name and position of each age term that only the open group has."""
    if spec.own_age_terms is None:
        return {}
    return {name: term for term, name in enumerate(_OPEN_TERMS) if term >= spec.own_age_terms}


def label_improvements(p: Parameters, sizes: Mapping[str, int], step: int, prefix: str = "") -> Variables:
    """The yearly falls that level parameters imply."""
    which = " under the other constraints" if prefix else ""
    parts = {
        "alpha": (("age",), p.alpha[:, 1:].reshape(len(p.alpha), -1), "yearly improvement at the age"),
        "kappa": (
            ("term", "year"),
            yearly_fall(p.kappa, step),
            "improvement since the year before (none for the first)",
        ),
        "gamma": (
            ("cohort",),
            yearly_fall(p.gamma, step),
            "improvement on the cohort before (none for the first)",
        ),
    }
    return {
        prefix + name: by_series(sizes, dims, values, text + which, "per year")
        for name, (dims, values, text) in parts.items()
        if values.size
    }


def yearly_fall(levels: Floats, step: int) -> Floats:
    """Minus the change along the last axis, per year; NaN in the first place."""
    return -np.diff(levels, prepend=np.nan) / step


def read_parameters(dataset: xr.Dataset, spec: Specification) -> Parameters:
    """The reverse of `label_parameters`."""
    structure, level = spec.structure, _level_prefix(spec)
    p = structure.zeros(dataset["converged"].size)
    alpha = p.alpha[:, : spec.own_age_terms]
    parts = {level + "kappa": p.kappa, level + "gamma": p.gamma, level + "alpha": alpha[:, :1]}
    parts |= {name: p.alpha[:, term, -1] for name, term in _open_terms(spec).items()}
    if spec.improvement:
        parts["alpha"] = alpha[:, 1:]
    if structure.free.any():
        parts["beta"] = p.beta
    for name, part in parts.items():
        if part.size:
            part[...] = dataset[name].transpose(*dataset["converged"].dims, ...).values.reshape(part.shape)
    return p
