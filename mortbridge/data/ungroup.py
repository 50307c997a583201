"""Splitting age groups into single ages: the composite link model of Rizzi, Gampe and Eilers (2015)."""

import numpy as np
import xarray as xr

from mortbridge.arrays import Floats, Ints
from mortbridge.cautions import warn
from mortbridge.execution import one_blas_thread, progress
from mortbridge.results.labels import age_label

#: The weight of the roughness penalty for a series with `PENALTY_AT` deaths; it grows with their root.
PENALTY = 100.0
PENALTY_AT = 1e4
BATCH = 200
#: The usual all-cause rate at ages 0, 1, 2, ..., as a multiple of that in later childhood.
CHILDHOOD = np.array([32.0, 2.6, 1.6, 1.25, 1.1])
#: The share of children who die, above which that pattern changes.
HIGH_CHILD_MORTALITY = 0.045


def ungroup(dataset: xr.Dataset) -> tuple[xr.Dataset, list[str]]:
    """Split each closed group's exposure, and then its deaths, keeping the group's totals.

    Exposure is a smooth curve over age, and each cause's deaths are that exposure times a smooth rate.
    Where infants are inside a group, that rate is smooth but for the usual pattern of `CHILDHOOD`.
    The open group stays as it is. A missing group stays missing at each of its ages.
    """
    age = dataset["age"].values
    width = dataset["width"].values
    pieces = np.where(np.isinf(width), 1, width).astype(int)
    if (pieces == 1).all():
        return dataset, []
    group = np.repeat(np.arange(age.size), pieces)
    single = age[0] + np.arange(group.size)
    deaths, exposure = (dataset[name].transpose(..., "year", "age") for name in ("deaths", "exposure"))
    closed = np.isfinite(width)[group]
    people = _split(exposure.values, np.ones(group.size), group, closed, np.zeros(group.size, dtype=bool))
    # Infants die at many times the rate of one-year-olds, which no smooth curve should join.
    infant = (single == 0) & (pieces[0] == 1)
    has_pooled_infants = age[0] == 0 and pieces[0] > 1
    base = people
    if has_pooled_infants:
        rate = deaths.isel(age=0).sum("cause") / exposure.isel(age=0).where(exposure.isel(age=0) > 0)
        base = people * _childhood_pattern(width[0] * rate.fillna(0.0).values, group.size)
    dead = _split(deaths.values, base[..., None, :, :], group, closed, infant)
    coords = {name: coord for name, coord in dataset.coords.items() if "age" not in coord.dims}
    result = xr.Dataset(
        {"deaths": (deaths.dims, dead, deaths.attrs), "exposure": (exposure.dims, people, exposure.attrs)},
        {**coords, "age": single, "width": ("age", np.where(closed, 1.0, np.inf))},
        dataset.attrs,
    )
    notes = [
        "Single ages are estimated from age groups by a smooth model. They hold no more than the groups did: "
        "a single cohort's effect is not recovered, and intervals and BIC overstate the evidence."
    ]
    if np.isinf(width[-1]):
        notes.append(f'The open group {age[-1]}+ stays whole. In life tables, closure="extend" splits it.')
    if has_pooled_infants:
        text = (
            f"Infants are inside the group {age_label(0, width[0])}, whose deaths are shared out by the "
            "usual all-cause pattern of childhood. The rates at its ages are rough, and wrong for a cause "
            "with a pattern of its own. Use data with age 0 apart, or leave these ages out."
        )
        notes += warn([text])
    return result.transpose(*dataset["deaths"].dims), notes


def _childhood_pattern(hazard: Floats, ages: int) -> Floats:
    """By single age, the usual multiple of a smooth rate, given the all-cause hazard over the first group."""
    pattern = np.ones((*hazard.shape, max(ages, CHILDHOOD.size)))
    pattern[..., : CHILDHOOD.size] = CHILDHOOD
    # Where many children die, more of them die at 1-4, of infections.
    power = 1 + 0.7 * np.log(np.clip(hazard / HIGH_CHILD_MORTALITY, 1, 3))
    pattern[..., 1:] **= power[..., None]
    return pattern[..., :ages]


def _split(totals: Floats, base: Floats, group: Ints, closed: np.ndarray, apart: np.ndarray) -> Floats:
    """Share each total among its ages in proportion to `base` times a smooth curve."""
    shape = (*totals.shape[:-1], group.size)
    y = totals.reshape(-1, totals.shape[-1])
    base = np.broadcast_to(base, shape).reshape(-1, group.size)
    base = np.where(np.isnan(base), 0.0, base)
    smooth = closed & ~apart
    member = (group[:, None] == np.arange(y.shape[1])).astype(float)
    shares = np.ones_like(base)
    with one_blas_thread(), progress("Splitting ages", -(-len(y) // BATCH)) as advance:
        for first in range(0, len(y), BATCH):
            rows = slice(first, first + BATCH)
            shares[rows, smooth] = _fitted(y[rows], base[rows][:, smooth], member[smooth])
            advance()
    shares = np.where((shares @ member)[:, group] > 0, shares, 1.0)
    return (y[:, group] * shares / (shares @ member)[:, group]).reshape(shape)


def _fitted(y: Floats, base: Floats, member: Floats) -> Floats:
    """Penalised Poisson fits of `base * exp(curve)` to the group totals `y`, one for each row."""
    known = ~np.isnan(y) & (base @ member > 0)
    y = np.where(known, y, 0.0)
    base = base * (known @ member.T)
    size = y.sum(1, keepdims=True)
    ages = len(member)
    steps, bends = (np.diff(np.eye(ages), order, axis=0) for order in (1, 2))
    # The light penalty on slopes keeps the curve finite where only the first or last group has deaths.
    rough = bends.T @ bends + 1e-4 * steps.T @ steps + 1e-10 * np.eye(ages)
    strength = PENALTY * np.sqrt(np.maximum(size, 1) / PENALTY_AT)
    curve = np.log((y + 0.5) / np.where(known, base @ member, 1.0)) @ member.T
    going = np.flatnonzero(size[:, 0] > 0)
    for _ in range(200):
        if not going.size:
            break
        fitted = base[going] * np.exp(curve[going])
        expected = np.maximum(fitted @ member, 1e-300)
        slope = fitted[:, :, None] * member / np.sqrt(expected)[:, None]
        score = fitted * ((y[going] / expected - 1) @ member.T) - strength[going] * (curve[going] @ rough)
        step = np.linalg.solve(slope @ slope.mT + strength[going, :, None] * rough, score[..., None])[..., 0]
        longest = np.abs(step).max(1, keepdims=True)
        curve[going] += step / np.maximum(longest / 2, 1)
        going = going[longest[:, 0] > 1e-5]
    return base * np.exp(curve)
