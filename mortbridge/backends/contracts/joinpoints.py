"""Straight lines that meet at joinpoints, by weighted least squares."""

from typing import NamedTuple, Protocol

from mortbridge.arrays import Bools, Floats, Ints

#: The fewest observations beyond the first and the last joinpoint, and between any two.
SPACING = 2


class JoinedLines(NamedTuple):
    """The best fit with one count of joinpoints. Each field has a row for each series."""

    position: Ints  # of the observations at which the line turns, in rising order
    coefficients: Floats  # of the design's columns, and then of max(time - joinpoint, 0) for each joinpoint
    squares: Floats  # the weighted sum of squared residuals


class JoinpointEstimator(Protocol):
    """The search of Lerman (1980), over every placement of the joinpoints on observed times."""

    def best_joinpoints(
        self, values: Floats, weight: Floats, time: Floats, design: Floats, allowed: Bools, most: int
    ) -> list[JoinedLines]:
        """The exact optimum with 0, 1, ... `most` joinpoints, all of which must fit with their `SPACING`.

        `values` and the positive `weight` are by series and time, with no gaps. `design` is by time and
        column, has full rank, and holds a constant and `time` itself. A joinpoint may lie only at the times
        that are `allowed`.
        """
