"""Smooth surfaces and coding breaks."""

from mortbridge.smoothing.breaks import coding_breaks
from mortbridge.smoothing.bridging import bridge
from mortbridge.smoothing.scan import scan_coding_breaks
from mortbridge.smoothing.surface import smooth

__all__ = ["bridge", "coding_breaks", "scan_coding_breaks", "smooth"]
