"""Any analysis by cause, set out for all causes, their groups and the causes in each."""

from collections.abc import Callable
from typing import Any

import pandas as pd
import xarray as xr

from mortbridge.data.mortality_data import MortalityData, read_grouping
from mortbridge.decomposition.core.levels import in_two_levels, name_of_total
from mortbridge.errors import ArgumentError, require_type
from mortbridge.results.labels import population_dims


def two_level_table(
    data: MortalityData, groups: Any, analysis: Callable[[MortalityData], Any], *, rest: str | None = None
) -> pd.DataFrame:
    """One table of an analysis of all causes together, of each group, and of each cause in it.

    This is the layout of Tables 4.1, 6.1, 6.3 and 6.4 of Villegas et al. (2021). The analysis is run on each
    level's own deaths, so it serves for figures that do not add up, such as a cause's own improvement. For
    contributions, which do, `Contributors.table` is quicker.

    Args:
        data: Deaths and exposures by the finer causes.
        groups: The broader causes, as for `MortalityData.group_causes`.
        analysis: A function of data. It returns a result that has a `table()`, a pandas table with `cause`
            in its index, or a variable by cause, whose one other dimension, if any, makes the columns.
        rest: The group of the causes that `groups` leaves out.

    Returns:
        A pandas table, indexed by any populations, `group` and `cause`. The cause of a whole group's row is
            `"All"`. The analysis gives its warnings as usual, but a pandas table keeps no notes.

    Examples:
        >>> data = mb.example().select(sex="male", ages=(60, 89), years=(2000, 2016))  # simulated
        >>> def deviations(level):
        ...     return mb.deviation_table(mb.fit(level, "pci", clip=3), periods=[2000, 2008, 2016])
        >>> groups = {"Circulatory": ["Cardiovascular", "Cerebrovascular"]}
        >>> mb.two_level_table(data, groups, deviations, rest="The rest").index[:3].tolist()
        [('All causes', 'All'), ('Circulatory', 'All'), ('Circulatory', 'Cardiovascular')]
    """
    require_type("two_level_table", data, MortalityData, "data from mb.read, mb.from_frame or mb.example")
    if not callable(analysis):
        raise ArgumentError(
            "analysis must be a function of data, which is called for each level of causes, such as "
            'lambda level: mb.deviation_table(mb.fit(level, "pci")).'
        )
    group_of, _ = read_grouping(data.causes, groups, rest)
    levels = (data.total(), data.group_causes(groups, rest=rest), data)
    tables = (_by_cause(analysis(level), level.causes) for level in levels)
    return in_two_levels(*tables, group_of=group_of, name=name_of_total(data))


def _by_cause(found: Any, causes: list[str]) -> pd.DataFrame:
    """What an analysis returned, as a table with the `causes` of its data in the index."""
    if isinstance(found, xr.DataArray) and "cause" in found.dims:
        rows = [*population_dims(found), "cause"]
        across = [dim for dim in found.dims if dim not in rows]
        found = found.transpose(*rows, ...).to_series()
        if across:
            found = found.unstack(across, sort=False)
    elif callable(getattr(found, "table", None)):
        found = found.table()
    if isinstance(found, pd.Series):
        found = found.to_frame()
    if not isinstance(found, pd.DataFrame) or "cause" not in found.index.names:
        raise ArgumentError(
            "The analysis must return figures by cause: a result that has a table(), a pandas table with "
            f"cause in its index, or one variable of a result, not a {type(found).__name__} like this one."
        )
    own = found[found.index.get_level_values("cause").isin(causes)]
    if own.empty or own.index.has_duplicates:
        raise ArgumentError(
            "The analysis must give one row for each population and cause of the data that it is called with."
        )
    return own
