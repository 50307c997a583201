"""The stages that every fit passes through, from arrays of deaths to constrained parameters."""

from mortbridge.models.estimation.fullest_model import estimate
from mortbridge.models.estimation.records import Status, prepare, usable

__all__ = ["Status", "estimate", "prepare", "usable"]
