"""`Projection`: what a method finds for one population, as plain arrays that know their dimensions."""

from dataclasses import MISSING, dataclass, field, fields
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from mortbridge.arrays import Floats
from mortbridge.errors import ArgumentError
from mortbridge.projection.core.safeguards.holding import Held
from mortbridge.results.labels import SCHEMA_DIMS, variable

RATE = "per person-year"


class Stored(NamedTuple):
    """How a field becomes a variable of the result."""

    dims: tuple[str, ...]
    definition: str
    units: str
    if_failed: Any


def stored(
    dims: tuple[str, ...], definition: str, units: str = "1", *, optional: bool = False, if_failed: Any = None
) -> Any:
    """Declare a field of a `Projection` that the forecast keeps, and saves, as a variable.

    Args:
        dims: Its dimensions in one population, such as `("cause", "age")`. `year` is the projected years.
        definition: What it is, for summaries and exports.
        units: Its units.
        optional: Whether it may be left out, as `None`.
        if_failed: Its value in a population that could not be projected; by default NaN.

    Returns:
        A dataclass field.

    Examples:
        >>> from dataclasses import dataclass
        >>> @dataclass(frozen=True, kw_only=True)
        ... class WithSlope(mb.Projection):
        ...     slope: np.ndarray = mb.stored(("cause", "age"), "yearly change in the log rate", "per year")
    """
    if unknown := [dim for dim in dims if dim not in SCHEMA_DIMS]:
        raise ArgumentError(
            f"A stored field cannot have the dimension {unknown[0]!r}, which would pass for a population. "
            'Use "cause", "other_cause", "age", "year", "past_year", "cohort" or "term".'
        )
    described = {"stored": Stored(tuple(dims), definition, units, if_failed)}
    return field(default=None if optional else MISSING, metadata=described)


@dataclass(frozen=True, kw_only=True)
class Projection:
    """The central path of one population. With this class alone, every simulated path is the central one.

    Use `WalkProjection` for paths that spread. A subclass may add fields: those declared with `stored`
    become variables of the forecast, and the others are there for the method's notes.

    Attributes:
        rate: By cause, age and projected year.
        jump_off_rate: By cause and age, in the last year of the data.
        held: By cause: why it has no projected trend, or an empty text.

    Examples:
        >>> level = mb.Projection(rate=np.full((1, 2, 3), 0.01), jump_off_rate=np.full((1, 2), 0.01))
    """

    rate: Floats = stored(("cause", "age", "year"), "rate on the central path, which has no noise", RATE)
    jump_off_rate: Floats = stored(
        ("cause", "age"), "rate in the last year of the data, from which the paths start", RATE
    )
    held: np.ndarray | None = stored(
        ("cause",),
        "why the cause is held level; empty if it has a trend",
        optional=True,
        if_failed=Held.UNKNOWN.value,
    )


def stored_fields(projection: Projection) -> dict[str, tuple[np.ndarray, Stored]]:
    """The fields that become variables, by name, without those that are left out."""
    found = {}
    for each in fields(projection):
        values = getattr(projection, each.name)
        if "stored" in each.metadata and values is not None:
            found[each.name] = (values, each.metadata["stored"])
    return found


def require_shapes(projection: Projection, sizes: dict[str, int]) -> None:
    """Raise unless each stored field has its dimensions, at the lengths that `sizes` gives."""
    for name, (values, how) in stored_fields(projection).items():
        shape = np.shape(values)
        if len(shape) != len(how.dims) or any(
            sizes.get(dim, length) != length for dim, length in zip(how.dims, shape, strict=True)
        ):
            wanted = ", ".join(f"{dim}: {sizes.get(dim, 'any')}" for dim in how.dims)
            raise ArgumentError(
                f"The method's {name} has the shape {shape}, and must have ({wanted}). Mend its project()."
            )
    if (np.asarray(projection.rate) < 0).any():
        raise ArgumentError("The method's rate is negative. Return rates, not their logs, from project().")


def labelled_variables(projections: Projection, populations: dict[str, int]) -> dict[str, xr.Variable]:
    """The stored fields of projections with one row for each population. A lone term gets no dimension."""
    variables = {}
    for name, (values, how) in stored_fields(projections).items():
        sizes = dict(zip(how.dims, values.shape[1:], strict=True))
        for dim in ("term", "other_term"):
            if sizes.get(dim) == 1:
                del sizes[dim]
        sizes = populations | sizes
        variables[name] = variable(sizes, values.reshape(tuple(sizes.values())), how.definition, how.units)
    return variables
