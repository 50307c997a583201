"""Thin-plate regression splines of one covariate (Wood, 2003)."""

import numpy as np
import scipy

from mortbridge.arrays import Floats


def thin_plate(x: Floats, size: int) -> tuple[Floats, Floats]:
    """The `size - 1` centred columns of the spline at `x`, and the roughness of each.

    The first column is the straight line. The integral of the squared second derivative of any
    combination is the sum of each roughness times the square of its coefficient.
    """
    knots, position = np.unique(x, return_inverse=True)
    knots = knots - knots.mean()
    values, vectors = np.linalg.eigh(np.abs(knots[:, None] - knots) ** 3 / 12)
    kept = np.argsort(-np.abs(values))[:size]
    values, vectors = values[kept], vectors[:, kept]
    natural = scipy.linalg.null_space(np.vander(knots, 2).T @ vectors)
    curved = (vectors * values) @ natural
    # Taking out each column's straight part changes neither the span nor the roughness.
    line = np.linalg.qr(np.vander(knots, 2, increasing=True))[0]
    curved -= line @ (line.T @ curved)
    curved, triangle = np.linalg.qr(curved)
    back = natural @ np.linalg.inv(triangle)
    roughness, rotation = np.linalg.eigh(back.T * values @ back)
    columns = np.column_stack([line[:, 1], curved @ rotation])[position]
    return columns - columns.mean(axis=0), np.append(0.0, roughness)
