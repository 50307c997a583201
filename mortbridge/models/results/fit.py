"""The result of fitting a model."""

import json
from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr

from mortbridge.backends.structure import Parameters
from mortbridge.data import MortalityData
from mortbridge.families import POISSON, Family
from mortbridge.models.definition.catalogue import model_name
from mortbridge.models.definition.specification import Specification
from mortbridge.models.joint.sharing import Sharing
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
    "offset",
)


class Fit(Result):
    """A model's parameters, fitted rates and measures of fit for every cause, with its data.

    `mb.fit` makes it, and lists its variables.

    Examples:
        >>> data = mb.example().select(sex="male", ages=(60, 79), years=(2005, 2019))  # simulated
        >>> fit = mb.fit(data, "lc")
        >>> fit.residuals().dims, fit.family.name
        (('cause', 'age', 'year'), 'poisson')
    """

    kind = "fit"

    @property
    def specification(self) -> Specification:
        """The model on this fit's ages and years."""
        saved, years = self.dataset.attrs["specification"], self.dataset.sizes["year"]
        return Specification.from_json(saved, years, Sharing.from_saved)

    @property
    def family(self) -> Family:
        """The likelihood that was maximised."""
        return self.specification.family

    @property
    def parameters(self) -> Parameters:
        """The level parameters as plain arrays, one row per series."""
        spec = self.specification
        return spec.sharing.read(spec, self.dataset)

    @property
    def data(self) -> MortalityData:
        """The deaths and exposures that were fitted."""
        data = MortalityData.derive(
            self, self.dataset[["deaths", "exposure"]].drop_attrs(deep=False), backend="python"
        )
        attrs = self.dataset.attrs
        if "notes_of_data" in attrs:
            return MortalityData(data.dataset, json.loads(attrs["notes_of_data"]))
        # The first release saved how many of the fit's first notes were the data's.
        return MortalityData(data.dataset, self.notes[: int(attrs.get("data_notes", len(self.notes)))])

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
        fitted = self._fitted_deaths().where(self.weight > 0)
        residual = xr.apply_ufunc(
            self._family_by_cell().deviance_residual, self["deaths"], fitted, self._at_risk()
        )
        residual = residual * np.sqrt(self.weight)
        return defined(residual.rename("residual"), "signed root of the cell's deviance")

    def dispersion(self) -> xr.DataArray:
        """By series: the variance of deaths around the fitted ones, over the family's, such as Poisson.

        It is Pearson's statistic over its degrees of freedom, so it includes the model's lack of fit. Cells
        that expect under one death are left out, since a single death there would swamp the sum.
        """
        cells = ["age", "year"]
        fitted = self._fitted_deaths()
        fitted = fitted.where((self.weight > 0) & (fitted >= 1))
        weight = self.weight.where(fitted.notnull())
        variance = xr.apply_ufunc(self._family_by_cell().variance, fitted, self._at_risk())
        pearson = ((self["deaths"] - fitted) ** 2 / variance).weighted(weight.fillna(0)).mean(cells)
        nobs = self["nobs"].sum([dim for dim in self["nobs"].dims if dim not in self["npar"].dims])
        freedom = (nobs - self["npar"]).where(nobs > self["npar"])
        usual = "their mean" if self.family == POISSON else f"the {self.family.adjective} variance"
        return defined((pearson * nobs / freedom).rename("dispersion"), f"variance of deaths over {usual}")

    def working_weight(self) -> xr.DataArray:
        """By cell: one over the variance of its predictor, were that estimated from the cell alone."""
        at_risk, fitted = self._at_risk(), self._fitted_deaths()
        information, _ = self._family_by_cell().working(self["deaths"].values, fitted.values, at_risk.values)
        return fitted.copy(data=information) * self.weight

    def _family_by_cell(self) -> Family:
        if "size" not in self:
            return self.family
        return self.family.with_size(self["size"].fillna(np.inf).values[..., None, None])

    def _at_risk(self) -> xr.DataArray:
        deaths = self["deaths"]
        exposure = self["exposure"].variable.set_dims(deaths.sizes).values
        return deaths.copy(data=self.family.at_risk(deaths.values, exposure))

    def _fitted_deaths(self) -> xr.DataArray:
        return xr.apply_ufunc(self.family.fitted, self["rate"], self._at_risk())

    def _is_bilinear(self) -> bool:
        """Whether the model holds a product of parameters, which two solvers reach less exactly."""
        return bool(self.specification.structure.free.any())

    def heading(self) -> str:
        language = "R" if self.backend == "r" else "Python"
        return f"{self.family.title} {model_name(self)} model, fitted in {language}"

    def key_figures(self) -> pd.DataFrame:
        names = [
            name
            for name in ("average_improvement", "size", "loglik", "npar", "bic", "status")
            if name in self
        ]
        if (self.fallback != "").any():
            names.append("fallback")
        return self.dataset[names].to_dataframe(self["loglik"].dims)[names]

    def tolerances(self, other: Result) -> Mapping[str, Tolerance | None]:
        parameter, rate = models.LINEAR, models.RATE
        if self._is_bilinear():
            parameter = models.FLAT if self.specification.structure.cohorts else models.PRODUCT
            rate = models.PRODUCT_RATE
        return {str(name): parameter for name in self.dataset.data_vars if name not in COUNTS} | {
            "rate": rate,
            **{name: own for name, own in (("q", rate), ("size", models.SIZE)) if name in self},
            "loglik": models.LIKELIHOOD,
            "deviance": models.DEVIANCE,
            "bic": models.DEVIANCE,
            # A fit saved by an earlier release lacks these.
            **{name: None for name in ("fallback", "trend_se") if name not in self or name not in other},
        }


class ImprovementFit(Fit):
    """A fit whose `alpha`, `kappa` and `gamma` are yearly improvements. The level model's are `level_*`."""

    kind = "improvement_fit"
