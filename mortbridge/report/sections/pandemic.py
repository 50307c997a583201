"""The pandemic: its excess deaths, and what it did to life expectancy."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

import mortbridge as mb
from mortbridge.data import MortalityData
from mortbridge.report.blocks import Block, Chart, Finding, Outline, Series, Table, Takeaway
from mortbridge.report.series import INK, RED, ranked
from mortbridge.report.study import Study
from mortbridge.report.wording import (
    each_population,
    for_each,
    for_whom,
    listing,
    roughly,
)
from mortbridge.results.labels import population_dims

#: Years of life expectancy within which the treatment of the oldest ages may decide the sign of a change.
NEAR = 0.25
_BOTH_SEXES = (
    "The first screen's figure is from one trend for both sexes, since their intervals cannot be added. So "
    "it differs a little from the sum of these."
)
_CAVEAT = (
    "The excess is all that differs from the earlier trend, whatever the reason: it includes heat waves and "
    "influenza, and any census that corrected the exposure. Other baselines give other figures."
)


def excess(study: Study) -> Iterator[Block]:
    if not study.pandemic_years:
        return
    study.require_rates()
    result = _excess_of(study, study.data)
    period = study.name_years(study.pandemic_years)
    trend = f"the trend of {study.name_years(result.options['baseline'])}"
    lines = [(who, _of_one(study, part, period, trend)) for who, part in each_population(result.dataset)]
    has_sexes = "sex" in study.data.populations and set(study.data["sex"].values) == {"female", "male"}
    if has_sexes:
        lines.append(("", _BOTH_SEXES))
    yield Finding("Excess deaths", [*lines, ("", _CAVEAT)])
    with study.heeding(None):
        together = _excess_of(study, study.data.sum("sex")) if has_sexes else result
    yield from _takeaway(study, together, period, f"{trend} for both sexes together" if has_sexes else trend)
    yield Chart(
        result,
        "Excess deaths by age",
        f"Deaths in {period} less those that {trend} would have brought.",
        "age",
        "excess deaths",
        [
            Series("Excess", result["period_age_total"], "bars", RED),
            Series(
                "95% interval",
                result["period_age_total_lower"],
                "range",
                INK,
                result["period_age_total_upper"],
            ),
        ],
        decimals=0,
    )
    if study.several_causes:
        yield Chart(
            result,
            "Excess deaths by cause",
            "A cause falls short where its trend had turned, where COVID-19 took its deaths, or where it was "
            "certified less.",
            "cause",
            "excess deaths",
            ranked("Excess", result["period_cause_total"], RED),
            decimals=0,
        )
    counts = ["observed", "expected", "excess", "lower", "upper"]
    yield Table(
        result,
        "Excess deaths",
        result.key_figures().reset_index(),
        dict.fromkeys([*study.data.populations, "year"], "")
        | dict.fromkeys(counts, "z,.0f")
        | {"excess (%)": "z.1f"},
        f"Numbers of deaths, against {trend}, with the ends of each 95% interval of the excess.",
    )


def _excess_of(study: Study, data: MortalityData) -> Any:
    years = study.pandemic_years
    return mb.excess_deaths(data, (years[0], years[-1]), shock_years=study.unusual_years)


def _of_one(study: Study, part: xr.Dataset, period: str, trend: str) -> str:
    total = part["period_total"].item()
    expected = part["period_total_expected"].item()
    if not np.isfinite(total) or not expected > 0:
        return f"The excess of {period} is unknown, since counts are missing or zero."
    text = (
        f"In {period} there were about {roughly(abs(total))} {'more' if total >= 0 else 'fewer'} deaths than "
        f"{trend} would have brought, or {abs(total) / expected:.1%}."
    )
    low, high = (part[f"period_total_{end}"].item() for end in ("lower", "upper"))
    if np.isfinite([low, high]).all():
        text += f" The 95% interval of the excess is {roughly(low)} to {roughly(high)} deaths"
        text += ", which includes zero." if low <= 0 <= high else "."
    return text + _on_largest(study, part)


def _on_largest(study: Study, part: xr.Dataset) -> str:
    by_cause = part["period_cause_total"].to_series()
    if not study.several_causes or not by_cause.max() >= 1:
        return ""
    text = f" The largest excess was in {by_cause.idxmax()}, with {roughly(by_cause.max())} deaths"
    return text + ("; other causes fell short." if by_cause.max() > by_cause.sum() else ".")


def _takeaway(study: Study, result: Any, period: str, trend: str) -> Iterator[Takeaway]:
    amounts = []
    for who, part in each_population(result.dataset):
        total, low, high = (part[f"period_total{end}"].item() for end in ("", "_lower", "_upper"))
        if np.isfinite(total) and (expected := part["period_total_expected"].item()) > 0:
            span = f"; 95% interval {roughly(low)} to {roughly(high)}" if np.isfinite(low + high) else ""
            amounts.append(f"{roughly(total)}{for_whom(who)} ({total / expected:+z.0%}{span})")
    if not amounts:
        return
    text = f"In {period}, deaths beyond {trend} came to about {listing(amounts)}."
    if not population_dims(result.dataset):
        text += _on_largest(study, result.dataset)
    yield Takeaway("The pandemic", text + _on_recovery(study))


def _on_recovery(study: Study) -> str:
    """Life expectancy in the last year, against the last year before the pandemic."""
    e = study.observed()["e"].sel(age=study.first_age)
    before = e.sel(year=slice(None, study.pandemic_years[0] - 1)).isel(year=-1)
    change = e.isel(year=-1, drop=True) - before
    if not (figures := for_each(change, "{:+z.1f} years".format)):
        return ""
    first = study.name_year(before["year"].item())
    last = study.name_year(e["year"][-1])
    if e["year"].values[-1] > study.pandemic_years[-1] and (abs(change) < NEAR).all():
        return f" In {last}, {study.measure} was back near its level of {first}."
    return f" From {first} to {last}, {study.measure} changed by {figures}."


OUTLINE = Outline(
    "pandemic",
    "The pandemic",
    "Excess deaths are the deaths that happened, less those that the same people would have had at the rates "
    "projected from the years before.",
    {"excess deaths": excess},
)
