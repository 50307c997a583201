"""What the learning minimises."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.optimize import minimize

from mortbridge.projection.ensembles.constants import Constants

#: The half-width of a 95% interval, in standard deviations.
Z = 1.96


def least_absolute(design: np.ndarray, response: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """The coefficients with the least weighted absolute error, by reweighted least squares."""
    working = weight
    for _ in range(15):
        coefficients = np.linalg.solve(design.T * working @ design, design.T * working @ response)
        working = weight / np.maximum(np.abs(response - design @ coefficients), 0.005)
    return coefficients


def interval_score(variance: np.ndarray, error: np.ndarray, penalty: float) -> np.ndarray:
    """The width of a normal 95% interval, plus `penalty` times the distance of a miss."""
    half = Z * np.sqrt(variance)
    return 2 * half + penalty * np.maximum(np.abs(error) - half, 0)


def best(constants: Constants, start: dict[str, float], loss: Callable[[Constants], float]) -> Constants:
    """`constants` with the positive ones named in `start` at the values that minimise `loss`."""

    def at(multiples: np.ndarray) -> Constants:
        values = np.abs(multiples) * list(start.values())
        return replace(constants, **dict(zip(start, values.tolist(), strict=True)))

    options = {"xatol": 0.01, "fatol": 1e-4}
    return at(minimize(lambda x: loss(at(x)), np.ones(len(start)), method="Nelder-Mead", options=options).x)
