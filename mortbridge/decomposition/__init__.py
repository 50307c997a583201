"""Who contributed what: changes in mortality, split by cause, age, period, cohort and population."""

from mortbridge.decomposition.aggregation import aggregation_bias
from mortbridge.decomposition.improvement import decompose_improvement
from mortbridge.decomposition.improvement_tables import deviation_table, improvement_table
from mortbridge.decomposition.life_expectancy import decompose_life_expectancy
from mortbridge.decomposition.pessimism import pessimism
from mortbridge.decomposition.trends import log_linear_trends
from mortbridge.decomposition.yearly import contributions

__all__ = [
    "aggregation_bias",
    "contributions",
    "decompose_improvement",
    "decompose_life_expectancy",
    "deviation_table",
    "improvement_table",
    "log_linear_trends",
    "pessimism",
]
