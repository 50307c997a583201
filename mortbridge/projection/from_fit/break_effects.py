"""What the breaks in trend do to a forecast's life expectancy."""

import numpy as np
import xarray as xr

from mortbridge.arrays import Floats
from mortbridge.demography.plausibility import expectancies, name_population
from mortbridge.results.labels import MOST_NAMED, defined

#: The populations that get a note of their own.
MOST_POPULATIONS = 50


def break_effects(dataset: xr.Dataset, unbroken: Floats, searched: bool) -> tuple[xr.DataArray, list[str]]:
    """Each break's effect on life expectancy in the last year, and notes that give it.

    Args:
        dataset: A model's forecast.
        unbroken: The last year's rates by population, cause and age, had no cause a break.
        searched: Whether the forecast looked for any of the breaks itself.
    """
    last = dataset["rate"].isel(year=-1, drop=True)
    break_year = dataset["break_year"]
    broken = break_year.values.reshape(-1, last.sizes["cause"]) > 0
    effect = np.zeros(broken.shape)
    if not broken.any():
        return defined(break_year.copy(data=effect.reshape(break_year.shape)), _DEFINITION, "years"), []
    change = unbroken.reshape(last.shape) - last.values
    total = last.values.sum(-2, keepdims=True)
    # One life table for each cause without its break, one with no break at all, and one as forecast.
    variants = np.concatenate([total + change, total + change.sum(-2, keepdims=True), total], -2)
    like = last.isel(cause=0, drop=True)
    rates = xr.DataArray(
        variants.swapaxes(-1, -2),
        {**like.coords, "year": np.arange(variants.shape[-2])},
        (*like.dims, "year"),
    )
    measure = expectancies(rates, dataset["jump_off_exposure"])[0]
    with np.errstate(invalid="ignore"):
        effects = measure.values[:, -1:] - measure.values[:, :-1]
    effect = np.where(broken, effects[:, :-1], 0.0)

    notes = []
    causes = dataset["cause"].values
    years = break_year.values.reshape(broken.shape)
    populations = np.flatnonzero(broken.any(1))
    for position in populations[:MOST_POPULATIONS].tolist():
        order = [j for j in np.argsort(-np.abs(effect[position]), kind="stable") if broken[position, j]]
        listed = "; ".join(
            f"{causes[j]}, break in {years[position, j]:.0f}, {_years(effect[position, j])}"
            for j in order[:MOST_NAMED]
        )
        together = f"; all together, {_years(effects[position, -1])}" if len(order) > 1 else ""
        place = name_population(like.isel(age=0, drop=True), position)
        notes.append(
            f"A trend follows only the years since its break. Against no break, that moves {measure.name} in "
            f"{dataset['year'].values[-1]}{f' ({place})' if place else ''}: {listed}{together}."
        )
    if populations.size > MOST_POPULATIONS:
        notes.append(
            f"{populations.size - MOST_POPULATIONS:,} more populations have breaks: see `break_effect`."
        )
    if searched:
        notes.append(
            "The search finds a break in about one random walk in ten. For a stricter one, pass "
            "breaks=mb.breakpoints(fit, false_alarm=0.05); for none, breaks=None."
        )
    return defined(break_year.copy(data=effect.reshape(break_year.shape)), _DEFINITION, "years"), notes


_DEFINITION = "what the break adds to life expectancy in the last year, at 65 or else at the first age"


def _years(effect: float) -> str:
    if not np.isfinite(effect):
        return "by an unknown amount"
    return f"by {effect:+.{1 if abs(effect) >= 0.95 else 2}f} years"
