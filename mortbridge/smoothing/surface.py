"""`smooth`: a Poisson P-spline surface over age and year for every cause."""

from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import scipy
import xarray as xr

from mortbridge.arrays import Bools, Floats
from mortbridge.axes import year_step
from mortbridge.backends import get_backend
from mortbridge.data.dispersion import dispersion_note
from mortbridge.data.mortality_data import MortalityData, require_data
from mortbridge.data.selection import is_number
from mortbridge.errors import ArgumentError, require_flag
from mortbridge.execution.series import run_each
from mortbridge.results import Result
from mortbridge.results.labels import variable, with_labels
from mortbridge.results.tolerances import Tolerance
from mortbridge.results.tolerances.smoothing import surface_tolerances
from mortbridge.smoothing.basis import b_splines, midpoints
from mortbridge.smoothing.open_group import holds_many_ages, smooth_gap
from mortbridge.smoothing.series import SeriesGrid, observed_cells
from mortbridge.smoothing.support import FEWEST_DEATHS, note_on_infants, present, warn_of_suppression

NO_DEATHS = "There are no deaths, so the rate is 0 and there is no penalty or improvement"
NO_DATA = "No cell has both a count and an exposure, so every value is NaN"
TOO_FEW = (
    f"Too few deaths (under {FEWEST_DEATHS}, or in too few cells) to smooth, so each age has its mean rate "
    "over the years, with no trend and no penalty"
)
ABSENT = "Ages or years that the cause does not reach are left out, with rate 0 and no improvement"
FILLED = "Cells with no count or no exposure have no weight, and take the surface's rate"
OPEN_GROUP = (
    "The open age group is older than its lower bound, so the surface is fitted to the ages below it, and "
    "the group is smoothed over the years against the oldest of them"
)
UNCONVERGED = "The surface did not converge, so do not rely on it"


class Surface(Result):
    """Smooth death rates by age and year, and their improvement. Made by `mb.smooth`."""

    kind = "surface"
    title = "Smooth mortality surfaces"

    def key_figures(self) -> pd.DataFrame:
        columns = {
            "age penalty": self["penalty"].sel(axis="age", drop=True),
            "year penalty": self["penalty"].sel(axis="year", drop=True),
            "edf": self["edf"],
            "bic": self["bic"],
            "mean improvement (%)": 100 * self["improvement"].mean(["age", "year"]),
        }
        return xr.Dataset(columns).reset_coords(drop=True).to_dataframe(list(self["edf"].dims))

    def tolerances(self, other: Result) -> Mapping[str, Tolerance | None]:
        # The exposure is the data's, and a surface saved by an earlier release lacks it.
        return {**surface_tolerances(chosen=self.options.get("penalty") is None), "exposure": None}


@dataclass(frozen=True)
class Smoothed:
    """One series' surface. The defaults stand for one that could not be made."""

    rate: Floats
    penalty: tuple[float, ...] = (np.nan, np.nan)
    edf: float = np.nan
    dispersion: float = 1.0
    deviance: float = np.nan
    bic: float = np.nan
    converged: bool = False
    #: The deviance over its degrees of freedom, at the penalties that suit Poisson deaths.
    poisson_dispersion: float = np.nan
    notes: tuple[str, ...] = ()


def smooth(
    data: MortalityData,
    penalty: tuple[float, float] | None = None,
    *,
    overdispersion: bool = False,
    backend: str = "python",
    workers: int | None = None,
    executor: Executor | None = None,
) -> Surface:
    """Smooth each cause's death rates over age and year with Poisson P-splines (Currie et al., 2004).

    Args:
        data: Deaths and exposures, on single or grouped ages.
        penalty: The weights of roughness along (age, year). By default each series gets the pair with the
            lowest BIC, which is `deviance + log(cells) * edf`.
        overdispersion: Divide the deviance in the BIC by an estimate of the dispersion. Large populations
            vary more than Poisson counts do, and this smooths them more.
        backend: `"python"` or `"r"`.
        workers: The number of local processes.
        executor: A `concurrent.futures` executor, in place of `workers`.

    Returns:
        `rate` and `improvement` by age and year; `penalty` by axis; `edf`, `deviance`, `dispersion`, `bic`
        and `converged`; and the data's `exposure`.

    Examples:
        >>> data = mb.example().select(sex="male", ages=(60, 79), years=(2005, 2019)).total()  # simulated
        >>> mb.smooth(data, penalty=(10, 100))["improvement"].dims
        ('cause', 'age', 'year')
    """
    require_data("smooth", data)
    overdispersion = require_flag("overdispersion", overdispersion)
    given = _checked(penalty)
    engine = get_backend(backend)
    grid = SeriesGrid(data["deaths"], ("age", "year"))
    deaths, exposure = (grid.stack(array) for array in observed_cells(data))
    years = data["year"].values.astype(float)
    axes = midpoints(data["age"].values, data["width"].values), years
    apart = holds_many_ages(deaths, exposure, data["age"].values) & np.isinf(data["width"].values[-1])
    work = partial(_smooth_series, axes=axes, penalty=given, overdispersion=overdispersion, backend=backend)
    label = "Smoothing"
    gathered = run_each(
        work,
        list(zip(deaths, exposure, apart, strict=True)),
        if_failed=Smoothed(np.full(deaths.shape[1:], np.nan)),
        label=label,
        workers=workers,
        executor=executor,
    )
    fits, notes = gathered.rows, grid.notes(gathered, label)
    rate = np.array([fit.rate for fit in fits])
    improvement = -np.diff(np.log(np.where(rate > 0, rate, np.nan)), prepend=np.nan) / year_step(years)

    def labelled(values: Any, dims: tuple[str, ...], *described: str) -> xr.Variable:
        unstacked = grid.variable(values, *dims)
        return variable(unstacked.dims, unstacked.values, *described)

    cell = ("age", "year")
    variables = {
        "rate": labelled(rate, cell, "smooth death rate", "per person-year"),
        "improvement": labelled(
            improvement, cell, "yearly fall in the smooth log rate; NaN in the first year", "per year"
        ),
        "penalty": labelled([fit.penalty for fit in fits], ("axis",), "weight of roughness along each axis"),
        "edf": labelled([fit.edf for fit in fits], (), "effective degrees of freedom"),
        "deviance": labelled([fit.deviance for fit in fits], (), "Poisson deviance"),
        "dispersion": labelled(
            [fit.dispersion for fit in fits], (), "variance over mean, as the BIC takes it"
        ),
        "bic": labelled([fit.bic for fit in fits], (), "deviance / dispersion + log(cells) edf"),
        "converged": labelled([fit.converged for fit in fits], (), "whether the fit converged"),
        "exposure": data.dataset.variables["exposure"],
    }
    axis = variable(["axis"], np.array(["age", "year"], dtype=object), "axis of the surface")
    dataset = xr.Dataset(variables, with_labels(data.dataset, {"axis": axis}))
    notes += note_on_infants(data) + warn_of_suppression(data)
    if given is None:
        notes += dispersion_note([fit.poisson_dispersion for fit in fits], "chosen penalties", overdispersion)
    options = {"penalty": given, "overdispersion": overdispersion}
    return Surface.derive(data, dataset, notes, options=options, backend=backend, versions=engine.versions())


def _checked(penalty: Any) -> Floats | None:
    if penalty is None:
        return None
    if isinstance(penalty, xr.DataArray) and penalty.ndim == 1:
        penalty = penalty.to_series()
    if isinstance(penalty, Mapping | pd.Series) and set(penalty.keys()) == {"age", "year"}:
        penalty = (penalty["age"], penalty["year"])
    pair = np.asarray(penalty, dtype=object)
    if pair.shape != (2,) or not all(is_number(p) and 0 < p <= 1e12 for p in pair):
        raise ArgumentError(
            f"penalty must be two numbers above 0 and up to 1e12, for age and year, such as (10, 100); not "
            f"{penalty!r}. Leave it out to choose both by BIC."
        )
    return pair.astype(float)


def _smooth_series(
    series: tuple[Floats, Floats, bool],
    *,
    axes: tuple[Floats, Floats],
    penalty: Floats | None,
    overdispersion: bool,
    backend: str,
) -> Smoothed:
    deaths, exposure, open_apart = series
    observed = exposure > 0
    if not observed.any():
        return Smoothed(np.full(deaths.shape, np.nan), notes=(NO_DATA,))
    ages, years = (present(deaths.sum(other), observed.max(other)) for other in (1, 0))
    box = np.ix_(ages, years)
    rate = np.zeros(deaths.shape)
    notes: tuple[str, ...] = () if observed.all() else (FILLED,)
    if not deaths.any():
        return _scored(Smoothed(rate, edf=0.0, converged=True, notes=(NO_DEATHS,)), deaths, exposure, 1)
    cells = int(observed[box].sum())
    notes += () if ages.all() and years.all() else (ABSENT,)
    curved = ages.copy()
    if open_apart:
        curved[-1] = False
    surface_box = np.ix_(curved, years)
    if deaths.sum() < FEWEST_DEATHS or not _determined(deaths[surface_box] > 0):
        by_age, exposed = deaths[box].sum(axis=1), exposure[box].sum(axis=1)
        rate[box] = (by_age / np.where(exposed > 0, exposed, np.nan))[:, None]
        level = Smoothed(rate, edf=float(np.sum(by_age > 0)), converged=True, notes=(*notes, TOO_FEW))
        return _scored(level, deaths, exposure, cells)

    def fit(dispersion: float) -> Smoothed:
        bases = b_splines(axes[0][curved]), b_splines(axes[1][years])
        edf_cost = dispersion * np.log(cells)
        estimate = get_backend(backend).smooth_surface(
            deaths[surface_box], exposure[surface_box], *bases, penalty, edf_cost
        )
        rate[surface_box] = np.exp(estimate.log_rate)
        edf, converged, remarks = estimate.edf, estimate.converged, notes
        if open_apart:
            below = rate[np.flatnonzero(curved & np.any(deaths > 0, 1))[-1], years]
            expected = exposure[-1, years] * below
            gap = smooth_gap(
                deaths[-1, years],
                expected,
                axes[1][years],
                penalty=penalty,
                edf_cost=edf_cost,
                backend=backend,
            )
            rate[-1, years] = below * np.exp(gap.by_year)
            edf, converged, remarks = edf + gap.edf, converged and gap.converged, (*remarks, OPEN_GROUP)
        remarks = remarks if converged else (*remarks, UNCONVERGED)
        surface = Smoothed(
            rate,
            penalty=tuple(estimate.penalty),
            edf=edf,
            dispersion=dispersion,
            converged=converged,
            notes=remarks,
        )
        return _scored(surface, deaths, exposure, cells)

    poisson = fit(1.0)
    dispersion = poisson.deviance / max(cells - poisson.edf, 1.0)
    chosen = fit(dispersion) if overdispersion and dispersion > 1 else poisson
    return replace(chosen, poisson_dispersion=dispersion)


def _determined(any_deaths: Bools) -> bool:
    """Whether the cells with deaths fix the part of the surface that no penalty reaches: 1, x, t and x t."""
    x, t = (index - index.mean() for index in np.nonzero(any_deaths))
    free = min(any_deaths.shape[0], 2) * min(any_deaths.shape[1], 2)
    return bool(np.linalg.matrix_rank(np.column_stack([np.ones(x.size), x, t, x * t])) == free)


def _scored(surface: Smoothed, deaths: Floats, exposure: Floats, cells: int) -> Smoothed:
    deviance = 2 * np.sum(scipy.special.kl_div(deaths, exposure * surface.rate), where=exposure > 0)
    return replace(
        surface, deviance=deviance, bic=deviance / surface.dispersion + np.log(cells) * surface.edf
    )
