"""`decompose_lifespan_variation`: who made the ages at death more alike, or less."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from mortbridge.decomposition.life_expectancy.replacement import hybrid_e_dagger, hybrid_sd, split_variation
from mortbridge.decomposition.life_expectancy.results import LifeExpectancyChange, LifeExpectancyGap
from mortbridge.decomposition.life_expectancy.splitting import Measure, split_life_expectancy
from mortbridge.demography.columns import METHODS
from mortbridge.demography.lifespans import MEASURES
from mortbridge.errors import require_choice
from mortbridge.results import Result

_HYBRIDS = {"e_dagger": hybrid_e_dagger, "sd": hybrid_sd}


class LifespanVariationChange(LifeExpectancyChange):
    """`contribution` in years by cause, age and year, to the rise in variation from the year before."""

    kind = "lifespan_variation_change"


class LifespanVariationGap(LifeExpectancyGap):
    """`contribution` in years by cause, age and year, to one population's excess of variation."""

    kind = "lifespan_variation_gap"


def decompose_lifespan_variation(
    source: Result,
    measure: str = "e_dagger",
    age: int | None = None,
    *,
    between: Any = None,
    against: Result | None = None,
    method: str = "uniform",
    closure: str | None = None,
    names: Sequence[str] | None = None,
) -> LifeExpectancyChange | LifeExpectancyGap:
    """The years that each cause and age group added to lifespan variation, from each year to the next.

    Fewer deaths of the young make lifespans more alike, and fewer deaths of the old make them less so. The
    split is by stepwise replacement (Andreev, Shkolnikov and Begun, 2002). It has the tables and figures of
    `decompose_life_expectancy`, and no standard errors.

    Args:
        source: Data, a fit, or a forecast, which is followed from its jump-off year.
        measure: `"e_dagger"` or `"sd"`, as in `lifespan_variation`.
        age: The lower bound of the age group from which the variation is taken; by default the first.
        between: Two populations, such as `("female", "male")`: split the second's variation less the first's.
        against: Other data, or another fit or forecast: split the variation less theirs.
        method: How deaths fall within an age group, as in `life_table`.
        closure: How the table ends, as in `life_table`. Pass `"extend"` if the open group starts below 100.
        names: What to call the two sides of a gap, as in `decompose_life_expectancy`.

    Returns:
        In years: `contribution` by population, cause, age and year, which adds up to `total`, the rise from
            `e_dagger_before` to `e_dagger`, or from `sd_before` to `sd`. A positive figure is more variation.

    Examples:
        >>> data = mb.example().select(sex="male", years=(2000, 2016))  # simulated
        >>> split = mb.decompose_lifespan_variation(data, "sd", 20)
        >>> sd = mb.lifespan_variation(data)["sd"].sel(age=20)
        >>> np.allclose(split["contribution"].sum(), sd.sel(year=2016) - sd.sel(year=2000))
        True
    """
    name = require_choice("measure", measure, MEASURES)
    variation = Measure(
        call="decompose_lifespan_variation",
        name=name,
        words=MEASURES[name],
        more="more variation",
        split=partial(split_variation, _HYBRIDS[name]),
        change=LifespanVariationChange,
        gap=LifespanVariationGap,
    )
    return split_life_expectancy(
        source,
        age,
        between=between,
        against=against,
        method=require_choice("method", method, METHODS),
        closure=closure,
        names=names,
        errors=False,
        measure=variation,
    )
