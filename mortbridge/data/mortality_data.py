"""`MortalityData`: deaths and exposures, and the ways to reshape them."""

import json
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr

from mortbridge.data import checks, selection
from mortbridge.data.ages import pool_ages
from mortbridge.data.causes import assign_groups, sum_causes
from mortbridge.data.pooling import pool_populations, pool_years
from mortbridge.data.recognition import ALL_CAUSES
from mortbridge.data.splice import OTHER_DEATHS, splice
from mortbridge.data.ungroup import ungroup
from mortbridge.errors import ArgumentError, DataError, plain, require_type, shown
from mortbridge.results import Result, rds, tables
from mortbridge.results.files import PathLike
from mortbridge.results.labels import defined, population_dims

__all__ = ["ALL_CAUSES", "MortalityData", "SplicedData", "require_data"]


class MortalityData(Result):
    """`deaths` by population, cause, age and year, and `exposure` by population, age and year.

    Make one with `mb.read`, `mb.from_frame` or `mb.example`. Every method returns new data.

    Examples:
        >>> data = mb.example()  # simulated
        >>> data["deaths"].dims
        ('sex', 'cause', 'age', 'year')
        >>> data.populations
        ['sex']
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
            years: `(low, high)`, both included. For these and `ages`, a list of two is read so too, with a
                warning.
            causes: A name or a list of names.
            **populations: Such as `sex="male"`. One label drops the dimension; a list keeps it. Labels are
                read as in files, so `"Male"` and `"M"` serve too.

        Returns:
            New data, with the `deaths` and `exposure` of that part.

        Examples:
            >>> data = mb.example().select(ages=(60, 64), years=(2010, 2019), sex="female")  # simulated
            >>> dict(data["deaths"].sizes)
            {'cause': 10, 'age': 5, 'year': 10}
        """
        return self._with_own_gaps(*selection.select(self.dataset, ages, years, causes, populations))

    def _with_own_gaps(self, dataset: xr.Dataset, notes: Iterable[str]) -> Self:
        part = self._with(dataset, notes)
        if self._notes_on_gaps:
            # Those notes count and name cells that the part may not have.
            current = checks.note_incomplete(part.dataset)
            outdated = [note for note in self._notes_on_gaps if note not in current]
            part.notes = list(dict.fromkeys(note for note in [*part.notes, *current] if note not in outdated))
        return part

    @cached_property
    def _notes_on_gaps(self) -> list[str]:
        """Those of the notes that `build` makes on the missing and doubtful cells of this very grid."""
        return [note for note in checks.note_incomplete(self.dataset) if note in self.notes]

    def total(self) -> Self:
        """All causes together, as one cause named `All causes`.

        Returns:
            New data, whose `deaths` are the sum over the causes.

        Examples:
            >>> data = mb.example().select(sex="male", ages=(60, 100), years=(2015, 2019))  # simulated
            >>> data.total().causes
            ['All causes']
        """
        return self._summed(dict.fromkeys(self.causes, ALL_CAUSES))

    def group_causes(
        self, mapping_or_name: Any, rest: str | None = None, *, place: Mapping[Any, str] | None = None
    ) -> Self:
        """Add causes up into groups.

        Args:
            mapping_or_name: `"icd10-chapters"`, `"soa-11"`, `"soa-6"`, `"soa-25"` or `"risk-factors"`; or
                `{cause: group}` or `{group: [causes]}`, where a cause is its label, its HCD number or name,
                or ICD-10 ranges such as `"C00-C14, C32"`.
            rest: The group of the causes that are left out.
            place: `{cause: group}` for causes that straddle two groups or that are not recognised.

        Returns:
            New data, with `deaths` by group.

        Examples:
            >>> data = mb.example().select(sex="male", ages=(60, 100), years=(2015, 2019))  # simulated
            >>> data.group_causes({"Cancer": ["Smoking-related cancer", "Other cancer"]}, rest="Rest").causes
            ['Cancer', 'Rest']
        """
        return self._summed(*read_grouping(self.causes, mapping_or_name, rest, place=place))

    def group_ages(self, bounds: Iterable[int]) -> Self:
        """Pool ages into groups with these lower bounds. The last group ends where the data end.

        Returns:
            New data, with the `deaths` and `exposure` of each group, and its `width` in years.

        Examples:
            >>> data = mb.example().select(sex="male", ages=(60, 100), years=(2015, 2019))  # simulated
            >>> data.group_ages([60, 65, 85])["width"].values.tolist()
            [5.0, 20.0, inf]
        """
        self.require("group_ages", "age")
        lower = selection.as_bounds(bounds, "The bounds of group_ages", "the lower bounds [0, 40, 65]")
        return self._with(*pool_ages(self.dataset, lower))

    def group_years(self, bounds: Iterable[int]) -> Self:
        """Pool years into periods of one length that start in these years, as a small population may need.

        A period is labelled by its first year, as when such data are read. Years outside whole periods are
        left out. With one bound, the period runs to the end of the data.

        Returns:
            New data, with the `deaths` and the `exposure`, in person-years, of each period.

        Examples:
            >>> data = mb.example().select(sex="male", years=(2005, 2019))  # simulated
            >>> data.group_years([2005, 2010, 2015])["year"].values.tolist()
            [2005, 2010, 2015]
        """
        self.require("group_years", "year")
        starts = selection.as_bounds(bounds, "The bounds of group_years", "the first years [2010, 2015]")
        return self._with_own_gaps(*pool_years(self.dataset.drop_vars(OTHER_DEATHS, errors="ignore"), starts))

    def sum(self, populations: str | Iterable[str]) -> Self:
        """Add up the deaths and exposures of the sexes, or of any other populations.

        Args:
            populations: A dimension such as `"sex"` or `"region"`, or a list of them. A cell that is missing
                in one of them is missing in the sum.

        Returns:
            New data without those dimensions.

        Examples:
            >>> mb.example().sum("sex")["deaths"].dims  # simulated
            ('cause', 'age', 'year')
        """
        dims = selection.as_labels(populations, "sum")
        return self._with_own_gaps(
            *pool_populations(self.dataset.drop_vars(OTHER_DEATHS, errors="ignore"), dims)
        )

    def ungroup(self) -> Self:
        """Split closed age groups into single ages, keeping each group's totals and the open group.

        The split is a penalised composite link model (Rizzi, Gampe and Eilers, 2015).

        Returns:
            New data, with `deaths` and `exposure` by single age.

        Examples:
            >>> data = mb.example().select(sex="male", ages=(60, 100), years=(2015, 2019))  # simulated
            >>> grouped = data.total().group_ages(range(60, 90, 5))
            >>> single = grouped.ungroup()
            >>> single["age"].size, np.allclose(single["deaths"].sum(), grouped["deaths"].sum())
            (26, True)
        """
        self.require("ungroup")
        return self._with(*ungroup(self.dataset.drop_vars(OTHER_DEATHS, errors="ignore")))

    def splice(self, other: "MortalityData", year: int) -> "SplicedData":
        """Extend these data with `other`, scaled by cause and age so that the two agree in `year`.

        Both need the same causes and age groups. `plot()` on the result shows the two in that year.

        Returns:
            New data, with `deaths` and `exposure` for the years of both, and `other_deaths`, those of
                `other` in `year` before they were scaled.

        Examples:
            >>> data = mb.example().select(sex="male", ages=(60, 100), years=(2015, 2019))  # simulated
            >>> early = data.select(years=(2015, 2017))
            >>> late = data.select(years=(2017, 2019))
            >>> early.splice(late, 2017)["year"].values.tolist()
            [2015, 2016, 2017, 2018, 2019]
        """
        require_type("splice", other, MortalityData, "other data from mb.read or mb.from_frame")
        for data in (self, other):
            data.require("splice", "year")
        year = plain(year)
        if not selection.is_number(year):
            raise ArgumentError(
                f"year must be one year that both data have, such as 1999, not {shown(year)}."
            )
        dataset, notes = splice(self.dataset, other.dataset, year)
        return SplicedData.build(
            dataset,
            [*self.notes, *(f"In the other data: {note}" for note in other.notes), *notes],
            source=self.dataset.attrs.get("source", "a table"),
            simulated=self.simulated or other.simulated,
        )

    def to_csv(self, path: PathLike, name: str | None = None) -> None:
        """Write a tidy table of deaths and exposure that `mb.read` reads back; or one variable alone.

        Examples:
            >>> data = mb.example().select(sex="male", ages=(60, 100), years=(2015, 2019))  # simulated
            >>> data.to_csv("deaths.csv")
            >>> np.array_equal(mb.read("deaths.csv")["deaths"].sum(), data["deaths"].sum())
            True
        """
        if name is not None:
            return super().to_csv(path, name)
        return tables.write_csv(tidy_table(self.dataset), path)

    def to_rds(self, path: PathLike, name: str | None = None) -> None:
        """Write an R `StMoMoData`, or a named list with one per population and cause.

        With `name`, write that variable as a data frame instead.

        Examples:
            >>> data = mb.example().select(sex="male", ages=(60, 100), years=(2015, 2019))  # simulated
            >>> data.total().to_rds("deaths.rds")
        """
        if name is not None:
            return super().to_rds(path, name)
        self.require("A StMoMoData")
        return rds.write_stmomo(self.dataset, path)

    def heading(self) -> str:
        return f"{self.title} from {self.dataset.attrs.get('source', 'a table')}"

    def key_figures(self) -> pd.DataFrame:
        deaths = _deaths_by_cause(self["deaths"])
        share = 100 * deaths / (deaths.sum() or np.nan)
        return pd.DataFrame(
            {"deaths": deaths.round(), "share (%)": share.round(2)}, pd.Index(self.causes, name="cause")
        )

    def _summed(self, groups: Mapping[str, str], notes: Iterable[str] = ()) -> Self:
        arrays = {
            name: sum_causes(array, groups) if "cause" in array.dims else array
            for name, array in self.dataset.data_vars.items()
        }
        return self._with(
            xr.Dataset(arrays, attrs=self.dataset.attrs | _cause_order(arrays["deaths"])), notes
        )

    def _with(self, dataset: xr.Dataset, notes: Iterable[str] = ()) -> Self:
        return type(self)(dataset, [*self.notes, *notes])


class SplicedData(MortalityData):
    """Data from two sources. `other_deaths` keeps the second's deaths in the overlap year, before scaling."""

    kind = "spliced data"

    def heading(self) -> str:
        attrs = self.dataset.attrs
        return f"{super().heading()}, spliced in {attrs['splice_year']} with {attrs['other_source']}"

    def _with(self, dataset: xr.Dataset, notes: Iterable[str] = ()) -> Any:
        if OTHER_DEATHS in dataset and dataset.attrs["splice_year"] in dataset["year"].values:
            return super()._with(dataset, notes)
        return MortalityData(dataset.drop_vars(OTHER_DEATHS, errors="ignore"), [*self.notes, *notes])


def tidy_table(dataset: xr.Dataset) -> pd.DataFrame:
    """One row per cell of deaths, with its exposure beside it."""
    table = tables.long_table(dataset["deaths"])
    if "exposure" in dataset:
        table["exposure"] = (
            dataset["exposure"]
            .broadcast_like(dataset["deaths"])
            .transpose(*dataset["deaths"].dims)
            .values.ravel()
        )
    return tables.marked(table, dataset)


def read_grouping(
    causes: list[str], grouping: Any, rest: Any = None, *, place: Any = None
) -> tuple[dict[str, str], list[str]]:
    """`assign_groups`, from arguments as users give them. A series by cause serves as a mapping."""
    grouping, place = (
        dict(given) if isinstance(given, pd.Series) and given.index.is_unique else given
        for given in (grouping, place)
    )
    rest = plain(rest)
    if rest is not None and not isinstance(rest, str) and not selection.is_number(rest):
        raise ArgumentError(f'rest must be the name of a group, such as "Other", not {shown(rest)}.')
    if place is not None:
        require_type("place=", place, Mapping, "a mapping of causes to groups")
    return assign_groups(causes, grouping, rest, place=place)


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
