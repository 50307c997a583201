"""Keeping the names of earlier releases: of arguments that have a second name, and of modules that moved."""

import sys
from collections.abc import Mapping, Sequence
from importlib import import_module
from types import ModuleType
from typing import Any, TypeVar

from mortbridge.errors import ArgumentError

Value = TypeVar("Value")


def one_of(call: str, **spellings: Value | None) -> Value:
    """The value of a required argument that has several names. Those that were not given are `None`."""
    given = [value for value in spellings.values() if value is not None]
    names = " or ".join(f"{name}=" for name in spellings)
    if len(given) > 1:
        raise ArgumentError(f"{call} takes {names}, and not both: they are the same argument.")
    if not given:
        raise ArgumentError(f"{call} needs its first argument, which may be named {names}.")
    return given[0]


class _MovedModule(ModuleType):
    """Finds each name in the modules that now hold it, when it is first asked for."""

    _homes: Sequence[str] = ()

    def __getattr__(self, name: str) -> Any:
        if not name.startswith("__"):
            for home in self._homes:
                if hasattr(module := import_module(home), name):
                    return getattr(module, name)
        raise AttributeError(f"module {self.__name__!r} has no attribute {name!r}")


def keep_exports(package: str, home: str, names: Sequence[str]) -> None:
    """Let `package` still export `names`, which moved to the package `home`. That is loaded on first use."""

    def find(name: str) -> Any:
        if name not in names:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return getattr(import_module(home), name)

    exports = vars(sys.modules[package])
    exports["__getattr__"] = find
    exports["__all__"] = [*exports["__all__"], *names]


def keep_module_paths(package: str, moved: Mapping[str, Sequence[str]]) -> None:
    """Let the old paths of a package's modules be imported. Call it at the end of the package's `__init__`.

    Args:
        package: The package's `__name__`.
        moved: From each old path to the modules that now hold its names. All are relative to the package,
            except that a new path may start with `mortbridge.`.
    """
    for old, homes in moved.items():
        module = _MovedModule(f"{package}.{old}", f"The names of this module are now in {', '.join(homes)}.")
        module._homes = [home if home.startswith("mortbridge.") else f"{package}.{home}" for home in homes]
        sys.modules[module.__name__] = module
        parent, _, name = module.__name__.rpartition(".")
        # A function of the same name, such as `projection.forecast`, keeps its place.
        if parent in sys.modules:
            taken = vars(sys.modules[parent])
            if name not in taken and name not in taken.get("__all__", ()):
                taken[name] = module
