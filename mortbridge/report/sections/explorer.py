"""The explorer: the past, the trend and the forecast of any population, cause and age."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import xarray as xr

import mortbridge as mb
from mortbridge.errors import MortbridgeError
from mortbridge.report.blocks import Block, Chart, Outline, Series
from mortbridge.report.plausibility import doubts, marked
from mortbridge.report.series import BLUE, GREY, INK, RED, interval
from mortbridge.report.study import ENSEMBLE, TARGETED, Study
from mortbridge.results.labels import age_label

PER = 100_000
ALL_AGES = "All, standardised"


def explorer(study: Study) -> Iterator[Block]:
    study.require_rates()
    data = study.data
    standardised = None
    with suppress(MortbridgeError):
        standardised = study.standardised()
    observed = _by_age(study, data.rate)
    series = [Series("Observed", _with_all_ages(study, observed, standardised), "dots", INK)]
    caption = f"All ages are standardised on {study.settings.standard.name}. " if standardised else ""
    # The section that shows each analysis says why it is missing.
    with suppress(MortbridgeError):
        trend = study.joinpoints()["fitted"].expand_dims(age=[ALL_AGES])
        series.append(Series("Trend (joinpoint)", trend, "line", GREY))
    with suppress(MortbridgeError):
        fitted = _by_age(study, study.fit()["rate"], study.total_fit()["rate"].sum("cause", skipna=False))
        series.append(Series("Trend (Lee-Carter fit)", fitted, "line", GREY))
    with suppress(MortbridgeError):
        series += _ensemble(study, standardised is not None)
        caption += doubts({ENSEMBLE: study.ensemble()}) + (
            "At one age, the interval includes the chance in each year's number of deaths. For all ages it "
            "is that of the underlying rates."
        )
    with suppress(MortbridgeError):
        series += _published(study, standardised is not None)
    choices = {dim: series[0].values[dim].values.tolist() for dim in ("cause", "age")}
    yield Chart(
        data,
        "Death rates, past and projected",
        caption,
        "year",
        f"deaths per {PER:,} a year",
        series,
        choices,
        scale="from zero",
        is_explorer=True,
    )


def _ensemble(study: Study, standardise: bool) -> list[Series]:
    forecast = study.ensemble()
    standardised = _standardised(study, forecast, intervals=True) if standardise else None
    ends = []
    for level, side in ((0.025, "lower"), (0.975, "upper")):
        by_age = _by_age(
            study, *(forecast[name].sel(quantile=level) for name in ("rate_quantile", "total_quantile"))
        )
        ends.append(_with_all_ages(study, by_age, standardised, side, f"total_{side}"))
    central = _with_all_ages(study, _by_age(study, forecast["rate"]), standardised)
    lines = marked(Series("Forecast (the ensemble)", central, "line", BLUE), forecast)
    return [*lines, interval(ends[0], ends[1], BLUE)]


def _published(study: Study, standardise: bool) -> list[Series]:
    name = TARGETED if study.settings.targets else study.published_name
    forecast = study.targeted() if study.settings.targets else study.published()
    standardised = _standardised(study, forecast, intervals=False) if standardise else None
    central = _with_all_ages(study, _by_age(study, forecast["rate"]), standardised)
    return marked(Series(name, central, "dashes", RED, sets_scale=False), forecast)


def _standardised(study: Study, forecast: Any, intervals: bool) -> Any:
    with study.heeding(None):
        return mb.asdr(forecast, study.settings.standard.people, intervals=intervals)


def _by_age(study: Study, by_cause: xr.DataArray, total: xr.DataArray | None = None) -> xr.DataArray:
    """Rates per 100,000, of the total and each cause, with the ages as the menu names them."""
    if total is None:
        total = by_cause.sum("cause", skipna=False)
    rates = PER * study.with_total(by_cause, total).reset_coords(drop=True)
    return rates.assign_coords(age=list(map(age_label, by_cause["age"].values, by_cause["width"].values)))


def _with_all_ages(
    study: Study, by_age: xr.DataArray, standardised: Any, by_cause: str = "asdr", total: str = "total"
) -> xr.DataArray:
    if standardised is None:
        return by_age
    overall = study.with_total(standardised[by_cause], standardised[total]).sel(year=by_age["year"])
    overall = overall.reset_coords(drop=True).expand_dims(age=[ALL_AGES]).transpose(*by_age.dims)
    return xr.concat([overall, by_age], "age")


OUTLINE = Outline(
    "explore",
    "Explore any cause and age",
    "Point at a figure or tap it to read its values, or tab to it and press the arrow keys.",
    {"the explorer": explorer},
)
