"""A backtest on the user's own data, and which interval it favours."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

import mortbridge as mb
from mortbridge.axes import year_step
from mortbridge.errors import DataError, MortbridgeError
from mortbridge.report.blocks import Block, Chart, Finding, Outline, Series, Table, Takeaway
from mortbridge.report.plausibility import doubts
from mortbridge.report.series import colour
from mortbridge.report.study import ALL_CAUSE, ENSEMBLE, Study, longest_run
from mortbridge.report.wording import capital, counted, listing
from mortbridge.results.labels import name_span

TOPIC = "The test on these data"
LONGEST_WINDOW = 20
LONGEST_LEAD = 10
MOST_ORIGINS = 3
FEWEST_YEARS = 12
#: A 95% interval that held less than this is called too narrow.
NARROW = 0.85
_REASON = "it allows for a wrong trend, and Lee-Carter's do not"
_COLUMNS = {
    "coverage": ("rates in the interval", ".0%"),
    "e_coverage": ("life expectancy in the interval", ".0%"),
    "interval_score": ("interval score", ".2f"),
    "e_absolute_error": ("error of life expectancy (years)", ".2f"),
    "log_rate_error": ("error of log rates", ".3f"),
}


def backtest(study: Study) -> Iterator[Block]:
    doubt = doubts({ENSEMBLE: study.ensemble()})
    try:
        # Its warnings are on forecasts that the report does not show. Its notes say what had no score.
        with study.heeding(None):
            result = _backtest(study)
    except MortbridgeError:
        advice = doubt or f"Prefer the ensemble's interval: {_REASON}. "
        yield Finding(TOPIC, [("", f"{advice}The intervals could not be tested on these data.")])
        raise
    scores = result.mean_scores()[list(_COLUMNS)].reset_coords(drop=True).to_dataframe()
    origins = result["origin"].values
    lead = int(result["horizon"].values[-1])
    trial = f"{counted(lead, 'year')} ahead from {listing(map(study.name_year, origins))}"
    advice, *evidence = verdict(scores, trial, bool(np.isfinite(study.data["width"].values[-1])))
    if doubt:
        advice = f"{doubt}No backtest makes up for that."
    elif study.published_name in _more_accurate(scores):
        with suppress(MortbridgeError):
            advice = f"{advice} {doubts({study.published_name: study.published()})}".strip()
    if result.has_uncommon_cases():
        evidence.append("Cases in which some method had no score are left out for all.")
    if scored := [year for year in study.counted_pandemic_years if year <= origins[-1] + lead]:
        evidence.append(
            f"The years scored include the pandemic of {study.name_years(scored)}, which no method could "
            "foresee."
        )
    yield Finding(TOPIC, [("", advice), ("", " ".join(evidence))] if evidence else [("", advice)])
    if not doubt:
        yield from _takeaway(scores, lead, origins.size)
    columns = {name: heading for name, (heading, _) in _COLUMNS.items()}
    yield Table(
        result,
        "Backtest",
        scores.rename(index=capital, columns=columns).rename_axis("method").reset_index(),
        {"method": ""} | dict(_COLUMNS.values()),
        f"Forecasts up to {trial}, each from the {result.options['window']} years before. The intervals "
        "should hold 95%. The score is their width plus a penalty for misses, and the errors are mean "
        "absolute ones: lower is better. Each mean is over the cases in which every method has a score. The "
        "ensemble's intervals here include chance in each year's deaths, since they are scored against "
        "observed rates. Lee-Carter's hold only the risk in its period indices, which counts against them "
        "where deaths are few.",
    )
    by_lead = result.mean_scores(by_horizon=True)["e_absolute_error"]
    yield Chart(
        result,
        "The error of life expectancy, by years ahead",
        "The mean absolute error of each method, over the origins and the populations.",
        "horizon",
        "years of life expectancy",
        [
            Series(capital(name), by_lead.sel(model=name), "line", colour(rank))
            for rank, name in enumerate(by_lead["model"].values)
        ],
        scale="from zero",
        decimals=2,
    )
    yield Table(
        result, "Backtest scores", result.dataset.to_dataframe().reset_index(), caption="By origin and lead."
    )


def verdict(scores: pd.DataFrame, trial: str, temporary: bool = False) -> list[str]:
    """Which method's interval scored best, and then the evidence. `scores` has a row for each method."""
    scores = scores.dropna(subset=["coverage", "interval_score"])
    if ENSEMBLE not in scores.index:
        return [f"Prefer the ensemble's interval: {_REASON}. The backtest gave it no score on these data."]
    advice = (
        "Prefer the ensemble's interval, which scored best on these data, though so few forecasts are weak "
        "evidence."
    )
    if len(scores) == 1:
        advice = f"Prefer the ensemble's interval: {_REASON}. No other method had a score on these data."
    if (best := scores["interval_score"].idxmin()) != ENSEMBLE:
        advice = (
            f"On these data the interval of {best} scored better than the ensemble's. So few forecasts are "
            f"weak evidence, and the ensemble's has this in its favour: {_REASON}."
        )
    if scores["coverage"].max() < NARROW:
        advice += " Every interval was too narrow here, so allow for more than they show."
    elif scores["coverage"][ENSEMBLE] < NARROW:
        advice += " The ensemble's was too narrow here, so allow for more than it shows."
    if rivals := _more_accurate(scores):
        advice += f" For the central forecast, {listing(rivals)} had a smaller error than the ensemble."
    held = listing(f"{share:.0%} for {name}" for name, share in scores["coverage"].items())
    evidence = f"In forecasts up to {trial}, the share of all-cause rates inside the 95% interval was {held}."
    if (errors := scores["e_absolute_error"].dropna()).size:
        missed = listing(f"{error:.2f} years for {name}" for name, error in errors.items())
        measure = "temporary life expectancy" if temporary else "life expectancy"
        evidence += f" The mean error of {measure} was {missed}."
    return [advice, evidence]


def _more_accurate(scores: pd.DataFrame) -> list[str]:
    """The methods whose error of life expectancy, as printed, is below the ensemble's; the least first."""
    errors = scores["e_absolute_error"].round(2).sort_values(kind="stable")
    return errors.index[errors < errors[ENSEMBLE]].tolist()


def _takeaway(scores: pd.DataFrame, lead: int, origins: int) -> Iterator[Takeaway]:
    error, coverage = scores.loc[ENSEMBLE, ["e_absolute_error", "coverage"]]
    if np.isnan(error) or np.isnan(coverage):
        return
    text = (
        f"Tested on past years, up to {counted(lead, 'year')} ahead, it missed life expectancy by "
        f"{error:.2f} years on average, and its 95% interval held {coverage:.0%} of death rates"
    )
    text += ", so allow for more than it shows." if coverage < NARROW else "."
    if rivals := _more_accurate(scores):
        rival_error, rival_coverage = scores.loc[rivals[0], ["e_absolute_error", "coverage"]]
        text += f" {capital(rivals[0])} had the smaller error, {rival_error:.2f} years"
        is_narrower = rival_coverage < min(NARROW, coverage)
        text += f", but its interval held only {rival_coverage:.0%}." if is_narrower else "."
    elif scores["e_absolute_error"].count() > 1:
        text += " No other method had a smaller error."
    yield Takeaway(
        "How far to trust that forecast", f"{text} With {counted(origins, 'trial')}, this is weak evidence."
    )


def _backtest(study: Study) -> Any:
    chosen = study.settings
    data = study.data.select(years=longest_run(~study.data["year"].isin(chosen.years_left_out)))
    years = data["year"].values
    step = year_step(years)
    if years.size < FEWEST_YEARS:
        raise DataError(
            f"A backtest needs {FEWEST_YEARS} years of data in a row with no shock year, and these have "
            f"{years.size} ({name_span(years)})."
        )
    lead = max(1, min(min(LONGEST_LEAD, chosen.horizon) // step, years.size // 4))
    window = min(max(LONGEST_WINDOW // step, FEWEST_YEARS // 2), years.size - lead - (MOST_ORIGINS - 1))
    possible = years[window - 1 : -lead][-2 * lead - 1 :]
    origins = possible[np.unique(np.linspace(0, possible.size - 1, MOST_ORIGINS).round().astype(int))]

    return mb.backtest(
        data,
        _methods(study),
        window * step,
        lead * step,
        origins.tolist(),
        coding_years=chosen.coding_years,
        seed=chosen.seed,
        backend=chosen.backend,
    )


def _methods(study: Study) -> dict[str, Any]:
    """The methods that are registered for comparison: the report's own first, as it names and runs them."""
    registered: dict[str, Any] = mb.forecast_methods(compared_only=True)
    jump_off = study.settings.jump_off
    own = {
        ENSEMBLE: registered.pop("ensemble"),
        study.published_name: replace(registered.pop("lc"), jump_off=jump_off),
        ALL_CAUSE: replace(registered.pop("all-cause"), jump_off=jump_off),
    }
    return own | {name: method for name, method in registered.items() if name not in own}


OUTLINE = Outline(
    "trust",
    "Which forecast to trust",
    "Each method forecasts from earlier years of these data, seeing nothing later, and is scored against "
    "what followed.",
    {"the backtest": backtest},
)
