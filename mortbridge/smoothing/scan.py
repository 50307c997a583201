"""`scan_coding_breaks`: steps in years that nobody named."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import scipy
import xarray as xr

from mortbridge.cautions import quietly
from mortbridge.data.mortality_data import MortalityData, require_data
from mortbridge.demography.standardised_rates import asdr
from mortbridge.errors import require_probability
from mortbridge.execution.series import run_each
from mortbridge.results import Result
from mortbridge.results.labels import defined, name_span, note_on
from mortbridge.smoothing.breaks import log_of_rates
from mortbridge.smoothing.revisions import revision_years
from mortbridge.smoothing.series import SeriesGrid
from mortbridge.smoothing.shifts import SIDE, Shifts, find_shifts

CAUTION = (
    "A step may be a change of coding or a real event, such as a new treatment. Check each against the "
    "publisher's documentation before you take it out."
)


class CodingScan(Result):
    """The steps that a scan `found`, by cause and year. Made by `mb.scan_coding_breaks`."""

    kind = "coding_scan"
    title = "Scan for unnamed coding breaks"

    @property
    def years(self) -> list[int]:
        """The years in which a step was found in any series."""
        found = self["found"]
        return self["year"].values[found.any(set(found.dims) - {"year"}).values].tolist()

    def table(self) -> pd.DataFrame:
        """A row for each step found: its `ratio`, `log_se` and `score`."""
        columns = self.dataset[["found", "ratio", "log_se", "score"]].reset_coords(drop=True)
        table = columns.to_dataframe(list(self["found"].dims))
        return table[table.pop("found")]

    def heading(self) -> str:
        return f"{self.title}: {f'steps in {name_span(self.years)}' if self.years else 'none found'}"

    def key_figures(self) -> pd.DataFrame | None:
        return self.table() if self.years else None


def scan_coding_breaks(
    data: MortalityData, coding_years: Any = None, standard: Any = "us-2010", *, false_alarm: float = 0.01
) -> CodingScan:
    """Look for lasting steps in each cause's age-standardised rate, in every year but `coding_years`.

    Args:
        data: Deaths and exposures.
        coding_years: Revisions that are already known, as years or a country's name. They are allowed for.
        standard: The standard population, as for `mb.asdr`.
        false_alarm: The chance that a series with no step shows one, in any of its years.

    Returns:
        `found`, `ratio`, `log_se`, `score`, `spike` and `asdr` by cause and year, and each `threshold`.

    Examples:
        >>> data = mb.example().select(sex="male", ages=(60, 79), years=(1985, 2015))  # simulated
        >>> scan = mb.scan_coding_breaks(data.select(causes=["Dementia"]), coding_years=[1999])
        >>> scan["found"].dims
        ('cause', 'year')
    """
    require_data("scan_coding_breaks", data)
    require_probability("false_alarm", false_alarm, 0.01)
    years = data["year"].values
    revisions, notes = revision_years(coding_years, years)
    rates = asdr(data, standard, intervals=False)
    log_rate, left_out = log_of_rates(rates["asdr"])
    # The intervals only say which years are the noisier. The size of the noise comes from the series itself.
    with quietly():
        ends = asdr(data, standard, level=0.95)
    sampling = (
        (ends["upper"] - ends["lower"]) / xr.ufuncs.exp(log_rate) / 2 / scipy.special.ndtri(0.975)
    ) ** 2
    grid = SeriesGrid(log_rate, ["year"])
    label = "Scanning for steps"
    gathered = run_each(
        partial(
            find_shifts, years=years, named=years[:, None] >= np.array(revisions), false_alarm=false_alarm
        ),
        list(zip(grid.stack(log_rate), grid.stack(sampling), strict=True)),
        if_failed=Shifts.unknown(years.size),
        label=label,
    )
    scans, unscanned = gathered.rows, grid.notes(gathered, label)
    dataset = xr.Dataset(
        {
            "found": defined(
                grid.unstack([scan.found for scan in scans], "year"),
                "whether a lasting step starts in this year",
            ),
            "ratio": defined(
                xr.ufuncs.exp(grid.unstack([scan.step for scan in scans], "year")),
                "rate after a step in this year over before",
            ),
            "log_se": defined(
                grid.unstack([scan.se for scan in scans], "year"), "standard error of the log of the ratio"
            ),
            "score": defined(
                grid.unstack([scan.score for scan in scans], "year"),
                "evidence for a step, as a normal deviate",
            ),
            "threshold": defined(
                grid.unstack([scan.threshold for scan in scans]), "score that a step must pass"
            ),
            "spike": defined(
                grid.unstack([scan.spike for scan in scans], "year"),
                "whether this one year stands out, with no step",
            ),
            "asdr": rates["asdr"],
        }
    )
    tested = int(dataset["threshold"].notnull().sum())
    notes += [
        *left_out,
        *unscanned,
        f"A step needs {SIDE} years of deaths on each side; other years and the named ones have no score.",
        f"Series scanned: {tested:,}. Each has a chance of up to {100 * false_alarm:g}% of a false step.",
        *note_on(dataset["spike"], "These years stand out alone, and are not steps", most=20),
        *([CAUTION] if dataset["found"].any() else []),
    ]
    options = {"coding_years": revisions, "standard": rates.options["standard"], "false_alarm": false_alarm}
    return CodingScan.derive(data, dataset, [*rates.notes, *notes], options=options)
