"""What can be selected from each kind of result. Populations always can."""

from collections.abc import Callable
from typing import NamedTuple

from mortbridge.results import Result
from mortbridge.selection import mending


class Rule(NamedTuple):
    """Which of cause, age and year can be cut; what must then be mended; and the advice on the others."""

    dims: tuple[str, ...] = ()
    mend: Callable[[mending.Part], None] = lambda part: None
    way_out: str = "Select from the data or the forecast that it was made from, and make it again."


_ALL = ("cause", "age", "year")
_OF_DECOMPOSITIONS = "Use its contributors(ages=..., years=...), or its group_causes({...}, rest='Other')."

#: By kind. A kind that is not listed follows its nearest parent that is.
RULES = {
    "fit": Rule(("cause",), mending.fit),
    "bootstrap": Rule(("cause",), mending.bootstrap),
    "ranking": Rule(("cause",)),
    "period_effects": Rule(("cause",)),
    "breakpoints": Rule(("cause",)),
    "deviation_table": Rule(("cause",)),
    "coding_breaks": Rule(("cause",)),
    "coding_scan": Rule(("cause",)),
    "surface": Rule(_ALL),
    "forecast": Rule(_ALL, mending.forecast),
    "convergence": Rule(_ALL, mending.convergence),
    "scenario_comparison": Rule(("age", "year")),
    "excess_deaths": Rule(_ALL, mending.excess_deaths),
    "projected_deaths": Rule(("year",), mending.projected_deaths),
    "life_table": Rule(("age", "year"), mending.life_table),
    "asdr": Rule(("cause", "year"), mending.standardised_rates),
    "joinpoints": Rule(("cause",)),
    "years_lost": Rule(("cause", "year"), mending.years_lost),
    "lifespan_variation": Rule(("age", "year")),
    "annuity": Rule(("age",)),
    "valuation_table": Rule(("age", "year")),
    "base_table": Rule(("age",)),
    "scale": Rule(("age", "year"), mending.scale),
    "aggregation_bias": Rule(("age", "year")),
    "decomposition": Rule(way_out=_OF_DECOMPOSITIONS),
    "life_expectancy_change": Rule(("year",), way_out=_OF_DECOMPOSITIONS),
    "life_expectancy_gap": Rule(("year",), way_out=_OF_DECOMPOSITIONS),
    "contributions": Rule(("age",), way_out=_OF_DECOMPOSITIONS),
    "log_linear_trends": Rule(("age",), way_out=_OF_DECOMPOSITIONS),
    "contributors": Rule(
        way_out="Use its ranked(), or group_causes({...}, rest='Other') on the decomposition."
    ),
}


def rule_of(result: Result) -> Rule:
    """The rule for a result. A plain `Result` is only its arrays; an unknown kind gives populations alone."""
    if type(result) is Result:
        return Rule(_ALL)
    kinds = (getattr(parent, "kind", "") for parent in type(result).__mro__)
    return next((RULES[kind] for kind in kinds if kind in RULES), Rule())
