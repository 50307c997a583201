"""The forecasting methods by name, for `forecast`, the backtest, the report and `validate`."""

from typing import Any

from mortbridge.errors import ArgumentError, require_choice, require_type
from mortbridge.projection.core.method import ForecastMethod

_METHODS: dict[str, ForecastMethod] = {}
_COMPARED: set[str] = set()
_BUILT_IN: set[str] = set()


def register_method(method: Any, name: str | None = None, *, compared: bool = True) -> Any:
    """Make a forecasting method known by name. It also serves as a decorator on the method's class.

    Args:
        method: A `ForecastMethod`; or its class, for one with the default options.
        name: By default the method's own. It replaces an earlier method of that name, unless that is one
            of the library's.
        compared: Whether the report's backtest and `mortbridge validate` include it.

    Returns:
        `method`, as it was given.

    Examples:
        >>> from dataclasses import replace
        >>> faster = replace(mb.forecast_methods()["ensemble"], long_term_improvement=0.02)
        >>> _ = mb.register_method(faster, "faster", compared=False)
        >>> "faster" in mb.forecast_methods()
        True
    """
    if not is_method(method):
        raise ArgumentError(
            f"register_method takes a ForecastMethod or its class, not a {type(method).__name__}."
        )
    instance = as_method(method)
    name = instance.label if name is None else name
    require_type("register_method", name, str, "a text as the name")
    if name in _BUILT_IN:
        raise ArgumentError(f"{name!r} is a method of the library. Register yours under another name.")
    _METHODS[name] = instance
    if compared:
        _COMPARED.add(name)
    else:
        _COMPARED.discard(name)
    return method


def register_built_in(method: ForecastMethod, *, compared: bool) -> None:
    """Register one of the library's methods, which nothing may replace."""
    register_method(method, compared=compared)
    _BUILT_IN.add(method.label)


def forecast_methods(compared_only: bool = False) -> dict[str, ForecastMethod]:
    """The registered forecasting methods.

    Args:
        compared_only: Only those that the report's backtest and `mortbridge validate` include.

    Returns:
        Each method by its name: `"ensemble"`, `"all-cause"`, every named model, and your own.

    Examples:
        >>> {"ensemble", "lc", "all-cause"} <= set(mb.forecast_methods(compared_only=True))
        True
    """
    return {name: method for name, method in _METHODS.items() if name in _COMPARED or not compared_only}


def is_method(given: Any) -> bool:
    """Whether `given` is a `ForecastMethod` or the class of one."""
    return isinstance(given, ForecastMethod) or (
        isinstance(given, type) and issubclass(given, ForecastMethod)
    )


def as_method(given: Any) -> ForecastMethod:
    """The method of that name, or of that class with its default options; or the method itself."""
    if not is_method(given):
        return _METHODS[require_choice("method", given, _METHODS)]
    return given() if isinstance(given, type) else given
