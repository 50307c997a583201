"""Changes and gaps in life expectancy and in lifespan variation, by age and cause."""

from mortbridge.decomposition.life_expectancy.results import LifeExpectancyChange, LifeExpectancyGap
from mortbridge.decomposition.life_expectancy.splitting import decompose_life_expectancy

__all__ = ["LifeExpectancyChange", "LifeExpectancyGap", "decompose_life_expectancy"]
