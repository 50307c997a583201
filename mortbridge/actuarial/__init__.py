"""What a valuation needs: annuities, and sheets of rates and improvement scales."""

from mortbridge.actuarial.annuities import annuity
from mortbridge.actuarial.valuation_sheets import valuation_table

__all__ = ["annuity", "valuation_table"]
