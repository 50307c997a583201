"""Small random data sets with the cases that break decompositions."""

import numpy as np
import xarray as xr
from hypothesis import strategies as st

import mortbridge as mb
from tests.sources import grid

CAUSES = list("ABCDE")
seeds = st.integers(0, 2**32 - 1)
orders = st.permutations(CAUSES)
groupings = st.lists(st.sampled_from("xyz"), min_size=5, max_size=5).map(
    lambda groups: dict(zip(CAUSES, groups, strict=True))
)


def awkward(seed, ages=range(60, 68), years=range(2000, 2007)):
    """Zero cells, a cause E that is new in the last year, and an age where only the causes move."""
    rng = np.random.default_rng(seed)
    shape = (len(ages), len(years))
    deaths = rng.poisson(np.array([60, 20, 3, 0.4, 30])[:, None, None], (5, *shape)).astype(float)
    deaths[4, :, :-1] = 0
    exposure = rng.uniform(2000, 4000, shape)
    deaths[:, 1, 2], exposure[1, 2] = deaths[[1, 0, 3, 2, 4], 1, 1], exposure[1, 1]
    deaths[:, 2, 3] = 0
    return grid(deaths, exposure, ages, years)


def redrawn(truth, draws, seed=1, dispersion=1):
    """Draws about the deaths of `truth` with `dispersion` times the Poisson variance, along `draw`."""
    mean = truth["deaths"].expand_dims(draw=np.arange(draws))
    random, expected = np.random.default_rng(seed), mean.values
    if dispersion > 1:
        expected = random.gamma(expected / (dispersion - 1), dispersion - 1)
    deaths = mean.copy(data=random.poisson(expected).astype(float))
    dataset = xr.Dataset({"deaths": deaths, "exposure": truth["exposure"].expand_dims(draw=np.arange(draws))})
    return mb.MortalityData.build(dataset, source="draws", simulated=True)


def coverage(found, truth, name):
    """The share of 95% intervals that hold the truth, over all cells that have an estimate."""
    gap = abs(found[name] - truth[name])
    return float((gap <= 1.96 * found[f"{name}_se"]).sum() / gap.notnull().sum())


def smooth_truth(size=1.0, years=range(2000, 2012), sexes=False):
    """Expected deaths at ages 60 to 75+ from a falling, a rising and an epidemic cause."""
    age, time = np.arange(60, 76)[:, None], np.arange(len(years))
    exposure = size * 2e4 * np.exp(0.02 * time - 0.03 * (age - 60))
    level = 0.02 * np.exp(0.1 * (age - 60))
    rates = np.array([np.exp(-0.03 * time), 0.2 * np.exp(0.04 * time), np.where(time == time[-1], 0.4, 0.05)])
    data = grid(exposure * level * rates[:, None], exposure, age.ravel(), years)
    if not sexes:
        return data
    female = data.dataset.copy()
    growth = xr.DataArray(np.exp(0.05 * time), dims="year")
    female["exposure"] = female["exposure"] * growth
    female["deaths"] = female["deaths"] * growth * 0.6
    both = xr.concat([female, data.dataset], "sex").assign_coords(sex=np.array(["female", "male"], object))
    return mb.MortalityData.build(both, source="expected deaths", simulated=True)
