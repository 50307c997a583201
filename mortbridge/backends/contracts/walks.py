"""Random walks with drift: their drift, the spread of their shocks, and the evidence for a break."""

from typing import NamedTuple, Protocol

from mortbridge.arrays import Bools, Floats, Ints


class Walks(NamedTuple):
    """Each array starts with the leading axes of the index. Time is counted in its columns.

    Attributes:
        means: By time: the mean step of that time's segment; 0 where the segment has no step.
        residuals: By time: the step less that mean, scaled to the variance of one column; 0 for no step.
        steps: The number of steps.
        since_break: The columns that the steps of the last segment span.
    """

    means: Floats
    residuals: Floats
    steps: Ints
    since_break: Ints

    @property
    def drift(self) -> Floats:
        """The mean step since the last break."""
        return self.means[..., -1]


class Shocks(NamedTuple):
    """`sigma` by row, the `correlation` of the rows, and each row at `unit` length."""

    sigma: Floats
    correlation: Floats
    unit: Floats


class PooledSteps(NamedTuple):
    """The `values` in which to look for a shift, the columns at which they end, and the rows they pool."""

    values: Floats
    ends: Ints
    members: Bools


class WalkEstimators(Protocol):
    """An index has time as its last axis, and NaN where it has no value.

    A step bridges missing values. One that reaches or crosses a `recoded` column is left out.
    """

    def fit_walks(self, index: Floats, kinks: Bools, recoded: Bools | None) -> Walks:
        """Fit a mean step between the `kinks`, which broadcast against `index`.

        The step that ends at a kink is the last of the old trend.
        """

    def spread_of_shocks(self, residuals: Floats, freedom: Ints) -> Shocks:
        """Of centred `residuals` by row and time, with 0 for none, and each row's degrees of `freedom`.

        A row of zeros is independent of the rest.
        """

    def pooled_steps(self, index: Floats, recoded: Bools, fewest: int) -> PooledSteps:
        """The first principal component of the rows' standardised steps, over the columns that all have.

        It is standardised itself, and rises with the first row. A row takes part if it has the `fewest` steps
        and they vary. If the rows share too few steps, there are no values.
        """

    def largest_shift(self, values: Floats, min_length: int) -> float:
        """The largest share of the variance of `values` that one shift in their mean explains."""

    def lowest_bic(self, values: Floats, splits: list[list[int]]) -> list[int]:
        """The first of the `splits` with the least n log(RSS / n) + 2 (shifts + 1) log n."""
