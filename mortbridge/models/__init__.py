"""Models of the log rate by age, period and cohort: definitions, fits, rankings and the bootstrap."""

from mortbridge.models.bootstrap import bootstrap
from mortbridge.models.fitting import fit
from mortbridge.models.period_effects import period_effects
from mortbridge.models.ranking import rank_common_cohorts, rank_models
from mortbridge.models.terms import Age, AgeTrend, Cohort, Model, Orthogonal, Period

__all__ = [
    "Age",
    "AgeTrend",
    "Cohort",
    "Model",
    "Orthogonal",
    "Period",
    "bootstrap",
    "fit",
    "period_effects",
    "rank_common_cohorts",
    "rank_models",
]
