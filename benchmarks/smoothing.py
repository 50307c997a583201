"""Smooth surfaces and smooth `pci` against mgcv, with the choice of penalties included."""

from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np

import mortbridge as mb
from benchmarks.measure import Row, england_and_wales, r_baseline, tidy, timed
from benchmarks.models import surfaces


@cache
def mgcv(model: str) -> dict[str, Any]:
    return r_baseline("mgcv_smooths", tidy(england_and_wales()), model)


def rows(scale: int) -> Iterator[Row]:
    """Our time per series, over `scale` surfaces, against mgcv's on the first of them."""
    one, data = england_and_wales(), surfaces(scale)
    # te() has as many splines, but its own knots and criterion, so the two surfaces are only close.
    # The last figure is the gap allowed, in units of a cell's Poisson noise.
    cases = (
        ("smooth", lambda: mb.smooth(data), "surface", "mgcv te()", 1.0),
        ("smooth pci", lambda: mb.fit(data, "pci", smooth=True), "pci", "mgcv s() + s() + s()", 0.01),
    )
    for method, call, model, baseline, allowed in cases:
        ours, theirs = timed(call, 5), mgcv(model)
        gap = np.log(ours.value["rate"].values[0].ravel()) - theirs["log_rate"]
        same = bool(np.sqrt(np.mean(one["deaths"].values.ravel() * gap**2)) < allowed)
        yield Row(
            f"{method}, per series",
            f"{scale} x 70 ages x 51 years",
            ours.seconds / scale,
            ours.peak,
            baseline,
            theirs["seconds"],
            same,
        )
