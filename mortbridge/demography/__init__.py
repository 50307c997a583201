"""Life tables, annuities and standardised rates."""

from mortbridge.demography.annuity import annuity
from mortbridge.demography.asdr import asdr
from mortbridge.demography.cohort_life_table import cohort_life_table
from mortbridge.demography.life_table import life_table
from mortbridge.demography.valuation_table import valuation_table

__all__ = ["annuity", "asdr", "cohort_life_table", "life_table", "valuation_table"]
