"""From the files that people download to `MortalityData`."""

from mortbridge.readers.api import from_frame, read

__all__ = ["from_frame", "read"]
