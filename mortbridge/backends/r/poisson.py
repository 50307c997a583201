"""Poisson models through gnm and R's own GLM routines."""

from typing import Any

import numpy as np

from mortbridge.arrays import Floats
from mortbridge.backends.contracts.poisson import PoissonFit, SeparableFit
from mortbridge.backends.r.session import call
from mortbridge.backends.structure import Parameters, Structure


def fit_poisson(
    structure: Structure, deaths: Floats, exposure: Floats, start: Parameters | None = None
) -> PoissonFit:
    """Fit each series with gnm. `start` must come from an earlier fit by this backend."""
    fit = PoissonFit(structure.zeros(len(deaths)), np.zeros(len(deaths), dtype=bool))
    for i in range(len(deaths)):
        warm = None if start is None else {name: part[i] for name, part in start._asdict().items()}
        found = call("fit_poisson", deaths=deaths[i], exposure=exposure[i], start=warm, **_terms(structure))
        for name, part in fit.parameters._asdict().items():
            part[i] = np.reshape(found[name], part.shape[1:])
        fit.converged[i] = found["converged"][0]
    return fit


def fit_common_cohorts(structure: Structure, deaths: Floats, exposure: Floats, effects: int) -> PoissonFit:
    """Fit all series jointly, by alternating fits in R."""
    terms = _terms(structure)
    found = call(
        "fit_common_cohorts",
        deaths=deaths,
        exposure=exposure,
        by_year=terms["by_year"],
        by_age=terms["by_age"],
        effects=effects,
    )
    parameters = structure.zeros(len(deaths))._replace(
        **{name: found[name] for name in ("alpha", "kappa", "gamma")}
    )
    return PoissonFit(parameters, np.full(len(deaths), found["converged"][0]))


def fit_separable(deaths: Floats, exposure: Floats, by_age: Floats, by_year: Floats) -> SeparableFit:
    """Fit each series with `glm.fit`."""
    count = len(deaths)
    fit = SeparableFit(np.zeros((count, len(by_age))), np.zeros((count, len(by_year))), np.zeros(count, bool))
    for i in range(count):
        found = call("fit_separable", deaths=deaths[i], exposure=exposure[i], by_age=by_age, by_year=by_year)
        fit.age[i], fit.year[i], fit.converged[i] = found["age"], found["year"], found["converged"][0]
    return fit


def _terms(structure: Structure) -> dict[str, Any]:
    by_age = np.where(structure.free[:, None], np.nan, structure.by_age)
    return {"by_year": structure.by_year, "by_age": by_age, "by_cohort": structure.cohort}
