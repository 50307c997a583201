"""What a valuation needs: base tables, improvement scales, annuities, and sheets of rates."""

from mortbridge.actuarial.annuities import Annuity, annuity
from mortbridge.actuarial.reading import read_table
from mortbridge.actuarial.scales import improvement_scale
from mortbridge.actuarial.tables import BaseTable, Scale
from mortbridge.actuarial.valuation_sheets import ValuationTable, valuation_table

__all__ = [
    "Annuity",
    "BaseTable",
    "Scale",
    "ValuationTable",
    "annuity",
    "improvement_scale",
    "read_table",
    "valuation_table",
]
