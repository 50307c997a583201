"""The columns of a life table, on plain arrays with age as the last axis."""

from typing import NamedTuple

import numpy as np

from mortbridge.arrays import Floats

METHODS = ("uniform", "constant-hazard")

# Coale and Demeny's years lived by those who die at 0 and at 1-4 (Preston, Heuveline and Guillot, 2001):
# intercept and slope in the infant rate, then the value once that rate reaches 0.107. Female, then male.
_INFANT = np.array([[0.053, 2.800, 0.350], [0.045, 2.684, 0.330]])
_CHILD = np.array([[1.522, -1.518, 1.361], [1.651, -2.816, 1.352]])


class Columns(NamedTuple):
    """A life table with one survivor at its first age."""

    q: Floats
    l: Floats  # noqa: E741
    d: Floats
    L: Floats
    e: Floats


def survival_terms(
    m: Floats, age: np.ndarray, width: Floats, method: str, male: Floats | float
) -> tuple[Floats, Floats]:
    """For someone who enters each group: the chance of dying in it, and the years lived in it.

    `male` is 1, 0 or one half for unknown sex, and broadcasts against `m` without its last axis.
    """
    n = np.where(np.isinf(width), 1.0, width)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        if method == "constant-hazard":
            q = -np.expm1(-n * m)
            lived = np.where(m == 0, n, q / m)
        else:
            a = np.minimum(_separation(m, age, width, n, male), 1 / m)
            q = np.minimum(n * m / (1 + (n - a) * m), 1.0)
            lived = n - (n - a) * q
        if np.isinf(width[-1]):
            q[..., -1] = np.where(np.isnan(m[..., -1]), np.nan, 1.0)
            lived[..., -1] = 1 / m[..., -1]
    return q, lived


def expectancy(q: Floats, lived: Floats) -> Floats:
    """Life expectancy at each age, backwards from the top so that it exists where no one survives."""
    e = lived.copy()
    for x in range(e.shape[-1] - 2, -1, -1):
        e[..., x] += (1 - q[..., x]) * e[..., x + 1]
    return e


def at_next_age(e: Floats) -> Floats:
    """Life expectancy on leaving each group; none after the last."""
    return np.concatenate([e[..., 1:], np.zeros_like(e[..., :1])], axis=-1)


def columns(
    m: Floats, age: np.ndarray, width: Floats, method: str = "uniform", male: Floats | float = 0.5
) -> Columns:
    """The life table of the rates `m`. If the last group is closed, `e` counts years up to its end."""
    return columns_from(*survival_terms(m, age, width, method, male))


def columns_from(q: Floats, lived: Floats) -> Columns:
    """The life table of these `survival_terms`."""
    alive = np.ones_like(q)
    np.cumprod(1 - q[..., :-1], axis=-1, out=alive[..., 1:])
    return Columns(q, alive, alive * q, alive * lived, expectancy(q, lived))


def _separation(m: Floats, age: np.ndarray, width: Floats, n: Floats, male: Floats | float) -> Floats:
    """Years lived in each group by those who die in it."""
    if age[0] != 0 or width[0] != 1:
        return n / 2
    a = np.broadcast_to(n / 2, m.shape).copy()
    infant = m[..., 0]
    tables = [_INFANT, _CHILD] if width.size > 1 and width[1] == 4 else [_INFANT]
    for x, table in enumerate(tables):
        her, his = (np.where(infant < 0.107, row[0] + row[1] * infant, row[2]) for row in table)
        a[..., x] = her + male * (his - her)
    return a
