"""The constants of the ensemble that were learned from data."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Constants:
    """What `python -m benchmarks.learning` learns, rounded. The manual says from which data."""

    # The total's trend.
    #: The share of the recent improvement of all nearby ages, beyond the long-term one, that carries on.
    period_weight: float = 0.4
    #: The weight on how much faster a cohort has been improving than the ages that it will reach.
    cohort_weight: float = 1.7
    #: The share of a pandemic's excess mortality that is left after each year.
    excess_left: float = 0.5

    # A cause's trend, against the total's.
    cause_period_weight: float = 0.6
    cause_cohort_weight: float = 0.9

    # The total's errors, in the log rate.
    #: The standard deviation of the error in the long-term improvement, per year, at ages up to 70.
    drift_error: float = 0.006
    #: The standard deviation of a yearly step that is added at ages up to 30, and less up to 70.
    young_volatility: float = 0.05
    #: The weight on the variance of the population's own past steps.
    own_variance_weight: float = 0.6

    # The errors of a cause's log share.
    #: The least standard deviation of the error in its trend, per year.
    cause_drift_error: float = 0.02
    #: The weights of the variance of its past steps, in that of its future steps and of its trend.
    cause_variance_weight: float = 1.7
    cause_drift_weight: float = 0.04


LEARNED = Constants()
