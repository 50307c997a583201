"""The two engines. A backend only estimates: arrays go in and arrays come out."""

from typing import Protocol

from mortbridge.backends.contracts.filters import Filters
from mortbridge.backends.contracts.joinpoints import JoinpointEstimator
from mortbridge.backends.contracts.least_squares import LeastSquares
from mortbridge.backends.contracts.likelihood import LikelihoodEstimators
from mortbridge.backends.contracts.series import SeriesEstimators
from mortbridge.backends.contracts.smoothing import Smoothers
from mortbridge.backends.contracts.walks import WalkEstimators
from mortbridge.errors import require_choice

BACKENDS = ("python", "r")


class Backend(
    LikelihoodEstimators,
    SeriesEstimators,
    WalkEstimators,
    Filters,
    Smoothers,
    LeastSquares,
    JoinpointEstimator,
    Protocol,
):
    """Every estimator, as the packages `backends.python` and `backends.r` each provide them."""

    #: Cells of data that one task should hold: many for array code, one series for R.
    CELLS_PER_TASK: int

    def versions(self) -> dict[str, str]:
        """The versions of the libraries that estimate."""


def get_backend(name: str) -> Backend:
    """The backend of that name, ready to use. Pass the name to a worker process, not the backend."""
    require_choice("backend", name, BACKENDS)
    if name == "r":
        from mortbridge.backends import r

        r.start()
        return r
    from mortbridge.backends import python

    return python
