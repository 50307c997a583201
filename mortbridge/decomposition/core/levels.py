"""One table for all causes, for groups of causes, and for the causes in each group."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from mortbridge.results import Result

#: In place of a cause, marks the row of a whole group.
ALL = "All"


def name_of_total(source: Result) -> str:
    """The label of the sum over causes."""
    return "These causes" if source.has_some_causes else "All causes"


def in_two_levels(
    total: pd.DataFrame, groups: pd.DataFrame, causes: pd.DataFrame, *, group_of: Mapping[str, str], name: str
) -> pd.DataFrame:
    """Three tables as one, indexed by `group` and `cause`: the total, and each group above its causes.

    Each has `cause` in its index, and any other levels of it come first. The total's group is `name`. A group
    that is one cause of the same name has one row.
    """
    rows = [(name, ALL)]
    for group in dict.fromkeys(group_of.values()):
        members = [cause for cause, own in group_of.items() if own == group]
        rows.append((group, ALL))
        if members != [group]:
            rows += [(group, cause) for cause in members]
    place = {row: number for number, row in enumerate(rows)}
    outer = [level for level in causes.index.names if level != "cause"]
    labels = [table.index.to_frame(index=False) for table in (total, groups, causes)]
    labels[0] = labels[0].assign(group=name, cause=ALL)
    labels[1] = labels[1].assign(group=labels[1]["cause"], cause=ALL)
    labels[2] = labels[2].assign(group=labels[2]["cause"].map(group_of))
    index = pd.concat(labels, ignore_index=True)[[*outer, "group", "cause"]]
    rank = np.array([place.get(row, -1) for row in zip(index["group"], index["cause"], strict=True)])
    block = index.groupby(outer, sort=False).ngroup().to_numpy() if outer else np.zeros(len(index))
    order = np.lexsort((rank, block))
    table = pd.concat([total, groups, causes], ignore_index=True).set_axis(pd.MultiIndex.from_frame(index))
    return table.iloc[order[rank[order] >= 0]]
