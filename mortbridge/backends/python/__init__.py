"""The native backend: array solvers, ruptures, statsmodels and pygam. It needs no R."""

from mortbridge.backends.python.additive import *  # noqa: F403
from mortbridge.backends.python.common_cohorts import fit_common_cohorts  # noqa: F401
from mortbridge.backends.python.least_squares import *  # noqa: F403
from mortbridge.backends.python.poisson import fit_poisson  # noqa: F401
from mortbridge.backends.python.series import *  # noqa: F403
from mortbridge.backends.python.surface import *  # noqa: F403
from mortbridge.results.result import package_versions

CELLS_PER_TASK = 400_000


def versions() -> dict[str, str]:
    """The versions of the libraries that estimate."""
    return package_versions("pygam", "ruptures", "statsmodels")
