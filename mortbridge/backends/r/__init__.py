"""The R backend: thin wrappers over `r_scripts`, and the only importer of rpy2."""

from mortbridge.backends.r.additive import additive_model
from mortbridge.backends.r.least_squares import least_squares, log_linear_trends
from mortbridge.backends.r.likelihood import fit_common_cohorts, fit_each, fit_separable
from mortbridge.backends.r.series import best_splits, cross_entropy_split, fit_arma, regress
from mortbridge.backends.r.session import start, versions
from mortbridge.backends.r.surface import smooth_surface
from mortbridge.released_names import keep_module_paths

__all__ = [
    "CELLS_PER_TASK",
    "additive_model",
    "best_splits",
    "cross_entropy_split",
    "fit_arma",
    "fit_common_cohorts",
    "fit_each",
    "fit_separable",
    "least_squares",
    "log_linear_trends",
    "regress",
    "smooth_surface",
    "start",
    "versions",
]

CELLS_PER_TASK = 1

keep_module_paths(__name__, {"poisson": ["likelihood"]})
