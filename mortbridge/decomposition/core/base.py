"""What every decomposition offers: its main contributors, and a roll-up to broader causes."""

import json
from collections.abc import Mapping
from typing import Any, Self

import pandas as pd
import xarray as xr

from mortbridge.arrays import Bools
from mortbridge.axes import period_length
from mortbridge.data.mortality_data import read_grouping
from mortbridge.data.selection import as_bounds, within
from mortbridge.decomposition.core.contributors import Contributors
from mortbridge.errors import ArgumentError, require_choice, shown
from mortbridge.results import Result
from mortbridge.results.labels import age_label, name_span

NO_ERRORS = "These rates are a model's and no count of deaths, so there are no standard errors."


class Decomposition(Result):
    """A total, split among causes so that the parts add up to it.

    `mb.contributions`, `mb.log_linear_trends`, `mb.decompose_improvement` and `mb.decompose_life_expectancy`
    each return one, and list its variables.

    Examples:
        >>> data = mb.example().select(sex="male", ages=(60, 100), years=(2000, 2016))  # simulated
        >>> split = mb.decompose_life_expectancy(data)
        >>> broad = split.group_causes({"Circulatory": ["Cardiovascular", "Cerebrovascular"]}, rest="Other")
        >>> broad.contributors(period=(2000, 2010))["cause"].values.tolist()
        ['Circulatory', 'Other']
    """

    kind = "decomposition"

    def contributors(self, *, ages: Any = None, years: Any = None, period: Any = None) -> Contributors:
        """One figure per cause, for everything or drilled down; it can be ranked, worded and drawn.

        Args:
            ages: `(low, high)`, both included.
            years: `(low, high)`, both included. Each year stands for the change from the year before.
            period: `(start, end)`, for the change from one year to the other; in place of `years`.
        """
        raise NotImplementedError

    def group_causes(self, mapping_or_name: Any, rest: str | None = None) -> Self:
        """Roll up to broader causes, given as to `MortalityData.group_causes`. Standard errors follow."""
        if "cause" not in self.dataset.dims:
            raise ArgumentError("This decomposition is among populations, so it has no causes to group.")
        groups, notes = read_grouping(self["cause"].values.tolist(), mapping_or_name, rest)
        ranked = json.loads(self.dataset.attrs.get("cause_order", "[]"))
        order = dict.fromkeys(groups[cause] for cause in [*ranked, *groups] if cause in groups)
        dataset = self._rolled_up(groups)
        dataset.attrs = self.dataset.attrs | {"cause_order": json.dumps(list(order))}
        return type(self)(dataset, [*self.notes, *notes])

    def key_figures(self) -> pd.DataFrame:
        main = self.contributors()
        in_years = main["total"].attrs["units"] == "years"
        table = main.key_figures() * (1 if in_years else 100)
        return table.rename(
            columns={"contribution": "years" if in_years else "% a year", "contribution_se": "se"}
        )

    def _rolled_up(self, groups: Mapping[str, str]) -> xr.Dataset:
        raise NotImplementedError

    @property
    def _step(self) -> int:
        return int(self.dataset.attrs["year_step"])

    def _chosen_ages(self, ages: Any) -> tuple[Bools, str]:
        """Which age groups are meant, and their span in words."""
        chosen = within(self["age"], (None, None) if ages is None else ages, "ages")
        age = self["age"].values[chosen]
        width = self["width"].values[chosen]
        return chosen, age_label(age[0], age[-1] + width[-1] - age[0])

    def _start_and_end(self, period: Any) -> tuple[int, int]:
        bounds = as_bounds(period, "period", "(2000, 2010)")
        # range(2000, 2002) could mean a period that ends in either year.
        if len(bounds) != 2 or isinstance(period, range):
            raise ArgumentError(f"period must be a pair of years (start, end), not {shown(period)}.")
        labels = self["year"].values.tolist()
        start, end = (
            require_choice("A bound of a period", x, [labels[0] - self._step, *labels]) for x in bounds
        )
        if start >= end:
            raise ArgumentError(f"A period must end after it starts, unlike {start} to {end}.")
        return start, end

    def _chosen_years(self, years: Any, period: Any) -> tuple[Bools, str]:
        """Which yearly changes are meant, and their span in words."""
        labels = self["year"].values
        if period is not None:
            if years is not None:
                raise ArgumentError("Give period=(start, end) or years=(low, high), and not both.")
            start, end = self._start_and_end(period)
            years = (start + self._step, end)
        chosen = within(self["year"], (None, None) if years is None else years, "years")
        ends = (labels[chosen][0] - self._step, labels[chosen][-1])
        first, last = (name_span([label], period_length(self.dataset)) for label in ends)
        return chosen, f"from {first} to {last}"
