"""The public interface as a list: module paths, names, signatures and command flags.

`python -m tests.promises.interface > tests/promises/release-N.txt` stores it, once for each release.
"""

import importlib
import inspect
import pkgutil

import typer

import mortbridge as mb
from mortbridge import errors
from mortbridge.cli.commands import app


def modules():
    """Every module but those that start a program or R."""
    found = [module.name for module in pkgutil.walk_packages(mb.__path__, "mortbridge.")]
    return [name for name in found if "__main__" not in name]


def public_objects():
    """The public calls and classes, the classes of their results, and the errors, by path."""
    named = {f"mortbridge.{name}": getattr(mb, name) for name in mb.__all__ if name != "__version__"}
    returned = [*subclasses(mb.Result), *subclasses(errors.MortbridgeError)]
    at_home = {f"{each.__module__}:{each.__name__}": each for each in [*named.values(), *returned]}
    exported = {
        f"{package}:{name}": value
        for package in modules()
        if package.count(".") == 1
        for name in getattr(importlib.import_module(package), "__all__", ())
        if any(
            (value := getattr(importlib.import_module(package), name)) is each for each in at_home.values()
        )
    }
    return {path.replace(".", ":"): each for path, each in named.items()} | at_home | exported


def subclasses(kind):
    for child in kind.__subclasses__():
        if child.__module__.startswith("mortbridge.") and not child.__name__.startswith("_"):
            yield child
            yield from subclasses(child)


def parameters(function):
    """Each parameter as `name` or `name=default`, with `*` before those that are given by name only."""
    listed = []
    for parameter in inspect.signature(function).parameters.values():
        if parameter.kind == parameter.KEYWORD_ONLY and not any(each.startswith("*") for each in listed):
            listed.append("*")
        stars = {parameter.VAR_POSITIONAL: "*", parameter.VAR_KEYWORD: "**"}.get(parameter.kind, "")
        default = "" if parameter.default is parameter.empty else f"={parameter.default!r}"
        listed.append(stars + parameter.name + default)
    return listed


def flags():
    """Each command's options, in all their spellings."""
    return {
        name: sorted(
            flag
            for option in command.params
            for flag in (*option.opts, *option.secondary_opts)
            if flag.startswith("-")
        )
        for name, command in typer.main.get_command(app).commands.items()
    }


def lines():
    yield from (f"module\t{name}" for name in modules())
    for path, value in sorted(public_objects().items()):
        is_built_by_users = not (
            inspect.isclass(value) and issubclass(value, (mb.Result, Exception, Warning))
        )
        yield "\t".join(["call", path, *parameters(value)]) if is_built_by_users else f"name\t{path}"
        if inspect.isclass(value) and path == f"{value.__module__}:{value.__name__}":
            for name in sorted(vars(value)):
                if not name.startswith("_") and inspect.isroutine(member := getattr(value, name)):
                    yield "\t".join(["call", f"{path}.{name}", *parameters(member)])
                elif not name.startswith("_"):
                    yield f"name\t{path}.{name}"
    yield from ("\t".join(["command", name, *options]) for name, options in flags().items())


if __name__ == "__main__":
    print(*lines(), sep="\n")
