"""The labelled variables of a model's forecast, from the rows that its tasks returned."""

import numpy as np
import xarray as xr

from mortbridge.models.batches import Rows
from mortbridge.results.labels import variable

_BY_TERM, _PAIRS = ("cause", "term"), ("cause", "term", "other_cause", "other_term")
_RATE = "per person-year"

#: Dimensions after the populations, definition and units.
VARIABLES: dict[str, tuple[tuple[str, ...], str, str]] = {
    "rate": (("cause", "age", "year"), "rate on the central path, which has no noise", _RATE),
    "break_year": (("cause",), "year of the latest kink in kappa; NaN for none", "year"),
    "drift": (
        _BY_TERM,
        "mean yearly step of kappa since the break, or the step that meets a target",
        "per year",
    ),
    "estimated_drift": (_BY_TERM, "drift from the data, which resumes after a target", "per year"),
    "sigma": (_BY_TERM, "standard deviation of a year's shock to kappa", "1"),
    "drift_se": (_BY_TERM, "standard error of the drift, which the paths include", "per year"),
    "correlation": (_PAIRS, "correlation of the shocks to kappa", "1"),
    "kappa": (
        (*_BY_TERM, "year"),
        "period index of the log rate on the central path; NaN if held level",
        "1",
    ),
    "past_kappa": ((*_BY_TERM, "past_year"), "fitted period index of the log rate", "1"),
    "gamma": (("cause", "cohort"), "cohort effect on the log rate, fitted and then projected", "1"),
    "jump_off_rate": (
        ("cause", "age"),
        "rate in the last year of the data, from which the paths start",
        _RATE,
    ),
    "jump_off_exposure": (("age",), "last known exposure", "person-years"),
    "held": (("cause",), "why the cause is held level; empty if it has a trend", "1"),
    "loading": ((*_BY_TERM, "age"), "response of the log rate to kappa; 0 where it is held level", "1"),
    "damping": (
        ("cause", "age"),
        "factor on the noise of the log rate; below 1 where it would run away",
        "1",
    ),
    "lead": (("cause",), "steps from the last estimate of kappa to the end of the data", "1"),
    "response": ((*_BY_TERM, "other_term", "lag"), "response of kappa to a unit shock", "1"),
    "cohort_drift": (("cause",), "mean yearly step of gamma", "per year"),
    "cohort_sigma": (("cause",), "standard deviation of a year's shock to gamma", "1"),
    "cohort_drift_se": (("cause",), "standard error of gamma's drift, which the paths include", "per year"),
    "cohort_correlation": (("cause", "other_cause"), "correlation of the shocks to gamma", "1"),
    "cohort_loading": (("cause", "age"), "response of the log rate to gamma; 0 where it is held level", "1"),
    "cohort_lead": (("cause",), "cohorts in the data after the last estimate of gamma", "1"),
    "cohort_response": (("cause", "cohort_lag"), "response of gamma to a unit shock", "1"),
    "sample_level": (("cause", "age", "sample"), "a bootstrap sample's shift of the log rate", "1"),
    "sample_slope": (("cause", "age", "sample"), "its shift of each step of the log rate", "1"),
    "sample_gamma": (("cause", "living_cohort", "sample"), "its shift of gamma", "1"),
}


def forecast_dataset(rows: Rows, like: xr.DataArray, future: np.ndarray, terms: int) -> xr.Dataset:
    """Label the rows, one per population, like the fitted rates. A lone term gets no dimension."""
    outer, years, causes = dict(list(like.sizes.items())[:-3]), like["year"].values, like["cause"].values
    variables = {}
    for name, (dims, definition, units) in VARIABLES.items():
        if name in rows:
            kept = [dim for dim in dims if terms > 1 or not dim.endswith("term")]
            shape = rows[name].shape[1:]
            if name.startswith("cohort_"):
                shape = (causes.size, -1)[: len(dims)]
            else:
                shape = tuple(size for dim, size in zip(dims, shape, strict=True) if dim in kept)
            variables[name] = variable(
                (*outer, *kept), rows[name].reshape(*outer.values(), *shape), definition, units
            )
    dataset = xr.Dataset(
        variables, {**like.drop_vars("year").coords, "year": future}, {"jump_off_year": int(years[-1])}
    )
    born = (
        years[0] - like["age"].values[-1] + (years[1] - years[0]) * np.arange(dataset.sizes.get("cohort", 0))
    )
    numbers = np.arange(1, terms + 1)
    labels = {
        "other_cause": causes,
        "term": numbers,
        "other_term": numbers,
        "past_year": years,
        "cohort": born,
    }
    return dataset.assign_coords({dim: values for dim, values in labels.items() if dim in dataset.dims})
