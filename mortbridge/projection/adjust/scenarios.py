"""A forecast under what-if changes. Each acts on every path, so the quantiles move with the central rates."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
import xarray as xr

from mortbridge.arrays import Bools, Floats
from mortbridge.cautions import warn
from mortbridge.data.selection import on_list_of_two, require_labels, within
from mortbridge.demography.from_tables import starts_in_the_past
from mortbridge.errors import ArgumentError, require_choice, require_type
from mortbridge.projection.adjust.changes import Change
from mortbridge.projection.core import parts
from mortbridge.projection.core.combined_paths import ChangedSource
from mortbridge.projection.core.paths import Source
from mortbridge.projection.core.result import Forecast, q_of
from mortbridge.projection.core.safeguards.checking import check
from mortbridge.results import Result
from mortbridge.results.labels import age_label, defined
from mortbridge.results.nesting import nest, unnest
from mortbridge.results.tolerances import Tolerance, models


class Scenario(Forecast):
    """A forecast whose paths are `factor` times those of its `base`, plus `added`."""

    kind = "scenario"
    title = "Forecast under a scenario"

    @property
    def base(self) -> Forecast:
        """The forecast before the changes, without its quantiles."""
        whole = parts.whole_of(self)
        return unnest(self, "base") if whole is None else parts.cut_like(whole.base, self)

    def tolerances(self, other: Result) -> Mapping[str, Tolerance | None]:
        return {**super().tolerances(other), "added": models.PROJECTED, "direct_factor": models.PROJECTED}

    def sources(self) -> Callable[[tuple[int, ...]], Source]:
        base = self.base.sources()
        factor = self["factor"].values
        added = self["added"].values
        return lambda at: ChangedSource(base(at), factor, added[at])


def apply_changes(base: Forecast, changes: Sequence[Change], quantiles: bool = True) -> Scenario:
    """`base` with the changes made in order."""
    if len(changes) == 1 and isinstance(changes[0], list | tuple):
        changes = changes[0]
    for change in changes:
        require_type(
            "scenario", change, Change, "mb.Cut, mb.Fade, mb.Shock, mb.NewCause or your own mb.Change"
        )
    new = [getattr(change, "cause", type(change).__name__) for change in changes if change.adds_a_cause]
    causes = np.array(list(dict.fromkeys([*base["cause"].values, *new])), dtype=object)
    rate = base["rate"].reindex(cause=causes, fill_value=0.0)
    factor = np.ones(rate.shape[-3:])
    added = np.zeros(rate.shape)
    for change in changes:
        start, cells, profile = _placed(change, rate)
        if change.adds_a_cause:
            added += np.where(cells, rate.sel(year=[start]).values.sum(-3, keepdims=True) * profile, 0.0)
        else:
            factor = factor * np.where(cells, profile, 1.0)
            added = added * np.where(cells, profile, 1.0)
    dataset = xr.Dataset(
        {
            "rate": rate.copy(data=rate.values * factor + added),
            "jump_off_rate": base["jump_off_rate"].reindex(cause=causes, fill_value=0.0),
            **base.jump_off_state(),
            "added": defined(rate.copy(data=added), "rate added to every path", "per person-year"),
        },
        attrs={"jump_off_year": base.jump_off_year},
    )
    if "q" in base:
        dataset["q"] = q_of(dataset["rate"])
    before = base["rate"].sum("cause")
    after = dataset["rate"].sum("cause")
    dataset["direct_factor"] = defined(
        (after / before.where(before > 0)).fillna(1.0) * base.dataset.get("direct_factor", 1.0),
        "factor on the all-cause rate that leaves the mix of ages in an open group as it is",
    )
    dataset["factor"] = defined(
        xr.DataArray(factor, dims=rate.dims[-3:]), "multiplier of every path of the base"
    )
    options = {"paths": base.paths, "changes": [{"change": type(c).__name__, **vars(c)} for c in changes]}
    notes = [f"Scenario: {change}." for change in changes]
    notes += [note for change in changes for note in _on_whole_groups(change, rate)]
    for change in changes:
        notes += on_list_of_two(rate["age"], getattr(change, "ages", None), "ages")
    notes += _on_undated(base, changes)
    result = Scenario.derive(
        base,
        nest(dataset, "base", base.generator()),
        notes,
        options=options,
        seed=int(base.dataset.attrs["seed"]),
    )
    check(result, replaces=[base])
    return result.with_quantiles(base["quantile"].values) if quantiles else result


def _placed(change: Change, rate: xr.DataArray) -> tuple[int, Bools, Floats]:
    """A change's first year, its cells by cause and age, and its factor by year."""
    years = rate["year"].values
    causes = rate["cause"].values
    start = getattr(change, "start", None)
    ages = getattr(change, "ages", None)
    cause = getattr(change, "cause", type(change).__name__ if change.adds_a_cause else None)
    start = (
        years[0] if start is None else require_choice(f"The first year of {change}", start, years.tolist())
    )
    chosen = np.isin(causes, causes if cause is None else require_labels(rate, "cause", cause))
    cells = chosen[:, None] & within(rate["age"], (None, None) if ages is None else ages, "ages")
    profile = np.asarray(change.factor((years - start).astype(float)), dtype=float)
    if profile.shape not in ((), years.shape) or not (np.isfinite(profile) & (profile >= 0)).all():
        raise ArgumentError(f"The factor of {change} must be one finite number, 0 or more, for each year.")
    return start, cells[..., None], profile


def _on_undated(base: Forecast, changes: Sequence[Change]) -> list[str]:
    """A warning where changes with no `start` begin in the year after a base table's, which may be past."""
    undated = [type(change).__name__ for change in changes if getattr(change, "start", None) is None]
    if not undated or not starts_in_the_past(base):
        return []
    text = (
        f"The scenario's {', '.join(dict.fromkeys(undated))} begins in {base['year'].values[0]}, the year "
        "after the table's. For a change that is still to come, give it a start=."
    )
    return warn([text])


def _on_whole_groups(change: Change, rate: xr.DataArray) -> list[str]:
    """A note where a change's ages end inside an age group, so that it acts on other ages than it names."""
    ages = getattr(change, "ages", None)
    if ages is None or np.ndim(ages) != 1 or len(ages) != 2:
        return []
    chosen = within(rate["age"], tuple(ages), "ages")
    bounds = rate["age"].values
    ends = (rate["age"] + rate["width"]).values
    low = bounds[chosen][0]
    high = ends[chosen][-1]
    starts_inside = ages[0] is not None and bounds[0] <= ages[0] < low
    ends_inside = ages[1] is not None and ages[1] + 1 < high
    if not (starts_inside or ends_inside):
        return []
    return [f"{change} acts on whole age groups, and so on ages {age_label(low, high - low)}."]
