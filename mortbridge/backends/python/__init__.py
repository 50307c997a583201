"""The native backend: array solvers, ruptures, statsmodels and pygam. It needs no R."""

from mortbridge.backends.python.additive import additive_model
from mortbridge.backends.python.common_cohorts import fit_common_cohorts
from mortbridge.backends.python.filters import filter_counts, mean_square_change
from mortbridge.backends.python.joinpoints import best_joinpoints
from mortbridge.backends.python.least_squares import least_squares, log_linear_trends
from mortbridge.backends.python.likelihood import fit_each
from mortbridge.backends.python.separable import fit_separable
from mortbridge.backends.python.series import (
    best_splits,
    choose_arma,
    cross_entropy_split,
    fit_arma,
    has_unit_root,
    regress,
)
from mortbridge.backends.python.size import fit_size
from mortbridge.backends.python.surface import smooth_surface
from mortbridge.backends.python.walks import (
    fit_walks,
    largest_shift,
    lowest_bic,
    pooled_steps,
    spread_of_shocks,
)
from mortbridge.released_names import keep_module_paths
from mortbridge.results.result import package_versions

__all__ = [
    "CELLS_PER_TASK",
    "additive_model",
    "best_joinpoints",
    "best_splits",
    "choose_arma",
    "cross_entropy_split",
    "filter_counts",
    "fit_arma",
    "fit_common_cohorts",
    "fit_each",
    "fit_separable",
    "fit_size",
    "fit_walks",
    "has_unit_root",
    "largest_shift",
    "least_squares",
    "log_linear_trends",
    "lowest_bic",
    "mean_square_change",
    "pooled_steps",
    "regress",
    "smooth_surface",
    "spread_of_shocks",
    "versions",
]

CELLS_PER_TASK = 400_000


def versions() -> dict[str, str]:
    """The versions of the libraries that estimate."""
    return package_versions("pygam", "ruptures", "statsmodels")


keep_module_paths(__name__, {"poisson": ["likelihood"]})
