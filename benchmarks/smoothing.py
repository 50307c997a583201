"""Smooth surfaces and smooth `pci` against mgcv, with the choice of penalties included."""

from collections.abc import Iterator

import numpy as np

import mortbridge as mb
from benchmarks.measure import Row, england_and_wales, r_baseline, tidy, timed


def rows(scale: int) -> Iterator[Row]:
    """One series at every scale: the time of several is that of one, times their number."""
    data = england_and_wales()
    # te() has as many splines, but its own knots and criterion, so the two surfaces are only close.
    # The last figure is the gap allowed, in units of a cell's Poisson noise.
    cases = (
        ("smooth", lambda: mb.smooth(data), "surface", "mgcv te()", 100, 1.0),
        ("smooth pci", lambda: mb.fit(data, "pci", smooth=True), "pci", "mgcv s() + s() + s()", 1, 0.01),
    )
    for method, call, model, baseline, target, allowed in cases:
        ours, theirs = timed(call), r_baseline("mgcv_smooths", tidy(data), model)
        gap = np.log(ours.value["rate"].values.ravel()) - theirs["log_rate"]
        same = bool(np.sqrt(np.mean(data["deaths"].values.ravel() * gap**2)) < allowed)
        yield Row(
            method, "70 ages x 51 years", ours.seconds, ours.peak, baseline, theirs["seconds"], target, same
        )
