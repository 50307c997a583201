"""Weighted least squares from the normal equations: one factorisation serves every series."""

import numpy as np
import scipy

from mortbridge.arrays import Floats
from mortbridge.backends.contracts.least_squares import Design, LinearFit
from mortbridge.errors import BackendError

#: Below this reciprocal condition number, some combination of the parameters rests on rounding alone.
SINGULAR = 1e-13
MOST_STEPS = 200


def least_squares(design: Design, weight: Floats, response: Floats) -> LinearFit | None:
    """See `LeastSquares.least_squares`."""
    matrix = design.matrix()
    weighted = matrix.T.multiply(weight).tocsr()
    normal = (weighted @ matrix).toarray()
    if not np.diag(normal).all():
        return None
    scale = np.diag(normal) ** -0.5
    rows = np.linalg.qr((design.constraints * scale).T)[0]
    identified = normal * scale * scale[:, None] + rows @ rows.T
    factor, failed = scipy.linalg.lapack.dpotrf(identified)
    if failed or scipy.linalg.lapack.dpocon(factor, np.abs(identified).sum(0).max())[0] < SINGULAR:
        return None
    inverse = scipy.linalg.cho_solve((factor, False), np.eye(scale.size), check_finite=False)
    # The added rows lend variance to the directions that the constraints fix.
    fixed = inverse @ rows
    inverse = (inverse - fixed @ fixed.T) * scale * scale[:, None]
    return LinearFit((inverse @ (weighted @ response.T)).T, inverse)


def log_linear_trends(deaths: Floats, exposure: Floats, time: Floats) -> Floats:
    """See `LeastSquares.log_linear_trends`.

    The best slope makes the mean time of the fitted deaths that of the observed ones. That mean rises with
    the slope, so Newton steps inside a shrinking bracket always reach it.
    """
    total = deaths.sum(1)
    span = np.ptp(time)
    target = deaths @ time / total
    slope, low, high = np.zeros(total.size), np.full(total.size, -np.inf), np.full(total.size, np.inf)
    for _ in range(MOST_STEPS):
        shape = exposure * np.exp(slope[:, None] * (time - target[:, None]))
        size = shape.sum(1)
        mean = shape @ time / size
        step = (target - mean) / ((shape * (time - mean[:, None]) ** 2).sum(1) / size)
        if np.abs(step).max(initial=0.0) * span < 1e-10:
            return np.column_stack([np.log(total / size) - slope * target, slope])
        low, high = np.where(step > 0, slope, low), np.where(step < 0, slope, high)
        trial = slope + np.clip(step, -10 / span, 10 / span)
        outside = (trial < low) | (trial > high)
        trial[outside] = (low[outside] + high[outside]) / 2
        slope = trial
    raise BackendError("A log-linear trend did not converge. Pool sparse causes or ages, and try again.")
