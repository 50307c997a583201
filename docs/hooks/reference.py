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
    "actuarial": "Annuities and valuation sheets",
    "decomposition": "Decompositions",
    "trends": "Trends",
    "results": "Results",
    "report": "The report",
    "backends": "R",
    "errors": "Errors",
}


def on_page_markdown(markdown: str, **_: object) -> str:
    public = [getattr(mb, name) for name in sorted(mb.__all__) if name != "__version__"]
    returned = [kind for kind in _subclasses(mb.Result) if kind not in public and kind.__name__[0] != "_"]
    for marker, entries in (("<!-- public names -->", public), ("<!-- result classes -->", returned)):
        markdown = markdown.replace(marker, "\n\n".join(_sections(entries)))
    return markdown


def _sections(entries: list[Any]) -> Iterator[str]:
    for home in dict.fromkeys([*SECTIONS, *map(_home, entries)]):
        here = sorted((entry for entry in entries if _home(entry) == home), key=inspect.isclass)
        paths = {f"{entry.__module__}.{entry.__name__}": entry for entry in here}
        if paths:
            yield f"## {SECTIONS.get(home, home.capitalize())}"
            yield ", ".join(f"[`{entry.__name__}`][{path}]" for path, entry in paths.items())
        for path, entry in paths.items():
            # A user gets a result from a call, and never builds one.
            built = not (inspect.isclass(entry) and issubclass(entry, mb.Result))
            yield f"::: {path}\n    options: {{merge_init_into_class: {built}}}"


def _home(entry: Any) -> str:
    return entry.__module__.split(".")[1]


def _subclasses(kind: type) -> Iterable[type]:
    for child in kind.__subclasses__():
        if child.__module__.startswith("mortbridge."):
            yield child
            yield from _subclasses(child)
