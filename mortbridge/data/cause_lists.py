"""The publishers' lists of causes and countries, kept as CSV files in `lists`. Each names its source."""

from functools import cache
from pathlib import Path

import pandas as pd

#: Sizes of HCD's lists: the short one, and the intermediate one with and without its 52 and 53 as one.
HCD_SIZES = (16, 103, 104)


@cache
def code_list(name: str) -> pd.DataFrame:
    """A list by its file's name, as text, with its codes as the index."""
    path = Path(__file__).parent / "lists" / f"{name}.csv"
    return pd.read_csv(path, skiprows=1, dtype=object, keep_default_na=False, encoding="utf-8").set_index(
        "code"
    )


@cache
def hcd_causes(size: int) -> dict[str, str]:
    """The names in one of HCD's lists, in the order of their numbers, and each one's ICD-10 codes."""
    pairs = code_list("hcd_short" if size == 16 else "hcd_intermediate").to_numpy().tolist()
    if size == 103:
        (first, some), (second, more) = pairs[51:53]
        pairs[51:53] = [[f"{first} + {second}", f"{some}, {more}"]]
    return dict(pairs)


def hcd_numbers(size: int) -> dict[int, str]:
    """The name of each number in one of HCD's lists."""
    return dict(enumerate(hcd_causes(size), 1))
