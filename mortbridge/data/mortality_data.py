"""`MortalityData`: deaths and exposures, and the ways to reshape them."""

import json
from collections.abc import Iterable
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr

from mortbridge.data import checks, selection
from mortbridge.data.ages import pool_ages
from mortbridge.data.causes import assign_groups, sum_causes
from mortbridge.errors import DataError, require_type
from mortbridge.results import Result
from mortbridge.results.labels import defined, population_dims

ALL_CAUSES = "All causes"


class MortalityData(Result):
    """`deaths` by population, cause, age and year, and `exposure` by population, age and year.

    Make one with `mb.read`, `mb.from_frame` or `mb.example`. Every method returns new data.
    """

    kind = "data"
    title = "Deaths and exposures"

    @classmethod
    def build(
        cls, dataset: xr.Dataset, notes: Iterable[str] = (), *, source: str, simulated: bool = False
    ) -> Self:
        """Check a grid of `deaths` and `exposure`, and wrap it."""
        dataset = dataset.transpose(
            *population_dims(dataset["deaths"]), "cause", "age", "year", missing_dims="ignore"
        )
        checks.refuse_impossible(dataset)
        dataset["deaths"] = defined(dataset["deaths"], "number of deaths", "deaths")
        if "exposure" in dataset:
            dataset["exposure"] = defined(dataset["exposure"], "central exposure to risk", "person-years")
        dataset.attrs |= {"source": source, "simulated": int(simulated), **_cause_order(dataset["deaths"])}
        return cls.derive(None, dataset, [*notes, *checks.note_incomplete(dataset)])

    @property
    def causes(self) -> list[str]:
        """The causes, in the file's order."""
        return self["cause"].values.tolist()

    @property
    def populations(self) -> list[str]:
        """The dimensions that tell populations apart, such as `["sex"]`."""
        return population_dims(self["deaths"])

    @property
    def rate(self) -> xr.DataArray:
        """Deaths per person-year; NaN where deaths or exposure are missing or nobody was exposed."""
        self.require("A rate", "exposure")
        rate = self["deaths"] / self["exposure"].where(self["exposure"] > 0)
        return defined(rate.rename("rate"), "observed deaths over exposure", "per person-year")

    def require(self, analysis: str, *needs: str) -> None:
        """Raise if the data lack what `analysis` needs: by default exposure, age and year."""
        ways = {
            "exposure": "Give it with mb.read(path, exposure=...), or --exposure on the command line.",
            "age": "Download or export the deaths by age.",
            "year": "Download or export the deaths by year.",
        }
        lacking = [need for need in needs or ways if need not in self]
        if lacking:
            advice = " ".join(ways[need] for need in lacking)
            raise DataError(f"{analysis} needs {' and '.join(lacking)}, which these data lack. {advice}")

    def select(self, ages: Any = None, years: Any = None, causes: Any = None, **populations: Any) -> Self:
        """Keep some ages, years, causes or populations.

        Args:
            ages: `(low, high)`, both included. Groups are picked by their lower bound.
            years: `(low, high)`, both included.
            causes: A name or a list of names.
            **populations: Such as `sex="male"`. One label drops the dimension; a list keeps it.
        """
        return self._with(*selection.select(self.dataset, ages, years, causes, populations))

    def total(self) -> Self:
        """All causes together, as one cause named `All causes`."""
        return self.group_causes(dict.fromkeys(self.causes, ALL_CAUSES))

    def group_causes(self, mapping_or_name: Any, rest: str | None = None) -> Self:
        """Add causes up by `{cause: group}` or `{group: [causes]}`; `rest` names the group of all others."""
        groups, notes = assign_groups(self.causes, mapping_or_name, rest)
        deaths = sum_causes(self["deaths"], groups)
        dataset = xr.Dataset({"deaths": deaths}, attrs=self.dataset.attrs | _cause_order(deaths))
        if "exposure" in self:
            dataset["exposure"] = self["exposure"]
        return self._with(dataset, notes)

    def group_ages(self, bounds: Iterable[int]) -> Self:
        """Pool ages into groups with these lower bounds. The last group ends where the data end."""
        self.require("group_ages", "age")
        return self._with(*pool_ages(self.dataset, bounds))

    def heading(self) -> str:
        return f"{self.title} from {self.dataset.attrs.get('source', 'a table')}"

    def key_figures(self) -> pd.DataFrame:
        deaths = _deaths_by_cause(self["deaths"])
        share = 100 * deaths / (deaths.sum() or np.nan)
        return pd.DataFrame(
            {"deaths": deaths.round(), "share (%)": share.round(2)}, pd.Index(self.causes, name="cause")
        )

    def _with(self, dataset: xr.Dataset, notes: Iterable[str] = ()) -> Self:
        return type(self)(dataset, [*self.notes, *notes])


def require_data(call: str, data: Any) -> MortalityData:
    """`data`, if they are `MortalityData` with exposure, age and year."""
    require_type(call, data, MortalityData, "data from mb.read, mb.from_frame or mb.example")
    data.require(call)
    return data


def _deaths_by_cause(deaths: xr.DataArray) -> np.ndarray:
    others = tuple(axis for axis, dim in enumerate(deaths.dims) if dim != "cause")
    return np.sum(deaths.values, axis=others, where=~np.isnan(deaths.values))


def _cause_order(deaths: xr.DataArray) -> dict[str, str]:
    """The causes from largest to smallest, which fixes their colours in every later figure."""
    order = np.argsort(-_deaths_by_cause(deaths), kind="stable")
    return {"cause_order": json.dumps(deaths["cause"].values[order].tolist())}
