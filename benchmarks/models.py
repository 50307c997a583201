"""Fits against gnm, on England and Wales males aged 20-89."""

from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np
import xarray as xr

import mortbridge as mb
from benchmarks.measure import Row, england_and_wales, r_baseline, tidy, timed


@cache
def gnm(model: str) -> dict[str, Any]:
    """One series by gnm: the median time of five seeds, or of three for `rh`, which starts from its `lc`."""
    return r_baseline("gnm", tidy(england_and_wales()), model, 3 if model == "rh" else 5)


def surfaces(count: int) -> mb.MortalityData:
    """The real surface, and then simulated ones: Poisson draws around it, with a trend of their own."""
    data, rng = england_and_wales().dataset, np.random.default_rng(1)
    real = data["deaths"].values[0]
    tilt = rng.normal(0, 0.005, (count, 1, 1)) * np.arange(real.shape[1])
    deaths = rng.poisson(real * rng.uniform(0.05, 1, (count, 1, 1)) * np.exp(tilt)).astype(float)
    deaths[0] = real
    return _data(deaths, data["exposure"])


def common_cohort_causes(count: int) -> mb.MortalityData:
    """Simulated causes on 45 ages and 29 years, which share three cohort effects."""
    exposure, rng = (
        england_and_wales().select(ages=(40, 84), years=(1983, 2011))["exposure"],
        np.random.default_rng(2),
    )
    age, year = np.ogrid[:45, :29]
    chi = np.array([np.sin(np.arange(73) / length) for length in (2.5, 4, 6)])
    level = rng.normal(-8, 1, (count, 1, 1)) + rng.uniform(0.03, 0.1, (count, 1, 1)) * (age - 22)
    kappa = rng.normal(-0.01, 0.02, (count, 1, 29)).cumsum(2)
    gamma = (rng.normal(0, 0.05, (count, 3)) @ chi)[:, year - age + 44]
    return _data(
        rng.poisson(10 * exposure.values * np.exp(level + kappa + gamma)).astype(float), 10 * exposure
    )


def rows(scale: int) -> Iterator[Row]:
    one = england_and_wales()
    if scale == 1:
        for model in ("lc", "apc", "rh"):
            ours, theirs = timed(lambda model=model: mb.fit(one, model), 9), gnm(model)
            gap = ours.value["loglik"].item() - theirs["loglik"][0]
            same = gap > -1e-3 and (model == "rh" or gap < 1e-3)
            yield Row(
                f"`{model}`",
                "70 ages x 51 years",
                ours.seconds,
                ours.peak,
                "gnm",
                theirs["seconds"],
                same,
            )
    count = 100 * scale
    batch = surfaces(count)
    for model in ("lc", "apc", "rh"):
        some = batch if model != "rh" else batch.select(causes=batch.causes[: count // 10])
        ours, theirs = (
            timed(lambda model=model, some=some: mb.fit(some, model), 3),
            gnm(model),
        )
        gap, series = ours.value["loglik"].values[0] - theirs["loglik"][0], len(some.causes)
        same = gap > -1e-3 and (model == "rh" or gap < 1e-3)
        yield Row(
            f"`{model}`, per series",
            f"{series:,} surfaces",
            ours.seconds / series,
            ours.peak,
            "gnm, one",
            theirs["seconds"],
            same,
        )
    fit, samples = mb.fit(one, "lc"), 1000 * scale
    ours = timed(lambda: mb.bootstrap(fit, samples, seed=1), 3)
    in_r = mb.bootstrap(fit, 1, seed=1, backend="r")
    same = np.allclose(ours.value["kappa"][0], in_r["kappa"][0], atol=1e-4)
    yield Row(
        "`bootstrap` of `lc`",
        f"{samples:,} refits",
        ours.seconds,
        ours.peak,
        f"{3 * scale} gnm fits",
        3 * scale * gnm("lc")["seconds"],
        same,
    )
    causes = common_cohort_causes(51 * scale)
    ours, theirs = (
        timed(lambda: mb.fit(causes, "cce", effects=3), 3),
        r_baseline("gnm", tidy(causes), "apc", 1),
    )
    # The baseline fits another model, so the check is that our apc matches it and that cce converged.
    same = np.allclose(mb.fit(causes, "apc")["loglik"], theirs["loglik"], rtol=0, atol=1e-3) and bool(
        ours.value["converged"].all()
    )
    yield Row(
        "`cce`, 3 effects",
        f"{51 * scale} causes x 45 x 29",
        ours.seconds,
        ours.peak,
        "gnm `apc` per cause",
        theirs["seconds"] * 51 * scale,
        same,
    )


def _data(deaths: np.ndarray, exposure: xr.DataArray) -> mb.MortalityData:
    causes = np.array([f"cause {j}" for j in range(len(deaths))], dtype=object)
    dataset = xr.Dataset(
        {"deaths": (("cause", "age", "year"), deaths), "exposure": exposure}, {"cause": causes}
    )
    return mb.MortalityData.build(dataset, source="a simulation", simulated=True)
