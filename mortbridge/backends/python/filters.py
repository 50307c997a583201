"""The ensemble's filter and variances, for all series at once."""

import numpy as np

from mortbridge.arrays import Floats
from mortbridge.backends.contracts.filters import Levels, Movement


def filter_counts(deaths: Floats, exposure: Floats, weight: Floats, movement: Movement) -> Levels:
    """Starts from each age's mean rate, with a variance of 1."""
    level = np.log((deaths.sum(2) + 1e-9) / np.maximum(exposure.sum(1), 1e-300))
    variance = np.ones(level.shape)
    common_variance = np.ones(len(deaths))
    log_rate = np.empty(deaths.shape)
    errors = np.sqrt(common_variance), np.sqrt(variance)
    for t in range(weight.size):
        jump = np.where(movement.recoded[:, t], 1.0, 0.0)
        common_variance = common_variance + movement.common_variance + jump
        variance = variance + movement.own_variance + jump[:, None]
        level = level + movement.slope
        if np.any(exposure[:, t]):
            observed = deaths[..., t]
            expected = np.exp(level) * exposure[:, t]
            ratio, common_variance = _common_move(observed, expected, variance, common_variance)
            # A gamma prior of this variance, updated by the Poisson count, is the filter's step at any count.
            own = (1 / variance + observed) / (1 / variance + expected * ratio[:, None])
            level = level + weight[t] * np.log(ratio[:, None] * own)
            variance = 1 / (1 / variance + observed)
            errors = np.sqrt(np.minimum(common_variance, 1)), np.sqrt(np.minimum(variance, 1))
        log_rate[..., t] = level
    return Levels(log_rate, *errors)


def mean_square_change(values: Floats, weight: Floats, lag: int, differences: int) -> Floats:
    """By products with the weights."""
    for _ in range(differences):
        values = values[..., lag:] - values[..., :-lag]
        weight = np.minimum(weight[lag:], weight[:-lag])
    return np.nan_to_num(values**2) @ weight / np.maximum(~np.isnan(values) @ weight, 1e-12)


def _common_move(
    observed: Floats, expected: Floats, variance: Floats, common_variance: Floats
) -> tuple[Floats, Floats]:
    """By series: the factor by which all ages moved in a year, and the variance that is left of its log."""
    weight = 1 / (1 + variance * expected)
    ratio = ((weight * observed).sum(1) + 0.5) / ((weight * expected).sum(1) + 0.5)
    noise = 1 / np.maximum(np.maximum(observed.sum(1), expected.sum(1)), 1e-9)
    # A move that chance cannot explain, as in an epidemic, is taken whole.
    is_plain = np.log(ratio) ** 2 > 9 * (common_variance + noise)
    common_variance = np.where(is_plain, 1.0, common_variance)
    gain = common_variance / (common_variance + noise)
    return 1 + gain * (ratio - 1), (1 - gain) * common_variance
