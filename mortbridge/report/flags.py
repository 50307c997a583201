"""Messages name Python arguments. For those who typed a command, they name its flags."""

import re

from mortbridge import shell

_FLAGS = {
    name: f"--{name.replace('_', '-')}"
    for name in ("coding_years", "shock_years", "closure", "standard", "backend", "jump_off", "ages", "years")
} | {name: f"--{name}" for name in ("exposure", "format", "rest", "place")}
_FLAGS["columns"] = "--column"
_CHOSEN = ("unknown_age", "fill_suppressed", "fill_missing", "encoding", "decimal", "populations")

_PHRASES = {
    "open_age=False": "--closed-age",
    "mb.read(path, exposure=...), or --exposure on the command line": "--exposure",
    "mb.read(..., exposure=)": "--exposure",
    "data.select(ages=...)": "--ages",
    "mb.ensemble(data), whose": "the ensemble, whose",
}
_VALUE = r"""'[^']*'|"[^"]*"|\[[^\]]*\]|\{[^}]*\}|\([^)]*\)"""
#: A Python call, which stays as it is; or a keyword with a literal value or none. `sex=male` is a place.
_KEYWORD = re.compile(rf"\w\([^()]*\)|(?<!--choose )\b([a-z_]+)=(?:({_VALUE})|(?=[\s,.;]|$))")


def with_flags(message: str, reading: bool = False) -> str:
    """`message` with a flag for each argument. While `reading`, any other keyword is one to choose."""

    def flag(found: re.Match[str]) -> str:
        name = found[1]
        value = _typed(found[1], found[2] or "")
        if name in _FLAGS:
            return f"{_FLAGS[name]} {value}".strip()
        return f"--choose {name}={value or 'VALUE'}" if name in _CHOSEN or (name and reading) else found[0]

    for phrase, replacement in _PHRASES.items():
        message = message.replace(phrase, replacement)
    return _KEYWORD.sub(flag, message)


def _typed(name: str, literal: str) -> str:
    """A Python literal as it is typed after a flag."""
    if not literal:
        return ""
    inside = literal[1:-1]
    if literal[0] == "(" and name in ("ages", "years"):
        return inside.replace(", None", "+").replace(", ", "-")
    if literal[0] == "{":
        return shell.quote("=".join(side.strip(" '\"") for side in inside.split(":", 1)))
    if literal[0] in "[(":
        return shell.quote(re.sub(r"""['"]?, ['"]?""", ",", inside.strip("'\""))) if inside else "none"
    return shell.quote(inside)
