"""MkDocs hook: fill the API reference from the docstrings of the public names and the result classes."""

import inspect
from collections.abc import Iterable, Iterator
from typing import Any

import mortbridge as mb

#: The heading for each subpackage, in the order of an analysis.
SECTIONS = {
    "readers": "Reading",
    "data": "Data",
    "models": "Models",
    "smoothing": "Smoothing and coding breaks",
    "projection": "Forecasts",
    "demography": "Life tables and rates",
    "decomposition": "Decompositions",
    "results": "Results",
    "report": "The report",
    "errors": "Errors",
}


def on_page_markdown(markdown: str, **_: object) -> str:
    public = {
        f"mb.{name}": getattr(mb, name)
        for name in sorted(
            getattr(mb, "__all__", None) or [n for n in dir(mb) if callable(getattr(mb, n)) and n[0] != "_"]
        )
        if name != "__version__"
    }
    returned = {
        kind.__name__: kind
        for kind in _subclasses(mb.Result)
        if kind not in public.values() and not kind.__name__.startswith("_")
    }
    for marker, entries in (("<!-- public names -->", public), ("<!-- result classes -->", returned)):
        if marker in markdown:
            markdown = markdown.replace(marker, "\n\n".join(_sections(entries)))
    return markdown


def _sections(entries: dict[str, Any]) -> Iterator[str]:
    homes = {name: _home(entry) for name, entry in entries.items()}
    for home in dict.fromkeys([*SECTIONS, *homes.values()]):
        names = [name for name in entries if homes[name] == home]
        if names:
            yield f"## {SECTIONS.get(home, home.capitalize())}"
        for name in sorted(names, key=lambda name: inspect.isclass(entries[name])):
            path = f"{entries[name].__module__}.{entries[name].__name__}"
            # A user gets a result from a call, and never builds one.
            built = not (inspect.isclass(entries[name]) and issubclass(entries[name], mb.Result))
            options = f"heading: {name}, toc_label: {name}, merge_init_into_class: {built}"
            yield f"::: {path}\n    options: {{{options}}}"


def _home(entry: Any) -> str:
    return entry.__module__.split(".")[1]


def _subclasses(kind: type) -> Iterable[type]:
    for child in kind.__subclasses__():
        if child.__module__.startswith("mortbridge."):
            yield child
            yield from _subclasses(child)
