"""The ensemble's filter and variances, series by series in R."""

import numpy as np

from mortbridge.arrays import Floats
from mortbridge.backends.contracts.filters import Levels, Movement
from mortbridge.backends.r.session import call


def filter_counts(deaths: Floats, exposure: Floats, weight: Floats, movement: Movement) -> Levels:
    """No package has this filter, so the script writes it out."""
    each = [
        call(
            "filter_counts",
            deaths=counts,
            exposure=exposure,
            weight=weight,
            slope=slope,
            common_movement=movement.common_variance,
            own_movement=movement.own_variance,
            recoded=recoded,
        )
        for counts, slope, recoded in zip(deaths, movement.slope, movement.recoded, strict=True)
    ]
    return Levels(
        log_rate=np.stack([one["log_rate"] for one in each]),
        common_error=np.concatenate([one["common_error"] for one in each]),
        own_error=np.stack([one["own_error"] for one in each]),
    )


def mean_square_change(values: Floats, weight: Floats, lag: int, differences: int) -> Floats:
    """diff and stats::weighted.mean."""
    rows = values.reshape(-1, weight.size)
    found = call("mean_square_change", values=rows, weight=weight, lag=lag, differences=differences)
    return found["mean_square"].reshape(values.shape[:-1])
