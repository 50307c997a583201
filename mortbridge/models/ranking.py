"""`rank_models`: several models on the same cells, ranked by BIC."""

from collections.abc import Mapping, Sequence
from inspect import signature
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mortbridge.backends import get_backend
from mortbridge.data import MortalityData
from mortbridge.data.dispersion import dispersion_note, variance_factor
from mortbridge.data.selection import is_single
from mortbridge.errors import ArgumentError, require_choice, require_count, require_flag
from mortbridge.execution import progress
from mortbridge.families import BINOMIAL, FAMILIES, POISSON
from mortbridge.models.definition.catalogue import ALL_MODELS, COMMON_COHORTS
from mortbridge.models.definition.terms import Model
from mortbridge.models.joint.sharing import Sharing
from mortbridge.models.maximum_likelihood import fit
from mortbridge.models.results.fit import Fit
from mortbridge.results import Result
from mortbridge.results.labels import defined, note_on
from mortbridge.results.tolerances import Tolerance
from mortbridge.results.tolerances import models as tolerance


class Ranking(Result):
    """`bic` and `rank` by cause and model, with each model's `alpha`, `beta`, `kappa` and `gamma`."""

    kind = "ranking"
    title = "Models ranked by BIC (1 is best)"

    def key_figures(self) -> pd.DataFrame:
        return self["rank"].to_series().unstack("model", sort=False)

    def tolerances(self, other: Result) -> Mapping[str, Tolerance | None]:
        parameters = dict.fromkeys(("alpha", "beta", "kappa", "gamma"), tolerance.FLAT)
        return {
            **parameters,
            "size": tolerance.SIZE,
            "loglik": tolerance.LIKELIHOOD,
            "bic": tolerance.DEVIANCE,
        }


def rank_models(
    data: MortalityData,
    models: Sequence[str | Model],
    clip: int = 0,
    *,
    overdispersion: bool = False,
    **options: Any,
) -> Ranking:
    """Fit each model to every cause, and rank them by BIC. `clip` and `options` go to `mb.fit`.

    Models whose BICs are within 0.01 share a rank. A fit that did not converge has no rank, nor has one that
    fell back on a simpler model. All are fitted in one `family`.

    Args:
        overdispersion: Divide each log-likelihood in the BIC by the dispersion of the model that leaves the
            least. Deaths that vary more than Poisson counts otherwise favour the largest model.

    Returns:
        `bic` (Schwarz, 1978), `rank`, `loglik`, `npar`, `nobs` and `converged` by cause and model, and each
        model's `alpha`, `beta`, `kappa` and `gamma`.

    Examples:
        >>> data = mb.example().select(sex="male", ages=(60, 79), years=(2005, 2019)).total()  # simulated
        >>> sorted(mb.rank_models(data, ["lc", "apc"])["rank"].values.ravel().tolist())
        [1.0, 2.0]
    """
    overdispersion = require_flag("overdispersion", overdispersion)
    _require_options_of_fit(options, overdispersion)
    chosen = _listed("models", models)
    chosen = [
        model if isinstance(model, Model) else require_choice("model", model, ALL_MODELS) for model in chosen
    ]
    names = [model.name if isinstance(model, Model) else model for model in chosen]
    if not names or len(set(names)) < len(names):
        raise ArgumentError(f"rank_models needs a list of models with different names, not {names}.")
    if COMMON_COHORTS in chosen:
        raise ArgumentError(
            "cce has one BIC for all causes together. Compare it with mb.rank_common_cohorts."
        )
    for model in chosen:
        if isinstance(model, str) and model in Sharing.joint:
            raise ArgumentError(
                f"{model} has one BIC for all the series that it fits together, so it has no rank by series. "
                "Set its bic beside the sum of another fit's."
            )
    fits = []
    with progress("Ranking models", len(chosen)) as advance:
        for model in chosen:
            fits.append(fit(data, model, clip, **options))
            advance()
    stacked = xr.concat(
        [_comparable(one) for one in fits],
        pd.Index(names, name="model", dtype=object),
        data_vars="all",
        coords="minimal",
        compat="override",
        join="outer",
    )
    dispersion = xr.concat([one.dispersion() for one in fits], "model").min("model")
    if overdispersion:
        stacked["bic"] = _quasi_bic(stacked["bic"], stacked["loglik"], dispersion)
    fell_back = xr.concat([one.fallback != "" for one in fits], stacked.indexes["model"])
    bic = stacked["bic"].where(stacked["converged"] & ~fell_back)
    rank = 1 + (bic.rename(model="rival") < bic - 0.01).sum("rival")
    stacked["rank"] = defined(
        rank.where(bic.notnull()), "rank by BIC among the fits that converged; 1 is best"
    )
    for name in ("alpha", "beta", "kappa", "gamma"):
        if name in stacked:
            stacked[name] = defined(stacked[name], f"{name} as each model defines it; NaN where it has none")
    stacked.attrs = {"improvement": ",".join(str(int(one.specification.improvement)) for one in fits)}
    notes = [
        f"{name}: {note}"
        for name, one in zip(names, fits, strict=True)
        for note in one.notes
        if note not in data.notes
    ]
    notes += note_on(~stacked["converged"], "No rank, since the fit did not converge")
    text = "No rank, since the deaths are too few for the model and the BIC is that of a simpler one"
    notes += note_on(fell_back.transpose(*stacked["converged"].dims) & stacked["converged"], text)
    notes += _on_likelihood(fits[0], dispersion, overdispersion)
    ordered = stacked[["bic", "rank", *stacked.data_vars]].transpose(*fits[0]["bic"].dims, "model", ...)
    recorded = {
        "models": names,
        "family": fits[0].family.name,
        "clip": clip,
        "overdispersion": overdispersion,
    }
    return Ranking.derive(data, ordered, notes, options=recorded, **_engine(fits[0]))


class CommonCohortRanking(Result):
    """The joint `bic`, `loglik` and `npar` of `cce` fits and of separate `cbdx` fits, and `gamma`."""

    kind = "common_cohort_ranking"
    title = "Common cohort effects against separate ones"

    def key_figures(self) -> pd.DataFrame:
        names = ["loglik", "npar", "bic", "rank", "converged"]
        return self.dataset[names].to_dataframe(self["bic"].dims)[names]

    def tolerances(self, other: Result) -> Mapping[str, Tolerance | None]:
        return {"gamma": tolerance.FLAT, "loglik": tolerance.LIKELIHOOD, "bic": tolerance.DEVIANCE}


def rank_common_cohorts(
    data: MortalityData,
    effects: Sequence[int] = (1, 2, 3),
    clip: int = 0,
    *,
    overdispersion: bool = False,
    **options: Any,
) -> CommonCohortRanking:
    """Set `cce` with each number of `effects` beside separate `cbdx` fits, by BIC over all causes.

    With `overdispersion`, each cause's log-likelihood in the BIC is divided by the dispersion of its own fit.

    Returns:
        By model: the joint `bic`, `rank`, `loglik`, `npar` and `converged`, as Cairns (2023) compares them;
        and each cause's `gamma`.

    Examples:
        >>> data = mb.example().select(sex="male", ages=(60, 79), years=(2005, 2019))  # simulated
        >>> two = data.select(causes=["Cardiovascular", "Dementia"])
        >>> mb.rank_common_cohorts(two, effects=[1])["model"].values.tolist()
        ['separate', '1 common']
    """
    overdispersion = require_flag("overdispersion", overdispersion)
    _require_options_of_fit(options, overdispersion)
    counts = list(dict.fromkeys(require_count("effects", count) for count in _listed("effects", effects)))
    if not counts:
        raise ArgumentError("effects is empty. Give the numbers of common effects to try, such as [1, 2, 3].")
    fits = {"separate": fit(data, "cbdx", clip, **options)}
    fits |= {f"{count} common": fit(data, COMMON_COHORTS, clip, effects=count, **options) for count in counts}
    dispersion = fits["separate"].dispersion()
    scale = variance_factor(dispersion) if overdispersion else 1.0
    parts = []
    for one in fits.values():
        loglik, nobs = (one[name].sum("cause", skipna=False) for name in ("loglik", "nobs"))
        npar = one["npar"].sum("cause") if "cause" in one["npar"].dims else one["npar"]
        misfit = -2 * (one["loglik"] / scale).sum("cause", skipna=False)
        joint = {
            "bic": defined(npar * np.log(nobs) + misfit, "BIC over all causes; lower is better"),
            "loglik": defined(loglik, f"{one.family.title} log-likelihood over all causes"),
            "npar": defined(npar, "rank of the joint model"),
            "converged": defined(
                (one["converged"] | (one["deaths"].sum(["age", "year"]) == 0)).all("cause"),
                "whether every cause with deaths converged",
            ),
        }
        parts.append(xr.Dataset(joint | {"gamma": one["gamma"]}))
    stacked = xr.concat(parts, pd.Index(list(fits), name="model", dtype=object), data_vars="all")
    rank = 1 + (stacked["bic"].rename(model="rival") < stacked["bic"]).sum("rival")
    stacked["rank"] = defined(rank, "rank by BIC; 1 is best")
    notes = [f"{name}: {note}" for name, one in fits.items() for note in one.notes if note not in data.notes]
    notes += _on_likelihood(fits["separate"], dispersion, overdispersion)
    recorded = {"effects": counts, "clip": clip, "overdispersion": overdispersion}
    recorded["family"] = fits["separate"].family.name
    ordered = stacked.transpose(*data.populations, "model", ...)
    return CommonCohortRanking.derive(data, ordered, notes, options=recorded, **_engine(fits["separate"]))


def _require_options_of_fit(options: Mapping[str, Any], overdispersion: bool) -> None:
    known = [name for name, one in signature(fit).parameters.items() if one.kind == one.KEYWORD_ONLY]
    for name in options:
        require_choice("An option for mb.fit", name, known)
    family = options.get("family", POISSON.name)
    if not is_single(family):
        raise ArgumentError(
            "A ranking takes one family. A binomial likelihood is on another exposure, so its BIC cannot be "
            "set against the others. To choose between poisson and negative-binomial, compare two fits' bic."
        )
    if overdispersion and FAMILIES[require_choice("family", family, FAMILIES)].has_size:
        raise ArgumentError(
            f"The {family} likelihood allows for overdispersion itself. Drop overdispersion=."
        )


def _on_likelihood(one: Fit, dispersion: xr.DataArray, overdispersion: bool) -> list[str]:
    if one.family.has_size:
        return ["Each model has its own size, which takes up its lack of fit as well as the noise."]
    notes = dispersion_note(dispersion, "BICs", overdispersion, one.family.adjective)
    if one.family == BINOMIAL:
        notes.append("These BICs are on the initial exposure, and cannot be set against another family's.")
    return notes


def _listed(argument: str, given: Any) -> list[Any]:
    """One value or several, as a list."""
    if isinstance(given, Mapping):
        raise ArgumentError(f"{argument} must be a list, not a {type(given).__name__}.")
    return [given] if is_single(given) else list(given)


def _quasi_bic(bic: xr.DataArray, loglik: xr.DataArray, dispersion: xr.DataArray) -> xr.DataArray:
    scaled = bic + 2 * loglik - 2 * loglik / variance_factor(dispersion)
    return defined(scaled, "npar log(nobs) - 2 loglik / dispersion; lower is better")


def _comparable(one: Fit) -> xr.Dataset:
    names = ["bic", "loglik", "npar", "nobs", "converged", "size", "alpha", "beta", "kappa", "gamma"]
    part = one.dataset[[name for name in names if name in one]].assign_coords(one["deaths"].coords)
    for name in ("beta", "kappa"):
        if name in part and "term" not in part[name].dims:
            part[name] = part[name].expand_dims(term=[1], axis=-2)
    return part


def _engine(one: Fit) -> dict[str, Any]:
    return {"backend": one.backend, "versions": get_backend(one.backend).versions()}
