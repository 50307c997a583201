"""Who contributed what: changes in mortality, split by cause, age, period, cohort and population."""

from mortbridge.decomposition.life_expectancy import decompose_life_expectancy

__all__ = ["decompose_life_expectancy"]
