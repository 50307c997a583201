"""Who contributed what: changes in mortality, split by cause, age, period, cohort and population."""

from mortbridge.decomposition.aggregation import aggregation_bias
from mortbridge.decomposition.core.base import Decomposition
from mortbridge.decomposition.core.contributors import Contributors
from mortbridge.decomposition.forecast_gap import pessimism
from mortbridge.decomposition.improvement.effects import decompose_improvement
from mortbridge.decomposition.improvement.tables import deviation_table, improvement_table
from mortbridge.decomposition.life_expectancy.splitting import decompose_life_expectancy
from mortbridge.decomposition.life_expectancy.variation import decompose_lifespan_variation
from mortbridge.decomposition.trends import log_linear_trends
from mortbridge.decomposition.two_levels import two_level_table
from mortbridge.decomposition.yearly import contributions
from mortbridge.released_names import keep_module_paths

__all__ = [
    "Contributors",
    "Decomposition",
    "aggregation_bias",
    "contributions",
    "decompose_improvement",
    "decompose_life_expectancy",
    "decompose_lifespan_variation",
    "deviation_table",
    "improvement_table",
    "log_linear_trends",
    "pessimism",
    "two_level_table",
]

keep_module_paths(
    __name__,
    {
        "base": ["core.base"],
        "contributors": ["core.contributors"],
        "counts": ["core.counts"],
        "designs": ["improvement.designs", "improvement.terms"],
        "estimates": ["improvement.estimates"],
        "improvement_fits": ["improvement.fits"],
        "improvement_tables": ["improvement.tables"],
        "life_expectancy_noise": ["life_expectancy.linearisation"],
        "life_expectancy_results": ["life_expectancy.results", "life_expectancy.standard_errors"],
        "noise": ["core.noise"],
        "pairs": ["core.pairs"],
        "pessimism": ["forecast_gap"],
        "responses": ["improvement.responses"],
        "sensitivity": ["life_expectancy.sensitivity"],
    },
)
