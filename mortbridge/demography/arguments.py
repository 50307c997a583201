"""Reading the arguments of life tables, annuities and sheets, in the forms that users give them."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any

import xarray as xr

from mortbridge.cautions import warn
from mortbridge.data.selection import require_labels
from mortbridge.errors import ArgumentError, plain, require_choice, require_count


def whole_number(argument: str, value: Any, least: int = 0) -> int:
    """`value` as an int. A float such as 65.0 serves, as from a column of a table."""
    number = plain(value)
    if isinstance(number, float) and number.is_integer():
        number = int(number)
    return require_count(argument, number, least)


def these_ages(argument: str, chosen: Any, among: xr.Dataset | None = None) -> tuple[list[int], list[str]]:
    """One age or several, as a list with no repeats, and notes.

    A tuple of two is those two ages. Since `select` reads it as a range, it is warned of.

    Args:
        argument: Its name, for messages.
        chosen: What the user gave.
        among: The dataset whose ages these must be. By default any whole age serves.
    """
    given = plain(chosen)
    if among is not None:
        ages = require_labels(among, "age", given)
    elif isinstance(given, str | Mapping) or not isinstance(given, Iterable):
        ages = [whole_number(argument, given)]
    else:
        ages = list(dict.fromkeys(whole_number(argument, one) for one in given))
    if not ages:
        raise ArgumentError(f"{argument} is empty. Give one age or a list, such as [60, 65].")
    if not isinstance(given, tuple) or len(given) != 2:
        return ages, []
    low = ages[0]
    high = ages[-1]
    known = range(low, high + 1) if among is None else among["age"].values.tolist()
    spanned = [age for age in known if low <= age <= high]
    if len(spanned) <= 2:
        return ages, []
    every = range(low, high + 1) if len(spanned) == high - low + 1 else spanned
    text = (
        f"{argument}=({low}, {high}) names those two ages, and not the ones between. For all of them give "
        f"{every}; for the two alone, [{low}, {high}]."
    )
    return ages, warn([text])


def one_of(argument: str, value: Any, choices: Collection[str | None]) -> None:
    """Raise unless `value` is a single one of `choices`."""
    require_choice(argument, value if value is None or isinstance(value, str) else repr(value), choices)
