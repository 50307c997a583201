"""Which years `excess_deaths` counts, which it fits its trends to, and which show it the usual error."""

from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from mortbridge.arrays import Bools
from mortbridge.axes import pandemic_labels, period_length, year_step
from mortbridge.cautions import warn
from mortbridge.data.selection import is_number, is_single, on_list_of_two, within
from mortbridge.errors import ArgumentError, DataError, plain
from mortbridge.models.shock_years import caution_on_pair, left_out
from mortbridge.results.labels import name_span

BASELINE_YEARS = 10
#: The years up to the baseline's end whose errors set the intervals: a generation.
PAST_YEARS = 30
FEWEST_YEARS = 3
#: Beyond this many years from the baseline, the expected deaths are more assumption than evidence.
FAR_AHEAD = 5


class ChosenYears(NamedTuple):
    """Masks by year, and the notes on them."""

    period: Bools
    baseline: Bools
    past: Bools
    notes: list[str]


def choose_years(dataset: xr.Dataset, years: Any, baseline: Any, shock_years: Any) -> ChosenYears:
    """Read the three arguments of `excess_deaths` that name years."""
    labels = dataset["year"]
    values = labels.values
    step = year_step(values)
    length = period_length(dataset)
    period = within(labels, years, "years")
    first = values[period][0]
    notes = on_list_of_two(labels, years, "years") + _on_absent_years(values, years, "years")
    notes += _on_periods(values[period], length, years)
    if shock_years is None:
        shocks = np.isin(values, pandemic_labels(dataset))
    else:
        shocks = np.isin(values, left_out(shock_years, values))
        notes += caution_on_pair(shock_years, values)
    ordinary = (values < first) & ~shocks

    if baseline is None:
        fitted = _latest(ordinary, max(BASELINE_YEARS // step, FEWEST_YEARS))
    else:
        named = within(labels, baseline, "baseline")
        if values[named][-1] >= first:
            raise ArgumentError(
                f"baseline must end before {first}, the first year of the excess, as in "
                f"baseline=({first - BASELINE_YEARS}, {first - step})."
            )
        notes += on_list_of_two(labels, baseline, "baseline") + _on_absent_years(values, baseline, "baseline")
        fitted = named & ordinary
    if fitted.sum() < FEWEST_YEARS:
        raise DataError(
            f"excess_deaths needs a baseline of {FEWEST_YEARS} ordinary years or more before {first}, and "
            f"has {fitted.sum()}. Give earlier data, a longer baseline or later years."
        )
    end = values[fitted][-1]
    past = fitted | _latest(ordinary & (values <= end), max(PAST_YEARS // step, 2 * FEWEST_YEARS))

    notes.append(
        f"Expected deaths continue each age's trend of {name_span(values[fitted], length)}. The intervals "
        "allow for chance, and for how far deaths strayed from a trend in "
        f"{values[past][0]}-{end + length - 1}."
    )
    skipped = shocks & (values > values[fitted][0]) & (values < first)
    if skipped.any():
        notes.append(
            f"Shock years are left out of the baseline: {name_span(values[skipped], length)}. Pass "
            "shock_years=[] to count them like any other."
        )
    if (ahead := values[period][-1] - end) > FAR_AHEAD:
        far = (
            f"The expected deaths of {values[period][-1]} carry a trend {ahead} years on, so its excess "
            "depends much on the baseline. Read the interval, and try another baseline."
        )
        notes += warn([far])
    return ChosenYears(period=period, baseline=fitted, past=past, notes=notes)


def _latest(mask: Bools, count: int) -> Bools:
    """The last `count` of the true places."""
    return mask & (np.cumsum(mask[::-1])[::-1] <= count)


def _on_periods(starts: np.ndarray, length: int, bounds: Any) -> list[str]:
    """Warn where the years that were asked for cut through a period, or the data skip some of them."""
    if year_step(starts) > length:
        text = f"The totals are those of {name_span(starts, length)}, since the data skip the years between."
        return warn([text])
    end = starts[-1] + length - 1
    asked = [] if is_single(bounds) else [plain(year) for year in bounds if is_number(plain(year))]
    if length == 1 or set(asked) <= {*starts.tolist(), end}:
        return []
    return warn([f"The years are pooled in periods of {length}, so the excess is that of {starts[0]}-{end}."])


def _on_absent_years(values: np.ndarray, bounds: Any, argument: str) -> list[str]:
    asked = [] if is_single(bounds) else [plain(year) for year in bounds if is_number(plain(year))]
    if not asked or (min(asked) >= values[0] and max(asked) < values[-1] + year_step(values)):
        return []
    return warn([f"The data cover {values[0]}-{values[-1]}, which is only part of the {argument} asked for."])
