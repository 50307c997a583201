"""What two forecasts must share before one is reconciled with, or set against, the other."""

import numpy as np

from mortbridge.cautions import warn
from mortbridge.errors import ArgumentError, require_type
from mortbridge.projection.core.result import Forecast
from mortbridge.results.labels import name_cells, selected_populations

#: Factors between two forecasts' deaths at the jump-off: more than two fits of the same data differ by, and
#: more than a pandemic year that only one of them leaves out.
SUSPECT_GAP = 1.06
IMPOSSIBLE_GAP = 1.25


def require_same_deaths(call: str, a: Forecast, b: Forecast) -> list[str]:
    """Raise unless both forecast the same deaths on one grid. Returns a warning if they start far apart."""
    require_same_grid(call, a, b)
    way_out = "Make both from the same data, with all its causes; data.total() gives the all-cause series."
    if a.has_some_causes != b.has_some_causes:
        raise ArgumentError(
            f"{call} needs two forecasts of the same deaths, but one holds only some of the causes, so its "
            f"sum is not the other's total. {way_out}"
        )
    rates = [side["jump_off_rate"].sum("cause", skipna=False) for side in (a, b)]
    known = rates[0].notnull() & rates[1].notnull()
    first, second = ((rate.where(known) * a["jump_off_exposure"]).sum("age") for rate in rates)
    ratio = first / second.where(second > 0)
    gap = ratio.where(ratio >= 1, 1 / ratio.clip(min=1e-300))
    if not (gap > SUSPECT_GAP).any():
        return []
    worst = gap == gap.max()
    found = (
        f"the deaths of the first in {a.jump_off_year} are {float(ratio.where(worst).max()):.0%} of those of "
        f"the second ({name_cells(worst, 1)})"
    )
    if (gap > IMPOSSIBLE_GAP).any():
        raise ArgumentError(
            f"{call} needs two forecasts of the same deaths, but {found}. Causes may be missing. {way_out}"
        )
    return warn(
        [
            f"The two forecasts start apart: {found}. Check that no cause is missing, and give both the same "
            'shock_years and jump_off="observed".'
        ]
    )


def require_same_grid(call: str, a: Forecast, b: Forecast) -> None:
    """Raise unless both are forecasts of the same populations, ages and years."""
    for side in (a, b):
        require_type(call, side, Forecast, "two forecasts")
    first, second = (side["rate"].isel(cause=0, drop=True) for side in (a, b))
    differing = (
        ["populations"]
        if first.dims != second.dims or selected_populations(first) != selected_populations(second)
        else [
            f"{name} labels"
            for name in (*first.dims, "width")
            if not np.array_equal(first[name], second[name])
        ]
    )
    if differing:
        raise ArgumentError(
            f"{call} needs forecasts on one grid, but their {differing[0]} differ. Make both from the same "
            "selection of data, with the same horizon."
        )
