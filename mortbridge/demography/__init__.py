"""Life tables and standardised rates."""

from mortbridge.demography.asdr import asdr
from mortbridge.demography.life_table import life_table

__all__ = ["asdr", "life_table"]
