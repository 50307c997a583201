"""Maximum likelihood through gnm and R's own GLM routines."""

from typing import Any

import numpy as np

from mortbridge.arrays import Floats
from mortbridge.backends.contracts.likelihood import Maximum, SeparableFit
from mortbridge.backends.r.session import call
from mortbridge.backends.structure import Parameters, Structure
from mortbridge.families import Cells


def fit_each(structure: Structure, cells: Cells, start: Parameters | None = None) -> Maximum:
    """Fit each series with gnm. `start` must come from an earlier fit by this backend."""
    fit = Maximum(structure.zeros(len(cells)), np.zeros(len(cells), dtype=bool))
    for i in range(len(cells)):
        warm = None if start is None else {name: part[i] for name, part in start._asdict().items()}
        series = cells.take(i)
        found = call(
            "fit_poisson", **_data(series), family=series.family.in_r, start=warm, **_terms(structure)
        )
        for name, part in fit.parameters._asdict().items():
            part[i] = np.reshape(found[name], part.shape[1:])
        fit.converged[i] = found["converged"][0]
    return fit


def fit_common_cohorts(structure: Structure, cells: Cells, effects: int) -> Maximum:
    """Fit all series jointly, by alternating fits in R."""
    terms = _terms(structure)
    found = call(
        "fit_common_cohorts",
        **_data(cells),
        family={str(j): cells.take(j).family.in_r for j in range(len(cells))},
        by_year=terms["by_year"],
        by_age=terms["by_age"],
        effects=effects,
    )
    parameters = structure.zeros(len(cells))._replace(
        **{name: found[name] for name in ("alpha", "kappa", "gamma")}
    )
    return Maximum(parameters, np.full(len(cells), found["converged"][0]))


def fit_separable(cells: Cells, by_age: Floats, by_year: Floats) -> SeparableFit:
    """Fit each series with `glm.fit`."""
    count = len(cells)
    fit = SeparableFit(np.zeros((count, len(by_age))), np.zeros((count, len(by_year))), np.zeros(count, bool))
    for i in range(count):
        series = cells.take(i)
        found = call(
            "fit_separable", **_data(series), family=series.family.in_r, by_age=by_age, by_year=by_year
        )
        fit.age[i], fit.year[i], fit.converged[i] = found["age"], found["year"], found["converged"][0]
    return fit


def fit_size(deaths: Floats, fitted: Floats, weight: Floats, smallest: float, largest: float) -> float:
    """MASS::theta.ml, checked by a search of the whole range."""
    found = call("fit_size", deaths=deaths, fitted=fitted, weights=weight, smallest=smallest, largest=largest)
    return float(found["size"][0])


def _data(cells: Cells) -> dict[str, Any]:
    return {
        "deaths": cells.deaths,
        "exposure": cells.at_risk,
        "weights": cells.weight,
        "offset": cells.offset,
    }


def _terms(structure: Structure) -> dict[str, Any]:
    by_age = np.where(structure.free[:, None], np.nan, structure.by_age)
    return {
        "by_year": structure.by_year,
        "by_age": by_age,
        "by_cohort": structure.cohort,
        "trendless": structure.trendless,
    }
