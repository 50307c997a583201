"""Reading the arguments of life tables, annuities and sheets, in the forms that users give them."""

from collections.abc import Collection, Iterable, Mapping
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr

from mortbridge.errors import ArgumentError, require_choice, require_count


def whole_number(argument: str, value: Any, least: int = 0) -> int:
    """`value` as an int. A float such as 65.0 serves, as from a column of a table."""
    number = _scalar(value)
    if isinstance(number, float) and number.is_integer():
        number = int(number)
    return require_count(argument, number, least)


def whole_ages(value: Any) -> list[int]:
    """One age or several, as a list with no repeats."""
    given = _scalar(value)
    if isinstance(given, str | Mapping) or not isinstance(given, Iterable):
        return [whole_number("age", given)]
    ages = list(dict.fromkeys(whole_number("age", one) for one in given))
    if not ages:
        raise ArgumentError("age is empty. Give one age or a list, such as [60, 65].")
    return ages


def interest_rate(value: Any) -> float:
    """`value` as a yearly rate of interest."""
    rate = _scalar(value)
    if isinstance(rate, bool) or not isinstance(rate, Real) or not -0.5 < float(rate) < 1:
        raise ArgumentError(f"interest is one fraction, such as 0.03 for 3% a year, not {value!r}.")
    return float(rate)


def one_of(argument: str, value: Any, choices: Collection[str | None]) -> None:
    """Raise unless `value` is a single one of `choices`."""
    require_choice(argument, value if value is None or isinstance(value, str) else repr(value), choices)


def switch(argument: str, value: Any) -> bool:
    """`value` as a bool. Text is refused, since "no" would count as true."""
    given = _scalar(value)
    if given is not None and not isinstance(given, int):
        raise ArgumentError(f"{argument} is True or False, not {value!r}.")
    return bool(given)


def _scalar(value: Any) -> Any:
    """The plain number inside a numpy scalar or an array of no dimensions; anything else as it is."""
    if isinstance(value, np.generic | np.ndarray | xr.DataArray) and value.ndim == 0:
        return value.item()
    return value
