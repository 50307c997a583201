"""Explain and forecast mortality by cause of death, in Python and in R."""

from mortbridge.data import *  # noqa: F403
from mortbridge.decomposition import *  # noqa: F403
from mortbridge.demography import *  # noqa: F403
from mortbridge.errors import MortbridgeError, MortbridgeWarning  # noqa: F401
from mortbridge.models import *  # noqa: F403
from mortbridge.projection import *  # noqa: F403
from mortbridge.readers import *  # noqa: F403
from mortbridge.results import *  # noqa: F403
from mortbridge.smoothing import *  # noqa: F403
from mortbridge.version import __version__  # noqa: F401
