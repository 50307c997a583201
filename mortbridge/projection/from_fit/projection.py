"""What the continuation of a fitted model gives for one population."""

from dataclasses import dataclass

import numpy as np

from mortbridge.arrays import Bools, Floats, Ints
from mortbridge.projection.core.projection import Projection, stored

_BY_TERM = ("cause", "term")
_BY_SAMPLE = ("cause", "age", "sample")


@dataclass(frozen=True, kw_only=True)
class Findings:
    """By cause: what the forecast's notes tell of."""

    searched: Bools  # a break was looked for
    too_short_for_a_break: Bools
    search_lost_years: Bools
    trend_is_reversed: Bools
    runs_away: Bools
    has_one_step: Bools
    walks_instead: Bools  # a random walk stands in for an autoregression
    is_straight: Bools
    has_target: Bools
    target_lacks_deaths: Bools
    target_lacks_trend: Bools
    step_between_bands: Floats  # in the last year's log rate, where two targets meet


@dataclass(frozen=True, kw_only=True)
class FitProjection(Projection):
    """The central path, and the numbers that generate the others."""

    findings: Findings
    #: By cause and age: the rates of the last year, had no cause a break.
    unbroken_rate: Floats
    #: By cause and age: false where the rate is held level.
    has_trend: Bools

    break_year: Floats | None = stored(
        ("cause",), "year of the latest kink in kappa; NaN for none", "year", optional=True
    )
    drift: Floats | None = stored(
        _BY_TERM,
        "mean yearly step of kappa since the break, or the step that meets a target",
        "per year",
        optional=True,
    )
    estimated_drift: Floats | None = stored(
        _BY_TERM, "drift from the data, which resumes after a target", "per year", optional=True
    )
    drift_by_age: Floats | None = stored(
        ("cause", "age"),
        "drift that each age follows, where targets differ by age",
        "per year",
        optional=True,
    )
    sigma: Floats | None = stored(_BY_TERM, "standard deviation of a year's shock to kappa", optional=True)
    drift_se: Floats | None = stored(
        _BY_TERM, "standard error of the drift, which the paths include", "per year", optional=True
    )
    correlation: Floats | None = stored(
        (*_BY_TERM, "other_cause", "other_term"),
        "correlation of the shocks to kappa",
        if_failed=0.0,
        optional=True,
    )
    kappa: Floats | None = stored(
        (*_BY_TERM, "year"),
        "period index of the log rate on the central path; NaN if held level",
        optional=True,
    )
    past_kappa: Floats | None = stored(
        (*_BY_TERM, "past_year"), "fitted period index of the log rate", optional=True
    )
    gamma: Floats | None = stored(
        ("cause", "cohort"), "cohort effect on the log rate, fitted and then projected", optional=True
    )
    loading: Floats | None = stored(
        (*_BY_TERM, "age"), "response of the log rate to kappa; 0 where it is held level", optional=True
    )
    damping: Floats = stored(
        ("cause", "age"), "factor on the noise of the log rate; below 1 where it would run away"
    )
    lead: Ints | None = stored(
        ("cause",), "steps from the last estimate of kappa to the end of the data", optional=True
    )
    response: Floats | None = stored(
        (*_BY_TERM, "other_term", "lag"), "response of kappa to a unit shock", optional=True
    )

    cohort_drift: Floats | None = stored(("cause",), "mean yearly step of gamma", "per year", optional=True)
    cohort_sigma: Floats | None = stored(
        ("cause",), "standard deviation of a year's shock to gamma", optional=True
    )
    cohort_drift_se: Floats | None = stored(
        ("cause",), "standard error of gamma's drift, which the paths include", "per year", optional=True
    )
    cohort_correlation: Floats | None = stored(
        ("cause", "other_cause"), "correlation of the shocks to gamma", if_failed=0.0, optional=True
    )
    cohort_loading: Floats | None = stored(
        ("cause", "age"), "response of the log rate to gamma; 0 where it is held level", optional=True
    )
    cohort_lead: Ints | None = stored(
        ("cause",), "cohorts in the data after the last estimate of gamma", optional=True
    )
    cohort_response: Floats | None = stored(
        ("cause", "cohort_lag"), "response of gamma to a unit shock", optional=True
    )

    period_order: np.ndarray | None = stored(_BY_TERM, "the model chosen for kappa", optional=True)
    cohort_order: np.ndarray | None = stored(("cause",), "the model chosen for gamma", optional=True)

    group_weight: Floats | None = stored(
        ("cause", "age"), "the population's weight in the mean of those that it moves with", optional=True
    )
    shocks: Floats | None = stored(
        (*_BY_TERM, "past_year"),
        "past shocks to kappa, at unit length, which tie populations",
        optional=True,
        if_failed=0.0,
    )
    cohort_shocks: Floats | None = stored(
        ("cause", "cohort"), "the same for gamma", optional=True, if_failed=0.0
    )

    sample_level: Floats | None = stored(
        _BY_SAMPLE, "a bootstrap sample's shift of the log rate", optional=True
    )
    sample_slope: Floats | None = stored(_BY_SAMPLE, "its shift of each step of the log rate", optional=True)
    sample_gamma: Floats | None = stored(
        ("cause", "living_cohort", "sample"), "its shift of gamma", optional=True
    )
