"""The names that people give to columns, and the words that they put in them."""

import re

from mortbridge.data.words import SEXES, key, words

__all__ = ["HEADER_WORDS", "POPULATIONS", "ROLES", "SEXES", "TOTALS", "UNKNOWNS", "key", "role_of", "stem"]

#: The usual names of each column, the most telling first.
ROLES = {
    role: words(f"column {role}")
    for role in ("year", "age", "width", "sex", "cause", "deaths", "exposure", "rate", "measure", "value")
}
#: Columns that tell populations apart, whatever else the table holds.
POPULATIONS = frozenset(words("column population"))
TOTALS = frozenset(words("total"))
UNKNOWNS = frozenset(words("unknown"))

_ROLE_OF = {name: role for role, names in ROLES.items() for name in names}
#: Words that mark a row as the header.
HEADER_WORDS = frozenset(
    {*_ROLE_OF, *POPULATIONS, "female", "male", "notes", "metric", "val", "frmat", "agf", "obs_value"}
    | {"code", "label", "measure_name", "metric_name", "crude_rate", "year_code"}
)


def stem(text: object) -> str:
    """The `key` of a name without what follows in brackets: `Age (years)` gives `age`, and `[All]` `all`."""
    return key(re.sub(r"[(\[][^()\[\]]*[)\]]\s*$", "", str(text))) or key(text)


def role_of(name: object) -> str | None:
    """What a column of this name holds, if it is a usual name."""
    return _ROLE_OF.get(stem(name))
