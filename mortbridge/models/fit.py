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

COUNTS = ("npar", "nobs", "converged", "status", "thin", "deaths", "exposure", "weight")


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

    def residuals(self) -> xr.DataArray:
        """Deviance residuals by cause, age and year; NaN where a cell has no weight."""
        fitted = (self["rate"] * self["exposure"]).where(self.weight > 0)
        residual = xr.apply_ufunc(likelihood.deviance_residual, self["deaths"], fitted) * np.sqrt(self.weight)
        return defined(residual.rename("residual"), "signed root of the cell's deviance")

    def heading(self) -> str:
        return f"Poisson {model_name(self)} model, fitted in {'R' if self.backend == 'r' else 'Python'}"

    def key_figures(self) -> pd.DataFrame:
        names = [name for name in ("average_improvement", "loglik", "npar", "bic", "status") if name in self]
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
        }


class ImprovementFit(Fit):
    """A fit whose `alpha`, `kappa` and `gamma` are yearly improvements. The level model's are `level_*`."""

    kind = "improvement_fit"


class CommonCohortFit(Fit):
    """A joint fit in which each cause's `gamma` is its `delta` times the common effects `chi`."""

    kind = "common_cohort_fit"
