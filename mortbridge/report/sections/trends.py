"""The latest trend of each cause, by joinpoint regression."""

from collections.abc import Iterator
from typing import Any

import pandas as pd
import xarray as xr

from mortbridge.report.blocks import Block, Chart, Finding, Outline, Series, Table, Takeaway
from mortbridge.report.series import BLUE, INK, MOST_RANKED
from mortbridge.report.study import Study
from mortbridge.report.wording import each_population, for_whom, listing

#: The share of the last year's deaths from which a rising cause is named.
NOTABLE_SHARE = 0.01
MOST_NAMED = 3
_SCOPE = f"Of the causes with {NOTABLE_SHARE:.0%} of the deaths or more"
_CHANGE = "annual_change"


def latest_trends(study: Study) -> Iterator[Block]:
    result = study.joinpoints()
    latest = _latest(result)
    trends = {who: part.reset_coords(drop=True).to_dataframe() for who, part in each_population(latest)}
    large = {who: _large(study, trends[who], part) for who, part in each_population(study.data["deaths"])}
    rising = {who: _rising(study, large[who]) for who in trends}
    lines = [
        (who, _of_one(study, trends[who].iloc[0], rising[who]) + _on_unknown(large[who])) for who in trends
    ]
    if left_out := study.settings.years_left_out:
        lines.append(("", f"These trends leave out {study.name_years(left_out)}."))
    yield Finding("The latest trends", lines)
    if fastest := listing(causes[0] + for_whom(who) for who, causes in rising.items() if causes):
        unknown = _on_unknown(pd.concat(large.values()))
        text = (
            f"{_SCOPE}, the fastest rise is in {fastest}.{unknown} A change in certification can pass for a "
            "rise."
        )
        yield Takeaway("Some causes are rising", text, spare=True)
    if study.several_causes:
        percent = 100 * latest.sel(cause=[study.name_of_total, *study.causes_by_size[:MOST_RANKED]])
        yield Chart(
            result,
            "The latest trend of the largest causes",
            "The yearly change in the standardised rate since each cause's last turn: left of 0 it is a "
            "fall. The explorer shows the whole trend of any cause.",
            "cause",
            "% a year",
            [
                Series("Yearly change", percent[_CHANGE], "dots", INK),
                Series(
                    "95% interval", percent[f"{_CHANGE}_lower"], "range", BLUE, percent[f"{_CHANGE}_upper"]
                ),
            ],
            decimals=1,
        )
    segments = (
        result.dataset[list(latest.data_vars)].to_dataframe(result[_CHANGE].dims).dropna(subset=_CHANGE)
    )
    yield Table(
        result,
        "Joinpoint trends",
        segments.reset_index(),
        caption="Every stretch of each cause's trend, with its change as a fraction a year.",
    )


def _latest(result: Any) -> xr.Dataset:
    """The last segment of each series."""
    segments = result.dataset[["start", "end", _CHANGE, f"{_CHANGE}_lower", f"{_CHANGE}_upper"]]
    return segments.isel(segment=result["count"].fillna(0).astype(int)).drop_vars("segment", errors="ignore")


def _large(study: Study, trends: pd.DataFrame, deaths: xr.DataArray) -> pd.DataFrame:
    """The trends of the larger causes in a population's last year with deaths; NaN if one ends early."""
    by_year = deaths.sum("age").transpose("year", "cause").to_pandas()
    by_year = by_year[by_year.sum(axis=1) > 0]
    if not study.several_causes or by_year.empty:
        return trends.iloc[:0]
    last = by_year.iloc[-1]
    large = trends.loc[last.index[last >= NOTABLE_SHARE * last.sum()]]
    return large.where(large["end"] == trends["end"].max())


def _on_unknown(large: pd.DataFrame) -> str:
    """A cause with no trend may be the one that rises fastest."""
    causes = listing(large.index[large[_CHANGE].isna()].unique(), MOST_NAMED)
    return f" Counts are missing or too few to tell the latest trend of {causes}." if causes else ""


def _rising(study: Study, large: pd.DataFrame) -> list[str]:
    """The causes whose latest interval lies above 0, in words and from the fastest."""
    rising = large[large[f"{_CHANGE}_lower"] > 0]
    return [
        f"{cause} ({row[_CHANGE]:+.1%} a year since {study.name_year(row['start'])})"
        for cause, row in rising.sort_values(_CHANGE, ascending=False, kind="stable").iterrows()
    ]


def _of_one(study: Study, total: pd.Series, rising: list[str]) -> str:
    text = _of_total(study, total)
    if rising:
        return f"{text} {_SCOPE}, the trend is clearly rising for {listing(rising, MOST_NAMED)}."
    if study.several_causes and total.notna().all():
        return f"{text} {_SCOPE}, none has a clearly rising trend."
    return text


def _of_total(study: Study, total: pd.Series) -> str:
    if total.isna().any():
        return "There are too few years with whole counts for a trend of the total."
    return (
        f"From {study.name_year(total['start'])} to {study.name_year(total['end'])}, the standardised death "
        f"rate changed by {total[_CHANGE]:+z.1%} a year (95% interval {total[f'{_CHANGE}_lower']:+z.1%} to "
        f"{total[f'{_CHANGE}_upper']:+z.1%})."
    )


OUTLINE = Outline(
    "trends",
    "Which causes are rising",
    "Joinpoint regression (Kim et al., 2000) finds the years in which each standardised rate turned, and its "
    "yearly change between them. A change in how deaths are certified can pass for a trend.",
    {"joinpoint trends": latest_trends},
)
