"""Joinpoints for every cause and sex, against R's exhaustive search on two of the series."""

from collections.abc import Iterator

import xarray as xr

import mortbridge as mb
from benchmarks.measure import DATA, Row, timed


def rows(scale: int) -> Iterator[Row]:
    """The 206 standardised rates of the United States in 1979-2018, `scale` times over."""
    rates = mb.asdr(mb.read(DATA / "us-103-causes.csv.gz")).dataset[["asdr", "se"]]
    many = xr.concat([rates] * scale, "copy")
    largest = rates["asdr"].sum(["sex", "year"]).idxmax().item()
    two = rates.sel(cause=largest)
    ours = timed(lambda: mb.joinpoint(many["asdr"], many["se"]), 3)
    theirs = timed(lambda: mb.joinpoint(two["asdr"], two["se"], backend="r"), 3)
    same = mb.compare(mb.Joinpoints(ours.value.dataset.sel(copy=0, cause=largest)), theirs.value).ok
    yield Row(
        "`joinpoint`, up to 3",
        f"{206 * scale:,} series x 40 years",
        ours.seconds,
        ours.peak,
        f"R's exhaustive search on {2 * scale}",
        theirs.seconds * scale,
        same,
    )
