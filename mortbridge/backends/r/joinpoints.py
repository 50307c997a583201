"""Joinpoints by one regression in R for each placement."""

from mortbridge.arrays import Bools, Floats
from mortbridge.backends.contracts.joinpoints import SPACING, JoinedLines
from mortbridge.backends.r.session import call


def best_joinpoints(
    values: Floats, weight: Floats, time: Floats, design: Floats, allowed: Bools, most: int
) -> list[JoinedLines]:
    """utils::combn and stats::lm.wfit."""
    found = call(
        "best_joinpoints",
        values=values,
        weight=weight,
        time=time,
        design=design,
        allowed=allowed,
        most=most,
        spacing=SPACING,
    )
    return [
        JoinedLines(fit["position"].astype(int) - 1, fit["coefficients"], fit["squares"])
        for fit in found["fits"]
    ]
