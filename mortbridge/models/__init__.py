"""Models of the log rate by age, period and cohort: definitions, fits, rankings and the bootstrap."""

from mortbridge.models.fit import Fit
from mortbridge.models.fitting import fit
from mortbridge.models.terms import Age, AgeTrend, Cohort, Model, Orthogonal, Period

__all__ = ["Age", "AgeTrend", "Cohort", "Fit", "Model", "Orthogonal", "Period", "fit"]
