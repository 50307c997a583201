"""The R backend: thin wrappers over `r_scripts`, and the only importer of rpy2."""

from mortbridge.backends.r.additive import *  # noqa: F403
from mortbridge.backends.r.least_squares import *  # noqa: F403
from mortbridge.backends.r.poisson import fit_common_cohorts, fit_poisson  # noqa: F401
from mortbridge.backends.r.series import *  # noqa: F403
from mortbridge.backends.r.session import start, versions  # noqa: F401
from mortbridge.backends.r.surface import *  # noqa: F403

CELLS_PER_TASK = 1
