"""`Result.select`: a part of a result, which stays right."""

from mortbridge.selection.selecting import select

__all__ = ["select"]
