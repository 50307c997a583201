"""The R backend: thin wrappers over `r_scripts`, and the only importer of rpy2."""

from mortbridge.backends.r.additive import additive_model
from mortbridge.backends.r.filters import filter_counts, mean_square_change
from mortbridge.backends.r.joinpoints import best_joinpoints
from mortbridge.backends.r.least_squares import least_squares, log_linear_trends
from mortbridge.backends.r.likelihood import fit_common_cohorts, fit_each, fit_separable, fit_size
from mortbridge.backends.r.series import (
    best_splits,
    choose_arma,
    cross_entropy_split,
    fit_arma,
    has_unit_root,
    regress,
)
from mortbridge.backends.r.session import start, versions
from mortbridge.backends.r.surface import smooth_surface
from mortbridge.backends.r.walks import fit_walks, largest_shift, lowest_bic, pooled_steps, spread_of_shocks
from mortbridge.released_names import keep_module_paths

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
    "start",
    "versions",
]

CELLS_PER_TASK = 1

keep_module_paths(__name__, {"poisson": ["likelihood"]})
