"""Errors that a user can mend, and the checks of arguments that raise them."""

from collections.abc import Collection
from difflib import get_close_matches
from numbers import Integral, Real
from typing import Any


class MortbridgeError(Exception):
    """Something that the user can mend. The message names the place and the way out.

    Examples:
        >>> try:
        ...     mb.load("absent.nc")
        ... except mb.MortbridgeError as error:
        ...     print(error)
        There is no file absent.nc. Check the name and the folder.
    """


class DataError(MortbridgeError, ValueError):
    """A file or data set is impossible, or lacks what an analysis needs.

    Examples:
        >>> data = mb.example().select(sex="male", ages=(60, 100), years=(2015, 2019))  # simulated
        >>> mb.contributions(data.select(years=2019))
        Traceback (most recent call last):
        mortbridge.errors.DataError: contributions compares each year with the one before, ...
    """


class ArgumentError(MortbridgeError, ValueError):
    """An argument has a value that the call cannot use.

    Examples:
        >>> data = mb.example().select(sex="male", ages=(60, 100), years=(2015, 2019))  # simulated
        >>> mb.life_table(data, "unifrom")
        Traceback (most recent call last):
        mortbridge.errors.ArgumentError: method cannot be 'unifrom'. Did you mean 'uniform'? ...
    """


class UnknownVariableError(MortbridgeError, KeyError):
    """A result has no variable of that name.

    Examples:
        >>> data = mb.example().select(sex="male", ages=(60, 100), years=(2015, 2019))  # simulated
        >>> data["kappa"]
        Traceback (most recent call last):
        mortbridge.errors.UnknownVariableError: This result has no 'kappa'. ...
    """

    def __str__(self) -> str:
        return str(self.args[0])


class BackendError(MortbridgeError, RuntimeError):
    """A backend does not load, or one of its routines stopped.

    Examples:
        >>> data = mb.example().select(sex="male", ages=(60, 100), years=(2015, 2019))  # simulated
        >>> try:
        ...     fit = mb.fit(data.total(), "lc", backend="r")
        ... except mb.BackendError:
        ...     fit = mb.fit(data.total(), "lc")
    """


class MortbridgeWarning(UserWarning):
    """A result stands, but is likely to mislead. The same text is in its notes.

    Examples:
        >>> data = mb.example().select(sex="male", ages=(60, 100), years=(2015, 2019))  # simulated
        >>> import warnings
        >>> with warnings.catch_warnings():
        ...     warnings.simplefilter("error", mb.MortbridgeWarning)
        ...     data.select(ages=[60, 80])
        Traceback (most recent call last):
        mortbridge.errors.MortbridgeWarning: ages=[60, 80] is read as all from 60 to 80, ...
    """


def plain(value: Any) -> Any:
    """A NumPy scalar, or an array with no dimension, as Python's own number or text; all else as it is."""
    return value.item() if getattr(value, "ndim", None) == 0 else value


def shown(value: Any) -> str:
    """`value` for a message: as it was written if that is short, and otherwise by its kind."""
    text = repr(plain(value))
    return text if len(text) <= 200 and "\n" not in text else f"a {type(value).__name__}"


def require_choice(argument: str, value: Any, choices: Collection[Any]) -> Any:
    """Return the choice that equals `value`; raise if none does, listing them and the nearest spelling."""
    listed, value = list(choices), plain(value)
    if not hasattr(value, "ndim"):
        for choice in listed:
            # True equals 1, and is still no age or count.
            is_flag_for_number = isinstance(value, bool) and not isinstance(plain(choice), bool)
            if (value == plain(choice)) is True and not is_flag_for_number:
                return choice
    spellings = {str(choice).casefold(): choice for choice in listed}
    nearest = get_close_matches(str(value).casefold(), list(spellings), n=1)
    hint = f" Did you mean {shown(spellings[nearest[0]])}?" if nearest else ""
    more = f" and {len(listed) - 30} more" if len(listed) > 30 else ""
    offered = ", ".join(map(shown, listed[:30]))
    raise ArgumentError(f"{argument} cannot be {shown(value)}.{hint} Choose from {offered}{more}.")


def require_flag(argument: str, value: Any) -> bool:
    """Return `value` as a bool. Text is refused, since even "False" would count as true."""
    value = plain(value)
    if value is not None and not (isinstance(value, Real) and value in (0, 1)):
        raise ArgumentError(f"{argument} must be True or False, not {shown(value)}.")
    return bool(value)


def require_count(argument: str, value: Any, least: int = 1) -> int:
    """Return `value` as an int; raise unless it is a whole number of at least `least`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        number = plain(value)
        is_whole = isinstance(number, float) and number.is_integer() and number >= least
        hint = f" Pass the int {int(number)}." if is_whole else ""
        raise ArgumentError(
            f"{argument} must be a whole number of at least {least}, not {_with_kind(value)}.{hint}"
        )
    return int(value)


def require_type(call: str, value: Any, kind: type | tuple[type, ...], wanted: str) -> None:
    """Raise unless `value` is a `kind`; `wanted` says in words what `call` takes."""
    if not isinstance(value, kind):
        raise ArgumentError(f"{call} takes {wanted}, not a {type(value).__name__}.")


def require_probability(argument: str, value: Any, usual: float) -> float:
    """Return `value` as a float; raise unless it lies strictly between 0 and 1."""
    if not isinstance(value, Real) or not 0 < float(value) < 1:
        raise ArgumentError(f"{argument} must lie between 0 and 1, such as {usual}, not {_with_kind(value)}.")
    return float(value)


def _with_kind(value: Any) -> str:
    """Like `shown`, but an array is called one even if it holds a single number."""
    is_array = hasattr(value, "ndim") and not isinstance(value, Real)
    return f"a {type(value).__name__}" if is_array else shown(value)
