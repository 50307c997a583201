"""How closely the two backends agree on a decomposition."""

from mortbridge.results.tolerances import Tolerance

LEAST_SQUARES = Tolerance("Cholesky against QR on one linear problem", absolute=1e-10, relative=1e-8)
TRENDS = Tolerance("one concave likelihood, with two rules for stopping", absolute=1e-7, relative=1e-6)
