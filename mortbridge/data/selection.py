"""Picking ages, years, causes and populations, and reading the arguments that name them."""

import re
from collections.abc import Iterable, Iterator, Mapping, Set
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr

from mortbridge.axes import period_length, year_step
from mortbridge.cautions import warn
from mortbridge.data.recognition import earlier_labels
from mortbridge.data.words import SEXES, key
from mortbridge.errors import ArgumentError, DataError, plain, require_choice, shown
from mortbridge.results.labels import age_label, population_dims, selected_populations

#: A range of ages that ends here or later is taken to mean the whole of an open group.
OLDEST_MEANT = 110
#: The numbers of the sexes in ISO 5218.
SEX_CODES = {"1": "male", "2": "female"}


def within(labels: xr.DataArray, bounds: Any, argument: str) -> np.ndarray:
    """Which ages or years lie in `bounds`: one number, `(low, high)` with both included, or all in a run.

    A list of two is read as `(low, high)` too, with a warning.
    """
    values = labels.values
    low, high = _low_and_high(values, bounds, argument)
    inside = (values >= low) & (values <= high)
    if inside.any():
        warn(on_list_of_two(labels, bounds, argument))
        return inside
    if low > high:
        reason = "the low bound comes first"
    elif values[0] < low < values[-1]:
        reason = f"the nearest are {values[values < low][-1]} and {values[values > high][0]}"
    else:
        reason = f"the data run from {values[0]} to {values[-1]}"
    raise ArgumentError(f"{argument}={shown(bounds)} picks nothing: {reason}.")


def on_list_of_two(labels: xr.DataArray, bounds: Any, argument: str) -> list[str]:
    """What `within` warns with if a list that it reads as a range may have meant its two members alone."""
    if is_single(bounds) or isinstance(bounds, tuple | range | Set | Iterator):
        return []
    listed = [plain(bound) for bound in bounds]
    if len(listed) != 2 or not all(map(is_number, listed)):
        return []
    low, high = listed
    if not ((labels.values > low) & (labels.values < high)).any():
        return []
    return [
        f"{argument}=[{low:g}, {high:g}] is read as all from {low:g} to {high:g}, and not as those two "
        f"alone. To mean the range, write ({low:g}, {high:g}); for two alone, take one at a time."
    ]


def _low_and_high(values: np.ndarray, bounds: Any, argument: str) -> tuple[float, float]:
    if isinstance(bounds, range) and bounds.step == 1:
        return bounds.start, bounds.stop - 1
    refusal = f"{argument} must be a pair (low, high), both included, not {shown(bounds)}."
    if isinstance(bounds, Mapping) or getattr(bounds, "ndim", 1) > 1:
        raise ArgumentError(refusal)
    listed = [plain(bounds), plain(bounds)] if is_single(bounds) else [plain(bound) for bound in bounds]
    is_pair = len(listed) == 2 and not isinstance(bounds, range | Set)
    if is_pair and all(bound is None or is_number(bound) for bound in listed):
        return -np.inf if listed[0] is None else listed[0], np.inf if listed[1] is None else listed[1]
    if not listed or not all(map(is_number, listed)):
        raise ArgumentError(refusal)
    low = min(listed)
    high = max(listed)
    skipped = np.setdiff1d(values[(values >= low) & (values <= high)], listed)
    if skipped.size:
        raise ArgumentError(f"{refusal} A list serves only if it leaves no gap, and this skips {skipped[0]}.")
    return low, high


def is_number(value: Any) -> bool:
    """Whether `value` is one number, and neither NaN nor True or False."""
    return isinstance(value, Real) and not isinstance(value, bool) and not np.isnan(float(value))


def is_single(chosen: Any) -> bool:
    """Whether `chosen` is one label, and no collection of them."""
    chosen = plain(chosen)
    return isinstance(chosen, str | bytes) or not isinstance(chosen, Iterable)


def as_labels(chosen: Any, argument: str = "This argument") -> list[Any]:
    """One label or several, as a list with no repeats."""
    if is_single(chosen):
        return [plain(chosen)]
    if isinstance(chosen, Mapping):
        raise ArgumentError(
            f"{argument} takes a label or a list of them, not {shown(chosen)}: a mapping's values would be "
            "ignored. Pass a list."
        )
    listed = sorted(chosen, key=str) if isinstance(chosen, set | frozenset) else list(chosen)
    if getattr(chosen, "ndim", 1) > 1 or not all(map(is_single, listed)):
        raise ArgumentError(f"{argument} takes a label or a flat list of them, not {shown(chosen)}.")
    return list(dict.fromkeys(map(plain, listed)))


def as_bounds(bounds: Any, argument: str, example: str) -> list[int]:
    """A list of whole ages or years, such as the lower bounds of age bands, as plain numbers."""
    is_list = not is_single(bounds) and not isinstance(bounds, Mapping) and getattr(bounds, "ndim", 1) == 1
    listed = [plain(bound) for bound in bounds] if is_list else []
    if not listed or not all(is_number(bound) and float(bound).is_integer() for bound in listed):
        raise ArgumentError(
            f"{argument} must be a list of whole numbers, such as {example}, not {shown(bounds)}."
        )
    whole = [int(bound) for bound in listed]
    return sorted(whole) if isinstance(bounds, Set) else whole


def sex_of(label: Any) -> str | None:
    """`"female"` or `"male"`, if that is what the label would mean in a file."""
    word = key(_spelling(label))
    return SEXES.get(word) or SEX_CODES.get(word)


def find_label(dim: str, label: Any, known: list[Any]) -> Any:
    """The label in `known` that `label` names, or `None` if it names none or several.

    As when a file is read, letter case and outer spaces do not count, a number is the same as its text, a
    sex has all its usual names, and a closing bracket such as that of ICD codes may be left out.
    """
    label = plain(label)
    if not isinstance(label, str) and not is_number(label):
        return None
    if label in known:
        return known[known.index(label)]
    spelling = _spelling(label)
    matches = [own for own in known if _spelling(own) == spelling]
    if not matches and dim == "sex" and sex_of(label):
        matches = [own for own in known if sex_of(own) == sex_of(label)]
    if not matches and dim == "cause":
        matches = [own for earlier, own in earlier_labels(known).items() if _spelling(earlier) == spelling]
    if not matches:
        matches = [own for own in known if re.sub(r"\s*\([^()]*\)$", "", _spelling(own)) == spelling]
    return matches[0] if len(matches) == 1 else None


def _spelling(label: Any) -> str:
    if isinstance(label, float) and label.is_integer():
        label = int(label)
    return str(label).strip().casefold()


def require_label(labelled: xr.Dataset | xr.DataArray, dim: str, label: Any, argument: str = "") -> Any:
    """The one label of `dim` that `label` names, spelled as in the data; raises if there is none."""
    known = np.atleast_1d(labelled[dim].values).tolist()
    found = find_label(dim, label, known)
    return require_choice(argument or dim, label, known) if found is None else found


def require_labels(labelled: xr.Dataset | xr.DataArray, dim: str, chosen: Any) -> list[Any]:
    """The labels of `dim` that `chosen` names, spelled as in the data; raises on one that is not there."""
    known = {label: label for label in np.atleast_1d(labelled[dim].values).tolist()}
    labels = [
        known[label] if isinstance(label, str) and label in known else require_label(labelled, dim, label)
        for label in as_labels(chosen, dim)
    ]
    return list(dict.fromkeys(labels))


def select(
    dataset: xr.Dataset, ages: Any, years: Any, causes: Any, populations: dict[str, Any]
) -> tuple[xr.Dataset, list[str]]:
    """The chosen part of a dataset, and notes where it is not what was asked for."""
    chosen = {dim: label for dim, label in populations.items() if label is not None}
    ranges = {"age": _either("age", ages, chosen), "year": _either("year", years, chosen)}
    causes = _either("cause", causes, chosen)
    notes = []
    for dim, bounds in ranges.items():
        if isinstance(bounds, Iterator):
            bounds = list(bounds)
        if bounds is not None:
            part, more = _select_range(dataset, dim, bounds)
            notes += on_list_of_two(dataset[dim], bounds, f"{dim}s") + more
            dataset = part
    dims = [*population_dims(dataset), *selected_populations(dataset)]
    for dim in chosen:
        if not dims:
            raise ArgumentError(f"These data are of one population, with no {dim} to select.")
        require_choice("A population to select", dim, dims)
    if causes is not None:
        chosen["cause"] = as_labels(causes, "causes")
    for dim, label in chosen.items():
        labels = require_labels(dataset, dim, label)
        if not labels:
            raise ArgumentError(f"The list for {dim} is empty. Name at least one.")
        if dim == "cause" and _leaves_out_deaths(dataset, labels):
            dataset = dataset.assign_attrs(some_causes=1)
        if dim in dataset.dims:
            dataset = dataset.sel({dim: labels[0] if is_single(label) else labels})
    return dataset, notes


def _either(dim: str, plural: Any, chosen: dict[str, Any]) -> Any:
    """The value of an argument such as `years`, or of its singular, which is taken out of `chosen`."""
    if dim in chosen and plural is not None:
        raise ArgumentError(f"Give {dim}s= or {dim}=, and not both.")
    return chosen.pop(dim, plural)


def _select_range(dataset: xr.Dataset, dim: str, bounds: Any) -> tuple[xr.Dataset, list[str]]:
    if dim not in dataset.dims:
        raise DataError(f"These data have no {dim}, so {dim}s= cannot pick from them.")
    first = dataset[dim].values[0]
    low, high = _low_and_high(dataset[dim].values, bounds, f"{dim}s")
    dataset = dataset.isel({dim: within(dataset[dim], bounds, f"{dim}s")})
    have = dataset[dim].values
    if not (np.isfinite(low) and np.isfinite(high)):
        return dataset, []
    if dim == "year":
        end = have[-1] + period_length(dataset) - 1
        if end > have[-1] and (low, high) not in ((have[0], end), (have[0], have[-1])):
            asked = f"{low:g}-{high:g}"
            return dataset, [f"Periods are picked by their first year, so {asked} gives {have[0]}-{end}."]
        step = year_step(have)
        if have[0] - step >= low or have[-1] + step <= high:
            return dataset, [f"Years {low:g}-{high:g} were asked for; the data cover {have[0]}-{have[-1]}."]
        return dataset, []
    if "width" not in dataset.coords:
        return dataset, []
    end = have[-1] + dataset["width"].values[-1]
    if first < low < have[0] or have[-1] < high < min(end - 1, OLDEST_MEANT):
        covered = age_label(have[0], end - have[0])
        return dataset, [f"Groups are picked by their lower bound, so ages {low:g}-{high:g} give {covered}."]
    return dataset, []


def _leaves_out_deaths(dataset: xr.Dataset, causes: list[str]) -> bool:
    """Whether any other cause has deaths, or missing counts that may hide some."""
    if "deaths" not in dataset:
        return len(causes) < dataset["cause"].size
    return bool((dataset["deaths"].drop_sel(cause=causes) != 0).any())
