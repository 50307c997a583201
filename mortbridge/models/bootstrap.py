"""`bootstrap`: the sampling error of a fit's parameters, by refitting it to resampled deaths."""

import warnings
from collections.abc import Mapping
from concurrent.futures import Executor
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from mortbridge.arrays import Floats
from mortbridge.backends import BACKENDS, get_backend
from mortbridge.backends.structure import Parameters
from mortbridge.data.dispersion import dispersion_note, variance_factor
from mortbridge.errors import ArgumentError, require_choice, require_count, require_flag, require_type
from mortbridge.execution import Chunks, resolve_seed, stream
from mortbridge.models import likelihood
from mortbridge.models.batches import Rows, run_series, series_per_task
from mortbridge.models.catalogue import model_name
from mortbridge.models.estimation import estimate, prepare
from mortbridge.models.fit import Fit
from mortbridge.models.fit_variables import common_effects
from mortbridge.models.fitting import series_cells
from mortbridge.models.labelling import by_series, label_parameters, read_parameters
from mortbridge.models.records import Precedent, has_converged
from mortbridge.models.specification import Specification
from mortbridge.results import Result
from mortbridge.results.labels import note_on
from mortbridge.results.nesting import nest, unnest
from mortbridge.results.tolerances import Tolerance, models


class Bootstrap(Result):
    """A fit's parameters along `sample`. `mb.forecast` takes it in place of the fit."""

    kind = "bootstrap"

    @property
    def fit(self) -> Fit:
        """The fit that was resampled."""
        return unnest(self, "fit")

    @property
    def parameters(self) -> Parameters:
        """The level parameters as plain arrays, one row for each sample of each series."""
        return read_parameters(self.dataset, self.fit.specification)

    def heading(self) -> str:
        return f"Bootstrap ({self.options['method']}) of the {model_name(self.fit)} model"

    def key_figures(self) -> pd.DataFrame:
        names = [name for name in ("alpha", "beta", "kappa", "gamma") if name in self]
        table = {"share converged": self["converged"].mean("sample")}
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            for name in names:
                error = self[name].std("sample", ddof=1)
                table[f"median s.e. of {name}"] = error.median(set(error.dims) - set(self["converged"].dims))
        return pd.DataFrame({name: column.to_series() for name, column in table.items()})

    def tolerances(self, other: Result) -> Mapping[str, Tolerance | None]:
        return {str(name): models.FLAT for name in self.dataset.data_vars if name != "converged"}


def bootstrap(
    fit: Fit,
    samples: int = 1000,
    *,
    method: str = "poisson",
    overdispersion: bool = False,
    seed: int | None = None,
    backend: str | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
) -> Bootstrap:
    """Refit a model to `samples` sets of resampled deaths, each starting from the fit.

    Args:
        fit: From `mb.fit`.
        samples: The number of refits of each series.
        method: `"poisson"` draws deaths around the fitted ones (Brouhns, Denuit and Van Keilegom, 2005).
            `"residual"` resamples deviance residuals (Koissi, Shapiro and Hognas, 2006), and so keeps
            any overdispersion.
        overdispersion: Give the resampled deaths the variance that the real ones have around the fit, which
            is `fit.dispersion()` times the Poisson one, and at least that. Draws are then negative binomial;
            residuals are widened for the parameters that were fitted.
        seed: Fixes the draws, however the work is split.
        backend: By default the fit's.
        workers: Local processes to use.
        executor: Any `concurrent.futures` executor, or a Dask client.
    """
    require_type("bootstrap", fit, Fit, "a fit from mb.fit")
    require_choice("method", method, ("poisson", "residual"))
    overdispersion = require_flag("overdispersion", overdispersion)
    if fit.options.get("smooth") or fit.options.get("coding_years"):
        raise ArgumentError("bootstrap takes a plain fit. Fit pci without coding_years and smooth.")
    samples = require_count("samples", samples)
    seed = resolve_seed(seed)
    backend = fit.backend if backend is None else require_choice("backend", backend, BACKENDS)
    spec, like = fit.specification, fit["converged"]
    size = series_per_task(spec, backend, like.sizes["cause"])
    dispersion = fit.dispersion()
    widening = _widening(fit, method, dispersion) if overdispersion else np.ones(like.size)
    tasks = Chunks(samples * like.size, size, partial(_task, fit, fit.parameters, widening))
    work = partial(_refit, spec, backend, method, seed, backend == fit.backend)
    rows, failures = run_series(
        work, tasks, joint=spec.effects > 0, label="Bootstrap", workers=workers, executor=executor
    )
    lead = {"sample": samples, **{str(dim): count for dim, count in like.sizes.items()}}
    p = Parameters(*(rows[name] for name in Parameters._fields))
    variables = label_parameters(spec, p, lead, int(np.diff(fit["year"].values[:2])[0]))
    variables |= common_effects(spec, p.gamma, lead) if spec.effects else {}
    variables["converged"] = by_series(
        lead, (), rows["converged"], "whether the refit reached a unique maximum"
    )
    dataset = nest(
        xr.Dataset(variables, {**fit.dataset.coords, "sample": np.arange(samples)}), "fit", fit.dataset
    )
    short = like & ~dataset["converged"].all("sample")
    notes = note_on(
        short, "Some refits did not converge (see `converged`); a forecast uses the fit in their place"
    )
    notes += [f"Some refits failed, and are NaN: {reason}" for reason in dict.fromkeys(failures.values())]
    if overdispersion or method == "poisson":
        notes += dispersion_note(dispersion, "bootstrap's samples", overdispersion)
    options = {"samples": samples, "method": method, "overdispersion": overdispersion}
    versions = get_backend(backend).versions()
    return Bootstrap.derive(
        fit, dataset, notes, options=options, backend=backend, versions=versions, seed=seed
    )


def _widening(fit: Fit, method: str, dispersion: xr.DataArray) -> Floats:
    """By series: the factor on the variance that the method would otherwise give."""
    if method == "poisson":
        return variance_factor(dispersion).values.ravel()
    residuals = (fit.residuals() ** 2).sum(["age", "year"]) / fit.weight.sum(["age", "year"]).where(
        fit["nobs"]
    )
    return variance_factor(variance_factor(dispersion) / residuals.where(residuals > 0)).values.ravel()


def _task(fit: Fit, parameters: Parameters, widening: Floats, span: slice) -> Rows:
    """Draws are numbered through samples, then populations, then causes."""
    draw = np.arange(span.start, span.stop)
    series = draw % len(parameters.alpha)
    variables = fit.dataset.variables
    task = series_cells(fit.dataset, variables.get("weight"), series) | parameters.take(series)._asdict()
    like = fit["converged"]
    # A fit has `thin` and `open_npar` only where its model needs them.
    settled = {
        "rate": fit["rate"].values.reshape(like.size, *task["deaths"].shape[1:]),
        "thin": np.zeros((like.size, fit["age"].size), dtype=bool),
        "widening": widening,
        "fallback": fit.fallback.values.ravel(),
        "open_npar": np.zeros(like.size, dtype=int),
    }
    for name in ("thin", "open_npar"):
        if name in variables:
            settled[name] = variables[name].values.reshape(settled[name].shape)
    task |= {name: values[series] for name, values in settled.items()}
    return task | {"draw": draw}


def _refit(spec: Specification, backend: str, method: str, seed: int, warm: bool, task: Rows) -> Rows:
    batch = prepare(task["deaths"], task["exposure"], task["weight"])
    fitted = np.where(batch.weight > 0, np.nan_to_num(task["rate"]), 0.0) * batch.exposure
    draws = [stream(seed, "bootstrap", draw) for draw in task["draw"]]
    resample = _by_draws if method == "poisson" else _by_residuals
    each = zip(draws, batch.deaths, fitted, task["widening"], strict=True)
    deaths = np.array([resample(*series) for series in each], dtype=float)
    start = Parameters(*(np.nan_to_num(task[name]) for name in Parameters._fields)) if warm else None
    precedent = Precedent(start, task["thin"], task["fallback"], task["open_npar"])
    found = estimate(spec, backend, batch._replace(deaths=deaths), precedent)
    return found.parameters._asdict() | {"converged": has_converged(found.status)}


def _by_draws(rng: np.random.Generator, deaths: Floats, fitted: Floats, widening: float) -> np.ndarray:
    """Poisson deaths, whose means are gamma variates where the variance is to be `widening` times that."""
    if widening > 1:
        fitted = rng.gamma(fitted / (widening - 1), widening - 1)
    return rng.poisson(fitted)


def _by_residuals(rng: np.random.Generator, deaths: Floats, fitted: Floats, widening: float) -> Floats:
    pool = likelihood.deviance_residual(deaths, fitted)[fitted > 0] * np.sqrt(widening)
    return likelihood.deaths_with_residual(rng.choice(pool, fitted.shape), fitted) if pool.size else fitted
