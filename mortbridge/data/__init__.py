"""Deaths and exposures by age, year, cause and population."""

from mortbridge.data.example import example, example_truth
from mortbridge.data.joining import concat
from mortbridge.data.mortality_data import MortalityData

__all__ = ["MortalityData", "concat", "example", "example_truth"]
