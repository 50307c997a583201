"""Period and cohort life tables, years lost, lifespan variation and standardised rates."""

from mortbridge.demography.cohort_tables import cohort_life_table
from mortbridge.demography.lifespans import LifespanVariation, lifespan_variation
from mortbridge.demography.lost_years import YearsLost, years_lost
from mortbridge.demography.period_tables import LifeTable, life_table
from mortbridge.demography.standardised_rates import StandardisedRates, asdr
from mortbridge.released_names import keep_exports, keep_module_paths

__all__ = [
    "LifeTable",
    "LifespanVariation",
    "StandardisedRates",
    "YearsLost",
    "asdr",
    "cohort_life_table",
    "life_table",
    "lifespan_variation",
    "years_lost",
]

keep_exports(__name__, "mortbridge.actuarial", ["annuity", "valuation_table"])
keep_module_paths(
    __name__,
    {
        "annuity": ["mortbridge.actuarial.annuities"],
        "asdr": ["standardised_rates"],
        "cohort_life_table": ["cohort_tables"],
        "life_table": ["period_tables"],
        "valuation_table": ["mortbridge.actuarial.valuation_sheets"],
    },
)
