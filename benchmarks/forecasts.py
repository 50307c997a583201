"""Forecasts against R, on US males in six causes."""

from collections.abc import Iterator

import mortbridge as mb
from benchmarks.cause_data import six_groups
from benchmarks.measure import DATA, Row, r_baseline, tidy, timed


def rows(scale: int) -> Iterator[Row]:
    data = six_groups(mb.read(DATA / "us-chapters-5y.csv.gz")).select(sex="male", years=(1981, 2000))
    paths = 1000 * scale
    size = f"6 causes, 10 years, {paths:,} paths"
    ours = timed(lambda: mb.ensemble(data, 10, paths=paths, seed=1))
    same = mb.compare(ours.value, mb.ensemble(data, 10, paths=paths, seed=1, backend="r")).ok
    seconds = 6 * r_baseline("gnm", tidy(data), "lc", 5)["seconds"]
    yield Row(
        "`ensemble`",
        size,
        ours.seconds,
        ours.peak,
        "gnm `lc` per cause",
        seconds,
        same,
    )
    ours, theirs = (
        timed(lambda b=b: mb.forecast(mb.fit(data, "lc", backend=b), 10, paths=paths, seed=1), 3)
        for b in ("python", "r")
    )
    same = mb.compare(ours.value, theirs.value).ok
    yield Row("`fit` and `forecast`", size, ours.seconds, ours.peak, "the R backend", theirs.seconds, same)
