"""Random walks with drift, by R's own statistics."""

import numpy as np

from mortbridge.arrays import Bools, Floats, Ints
from mortbridge.backends.contracts.walks import PooledSteps, Shocks, Walks
from mortbridge.backends.r.session import call


def fit_walks(index: Floats, kinks: Bools, recoded: Bools | None) -> Walks:
    """stats::weighted.mean of the steps in each segment."""
    columns = index.shape[-1]
    found = call(
        "fit_walks",
        index=index.reshape(-1, columns),
        kinks=np.broadcast_to(kinks, index.shape).reshape(-1, columns),
        recoded=np.zeros(columns, dtype=bool) if recoded is None else recoded,
    )
    return Walks(
        means=found["means"].reshape(index.shape),
        residuals=found["residuals"].reshape(index.shape),
        steps=found["count"].astype(int).reshape(index.shape[:-1]),
        since_break=found["since_break"].astype(int).reshape(index.shape[:-1]),
    )


def spread_of_shocks(residuals: Floats, freedom: Ints) -> Shocks:
    """stats::cov.wt."""
    return Shocks(**call("spread_of_shocks", residuals=residuals, freedom=freedom))


def pooled_steps(index: Floats, recoded: Bools, fewest: int) -> PooledSteps:
    """diff and stats::prcomp."""
    found = call("pooled_steps", index=index, recoded=recoded, fewest=fewest)
    return PooledSteps(found["values"], found["ends"].astype(int) - 1, found["members"])


def largest_shift(values: Floats, min_length: int) -> float:
    """The R-squared of stats::lm.fit at every split."""
    return float(call("largest_shift", values=values, min_length=min_length)["share"][0])


def lowest_bic(values: Floats, splits: list[list[int]]) -> list[int]:
    """stats::lm.fit at each split."""
    named = {str(position): split for position, split in enumerate(splits)}
    return call("lowest_bic", values=values, splits=named)["split"].astype(int).tolist()
