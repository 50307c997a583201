"""Fits and forecasts. Both backends maximise one likelihood, so only their stopping rules differ."""

from mortbridge.results.tolerances import Tolerance

LIKELIHOOD = Tolerance("one maximum, two stopping rules", absolute=1e-3)
DEVIANCE = Tolerance("twice the tolerance of the log-likelihood", absolute=2e-3)
LINEAR = Tolerance("a concave likelihood, solved by Newton steps on both sides", absolute=1e-6, relative=1e-6)
PRODUCT = Tolerance("gnm closes in on a product of parameters slowly", absolute=1e-4, relative=1e-4)
FLAT = Tolerance("the likelihood is nearly flat along a trade between terms", absolute=1e-3, relative=1e-3)
RATE = Tolerance("one maximum, two stopping rules", absolute=1e-12, relative=1e-5)
PRODUCT_RATE = Tolerance("gnm closes in on a product of parameters slowly", absolute=1e-12, relative=1e-4)
SIZE = Tolerance("the likelihood is nearly flat in a large size", relative=1e-3)

TREND = Tolerance("follows from the fit's parameters", absolute=1e-4, relative=1e-4)
TIME_SERIES = Tolerance("two optimisers of one ARIMA likelihood", absolute=1e-3, relative=1e-3)
PROJECTED = Tolerance("the fit's tolerance, carried over the horizon", absolute=1e-12, relative=1e-3)
EXPECTANCY = Tolerance("follows from the rates", absolute=1e-6, relative=1e-4)
