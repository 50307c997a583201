"""What each estimator takes and returns, whichever backend provides it."""

from mortbridge.released_names import keep_module_paths

keep_module_paths(__name__, {"poisson": ["likelihood"]})
