"""Closed formulas in plain R, against which `validate` checks ours. The scripts give the arguments."""

from typing import Any

from mortbridge.arrays import Floats
from mortbridge.backends.r.session import call


def life_table(**arguments: Any) -> dict[str, Floats]:
    """`q`, `l`, `d`, `L` and `e`, by age and year."""
    return call("plain_life_table", **arguments)


def standardised_rates(**arguments: Any) -> dict[str, Floats]:
    """`asdr`, `lower` and `upper`, by cause and year."""
    return call("plain_standardised_rates", **arguments)


def annuity(**arguments: Any) -> float:
    """The present value."""
    return float(call("plain_annuity", **arguments)["value"][0])


def expected_deaths(**arguments: Any) -> Floats:
    """By age."""
    return call("plain_expected_deaths", **arguments)["expected"]
