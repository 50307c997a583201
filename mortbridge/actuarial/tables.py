"""A base table of q by age, and a scale of improvement by age and year."""

from collections.abc import Mapping

import pandas as pd

from mortbridge.actuarial import xtbml
from mortbridge.data.selection import require_label
from mortbridge.errors import ArgumentError, require_choice
from mortbridge.results import Result, tables
from mortbridge.results.files import PathLike
from mortbridge.results.labels import population_dims, selected_populations
from mortbridge.results.tolerances import Tolerance, models

DEFINITIONS = {
    "q": ("chance of dying within the year of age", "1"),
    "improvement": ("fall in q since the year before", "per year"),
}


class BaseTable(Result):
    """`q` by single age, as `mb.read_table` gives it. `mb.apply_scale` carries it into later years.

    Examples:
        >>> table = mb.read_table({118: 0.5, 119: 0.5, 120: 1.0})
        >>> float(table["q"].sel(age=119))
        0.5
    """

    kind = "base_table"
    title = "Base table"

    def heading(self) -> str:
        return _named(self)

    def key_figures(self) -> pd.DataFrame:
        return self["q"].isel(age=slice(None, None, 10)).to_series().to_frame()

    def to_csv(self, path: PathLike, name: str | None = None) -> None:
        """Write a row for each population and age, which `mb.read_table` reads back."""
        tables.write_csv(_ages_down(self, name or "q"), path)


class Scale(Result):
    """`improvement` by single age and year: the fall in q since the year before.

    The last year holds for all later ones. A scale with no years, such as Scale AA, holds for every year.

    Examples:
        >>> data = mb.example().select(sex="male", ages=(80, 100), years=(2005, 2019))  # simulated
        >>> scale = mb.improvement_scale(data, 0.01)
        >>> scale.last_year, int(scale["year"][-1])
        (2017, 2037)
    """

    kind = "scale"
    title = "Improvement scale"

    @property
    def last_year(self) -> int | None:
        """The last year of its history, if `mb.improvement_scale` made it."""
        return self.options.get("last_year")

    def heading(self) -> str:
        return _named(self)

    def key_figures(self) -> pd.DataFrame:
        percent = 100 * self["improvement"].isel(age=slice(None, None, 20))
        if "year" not in percent.dims:
            return percent.to_series().to_frame("% a year")
        years = percent["year"].values.tolist()
        shown = sorted({years[0], self.last_year or years[0], years[-1]} & set(years))
        table = percent.sel(year=shown).to_series().unstack("year", sort=False)
        return table.rename(columns=lambda year: f"{year} (%)").rename_axis(columns=None)

    def tolerances(self, other: Result) -> Mapping[str, Tolerance | None]:
        return {"improvement": models.TREND}

    def to_csv(self, path: PathLike, name: str | None = None) -> None:
        """Write a row for each population and age, and a column for each year."""
        tables.write_csv(self._sheet(name or "improvement"), path)

    def to_xtbml(self, path: PathLike, name: str | None = None, **population: str) -> None:
        """Write the Society of Actuaries' XML, which holds one population: pick it as in `sex="male"`.

        Examples:
            >>> data = mb.example().select(ages=(90, 100), years=(2005, 2019))  # simulated
            >>> mb.improvement_scale(data, 0.01).to_xtbml("scale.xml", "Our scale", sex="male")
            >>> mb.read_table("scale.xml")["sex"].item()
            'male'
        """
        rates = self["improvement"]
        known = [*population_dims(rates), *selected_populations(rates)]
        for dim, label in population.items():
            require_choice("A population of this scale", dim, known)
            chosen = require_label(rates, dim, label)
            if dim in rates.dims:
                rates = rates.sel({dim: chosen})
        if left := population_dims(rates):
            raise ArgumentError(
                f"An XTbML file holds one population. Pick it, as in {left[0]}={self[left[0]].values[0]!r}."
            )
        parts = [name or self.dataset.attrs.get("name", self.title)]
        parts += [str(label) for label in selected_populations(rates).values()]
        title = ", ".join(parts) + (" (simulated data)" if self.simulated else "")
        xtbml.write_scale(rates, title, self.notes, path)

    def _sheet(self, name: str) -> pd.DataFrame:
        return _ages_down(self, name)


def _ages_down(result: Result, name: str) -> pd.DataFrame:
    values = result[name].to_series()
    wide = values.to_frame()
    if "year" in result[name].dims:
        wide = values.unstack("year", sort=False).rename_axis(columns=None)
    wide = wide.reset_index()
    for dim, label in selected_populations(result[name]).items():
        wide.insert(0, dim, label)
    return tables.marked(wide, result.dataset)


def _named(result: Result) -> str:
    name = result.dataset.attrs.get("name")
    return f"{result.title}: {name}" if name else result.title
