"""`pci` with coding steps taken out, and with smooth terms (Villegas et al., 2021, section 5.3)."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from mortbridge.arrays import Bools
from mortbridge.backends import get_backend
from mortbridge.backends.structure import Parameters, on_cells
from mortbridge.cautions import quietly
from mortbridge.data import MortalityData
from mortbridge.data.dispersion import dispersion_note, variance_factor
from mortbridge.demography.standardised_rates import asdr
from mortbridge.execution.series import run_each
from mortbridge.models.definition.specification import Specification
from mortbridge.models.estimation.constraints import constrain
from mortbridge.models.estimation.records import Batch, Measured, Status
from mortbridge.models.pci.levels import NOT_SMOOTHED, Levels, Series, ahead, smoothed, without_steps
from mortbridge.models.pci.variants import variant
from mortbridge.models.results.fit import Fit, ImprovementFit
from mortbridge.models.results.variables import measured_variables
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
    general_notes: list[str],
    coding_years: Any,
    smooth: bool,
    overdispersion: bool,
    backend: str,
    workers: int | None = None,
    executor: Executor | None = None,
) -> Fit:
    """Take the significant coding steps out of a plain `pci` fit, or refit it with smooth terms and them.

    `general_notes` are those of the plain fit that are about its arguments, and not about its estimates.
    """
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
            plain=levels,
            deaths=scaled[i] * deaths[i],
            exposure=scaled[i] * exposure[i],
            revisions=np.array(revisions)[significant[i]],
            open_apart=apart[i],
        )
        for i, levels in enumerate(_levels_of(plain, grid, weight > 0))
    ]
    label = "Smoothing pci" if smooth else "Taking out coding steps"
    gathered = run_each(
        partial(smoothed if smooth else without_steps, years=years, backend=backend),
        series,
        if_failed=_failed(series[0].plain),
        label=label,
        workers=workers,
        executor=executor,
    )
    fits, more = gathered.rows, grid.notes(gathered, label)
    spec = plain.specification.as_defined()
    measured = _measured(spec, fits, Batch(deaths, exposure, weight))
    dataset = plain.dataset.drop_vars(["open_improvement", "trend_se"], errors="ignore")
    dataset = dataset.assign(measured_variables(spec, measured, data["deaths"])).assign_attrs(
        specification=spec.to_json()
    )
    coded = grid.unstack([fit.rate for fit in fits], "age", "year")
    dataset["rate"] = defined(coded, "fitted rate, with any coding steps", "per person-year")
    if smooth:
        dataset["npar"] = defined(dataset["npar"], "effective degrees of freedom")
        dataset["fallback"] = plain.fallback.where(
            grid.unstack([NOT_SMOOTHED in fit.notes for fit in fits]), ""
        )
        dataset = dataset.drop_vars("open_npar", errors="ignore")
        more += note_on_infants(data) + dispersion_note(dispersion, "smooth terms", overdispersion)
    if coding_years is not None:
        step = grid.unstack([fit.step for fit in fits], "year")
        dataset["coding_step"] = defined(step, "jump in the log rate that is put down to coding; else 0")
        dataset["coding_se"] = defined(
            grid.unstack([fit.se for fit in fits]), "root sum of squares of the steps' standard errors"
        )
    before = plain.notes
    if smooth:
        # The plain fit's other notes describe estimates that are now replaced.
        still_true = {*data.notes, *general_notes}
        before = [note if note in still_true else f"Before smoothing: {note}" for note in plain.notes]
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
        Levels(
            alpha=alpha,
            kappa=kappa,
            gamma=gamma,
            step=np.zeros(kappa.size),
            rate=rate,
            kept=used & (rate > 0),
            npar=npar,
            status=str(status),
        )
        for alpha, kappa, gamma, rate, npar, status, used in columns
    ]


def _failed(like: Levels) -> Levels:
    return Levels(
        alpha=np.full_like(like.alpha, np.nan),
        kappa=np.full_like(like.kappa, np.nan),
        gamma=np.full_like(like.gamma, np.nan),
        step=np.full_like(like.step, np.nan),
        rate=np.full_like(like.rate, np.nan),
        kept=np.zeros_like(like.kept),
        npar=np.nan,
        status=Status.FAILED.value,
        se=np.nan,
    )


def _measured(spec: Specification, fits: Sequence[Levels], batch: Batch) -> Measured:
    """The fits under the model's constraints. `rate` is free of the steps."""
    unconstrained = Parameters(
        alpha=np.nan_to_num([[fit.alpha] for fit in fits]),
        beta=spec.structure.zeros(len(fits)).beta,
        kappa=np.nan_to_num([[fit.kappa] for fit in fits]),
        gamma=np.nan_to_num([fit.gamma for fit in fits]),
    )
    kept, coded = np.array([fit.kept for fit in fits]), np.array([fit.rate for fit in fits])
    return Measured(
        parameters=constrain(spec, unconstrained, kept).parameters,
        alternative=constrain(spec.swapped(), unconstrained, kept).parameters,
        rate=coded * np.exp(ahead(np.array([fit.step for fit in fits])))[:, None],
        loglik=batch.log_likelihood(spec.family, coded),
        deviance=batch.deviance(spec.family, coded),
        npar=np.array([fit.npar for fit in fits]),
        nobs=batch.used.sum((1, 2)),
        status=np.array([fit.status for fit in fits], dtype=object),
    )
