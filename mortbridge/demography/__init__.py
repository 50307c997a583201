"""Life tables and standardised rates."""

from mortbridge.demography.asdr import asdr

__all__ = ["asdr"]
