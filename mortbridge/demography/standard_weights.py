"""A standard population, brought to the sexes and the age groups of the data."""

import numpy as np
import xarray as xr

from mortbridge.arrays import Bools, Floats
from mortbridge.cautions import warn
from mortbridge.data.ages import pool_ages
from mortbridge.data.selection import find_label, sex_of
from mortbridge.data.standards import older_than
from mortbridge.errors import ArgumentError, DataError
from mortbridge.results.labels import age_label

#: An open group that starts this many years below the standard's gets a note.
MUCH_WIDER = 10


def for_sexes(people: xr.DataArray, experience: xr.Dataset) -> tuple[xr.DataArray, list[str]]:
    """Each sex's own standard, and the sum of the two for whoever is of neither."""
    if "sex" not in people.dims:
        return people, []
    known = people["sex"].values.tolist()
    present = np.atleast_1d(experience["sex"].values).tolist() if "sex" in experience.coords else [None]
    chosen = []
    notes = []
    for sex in present:
        label = find_label("sex", sex, known)
        if label is not None:
            chosen.append(people.sel(sex=label, drop=True))
        elif sex_of(sex) is None and {"female", "male"} <= set(known):
            chosen.append(people.sel(sex=["female", "male"]).sum("sex"))
            notes = ["The standard is by sex. Deaths that are not of one sex use the sum of the two."]
        else:
            whose = "are not by sex" if sex is None else f"have sex={sex!r}"
            raise ArgumentError(
                f"The standard has the sexes {known}, and the data {whose}. Label the standard's sexes "
                '"female" and "male", or give one standard for all, with no sex.'
            )
    if "sex" not in experience.dims:
        return chosen[0], notes
    people = xr.concat(chosen, "sex", coords="minimal").assign_coords(sex=experience["sex"].values)
    shares = people / people.sum("age").where(lambda total: total > 0)
    if (shares.max("sex") - shares.min("sex") > 1e-9).any():
        text = (
            "Each sex has its own standard population, so their rates are not comparable, and the gap "
            'between them misleads. To compare them, use standard="us-2000", "european-2013" or "who-world".'
        )
        notes += warn([text])
    return people, notes


def within_standard(experience: xr.Dataset, people: xr.DataArray) -> tuple[xr.Dataset, list[str]]:
    """The age groups that lie wholly within the standard's ages, with no deaths where nobody was exposed."""
    first = people["age"].values[0]
    end = (people["age"] + people["width"]).values[-1]
    age = experience["age"].values
    width = experience["width"].values
    inside = (age >= first) & (age + width <= end)
    if not inside.any():
        raise DataError(
            f"No age group of the data lies within the standard's ages, {_span(first, end)}. "
            "Use another standard."
        )
    low = age[inside][0]
    high = (age + width)[inside][-1]
    notes = []
    if not inside.all():
        notes.append(f"Only ages {_span(low, high)} of the data lie within the standard, and are used.")
        experience = experience.isel(age=inside)
    if low > first or high < end:
        notes.append(f"The rates are for ages {_span(low, high)}, on that part of the standard.")
    if (experience["exposure"] == 0).any():
        experience = experience.assign(deaths=experience["deaths"].where(experience["exposure"] != 0, 0.0))
    return experience, notes


def on_common_ages(
    experience: xr.Dataset, people: xr.DataArray
) -> tuple[xr.Dataset, xr.DataArray, list[str]]:
    """The data and the standard in the same age groups. The data's ages must lie within the standard's.

    Groups of the data that lie within one group of the standard are pooled. Every other group is kept, and
    gets the standard's people of its ages.
    """
    starts = people["age"].values.astype(float)
    ends = starts + people["width"].values
    age = experience["age"].values
    pooled, _ = pool_ages(experience, age[_kept_bounds(age, age + experience["width"].values, starts)])
    edges = np.append(pooled["age"].values, age[-1] + experience["width"].values[-1])
    shares = _shares(starts, ends, edges)
    people = people.transpose(..., "age")
    sums = people.values @ shares
    if not sums.sum(-1).all():
        raise DataError(
            f"The standard has nobody at ages {_span(edges[0], edges[-1])}. Use another standard."
        )
    coords = {dim: pooled[dim] for dim in people.dims} | {"width": pooled["width"]}
    notes = _notes_on_shares(starts, ends, edges, shares)
    notes += _notes_on_wide_groups(starts, ends, edges, age.size)
    return pooled, xr.DataArray(sums, coords, people.dims), notes


def _kept_bounds(lower: Floats, upper: Floats, starts: Floats) -> Bools:
    """Which of the data's groups start a common group, given the lower bounds `starts` of the standard."""
    first = np.searchsorted(starts, lower, side="right")
    last = np.searchsorted(starts, upper, side="left")
    joins_the_one_below = first[:-1] == last[1:]
    return np.append(True, ~joins_the_one_below)


def _shares(starts: Floats, ends: Floats, edges: Floats) -> Floats:
    """The share of each group of the standard (rows) that falls between each two `edges` (columns).

    A closed group has the same number at each year of age. An open group is split as a census's people
    are, among those of its ages that the data cover.
    """
    cuts = np.clip(edges, starts[:, None], ends[:, None])
    closed = np.isfinite(ends)
    shares = np.zeros((starts.size, edges.size - 1))
    shares[closed] = np.diff(cuts[closed]) / (ends - starts)[closed, None]
    if not closed[-1] and edges[-1] > starts[-1]:
        census = -np.diff(older_than(cuts[-1]))
        shares[-1] = census / census.sum()
    return shares


def _notes_on_shares(starts: Floats, ends: Floats, edges: Floats, shares: Floats) -> list[str]:
    notes = []
    for x in np.flatnonzero(shares.any(1) & ((starts < edges[0]) | (ends > edges[-1]))):
        part = f"{shares[x].sum():.0%} of its people" if np.isfinite(ends[x]) else "all its people"
        notes.append(
            f"The data cover part of the standard's group {_span(starts[x], ends[x])}, and get {part}."
        )
    is_split = (shares > 0).sum(1) > 1
    closed = [_span(starts[x], ends[x]) for x in np.flatnonzero(is_split & np.isfinite(ends))]
    if closed:
        notes.append(
            "The data have age bounds that the standard lacks, so these of its groups are split evenly by "
            f"years of age: {', '.join(closed)}."
        )
    if is_split[-1] and np.isinf(ends[-1]):
        notes.append(
            f"The standard's open group, {_span(starts[-1], np.inf)}, is split among the data's age groups "
            "as those ages were in the US census of 2010."
        )
    return notes


def _notes_on_wide_groups(starts: Floats, ends: Floats, edges: Floats, groups: int) -> list[str]:
    """Within a common group nothing is standardised, which matters most if there is one, and at the top."""
    spanned = ((starts < edges[-1]) & (ends > edges[0])).sum()
    if edges.size == 2 and (groups > 1 or spanned > 1):
        whose = "the data have"
        way = "Use data by age"
        if groups > 1:
            whose = "the standard has"
            way = "Use a standard with more groups at these ages"
        span = _span(edges[0], edges[1])
        return warn([f"These are crude rates, not standardised: {whose} one age group at {span}. {way}."])
    if np.isinf(edges[-1]) and starts[-1] - edges[-2] >= MUCH_WIDER:
        return [
            f"The data end at {_span(edges[-2], np.inf)} and the standard at {_span(starts[-1], np.inf)}. "
            "Ages within the data's open group are not standardised, so its rate rises as its people age."
        ]
    return []


def _span(low: float, high: float) -> str:
    return age_label(low, high - low)
