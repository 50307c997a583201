"""What life tables and annuities must respect in rates that were made from a base table's q."""

import numpy as np

from mortbridge.cautions import warn
from mortbridge.demography.arguments import one_of
from mortbridge.demography.rates import CLOSURES
from mortbridge.errors import ArgumentError
from mortbridge.results import Result

#: The attribute of `age` that marks such rates, and stays on through scenarios. Its value is the last age
#: that a cohort must reach within their years.
TABLE_MARK = "base_table_needs_years_to_age"
#: Another such attribute: 1 under a scale and before a forecast, where the first years may be long past.
PAST_MARK = "base_table_starts_in_the_past"


def is_from_table(source: Result) -> bool:
    """Whether the rates are those of a base table, in whose last age, if that is open, everybody dies."""
    return TABLE_MARK in source["age"].attrs


def starts_in_the_past(source: Result) -> bool:
    """Whether the first year of the rates is only the one after a base table's, and no forecast's first."""
    return bool(source["age"].attrs.get(PAST_MARK, 0))


def on_default_year(source: Result, year: int | None) -> list[str]:
    """A warning where a cohort is followed from the year after a base table's for want of a `year`."""
    if year is not None or not starts_in_the_past(source):
        return []
    first = source["year"].values[0]
    return warn(
        [f"The lives start in {first}, the year after the table's. Pass the year= of your valuation."]
    )


def closure_for(source: Result, method: str, closure: str | None) -> str | None:
    """`closure`, or none for a base table that has its own end. Raises if `method` would change its q."""
    if not is_from_table(source):
        return closure
    if method != "uniform":
        raise ArgumentError(f"method={method!r} would change the base table's own q. Leave it out.")
    one_of("closure", closure, CLOSURES)
    return None if np.isinf(source["width"].values[-1]) else closure
