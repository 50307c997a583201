"""`bootstrap`: the sampling error of a fit's parameters, by refitting it to resampled deaths."""

import warnings
from collections.abc import Mapping
from concurrent.futures import Executor
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from mortbridge.arrays import Bools, Floats, Ints
from mortbridge.axes import year_step
from mortbridge.backends import BACKENDS, get_backend
from mortbridge.backends.structure import Parameters
from mortbridge.data.dispersion import dispersion_note, variance_factor
from mortbridge.errors import ArgumentError, require_choice, require_count, require_flag, require_type
from mortbridge.execution import resolve_seed, stream
from mortbridge.execution.records import map_arrays, take_rows
from mortbridge.models.definition.catalogue import model_name
from mortbridge.models.definition.specification import Specification
from mortbridge.models.estimation.batches import Observed, observed, run_in_groups
from mortbridge.models.estimation.records import Precedent, has_converged, prepare
from mortbridge.models.results.fit import Fit
from mortbridge.models.results.labelling import by_series
from mortbridge.models.results.variables import label_size, series_sizes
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
        spec = self.fit.specification
        return spec.sharing.read(spec, self.dataset)

    def heading(self) -> str:
        fit, method = self.fit, self.options["method"]
        return (
            f"Bootstrap ({fit.family.name if method == 'poisson' else method}) of the {model_name(fit)} model"
        )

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
        method: `"poisson"` draws deaths around the fitted ones (Brouhns, Denuit and Van Keilegom, 2005),
            from the fit's own family, whichever that is. `"residual"` resamples deviance residuals (Koissi,
            Shapiro and Hognas, 2006), and so keeps any overdispersion.
        overdispersion: Give the resampled deaths the variance that the real ones have around the fit, which
            is `fit.dispersion()` times the family's, and at least that. Draws are then negative binomial, or
            beta-binomial; residuals are widened for the parameters that were fitted.
        seed: Fixes the draws, however the work is split.
        backend: By default the fit's.
        workers: Local processes to use.
        executor: Any `concurrent.futures` executor, or a Dask client.

    Returns:
        A `Bootstrap`: the fit's parameters, such as `alpha`, `beta` and `kappa`, and `converged`, each along
        `sample`. Its `fit` is the fit itself.

    Examples:
        >>> data = mb.example().select(sex="male", ages=(60, 79), years=(2005, 2019)).total()  # simulated
        >>> refits = mb.bootstrap(mb.fit(data, "lc"), samples=20, seed=1)
        >>> refits["kappa"].std("sample").dims
        ('cause', 'year')
    """
    require_type("bootstrap", fit, Fit, "a fit from mb.fit")
    require_choice("method", method, ("poisson", "residual"))
    overdispersion = require_flag("overdispersion", overdispersion)
    if fit.options.get("smooth") or fit.options.get("coding_years"):
        raise ArgumentError("bootstrap takes a plain fit. Fit pci without coding_years and smooth.")
    if not fit.specification.sharing.can_be_resampled:
        raise ArgumentError(
            f"bootstrap does not take a {fit.specification.name} fit. For the error in its trend, pass "
            "drift_uncertainty=True to mb.forecast."
        )
    samples = require_count("samples", samples)
    seed = resolve_seed(seed)
    backend = fit.backend if backend is None else require_choice("backend", backend, BACKENDS)
    spec, like = fit.specification, fit["converged"]
    dispersion = fit.dispersion()
    widening = _widening(fit, method, dispersion) if overdispersion else np.ones(like.size)
    originals = _originals(fit, widening, warm=backend == fit.backend)

    def task(draws: Ints) -> _Task:
        series = draws % like.size
        cells = observed(
            fit.dataset, fit.dataset.variables.get("weight"), fit.dataset.variables.get("offset"), series
        )
        return _Task(cells, take_rows(originals, series), draws)

    sizes = {"sample": samples, **series_sizes(fit["deaths"])}
    gathered = run_in_groups(
        partial(_refit, spec, backend, method, seed),
        task,
        spec=spec,
        sizes=sizes,
        backend=backend,
        label="Bootstrap",
        workers=workers,
        executor=executor,
    )
    variables = spec.sharing.label(spec, gathered.rows.parameters, sizes, year_step(fit["year"].values))
    variables["converged"] = by_series(
        sizes, (), gathered.rows.converged, "whether the refit reached a unique maximum"
    )
    if spec.family.has_size:
        variables["size"] = label_size(gathered.rows.size, sizes)
    dataset = nest(
        xr.Dataset(variables, {**fit.dataset.coords, "sample": np.arange(samples)}), "fit", fit.dataset
    )
    short = like & ~dataset["converged"].all("sample")
    notes = note_on(
        short, "Some refits did not converge (see `converged`); a forecast uses the fit in their place"
    )
    notes += [f"Some refits failed, and are NaN: {reason}" for reason in gathered.failed_by_reason()]
    if overdispersion or method == "poisson":
        notes += dispersion_note(dispersion, "bootstrap's samples", overdispersion, spec.family.adjective)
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


class _Original(NamedTuple):
    """By series: what a refit takes from the fit."""

    rate: Floats
    size: Floats
    widening: Floats
    precedent: Precedent


class _Task(NamedTuple):
    observed: Observed
    original: _Original
    draws: Ints  # numbered through samples, then populations, then causes


class _Refits(NamedTuple):
    parameters: Parameters
    size: Floats
    converged: Bools


def _originals(fit: Fit, widening: Floats, warm: bool) -> _Original:
    """`warm` says whether the refits may start from the fit."""
    series, ages = fit["converged"].size, fit["age"].size
    # A fit has `thin` and `open_npar` only where its model needs them.
    precedent = Precedent(
        start=map_arrays(np.nan_to_num, fit.parameters) if warm else None,
        thin=fit["thin"].values.reshape(series, ages) if "thin" in fit else np.zeros((series, ages), bool),
        fallback=fit.fallback.values.ravel(),
        open_npar=fit["open_npar"].values.ravel() if "open_npar" in fit else np.zeros(series, int),
    )
    size = fit["size"].fillna(np.inf).values.ravel() if "size" in fit else np.full(series, np.inf)
    return _Original(fit["rate"].values.reshape(series, ages, -1), size, widening, precedent)


def _refit(spec: Specification, backend: str, method: str, seed: int, task: _Task) -> _Refits:
    batch = prepare(spec.family, *task.observed)
    fitted = batch.fitted(spec.family, np.nan_to_num(task.original.rate))
    deaths = np.empty_like(fitted)
    for i, draw in enumerate(task.draws):
        rng, widening = stream(seed, "bootstrap", draw), task.original.widening[i]
        family = spec.family.with_size(task.original.size[i])
        if method == "residual":
            residual = family.deviance_residual(batch.deaths[i], fitted[i], batch.exposure[i])
            pool = residual[fitted[i] > 0] * np.sqrt(widening)
            drawn = rng.choice(pool, residual.shape) if pool.size else np.zeros_like(residual)
            deaths[i] = family.deaths_with_residual(drawn, fitted[i], batch.exposure[i])
        else:
            deaths[i] = family.draw(rng, fitted[i], batch.exposure[i], widening)
    resampled = batch._replace(deaths=deaths)
    if task.original.precedent.start is not None:
        resampled = resampled.with_size(task.original.size)
    found = spec.sharing.estimate(spec, backend, resampled, precedent=task.original.precedent, fallback=None)
    return _Refits(found.parameters, found.size, has_converged(found.status))
