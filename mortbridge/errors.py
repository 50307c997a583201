"""Errors that a user can mend, and the checks of arguments that raise them."""

from collections.abc import Collection
from difflib import get_close_matches
from numbers import Integral, Real
from typing import Any


class MortbridgeError(Exception):
    """Something that the user can mend. The message names the place and the way out."""


class DataError(MortbridgeError, ValueError):
    """A file or data set is impossible, or lacks what an analysis needs."""


class ArgumentError(MortbridgeError, ValueError):
    """An argument has a value that the call cannot use."""


class UnknownVariableError(MortbridgeError, KeyError):
    """A result has no variable of that name."""

    def __str__(self) -> str:
        return str(self.args[0])


class BackendError(MortbridgeError, RuntimeError):
    """A backend does not load, or one of its routines stopped."""


class MortbridgeWarning(UserWarning):
    """A result stands, but is likely to mislead. The same text is in its notes."""


def require_choice(argument: str, value: Any, choices: Collection[Any]) -> None:
    """Raise unless `value` is one of `choices`, listing them and the nearest spelling."""
    listed = list(choices)
    if any(value == choice for choice in listed):
        return
    nearest = get_close_matches(str(value), [str(choice) for choice in listed], n=1)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    more = f" and {len(listed) - 30} more" if len(listed) > 30 else ""
    shown = ", ".join(repr(choice) for choice in listed[:30])
    raise ArgumentError(f"{argument} cannot be {value!r}.{hint} Choose from {shown}{more}.")


def require_count(argument: str, value: Any, least: int = 1) -> int:
    """Return `value` as an int; raise unless it is a whole number of at least `least`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise ArgumentError(f"{argument} must be a whole number of at least {least}, not {value!r}.")
    return int(value)


def require_type(call: str, value: Any, kind: type | tuple[type, ...], wanted: str) -> None:
    """Raise unless `value` is a `kind`; `wanted` says in words what `call` takes."""
    if not isinstance(value, kind):
        raise ArgumentError(f"{call} takes {wanted}, not a {type(value).__name__}.")


def require_probability(argument: str, value: Any, usual: float) -> None:
    """Raise unless `value` lies strictly between 0 and 1."""
    if not isinstance(value, Real) or not 0 < float(value) < 1:
        raise ArgumentError(f"{argument} must lie between 0 and 1, such as {usual}, not {value!r}.")
