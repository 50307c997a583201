"""The result of fitting a model."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr

from mortbridge.backends.structure import Parameters
from mortbridge.data import MortalityData
from mortbridge.models import likelihood
from mortbridge.models.catalogue import model_name
from mortbridge.models.labelling import read_parameters
from mortbridge.models.specification import Specification
from mortbridge.results import Result
from mortbridge.results.labels import defined
from mortbridge.results.tolerances import Tolerance, models

COUNTS = (
    "npar",
    "nobs",
    "converged",
    "status",
    "thin",
    "fallback",
    "open_npar",
    "deaths",
    "exposure",
    "weight",
)


class Fit(Result):
    """A model's parameters, fitted rates and measures of fit for every cause, with its data."""

    kind = "fit"

    @property
    def specification(self) -> Specification:
        """The model on this fit's ages and years."""
        return Specification.from_json(self.dataset.attrs["specification"], self.dataset.sizes["year"])

    @property
    def parameters(self) -> Parameters:
        """The level parameters as plain arrays, one row per series."""
        return read_parameters(self.dataset, self.specification)

    @property
    def data(self) -> MortalityData:
        """The deaths and exposures that were fitted."""
        data = MortalityData.derive(
            self, self.dataset[["deaths", "exposure"]].drop_attrs(deep=False), backend="python"
        )
        return MortalityData(
            data.dataset, self.notes[: int(self.dataset.attrs.get("data_notes", len(self.notes)))]
        )

    @property
    def weight(self) -> xr.DataArray:
        """Each cell's weight in the likelihood; zero where it is missing, clipped or left out."""
        used = self["deaths"].notnull() & (self["exposure"] > 0)
        return (used * self.dataset.get("weight", 1.0)).transpose(*self["deaths"].dims)

    @property
    def fallback(self) -> xr.DataArray:
        """By series: the simpler model that it fell back on, or an empty text."""
        return self.dataset.get("fallback", xr.full_like(self["status"], "", dtype=object))

    def residuals(self) -> xr.DataArray:
        """Deviance residuals by cause, age and year; NaN where a cell has no weight."""
        fitted = (self["rate"] * self["exposure"]).where(self.weight > 0)
        residual = xr.apply_ufunc(likelihood.deviance_residual, self["deaths"], fitted) * np.sqrt(self.weight)
        return defined(residual.rename("residual"), "signed root of the cell's deviance")

    def dispersion(self) -> xr.DataArray:
        """By series: the variance of deaths around the fitted ones, over that of Poisson counts.

        It is Pearson's statistic over its degrees of freedom, so it includes the model's lack of fit. Cells
        that expect under one death are left out, since a single death there would swamp the sum.
        """
        cells = ["age", "year"]
        fitted = self["rate"] * self["exposure"]
        fitted = fitted.where((self.weight > 0) & (fitted >= 1))
        weight = self.weight.where(fitted.notnull())
        pearson = ((self["deaths"] - fitted) ** 2 / fitted).weighted(weight.fillna(0)).mean(cells)
        nobs = self["nobs"] if "cause" in self["npar"].dims else self["nobs"].sum("cause")
        freedom = (nobs - self["npar"]).where(nobs > self["npar"])
        return defined((pearson * nobs / freedom).rename("dispersion"), "variance of deaths over their mean")

    def heading(self) -> str:
        return f"Poisson {model_name(self)} model, fitted in {'R' if self.backend == 'r' else 'Python'}"

    def key_figures(self) -> pd.DataFrame:
        names = [name for name in ("average_improvement", "loglik", "npar", "bic", "status") if name in self]
        if (self.fallback != "").any():
            names.append("fallback")
        return self.dataset[names].to_dataframe(self["loglik"].dims)[names]

    def tolerances(self, other: Result) -> Mapping[str, Tolerance | None]:
        spec = self.specification
        product = bool(spec.structure.free.any()) or spec.effects > 0
        parameter = (
            models.LINEAR if not product else models.FLAT if spec.structure.cohorts else models.PRODUCT
        )
        return {str(name): parameter for name in self.dataset.data_vars if name not in COUNTS} | {
            "rate": models.PRODUCT_RATE if product else models.RATE,
            "loglik": models.LIKELIHOOD,
            "deviance": models.DEVIANCE,
            "bic": models.DEVIANCE,
            # A fit saved by an earlier release lacks these.
            **{name: None for name in ("fallback", "trend_se") if name not in self or name not in other},
        }


class ImprovementFit(Fit):
    """A fit whose `alpha`, `kappa` and `gamma` are yearly improvements. The level model's are `level_*`."""

    kind = "improvement_fit"


class CommonCohortFit(Fit):
    """A joint fit in which each cause's `gamma` is its `delta` times the common effects `chi`."""

    kind = "common_cohort_fit"
