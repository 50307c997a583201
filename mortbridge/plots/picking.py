"""Which causes, age, year and population a figure shows."""

import json
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from mortbridge.data.mortality_data import ALL_CAUSES
from mortbridge.data.selection import as_labels, is_number, require_label, require_labels
from mortbridge.errors import ArgumentError, plain, require_count, shown
from mortbridge.plots.colours import cause_colours
from mortbridge.plots.layout import Labelled, largest
from mortbridge.results import Result
from mortbridge.results.labels import age_label, population_dims, selected_populations

#: Causes that a figure names before it leaves out or pools the rest.
MOST = 11


@dataclass(frozen=True)
class Shown:
    """The causes in a figure with their colours, and what its title must add about those left out."""

    colours: dict[str, str]
    remark: str = ""

    @property
    def causes(self) -> list[str]:
        """Their names."""
        return list(self.colours)


def named_causes(result: Result, causes: Any) -> list[str]:
    """A name or a list of them, as a list; raises on an unknown one or on none."""
    if not (named := require_labels(result.dataset, "cause", causes)):
        raise ArgumentError("The list of causes is empty. Name at least one.")
    return named


def pick_causes(result: Result, causes: Any, most: int, size: xr.DataArray | None = None) -> Shown:
    """The named `causes`, or the `most` largest by `size`, which is by default their deaths."""
    colours = cause_colours(result)
    most = require_count("most", most)
    if causes is not None:
        return Shown({cause: colours[cause] for cause in named_causes(result, causes)})
    present = set(result["cause"].values.tolist())
    ranked = [cause for cause in colours if cause in present]
    size = _deaths(result) if size is None else size
    kept = ranked[:most] if size is None else largest(size, most)
    count = "largest" if most == 1 else f"{most} largest"
    remark = f" (the {count} of {len(ranked)} causes)" if most < len(ranked) else ""
    return Shown({cause: colours[cause] for cause in ranked if cause in kept}, remark)


def whole_name(result: Result) -> str:
    """What to call the sum of the result's causes, which is not all causes after `select`."""
    present = result["cause"].values.tolist()
    complete = set(json.loads(result.dataset.attrs.get("cause_order", "[]"))) <= set(present)
    return ALL_CAUSES if complete else f"These {len(present)} causes"


def pick_age(labelled: xr.Dataset, age: Any, usual: int = 0) -> tuple[int, str]:
    """The lower bound and the name of the group that holds `age`, or of the one nearest to `usual`."""
    ages = labelled["age"].values
    widths = labelled["width"].values if "width" in labelled.coords else np.ones(ages.size)
    age = plain(age)
    wanted = usual if age is None else age
    at = max(int(np.sum(ages <= wanted)) - 1, 0) if is_number(wanted) else None
    if at is None or not (age is None or ages[at] <= age < ages[at] + widths[at]):
        raise ArgumentError(
            f"age must be one age in these groups, not {shown(age)}: {', '.join(map(str, ages))}."
        )
    noun = "ages" if widths[at] > 1 else "age"
    return int(ages[at]), f"{noun} {age_label(ages[at], widths[at])}"


def pick_ages(labelled: xr.Dataset, ages: Any, usual: int = 0) -> dict[int, str]:
    """The same for one age or a list of them, youngest first."""
    if isinstance(ages, tuple) and len(ages) == 2:
        raise ArgumentError(
            f"The ages {shown(ages)} could be a range or two ages. A figure has a panel for each age: "
            "give a list, such as [60, 65]."
        )
    if not (listed := as_labels(ages, "age")):
        raise ArgumentError("The list of ages is empty. Name at least one.")
    return dict(sorted(pick_age(labelled, age, usual) for age in listed))


def pick_label(labelled: xr.Dataset, dim: str, label: Any, usual: int = -1) -> Any:
    """The label of `dim` that `label` names; by default the one at position `usual`."""
    return labelled[dim].values.tolist()[usual] if label is None else require_label(labelled, dim, label)


def same_population(option: str, other: Labelled, part: xr.Dataset | xr.DataArray) -> Labelled:
    """The part of `other`, which was given as `option`, for the one population in `part`."""
    wanted = selected_populations(part)
    for dim, label in wanted.items():
        if dim in other.coords and label not in other[dim].values.ravel().tolist():
            raise ArgumentError(f"{option} has no {dim}={label!r}. Give it for the same populations.")
    found = other.sel({dim: label for dim, label in wanted.items() if dim in other.dims})
    if left := population_dims(found):
        raise ArgumentError(f"{option} is by {left[0]}, and this result is not. Select one {left[0]} of it.")
    return found


def _deaths(result: Result) -> xr.DataArray | None:
    if "jump_off_rate" in result:
        return result["rate"].max("year") * result["jump_off_exposure"]
    return result.dataset.get("deaths")
