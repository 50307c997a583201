"""What a joinpoint regression must say about the years and series that it rests on."""

import numpy as np
import xarray as xr

from mortbridge.arrays import Bools
from mortbridge.axes import PANDEMIC_YEARS, pandemic_labels
from mortbridge.cautions import warn
from mortbridge.results.labels import name_span, note_on
from mortbridge.trends.lines import YEARS_PER_JOINPOINT, Sample
from mortbridge.trends.series import Series

NOISE = (
    "The intervals of the changes allow for the scatter about the trend, and for estimating the joinpoints."
)
#: With fewer deaths in a typical year, the logarithm of the rate is a biased one.
FEW_DEATHS = 10
#: A step is this many standard deviations larger than the changes on both sides of it, and this large.
STEP_DEVIATIONS = 5.0
LEAST_STEP = 0.05


def on_years(series: Series, shocks: list[int], named: bool, codings: list[int]) -> list[str]:
    """On the years that are left out or shifted, and a pandemic that is left in. `named` is by the user."""
    notes = []
    rate = series.rate
    pandemic = pandemic_labels(rate.coords.to_dataset() if series.source is None else series.source.dataset)
    if shocks:
        notes.append(f"Shock years are left out: {name_span(shocks)}.")
    if pandemic and not named:
        text = (
            f"The COVID-19 pandemic ({name_span(pandemic)}) counts as trend, and can put a joinpoint years "
            f"before it. Pass shock_years={pandemic} to leave it out, or shock_years=[] to keep it."
        )
        notes += warn([text])
    if codings:
        notes.append(
            f"The level shifts in the coding years {name_span(codings)}, which is no part of any change."
        )
    counted = rate.where(~rate["year"].isin(shocks))
    notes += note_on(rate.isnull() & (counted > 0).any("year"), "Missing years are passed over", 5)
    zero = (counted == 0) & (counted > 0).any("year")
    so_far = (counted > 0).cumsum("year")
    between = zero & (so_far > 0) & (so_far < so_far.max("year"))
    text = "Years with a rate of 0 before the first deaths or after the last are left out"
    notes += note_on((zero & ~between).any("year"), text, 5)
    text = (
        "Years with a rate of 0 have no logarithm and are left out, which overstates the rate and "
        "understates its change. Pool years or causes"
    )
    return notes + warn(note_on(between.any("year"), text, 5))


def on_series(
    count: xr.DataArray, most: xr.DataArray, deaths: xr.DataArray, max_joinpoints: int
) -> list[str]:
    """On the `count` of joinpoints, the `most` that were tried, and the `deaths` of a typical year."""
    notes = note_on(count.isnull(), "No trend, for too few years with a rate above 0", 5)
    text = f"Fewer than {max_joinpoints} joinpoints were tried, since each needs {YEARS_PER_JOINPOINT} years"
    notes += note_on(most < max_joinpoints, text, 5)
    text = f"All {max_joinpoints} joinpoints are used, and a higher max_joinpoints may find more"
    notes += note_on((count == max_joinpoints) & (count > 0), text, 5)
    text = (
        f"With under {FEW_DEATHS} deaths a year the changes are biased towards 0, and their intervals "
        "cover too seldom. Pool years, causes or populations"
    )
    return notes + warn(note_on(deaths < FEW_DEATHS, text, 5))


def on_steps(stepped: xr.DataArray) -> list[str]:
    """Warn of the years that `unexplained_steps` found."""
    text = (
        "The rate steps to a new level in one year, as under a change of coding, and joinpoints will draw "
        "that as a trend. If the coding changed, pass coding_years=; mb.scan_coding_breaks looks for them"
    )
    return warn(note_on(stepped, text, 5))


def unexplained_steps(sample: Sample) -> Bools:
    """By series and year: a lasting jump from the year before, outside the coding and pandemic years."""
    found = np.zeros(sample.log_rate.shape, dtype=bool)
    if sample.freedom < YEARS_PER_JOINPOINT:
        return found
    gaps = np.diff(sample.years)
    change = np.diff(sample.log_rate)
    change -= np.median(change / gaps, axis=-1, keepdims=True) * gaps
    # The spread of a yearly change, from second differences, on which a turn of the trend has no bearing.
    noise = 1.4826 * np.median(np.abs(np.diff(change)), axis=-1, keepdims=True) / np.sqrt(3)
    if sample.has_errors:
        noise = np.maximum(noise, np.sqrt(1 / sample.weight[:, 2:-1] + 1 / sample.weight[:, 1:-2]))
    size = np.abs(change[:, 1:-1])
    beside = np.sign(change[:, 1:-1]) * np.stack([change[:, :-2], change[:, 2:]])
    stands_out = size - beside.max(0).clip(0) > np.maximum(STEP_DEVIATIONS * noise, LEAST_STEP)
    found[:, 2:-1] = stands_out & (beside.min(0) > -size / 2)
    found[:, sample.steps] = False
    found[:, np.isin(sample.years, [*PANDEMIC_YEARS, PANDEMIC_YEARS[-1] + 1])] = False
    return found
