"""What the first period index says about each cause (Cairns, 2023, section 6.3)."""

from collections.abc import Mapping
from statistics import NormalDist
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mortbridge.data.dispersion import dispersion_note, variance_factor
from mortbridge.data.selection import require_label
from mortbridge.errors import ArgumentError, require_choice, require_flag, require_type
from mortbridge.models.definition.catalogue import family_of
from mortbridge.models.estimation.records import Fallback
from mortbridge.models.results.fit import Fit
from mortbridge.results import Result
from mortbridge.results.labels import defined, note_on, population_dims
from mortbridge.results.tolerances import Tolerance, models


class PeriodEffects(Result):
    """The first period index with its conditional 95% interval, shifted to start at 0, and its volatility."""

    kind = "period_effects"
    title = "Period effects"

    def key_figures(self) -> pd.DataFrame:
        return self.dataset[["volatility", "sampling_volatility"]].to_dataframe(self["volatility"].dims)[
            ["volatility", "sampling_volatility"]
        ]

    def tolerances(self, other: Result) -> Mapping[str, Tolerance | None]:
        return dict.fromkeys(map(str, self.dataset.data_vars), models.FLAT)

    def relative_improvement(self, **pair: tuple[Any, Any]) -> xr.DataArray:
        """How much further the first of two causes or populations has fallen than the second, in log rate.

        For example `relative_improvement(cause=("Lung cancer", "COPD"))` or `(sex=("female", "male"))`.
        """
        if len(pair) != 1 or np.shape(next(iter(pair.values()))) != (2,):
            raise ArgumentError('Name one pair, as in relative_improvement(cause=("A", "B")).')
        ((dim, labels),) = pair.items()
        require_choice("The dimension of the pair", dim, ["cause", *population_dims(self.dataset)])
        one, other = (require_label(self.dataset, dim, label) for label in labels)
        first, second = (self["shifted"].sel({dim: label}, drop=True) for label in (one, other))
        text = f"fall in the {family_of(self).predictor} since the first year: {one} less {other}"
        return defined((second - first).rename("relative_improvement"), text)


def period_effects(fit: Fit, *, overdispersion: bool = False) -> PeriodEffects:
    """The first period index of a fit in which it moves all ages alike, such as `cce`, `cbdx` or `apc`.

    Its interval is conditional on all other parameters: the standard error is one over the root of the
    year's fitted deaths. An open age group that the fit set apart does not count in those.

    Args:
        fit: From `mb.fit`.
        overdispersion: Widen the interval, and `sampling_volatility`, by the root of `fit.dispersion()`.

    Returns:
        `kappa`, its `lower` and `upper` ends, `kappa_se` and `shifted` by cause and year; `volatility` and
        `sampling_volatility` by cause. They follow Cairns (2023, section 6.3).

    Examples:
        >>> data = mb.example().select(sex="male", ages=(60, 79), years=(2005, 2019)).total()  # simulated
        >>> float(mb.period_effects(mb.fit(data, "apc"))["shifted"][0, 0])
        0.0
    """
    require_type("period_effects", fit, Fit, "a fit from mb.fit")
    overdispersion = require_flag("overdispersion", overdispersion)
    spec = fit.specification
    if not len(spec.structure.by_age) or (spec.structure.by_age[0] != 1).any():
        raise ArgumentError(
            f"{spec.name} has no period index that moves all ages alike. Use cce, cbdx or apc."
        )
    kappa = fit["level_kappa" if spec.improvement else "kappa"]
    kappa = kappa.isel(term=0, drop=True) if "term" in kappa.dims else kappa
    dispersion = fit.dispersion()
    error = _standard_error(fit)
    if overdispersion:
        error = error * variance_factor(dispersion) ** 0.5
    margin = NormalDist().inv_cdf(0.975) * error
    start = kappa.isel(year=kappa.notnull().argmax("year"), drop=True)
    steps = kappa.diff("year")
    count = steps.count("year")
    squares = ((steps - steps.mean("year")) ** 2).sum("year")
    dataset = xr.Dataset(
        {
            "kappa": defined(kappa, f"first period index of the {spec.family.predictor}"),
            "lower": defined(kappa - margin, "lower end of its conditional 95% interval"),
            "upper": defined(kappa + margin, "upper end of its conditional 95% interval"),
            "kappa_se": defined(error, "its conditional standard error"),
            "shifted": defined(kappa - start, "the index less its first value"),
            "volatility": defined(
                (squares / (count - 1).where(count > 1)) ** 0.5, "standard deviation of its yearly steps"
            ),
            "sampling_volatility": defined(
                (2 * (error**2).mean("year")) ** 0.5, "the volatility that sampling noise alone would give"
            ),
        }
    )
    notes = dispersion_note(dispersion, "intervals", overdispersion, spec.family.adjective)
    notes += note_on(_has_no_index(fit), "A trend that is straight or level has no interval by year")
    return PeriodEffects.derive(
        fit, dataset, notes, options={"overdispersion": overdispersion, "family": spec.family.name}
    )


def _standard_error(fit: Fit) -> xr.DataArray:
    """By series and year: that of the period index, if all other parameters are known."""
    information = fit.working_weight()
    if "open_npar" in fit:
        information = information.where((fit["open_npar"] == 0) | (fit["age"] < fit["age"].max()))
    information = information.sum("age")
    return information.where((information > 0) & ~_has_no_index(fit)) ** -0.5


def _has_no_index(fit: Fit) -> xr.DataArray:
    return fit.fallback.isin([Fallback.STRAIGHT_TREND.value, Fallback.NO_TREND.value])
