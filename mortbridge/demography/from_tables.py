"""What life tables and annuities must respect in rates that were made from a base table's q."""

import numpy as np

from mortbridge.demography.arguments import one_of
from mortbridge.demography.rates import CLOSURES
from mortbridge.errors import ArgumentError
from mortbridge.results import Result

#: The attribute of `age` that marks such rates, and stays on through scenarios. Its value is the last age
#: that a cohort must reach within their years.
TABLE_MARK = "base_table_needs_years_to_age"


def is_from_table(source: Result) -> bool:
    """Whether the rates are those of a base table, in whose last age, if that is open, everybody dies."""
    return TABLE_MARK in source["age"].attrs


def closure_for(source: Result, method: str, closure: str | None) -> str | None:
    """`closure`, or none for a base table that has its own end. Raises if `method` would change its q."""
    if not is_from_table(source):
        return closure
    if method != "uniform":
        raise ArgumentError(f"method={method!r} would change the base table's own q. Leave it out.")
    one_of("closure", closure, CLOSURES)
    return None if np.isinf(source["width"].values[-1]) else closure
