"""Age, period and cohort effects in improvement, by cause, and the tables that sum them up."""

from mortbridge.decomposition.improvement.effects import MIX, ImprovementDecomposition, decompose_improvement

__all__ = ["MIX", "ImprovementDecomposition", "decompose_improvement"]
