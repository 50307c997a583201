"""The gap between two life expectancies, by age and cause, on plain arrays with age as the last axis."""

from typing import NamedTuple

import numpy as np

from mortbridge.arrays import Floats
from mortbridge.demography.columns import at_next_age, expectancy, survival_terms
from mortbridge.demography.convention import Convention
from mortbridge.demography.kannisto import Extended

#: Two rates closer than this share of their size are moved apart, so that their slope is not rounding.
_LEAST_GAP = 1e-4


class Rates(NamedTuple):
    """One side of a comparison: rates with cause as the first axis, and the share of males."""

    by_cause: Floats
    male: Floats


class Gap(NamedTuple):
    """Life expectancy on both sides, and the parts of its rise."""

    before: Floats
    after: Floats
    contribution: Floats


def split_gap(one: Rates, two: Rates, *, age: np.ndarray, width: Floats, method: str, start: int) -> Gap:
    """Andreev, Shkolnikov and Begun's symmetric decomposition, from the age group at position `start`.

    An age group's part is shared in proportion to the causes' changes in rate. That is written as
    sensitivity times change, which also holds where the causes move and their total does not.
    """
    m1 = one.by_cause.sum(0)
    m2 = two.by_cause.sum(0)
    q1, lived1 = (term[..., start:] for term in survival_terms(m1, age, width, method, one.male))
    q2, lived2 = (term[..., start:] for term in survival_terms(m2, age, width, method, two.male))
    e1 = expectancy(q1, lived1)
    e2 = expectancy(q2, lived2)
    l1 = survivors(q1)
    l2 = survivors(q2)
    entering = (l1 + l2) / 2
    beyond = (l1 * at_next_age(e2) + l2 * at_next_age(e1)) / 2
    by_age = entering * (lived2 - lived1) - beyond * (q2 - q1)

    q_slope, lived_slope = slopes(m1, m2, age=age, width=width, method=method, male=(one.male + two.male) / 2)
    sensitivity = beyond * q_slope[..., start:] - entering * lived_slope[..., start:]
    first = one.by_cause[..., start:]
    second = two.by_cause[..., start:]
    # What a group's own rate does not explain comes from the years lived by children who die. These differ
    # by sex and, at 1-4, with the infant rate; each cause takes its share of the group's deaths.
    size = (m1 + m2)[..., start:]
    rest = (by_age - sensitivity * (m1 - m2)[..., start:]) / np.where(size > 0, size, 1.0)
    return Gap(e1[..., 0], e2[..., 0], sensitivity * (first - second) + rest * (first + second))


def extend_by_cause(
    by_cause: Floats, convention: Convention, growth: Floats, direct_factor: Floats
) -> Extended:
    """The life table's extension of all causes, shared among them as in the group that it continues.

    That is the open group under `"extend"`, and otherwise the last closed group that has deaths.
    """
    extended = convention.closed(by_cause.sum(0), growth, direct_factor)
    closed = by_cause[..., np.isfinite(convention.width)]
    known = by_cause if convention.closure == "extend" else closed
    last = known.shape[-1] - 1 - np.argmax(known.sum(0)[..., ::-1] > 0, axis=-1)
    mix = np.take_along_axis(known, last[None, ..., None], axis=-1)
    tail = mix / mix.sum(0) * extended.m[..., closed.shape[-1] :]
    return extended._replace(m=np.concatenate([closed, tail], axis=-1))


def slopes(
    m1: Floats, m2: Floats, *, age: np.ndarray, width: Floats, method: str, male: Floats
) -> tuple[Floats, Floats]:
    """How the chance of dying in each group, and the years lived in it, move with its own rate alone."""
    low, high = apart(m1, m2)
    ends = [own_terms(m, (m1 + m2) / 2, age=age, width=width, method=method, male=male) for m in (low, high)]
    q_slope, lived_slope = (ends[1] - ends[0]) / (high - low)
    if np.isinf(width[-1]):
        lived_slope[..., -1] = -1 / (m1 * m2)[..., -1]
    return q_slope, lived_slope


def apart(m1: Floats, m2: Floats) -> tuple[Floats, Floats]:
    """The lower and the higher of two rates, moved apart if they are too close to give a slope."""
    middle = (m1 + m2) / 2
    half = np.maximum(np.abs(m2 - m1), _LEAST_GAP * np.maximum(middle, 0.01)) / 2
    return np.maximum(middle - half, 0.0), middle + half


def own_terms(
    m: Floats, held: Floats, *, age: np.ndarray, width: Floats, method: str, male: Floats
) -> Floats:
    """The `survival_terms`, stacked. Those of ages 1-4 take the infant rate from `held`, and not from `m`."""
    terms = np.array(survival_terms(m, age, width, method, male))
    if age[0] == 0 and age.size > 1:
        young = np.stack([held[..., 0], m[..., 1]], axis=-1)
        terms[..., 1] = np.array(survival_terms(young, age[:2], width[:2], method, male))[..., 1]
    return terms


def survivors(q: Floats) -> Floats:
    """The share of those at the first age who reach each group."""
    return np.concatenate([np.ones_like(q[..., :1]), np.cumprod(1 - q[..., :-1], axis=-1)], axis=-1)
