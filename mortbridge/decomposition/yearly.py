"""Each cause's part of the yearly improvement in all-cause mortality (Kleinow and van Berkum, 2023)."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from mortbridge.arrays import Floats
from mortbridge.data import MortalityData
from mortbridge.data.dispersion import dispersion_of_total, dispersion_variables, note_on_total
from mortbridge.decomposition.core.base import NO_ERRORS, Decomposition
from mortbridge.decomposition.core.contributors import Contributors
from mortbridge.decomposition.core.counts import banded, kept, restored
from mortbridge.decomposition.core.noise import Noise, poisson_noise, together, widened
from mortbridge.decomposition.core.pairs import consecutive, require_even_years
from mortbridge.errors import require_flag
from mortbridge.released_names import one_of
from mortbridge.results import Result
from mortbridge.results.labels import defined, note_on, population_dims


class YearlyContributions(Decomposition):
    """`weight`, `improvement` and `contribution` by cause, age and year, and their `total` improvement."""

    kind = "contributions"
    title = "Contributions of causes to yearly mortality improvement"

    def contributors(self, *, ages: Any = None, years: Any = None, period: Any = None) -> Contributors:
        """The mean yearly contributions. Ages are combined as in `over_ages`."""
        at, ages_named = self._chosen_ages(ages)
        during, years_named = self._chosen_years(years, period)
        first, last = np.flatnonzero(during)[[0, -1]]
        counts = restored(self.dataset).isel(age=at, year=slice(first, last + 2))
        value, noise = _split(counts["deaths"].values, counts["exposure"].values, self._step)
        like = counts["deaths"].isel(age=0, year=0, drop=True)
        figures = _labelled(value.mean(-1), like)
        if "contribution_se" in self:
            figures |= widened(_labelled(noise.of_mean() ** 0.5, like, "_se"), self.dataset)
        subject = f"the mean improvement at ages {ages_named} {years_named}"
        return Contributors.of(self, xr.Dataset(figures), subject, "1")

    def over_ages(self, ages: Any = None) -> xr.Dataset:
        """`weight`, `contribution` and `total` by year, for the age groups from `low` to `high` together.

        Both years are weighted by the exposures of the first, so that ageing is not read as worsening.
        """
        at, named = self._chosen_ages(ages)
        counts = restored(self.dataset).isel(age=at)
        value, _ = _split(counts["deaths"].values, counts["exposure"].values, self._step)
        before = consecutive(counts["deaths"].sum("age", skipna=False))[0]
        figures = {"weight": _shares(before), **_labelled(value, before)}
        return xr.Dataset(figures, attrs={"ages": named})

    def _rolled_up(self, groups: Mapping[str, str]) -> xr.Dataset:
        return _contributions(
            restored(self.dataset, groups),
            self._step,
            errors="contribution_se" in self,
            overdispersion="dispersion" in self,
        )


def contributions(
    data: Result | None = None,
    *,
    bands: Iterable[int] | None = None,
    overdispersion: bool = False,
    source: Result | None = None,
) -> YearlyContributions:
    """Split each year's improvement, 1 - m(t) / m(t-1), into each cause's weight times its own improvement.

    The method is that of Kleinow and van Berkum (2023).

    Args:
        data: Deaths and exposures, a fit, or a forecast, which is followed from its jump-off year.
        bands: Lower bounds of age bands to pool the ages into, as for `group_ages`.
        overdispersion: Widen the standard errors by how much more deaths vary than Poisson counts.
        source: Another name for the first argument.

    Returns:
        By population, cause, age and year: `weight`, the cause's share of the deaths of the year before; its
            own `improvement`; and its `contribution`. The contributions add up to `total`. Counted deaths
            also give `contribution_se` and `total_se`.

    Examples:
        >>> data = mb.example().select(sex="male", ages=(60, 100), years=(2000, 2016))  # simulated
        >>> split = mb.contributions(data, bands=[60, 80])
        >>> np.allclose(split["contribution"].sum("cause"), split["total"])
        True
    """
    source = one_of("contributions", data=data, source=source)
    overdispersion = require_flag("overdispersion", overdispersion)
    counts, notes = banded("contributions", source, bands)
    step = require_even_years("contributions", counts)
    counted = isinstance(source, MortalityData)
    dataset = _contributions(counts, step, errors=counted, overdispersion=counted and overdispersion)
    if counted:
        notes += note_on_total(dispersion_of_total(counts), "standard errors", dataset.get("dispersion"))
    else:
        notes.append(NO_ERRORS)
    if step > 1:
        notes.append(f"Improvements are those over {step} years, divided by {step}.")
    new = dataset["improvement"].isnull() & dataset["total"].notnull()
    notes += note_on(new, "A cause with no deaths the year before contributes, but has no improvement", 3)
    text = "No contributions where data are missing, or where nobody died the year before"
    before, after = consecutive(counts["exposure"] == 0)
    unexposed = before | after
    notes += note_on(dataset["total"].isnull() & ~unexposed, text, most=3)
    notes += note_on(
        unexposed, "Ages with nobody exposed have no improvement, and add nothing to sums", most=3
    )
    options = {"bands": None if bands is None else counts["age"].values, "overdispersion": overdispersion}
    return YearlyContributions.derive(source, dataset.assign_attrs(year_step=step), notes, options=options)


def _contributions(counts: xr.Dataset, step: int, *, errors: bool, overdispersion: bool) -> xr.Dataset:
    deaths = counts["deaths"]
    exposure = counts["exposure"]
    before, after = consecutive(deaths / exposure.where(exposure > 0))
    # Each age is a population of its own, with one age group.
    value, noise = _split(
        np.moveaxis(deaths.values, -2, -3)[..., None, :], exposure.values[..., None, :], step
    )
    like = before.transpose(*population_dims(before), "age", "cause", "year")
    found = _labelled(value, like)
    dispersions = dispersion_variables(counts) if overdispersion else {}
    if errors:
        found |= widened(_labelled(noise.variance**0.5, like, "_se"), xr.Dataset(dispersions))
    found["weight"] = _shares(consecutive(deaths)[0])
    found["improvement"] = (1 - after / before.where(before > 0)) / step
    meanings = {
        "contribution": "part of the all-cause improvement: (m(t-1) - m(t)) of the cause, over m(t-1) of all",
        "contribution_se": "standard error of contribution",
        "weight": "the cause's share of the deaths of the year before",
        "improvement": "the cause's own improvement, 1 - m(t) / m(t-1)",
        "total": "all-cause improvement, 1 - m(t) / m(t-1)",
        "total_se": "standard error of total",
    }
    variables = {name: defined(found[name], text) for name, text in meanings.items() if name in found}
    return xr.Dataset(variables | dispersions | kept(counts)).transpose(*deaths.dims)


def _split(deaths: Floats, exposure: Floats, step: int) -> tuple[Floats, Noise]:
    """Contributions by cause and year, from deaths by cause, age and year. All causes come as a last row."""
    total = deaths.sum(-3, keepdims=True)
    deaths = np.concatenate([deaths, total], axis=-3)
    earlier = exposure[..., None, :, :-1]
    later = exposure[..., None, :, 1:]
    # Of several ages, one with nobody exposed in either year has no change to add.
    compared = ~((earlier == 0) | (later == 0))
    rescale = np.where(compared, earlier / np.where(compared, later, 1.0), 0.0)
    size = (compared * total[..., :-1]).sum(-2, keepdims=True)
    size = np.where(size > 0, size, np.nan)
    # Not weight times improvement: that is undefined for a cause that is new this year.
    value = (compared * deaths[..., :-1] - rescale * deaths[..., 1:]).sum(-2, keepdims=True) / size
    value = np.where(np.isnan(value[..., -1:, :, :]), np.nan, value)
    own = poisson_noise(deaths, compared * (1 - value) / size, -rescale / size)
    others = poisson_noise(total - deaths, -(compared * value) / size, np.zeros(1))
    return value[..., 0, :] / step, Noise(*(part.sum(-2) / step**2 for part in together(own, others)))


def _labelled(rows: Floats, like: xr.DataArray, suffix: str = "") -> dict[str, xr.DataArray]:
    causes, total = np.split(rows, [-1], axis=like.dims.index("cause"))
    whole = like.isel(cause=0, drop=True)
    return {
        f"contribution{suffix}": like.copy(data=causes),
        f"total{suffix}": whole.copy(data=total.reshape(whole.shape)),
    }


def _shares(deaths: xr.DataArray) -> xr.DataArray:
    total = deaths.sum("cause", skipna=False)
    return deaths / total.where(total > 0)
