"""Steps in the rates: at the revisions that the user named, and in other years."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

import mortbridge as mb
from mortbridge.errors import MortbridgeError
from mortbridge.report.blocks import Block, Caution, Chart, Finding, Outline, Paragraph, Series, Table
from mortbridge.report.series import BLUE, GREY, INK, RED
from mortbridge.report.study import Study
from mortbridge.report.wording import counted, listing
from mortbridge.results.labels import name_span
from mortbridge.smoothing.revisions import revision_years

#: Causes whose ratios fit on a printed page.
MOST_CAUSES = 24
MOST_NAMED = 4
#: The share of a population's deaths that a step in an unnamed year must move to get a warning.
NOTABLE_SHARE = 0.001
_UNIT = "deaths per 100,000 a year"
_MOVED = "share of deaths moved"


def revisions(study: Study) -> Iterator[Block]:
    data = study.data
    chosen = study.settings
    if chosen.coding_years is None:
        yield Paragraph(
            "No revision was named, so there are no comparability ratios and no step is taken out of any "
            "trend. If the coding changed within these years, give coding_years= as years or as a country."
        )
        return
    study.require_rates()
    revised, notes = revision_years(chosen.coding_years, data["year"].values)
    if not revised:
        yield Paragraph(" ".join(["No revision falls within these years, so there are no ratios.", *notes]))
        return
    breaks = mb.coding_breaks(data, chosen.coding_years, chosen.standard.people, backend=chosen.backend)
    table = _by_size(study, breaks.table().reset_index())
    steps = table[table["significant"]]
    known = int(table["ratio"].notnull().sum())
    years = name_span(revised)
    count = f"{len(steps) or 'none'} {'are' if len(steps) > 1 else 'is'} significant at 99%"
    text = (
        f"Of {counted(known, 'step')} estimated at the coding years ({years}), {count}{_named(study, steps)}."
    )
    yield Finding("Changes of coding", [("", text if known else f"No step in {years} could be estimated.")])
    many = len(data.causes) > MOST_CAUSES
    ratios = breaks.dataset.sel(cause=study.causes_by_size[:MOST_CAUSES])
    yield Chart(
        breaks,
        "Comparability ratios",
        "A ratio is the rate under the new coding over the rate under the old: 1.2 means that the revision "
        "raised the cause by 20%. It is significant where its interval excludes 1."
        + (f" The {MOST_CAUSES} largest causes are drawn; the table has all." if many else ""),
        "cause",
        "ratio of new to old",
        [
            Series("Ratio", ratios["ratio"], "dots", INK),
            Series("99% interval", ratios["lower"], "range", BLUE, ratios["upper"]),
        ],
        {"year": ratios["year"].values.tolist()},
        scale="log",
        decimals=3,
    )
    trends = breaks.dataset[["asdr", "fitted"]].drop_vars("year", errors="ignore").rename(period="year")
    yield Chart(
        breaks,
        "Trends and coding steps",
        "The dots are standardised rates, and the line is a smooth trend that may jump at each revision.",
        "year",
        _UNIT,
        [Series("Observed", trends["asdr"], "dots", INK), Series("Trend", trends["fitted"], "line", BLUE)],
        {"cause": study.causes_by_size},
    )
    yield Table(
        breaks,
        "Comparability ratios",
        table.sort_values("significant", ascending=False, kind="stable").replace({"significant": _YES}),
        _labels(study) | dict.fromkeys(["ratio", "lower", "upper"], ".3f") | {"significant": ""},
        f"With 99% intervals, on {chosen.standard.name}. The significant come first, in order of the share "
        "of deaths that they move.",
    )


def scan(study: Study) -> Iterator[Block]:
    study.require_rates()
    scanned = mb.scan_coding_breaks(study.data, study.settings.coding_years, study.settings.standard.people)
    steps = _by_size(study, scanned.table().reset_index())
    series = int(scanned["score"].notnull().any("year").sum())
    if not series:
        yield Paragraph("No series has enough years with deaths to scan for steps in other years.")
        return
    if steps.empty:
        yield Paragraph(
            f"A scan of {series:,} series found no lasting step in any year that was not named. It misses "
            "small steps, and large ones where deaths are few, so the coding may still have changed."
        )
        return
    unexplained = steps[~steps["year"].isin(study.unusual_years) & (steps[_MOVED] >= NOTABLE_SHARE)]
    if len(unexplained):
        found = (
            f"Outside any named coding year, a scan found {counted(len(unexplained), 'lasting step')} moving "
            f"over {NOTABLE_SHARE:.1%} of deaths{_named(study, unexplained)}."
        )
        if study.several_causes or study.data.has_some_causes:
            yield Caution(
                f"{found} Such a step counts as trend in the forecasts by cause. If the coding changed then, "
                "other causes will have moved too: add the year to coding_years=.",
                _years_moved(study, unexplained),
                on_headline=study.data.has_some_causes,
            )
        else:
            yield Caution(
                f"{found} Coding does not move the total of all causes, so look for a real event, a census "
                "that corrected the exposure, or a change of territory. The step counts as trend in the "
                "forecasts, unless the years before it are left out.",
                _years_moved(study, unexplained),
            )
    yield Chart(
        scanned,
        "Steps that the scan found",
        "A dot marks a lasting jump in the standardised rate. It may be a change of coding, a census that "
        "corrected the exposure or a real event: the publisher's documentation will tell. Up to one series "
        "in a hundred shows a step by chance, and small steps go unseen.",
        "year",
        _UNIT,
        [
            Series("Observed", scanned["asdr"], "line", GREY),
            Series("After a step", scanned["asdr"].where(scanned["found"]), "dots", RED),
        ],
        {"cause": steps["cause"].unique().tolist()},
    )
    yield Table(
        scanned,
        "Steps found",
        steps,
        _labels(study) | {"ratio": ".3f", "score": ".1f", _MOVED: ".2%"},
        "The ratio is the rate after the step over the rate before; the score is the evidence, as a normal "
        "deviate.",
    )


_YES = {True: "yes", False: "no"}


def _labels(study: Study) -> dict[str, str]:
    return dict.fromkeys([*study.data.populations, "cause", "year"], "")


def _at(steps: pd.DataFrame, values: xr.DataArray) -> np.ndarray:
    """The values in each step's population, cause and year."""
    place = {dim: xr.DataArray(steps[dim].to_numpy(values[dim].dtype), dims="step") for dim in values.dims}
    return values.sel(place).values


def _years_moved(study: Study, steps: pd.DataFrame) -> float | None:
    """The most that any step's cause added to life expectancy, or took from it, in the year of the step."""
    try:
        with study.heeding(None):
            years = np.abs(_at(steps, study.change()["contribution"].sum("age", skipna=False)))
    except MortbridgeError:
        return None
    return float(np.nanmax(years)) if np.isfinite(years).any() else None


def _by_size(study: Study, steps: pd.DataFrame) -> pd.DataFrame:
    """In order of the share of the year's deaths that each step moves, so that a rare cause does not lead."""
    deaths = study.data["deaths"].sum("age")
    share = _at(steps, deaths / deaths.sum("cause"))
    moved = steps.assign(**{_MOVED: share * (1 - 1 / steps["ratio"]).abs()})
    return moved.sort_values(_MOVED, ascending=False, kind="stable")


def _named(study: Study, steps: pd.DataFrame) -> str:
    """The end of a sentence that names the first steps, as `: Influenza in 1999 (male, -31.0%)`."""
    named = listing(
        f"{step['cause']} in {step['year']} "
        f"({''.join(f'{step[dim]}, ' for dim in study.data.populations)}{step['ratio'] - 1:+.1%})"
        for step in steps.head(MOST_NAMED).to_dict("records")
    )
    if len(steps) > MOST_NAMED:
        return f". Those that move most deaths are {named}"
    return f": {named}" if named else ""


OUTLINE = Outline(
    "coding",
    "Diagnostics: coding breaks",
    "A new revision of the ICD moves deaths from one cause to another, which looks like a breakthrough or a "
    "disaster unless it is found and taken out.",
    {"comparability ratios": revisions, "the scan for steps": scan},
    folded=True,
)
