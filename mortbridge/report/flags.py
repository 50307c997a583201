"""The flags that stand for the Python arguments which messages name."""

import re

_FLAGS = {
    "coding_years": "--coding-years",
    "shock_years": "--shock-years",
    "closure": "--closure",
    "standard": "--standard",
    "exposure": "--exposure",
    "format": "--format",
    "columns": "--column",
    "rest": "--rest",
    "place": "--place",
    "ages": "--ages",
    "years": "--years",
    "backend": "--backend",
    "open_age": "--closed-age",
    "group_causes": "--group",
}
#: A keyword that a message offers: `name=` before a quote, a bracket, a truth value or nothing.
_OFFERED = re.compile(r"""\b([a-z_]+)=(?=["'\[({,.)\s]|False|$)""")
_CHOSEN = ("unknown_age", "fill_suppressed", "fill_missing", "encoding", "decimal", "populations")


def with_flags(message: str, reading: bool = False) -> str:
    """`message`, and how to give on the command line the arguments that it names.

    While `reading`, any other keyword is a choice that the file leaves open.
    """
    flags = {
        name: _FLAGS.get(name, f"--choose {name}=...")
        for name in _OFFERED.findall(message)
        if name in _FLAGS or name in _CHOSEN or reading
    }
    ways = [f"{name}= is {flag}" for name, flag in flags.items() if flag not in message]
    return f"{message} On the command line, {'; '.join(ways)}." if ways else message
