"""Where a rate's trend turned, and how fast the rate changed in between."""

from mortbridge.trends.joinpoints import joinpoint
from mortbridge.trends.result import Joinpoints

__all__ = ["Joinpoints", "joinpoint"]
