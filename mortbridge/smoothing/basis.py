"""The B-spline basis on one axis of a surface, as in Camarda (2012)."""

import numpy as np
import scipy

from mortbridge.arrays import Floats


def midpoints(age: Floats, width: Floats) -> Floats:
    """The middle of each age group. An open group counts as wide as the one before it."""
    return age + np.where(np.isinf(width), width[-2] if width.size > 1 else 1.0, width) / 2


def b_splines(x: Floats) -> Floats:
    """Cubic B-splines at `x`, on equal intervals over its range padded by 1% at each end.

    There is an interval for each five years of age or time, which on single years is floor(n / 5), but never
    more functions than points. A short axis gets four intervals, and a single point a constant.
    """
    if x.size == 1:
        return np.ones((1, 1))
    span = x[-1] - x[0]
    intervals = max(4, min(int((span + 1) // 5), x.size - 3))
    knots = x[0] - 0.01 * span + 1.02 * span / intervals * np.arange(-3, intervals + 4)
    return scipy.interpolate.BSpline.design_matrix(x, knots, 3).toarray()
