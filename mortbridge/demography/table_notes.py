"""What a life table, an annuity or a sheet must say about the rates that it rests on."""

import numpy as np
import xarray as xr

from mortbridge.cautions import warn
from mortbridge.demography.rates import LOWEST_OPEN_AGE
from mortbridge.results import Result
from mortbridge.results.labels import age_label, name_cells, note_on

#: The years of life expectancy at the first age that may rest on an assumption without a word.
FEW_YEARS = 0.25
#: The share of lives that may end in an open group before its one rate bears on their variation.
MANY_LIVES = 0.1
#: Closed age groups up to this width are those of published abridged tables.
USUAL_WIDTH = 10
#: The rise of an adult's log rate with each year of age.
GOMPERTZ_SLOPE = 0.09


def on_some_causes(source: Result) -> list[str]:
    """Warn if the source holds only some of the causes of death."""
    if not source.has_some_causes:
        return []
    return warn(
        [
            "Only some causes were selected, so these figures are those of people who die of nothing else, "
            "and no real life expectancy. Use all causes; life_table(without=...) removes some."
        ]
    )


def on_missing_rates(rate: xr.DataArray, consequence: str) -> list[str]:
    """Warn of the rates by cause that are missing. A year or population with no rates gets a note alone."""
    missing = rate.isnull()
    absent = missing.all(["cause", "age"])
    notes = note_on(absent, "Every rate is missing, so the results are NaN", most=5)
    missing = missing & ~absent
    if not missing.any():
        return notes
    text = (
        f"A rate is missing, so {consequence}: {name_cells(missing, 5)}. Counts that are suppressed or not "
        "reported do this, as do ages with nobody at or below them, and cohorts that a fit clipped. Use "
        "the rates of mb.smooth, which bridges gaps, or select ages and years that are complete."
    )
    return notes + warn([text])


def on_oldest_ages(own: xr.DataArray, filled: xr.DataArray, closure: str | None) -> list[str]:
    """Say where the treatment of the oldest ages bears on life expectancy at the first age.

    `own` and `filled` are all-cause rates before and after `carry_to_top`, with age as the last dimension.
    """
    m = filled.values
    width = filled["width"].values
    bound = filled["age"].values[-1]
    tables = filled.isel(age=0, drop=True)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        alive = np.ones_like(m)
        alive[..., 1:] = np.exp(-np.cumsum(m[..., :-1] * width[:-1], -1))
        years = alive * np.where(m == 0, width, -np.expm1(-m * width) / m)
    borrowed = years.sum(-1, where=~(own.values == m)) > FEW_YEARS
    text = (
        "Many lives reach ages with no deaths or no exposure, whose borrowed rates are likely too low. Pool "
        'the oldest ages with group_ages(), and pass closure="extend"'
    )
    notes = warn(note_on(tables.copy(data=borrowed), text, most=5))
    if np.isfinite(width[-1]) or closure == "kannisto":
        return notes
    endless = tables.copy(data=np.isinf(years[..., -1]))
    notes += warn(note_on(endless, "No one dies, so life expectancy is infinite", most=5))
    matters = np.isfinite(years[..., -1]) & (years[..., -1] > FEW_YEARS)
    if bound >= LOWEST_OPEN_AGE and width.size > 1:
        text = (
            f"The rate at {bound}+ is under half that of the age below, which lengthens life. Few deaths or "
            "an overstated exposure do this. Pool the oldest ages with group_ages()"
        )
        notes += warn(note_on(tables.copy(data=matters & (m[..., -1] < m[..., -2] / 2)), text, most=5))
    if closure != "extend" and matters.any():
        notes.append(
            f"The open group {bound}+ has one rate at all its ages, and so lives 1 / m years. That is too "
            'long where the old are growing in number; closure="extend" allows for it.'
        )
    return notes


def on_wide_groups(filled: xr.DataArray) -> list[str]:
    """Warn where the ages at death within wide closed groups are out by over `FEW_YEARS` a life.

    Under a Gompertz slope b, the deaths in a group of n years come about b n² / 12 years after its middle.
    """
    closed = filled.isel(age=np.isfinite(filled["width"].values))
    width = closed["width"].values
    if not (is_wide := width > USUAL_WIDTH).any():
        return []
    hazard = closed.values * width
    dying = -np.diff(np.exp(-hazard.cumsum(-1)), prepend=1.0)
    late = np.where(is_wide, np.minimum(GOMPERTZ_SLOPE * width**2 / 12, width / 2), 0.0)
    error = np.nan_to_num(dying * late).reshape(-1, width.size)
    if not (error.sum(-1) > FEW_YEARS).any():
        return []
    worst = error.max(0).argmax()
    text = (
        f"Many deaths are in wide age groups, such as {age_label(closed['age'].values[worst], width[worst])}"
        ", and are spread over each as if it had one rate. That misplaces them by years, and distorts life "
        "expectancy, years lost and lifespan variation. Use groups of five or ten years."
    )
    return warn([text])


def on_spread_in_open_group(filled: xr.DataArray, closure: str | None) -> list[str]:
    """Warn where so many reach an open group with one rate that it distorts the variation of lifespans."""
    width = filled["width"].values
    if np.isfinite(width[-1]) or closure in ("extend", "kannisto"):
        return []
    reaching = np.exp(-(filled.values[..., :-1] * width[:-1]).sum(-1))
    if not (reaching > MANY_LIVES).any():
        return []
    text = (
        f"Up to {np.nanmax(reaching):.0%} of lives end in the open group {filled['age'].values[-1]}+, whose "
        "ages at death are unknown. That overstates e_dagger, can reverse its trend, and distorts sd. Pass "
        'closure="extend".'
    )
    return warn([text])
