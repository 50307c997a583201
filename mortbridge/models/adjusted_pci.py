"""`pci` with coding steps taken out, and with smooth terms (Villegas et al., 2021, section 5.3)."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from mortbridge.arrays import Bools, Floats
from mortbridge.backends import get_backend
from mortbridge.backends.structure import Parameters, on_cells
from mortbridge.cautions import quietly
from mortbridge.data import MortalityData
from mortbridge.data.dispersion import dispersion_note, variance_factor
from mortbridge.demography.standardised_rates import asdr
from mortbridge.models import likelihood
from mortbridge.models.constraints import constrain
from mortbridge.models.fit import Fit, ImprovementFit
from mortbridge.models.fit_variables import fit_variables
from mortbridge.models.pci_variants import variant
from mortbridge.models.records import Status
from mortbridge.models.smooth_pci import NOT_SMOOTHED, Levels, Series, ahead, smoothed, without_steps
from mortbridge.models.specification import Specification
from mortbridge.results import Result
from mortbridge.results.labels import defined, name_span, note_on
from mortbridge.results.tolerances import Tolerance
from mortbridge.results.tolerances.smoothing import adjusted_pci_tolerances
from mortbridge.smoothing.breaks import coding_breaks
from mortbridge.smoothing.revisions import revision_years
from mortbridge.smoothing.series import SeriesGrid, observed_cells
from mortbridge.smoothing.support import note_on_infants


class AdjustedPciFit(ImprovementFit):
    """A `pci` fit whose parameters and `improvement` are smooth, or free of each `coding_step`, or both.

    `rate` keeps the steps, so that it describes the deaths as they were coded. The level parameters give
    rates in the latest coding.
    """

    kind = "adjusted_pci_fit"

    def heading(self) -> str:
        return f"{super().heading()} ({variant(self)})"

    def tolerances(self, other: Result) -> Mapping[str, Tolerance | None]:
        span = int(np.ptp(self["year"].values)) if "coding_se" in self and "coding_se" in other else None
        return {**super().tolerances(other), **adjusted_pci_tolerances(self.options["smooth"], span)}


def adjust_pci(
    plain: Fit,
    data: MortalityData,
    *,
    coding_years: Any,
    smooth: bool,
    overdispersion: bool,
    backend: str,
    workers: int | None = None,
    executor: Executor | None = None,
) -> Fit:
    """Take the significant coding steps out of a plain `pci` fit, or refit it with smooth terms and them."""
    years = data["year"].values
    revisions, notes = revision_years(coding_years, years)
    grid = SeriesGrid(data["deaths"], ("age", "year"))
    weight = grid.stack(plain.weight)
    deaths, exposure = (np.where(weight > 0, grid.stack(counts), 0.0) for counts in observed_cells(data))
    significant = np.zeros((len(deaths), 0), dtype=bool)
    if revisions:
        verdicts, more = _significant(data, plain.weight, revisions, backend)
        significant, notes = grid.stack(verdicts), notes + more
    dispersion = plain.dispersion()
    # Dividing the counts by the dispersion turns the likelihood into the quasi-likelihood.
    scaled = grid.stack(plain.weight / variance_factor(dispersion)) if overdispersion else weight
    apart = grid.stack(plain["open_npar"] > 0) if "open_npar" in plain else np.zeros(len(deaths), dtype=bool)
    series = [
        Series(
            levels,
            scaled[i] * deaths[i],
            scaled[i] * exposure[i],
            np.array(revisions)[significant[i]],
            apart[i],
        )
        for i, levels in enumerate(_levels_of(plain, grid, weight > 0))
    ]
    fits, more = grid.run(
        partial(smoothed if smooth else without_steps, years=years, backend=backend),
        series,
        _failed(series[0].plain),
        label="Smoothing pci" if smooth else "Taking out coding steps",
        workers=workers,
        executor=executor,
    )
    spec = plain.specification.as_defined()
    rows = _rows(spec, fits, deaths, exposure, weight)
    dataset = plain.dataset.drop_vars(["open_improvement", "trend_se"], errors="ignore")
    dataset = dataset.assign(fit_variables(spec, rows, data["deaths"])).assign_attrs(
        specification=spec.to_json()
    )
    coded = grid.gather(fits, "rate", "age", "year")
    dataset["rate"] = defined(coded, "fitted rate, with any coding steps", "per person-year")
    if smooth:
        dataset["npar"] = defined(dataset["npar"], "effective degrees of freedom")
        dataset["fallback"] = plain.fallback.where(
            grid.unstack([NOT_SMOOTHED in fit.notes for fit in fits]), ""
        )
        dataset = dataset.drop_vars("open_npar", errors="ignore")
        more += note_on_infants(data) + dispersion_note(dispersion, "smooth terms", overdispersion)
    if coding_years is not None:
        step = grid.gather(fits, "step", "year")
        dataset["coding_step"] = defined(step, "jump in the log rate that is put down to coding; else 0")
        dataset["coding_se"] = defined(
            grid.gather(fits, "se"), "root sum of squares of the steps' standard errors"
        )
    # The plain fit's notes on single series describe estimates that a smooth fit has replaced.
    replaced = [note for note in plain.notes if note.partition(": ")[2].startswith(tuple(data.causes))]
    before = [
        f"Before smoothing: {note}" if smooth and note in replaced and note not in data.notes else note
        for note in plain.notes
    ]
    return AdjustedPciFit.derive(
        data,
        dataset,
        [*before, *notes, *more],
        options=plain.options
        | {
            "coding_years": None if coding_years is None else revisions,
            "smooth": smooth,
            "overdispersion": overdispersion,
        },
        backend=backend,
        versions=get_backend(backend).versions(),
    )


def _significant(
    data: MortalityData, weight: xr.DataArray, revisions: list[int], backend: str
) -> tuple[xr.DataArray, list[str]]:
    """Whether each revision moved each series' standardised rate, in the years that the fit uses."""
    used = type(data)(data.dataset.assign(deaths=data["deaths"].where((weight > 0).any("age"))), data.notes)
    with quietly():
        breaks = coding_breaks(used, revisions, backend=backend)
        unrelated = asdr(used, intervals=False).notes
    significant = breaks["significant"]
    notes = [f"In testing the revisions: {note}" for note in breaks.notes if note not in unrelated]
    text = "A revision cannot be tested where missing counts leave no standardised rate around it"
    notes += note_on(breaks["asdr"].isnull().any("period") & breaks["ratio"].isnull().any("year"), text)
    taken = note_on(significant, "These coding steps are significant at 99% and are taken out")
    return significant, notes + (taken or [f"No step in {name_span(revisions)} is significant at 99%."])


def _levels_of(plain: Fit, grid: SeriesGrid, weighted: Bools) -> list[Levels]:
    names = ("level_alpha", "level_kappa", "level_gamma", "rate", "npar", "status")
    # The first cohort of an open group that is set apart has a rate, but no gamma.
    informed = weighted & on_cells(~np.isnan(grid.stack(plain["level_gamma"])), weighted.shape[1])
    columns = zip(*(grid.stack(plain[name]) for name in names), informed, strict=True)
    return [
        Levels(alpha, kappa, gamma, np.zeros(kappa.size), rate, used & (rate > 0), npar, str(status))
        for alpha, kappa, gamma, rate, npar, status, used in columns
    ]


def _failed(like: Levels) -> Levels:
    alpha, kappa, gamma, step, rate = (
        np.full(part.shape, np.nan) for part in (like.alpha, like.kappa, like.gamma, like.step, like.rate)
    )
    return Levels(
        alpha, kappa, gamma, step, rate, np.zeros_like(like.kept), np.nan, Status.FAILED.value, np.nan
    )


def _rows(
    spec: Specification, fits: Sequence[Levels], deaths: Floats, exposure: Floats, weight: Floats
) -> dict[str, Any]:
    """The fits under the model's constraints, as `fit_variables` takes them. `rate` is free of the steps."""
    alpha, kappa, gamma, step, rate, kept, npar, status = (
        np.array([getattr(fit, name) for fit in fits])
        for name in ("alpha", "kappa", "gamma", "step", "rate", "kept", "npar", "status")
    )
    beta = spec.structure.zeros(len(fits)).beta
    free = Parameters(*(np.nan_to_num(part) for part in (alpha[:, None], beta, kappa[:, None], gamma)))
    other = constrain(spec.swapped(), free, kept).parameters
    fitted = np.where(weight > 0, rate, 0.0) * exposure
    return {
        **constrain(spec, free, kept).parameters._asdict(),
        **{f"other_{name}": part for name, part in other._asdict().items()},
        "rate": rate * np.exp(ahead(step))[:, None],
        "loglik": (weight * likelihood.log_likelihood(deaths, fitted)).sum((1, 2)),
        "deviance": (weight * likelihood.deviance(deaths, fitted)).sum((1, 2)),
        "npar": npar,
        "nobs": (weight > 0).sum((1, 2)),
        "status": status.astype(object),
    }
