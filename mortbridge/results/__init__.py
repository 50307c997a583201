"""The schema that every result shares: labels, tables, storage and comparison."""

from mortbridge.results.compare import Comparison, compare
from mortbridge.results.result import Result, load

__all__ = ["Comparison", "Result", "compare", "load"]
